package kernel

import "math"

// Places is the number of nearest points that a podium keeps for each query.
const Places = 9

// PodiumTags is the number of points that a podium can tell apart.
const PodiumTags = 1 << 12

// A Podium ranks points by their sums of squares from each query of a block.
// The queries are the lanes, so sixteen searches advance without a branch.
type Podium struct {
	// ranked is ascending in each lane. It holds keys whose lowest bits are a tag.
	ranked  [Places][Lanes]uint64
	queries []float64
}

// Podiums are the kernels on a Podium.
type Podiums struct {
	// Enter ranks the first n points of a block. A point's tag is the given one plus its lane.
	Enter func(p *Podium, block []float64, n int, tag uint64)
	// Reach returns the mask of the first n boxes that are nearer to some query than its last place.
	Reach func(p *Podium, boxes []float64, n int) uint64
}

// Reset starts the searches from the first n points of a block.
func (p *Podium) Reset(block []float64, n int) {
	p.queries, p.ranked[0] = block, [Lanes]uint64{}
	for lane := range n {
		p.ranked[0][lane] = math.MaxUint64
	}
	for place := range p.ranked {
		p.ranked[place] = p.ranked[0]
	}
}

// At returns the point in a query's place, and its key rounded down. No later
// point has a key below that. The key is NaN if the place is empty.
func (p *Podium) At(lane, place int) (tag int, key float64) {
	entry := p.ranked[place][lane]
	return int(entry % PodiumTags), math.Float64frombits(entry &^ (PodiumTags - 1))
}
