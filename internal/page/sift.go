package page

import (
	"math"
	"math/bits"
	"slices"

	"github.com/tdadb/tdadb/internal/kernel"
)

// laneBits is the part of a sieve's tag that holds the lane. The rest holds the leaf.
const laneBits = 8

// A sifter is the part of a probe that only sift uses.
type sifter[P any] struct {
	waiting   []waitingLeaf[P]
	leafDepth int // 0 until a leaf is met
	// warm says that searches follow each other nearby, so that there is nothing
	// to fetch, and home is then the last one's first leaf.
	warm    bool
	home    visitedLeaf[P]
	fetched uint64 // keeps the compiler from dropping the reads of fetch
	sieve   kernel.Sieve
}

// sifts reports whether a search can take the short way, through a kernel.Sieve:
// a plain one, in which sums of squares order the points.
func (p *Probe[P]) sifts() bool {
	return p.Guide == nil && p.space.Norm == kernel.SumSquares && p.space.Sketch == nil &&
		(p.k <= lanes && p.Labels.Of == nil || p.k == All)
}

// sift runs the search, or returns false if it meets a page of copies of one
// point, which only the long way can pass over.
func (p *Probe[P]) sift(root *Page[P]) bool {
	s := &p.sieve
	factor := 1.0
	if p.space.Chord == nil { // a ratio of arcs is not that of their chords
		factor = min(1, max(p.Shrink*p.Shrink*(1+1e-9), 1e-100))
	}
	if s.Reset(p.k, p.limit, factor); !p.siftLeaves(root) {
		p.leaves = p.leaves[:0]
		return false
	}
	s.Narrow()
	p.hits = slices.Grow(p.hits, len(s.Keys))
	inOrder := p.k <= lanes && len(s.Keys) <= 2*lanes
	for i, key := range s.Keys {
		h := Hit{leaf: int32(s.Tags[i] >> laneBits), lane: int32(s.Tags[i] % (1 << laneBits))}
		if p.Labels.Of != nil && p.Labels.Of[p.Rank(h)] == p.Labels.Own {
			continue
		}
		if h.Distance = math.Sqrt(key); !(key >= kernel.MinSquares && key <= math.MaxFloat64 && p.space.Chord == nil) {
			h.Distance = p.refine(p.leaves[h.leaf].page, int(h.lane), key, unbounded)
		}
		switch {
		case h.Distance > p.bound:
		case inOrder || p.k == All:
			p.hits = append(p.hits, h)
		default:
			p.keep(h)
		}
	}
	if inOrder {
		p.sortFew()
	}
	return true
}

// A search in a large tree mostly waits for memory. So it takes leaves in waves,
// whose cache misses overlap: first those whose boxes hold the query, which
// leave the limit nearly final, and then those that are still under it.
type wave int

const (
	holding wave = iota
	beyond       // all but the leaves of the first wave
	whole        // the only wave, if the limit cannot fall
)

const waveSize = 12

// A waitingLeaf is one of a wave.
type waitingLeaf[P any] struct {
	visitedLeaf[P]
	key float64
}

func (p *Probe[P]) siftLeaves(root *Page[P]) bool {
	p.leafDepth, p.waiting = 0, p.waiting[:0]
	switch {
	case root.IsLeaf():
		p.waiting = append(p.waiting, waitingLeaf[P]{visitedLeaf[P]{root, 0}, 0})
		return p.siftWaiting(whole)
	case p.k == All:
		return p.gather(root, 0, 1, whole) && p.siftWaiting(whole)
	}
	// In a run of nearby searches, the last one's first leaf is a first wave for free.
	if p.home.page != nil && p.surrounds(p.home.page) {
		p.waiting = append(p.waiting, waitingLeaf[P]{p.home, 0})
	} else if p.home.page = nil; !p.gather(root, 0, 1, holding) {
		return false
	}
	ok := p.siftWaiting(holding) && p.gather(root, 0, 1, beyond) && p.siftWaiting(beyond)
	if p.warm && len(p.leaves) > 0 {
		p.home = p.leaves[0]
	}
	return ok
}

func (p *Probe[P]) limitIn(w wave) float64 {
	if w == holding {
		return 0
	}
	return p.sieve.Limit
}

// gather adds a wave's leaves below an inner page, whose children have the given depth.
func (p *Probe[P]) gather(pg *Page[P], rank, depth int, w wave) bool {
	keys, n := p.keysAt(depth), len(pg.links)
	mask := p.scanBoxes(p.locus.Coords, pg.boxes, blocksFor(n), p.limitIn(w), keys) & kernel.FirstBits(n)
	for mask != 0 {
		i := bits.TrailingZeros64(mask) & 63
		if w != beyond || mask&(mask-1) == 0 {
			mask &= mask - 1
		} else if i, mask = kernel.Best.Nearest(keys, mask, p.sieve.Limit); i < 0 {
			break
		}
		if keys[i] > p.sieve.Limit {
			continue
		}
		if pg.copies>>i&1 != 0 && w != whole {
			return false
		}
		child, start := pg.links[i].page.Load(), rank+pg.links[i].start
		if child == nil || depth != p.leafDepth { // a leaf is not touched before its wave
			if child = p.child(pg, i); child == nil {
				return false
			}
			if !child.IsLeaf() {
				if !p.gather(child, start, depth+1, w) {
					return false
				}
				continue
			}
			p.leafDepth = depth
		}
		if w == beyond && keys[i] == 0 && (p.home.page == nil || p.home.rank == start) {
			continue
		}
		p.waiting = append(p.waiting, waitingLeaf[P]{visitedLeaf[P]{child, start}, keys[i]})
		if (len(p.waiting) == waveSize || w == beyond && p.sieve.Limit > math.MaxFloat64) && !p.siftWaiting(w) {
			return false
		}
	}
	return true
}

func (p *Probe[P]) siftWaiting(w wave) bool {
	s, waiting := &p.sieve, p.waiting
	if !p.warm {
		p.fetch(w)
	}
	if w == holding && len(waiting) > 1 {
		p.putHomeFirst()
	}
	for _, leaf := range waiting {
		pg := leaf.page
		if pg.markUsed(); leaf.key > s.Limit {
			continue
		}
		if min(cap(s.Keys), cap(s.Tags))-len(s.Keys) < kernel.SiftRoom {
			s.Narrow()
			more := 2*kernel.SiftRoom + len(s.Keys)
			s.Keys, s.Tags = slices.Grow(s.Keys, more), slices.Grow(s.Tags, more)
		}
		kernel.Best.Sift(s, p.locus.Coords, pg.boxes, pg.columns, len(pg.slotAt), uint32(p.enter(pg, leaf.rank))<<laneBits)
	}
	p.waiting = waiting[:0]
	return p.err == nil && len(p.leaves) < 1<<(31-laneBits)
}

// fetch reads a little of each cache line that the waiting leaves start with.
func (p *Probe[P]) fetch(w wave) {
	var sum uint64
	for _, leaf := range p.waiting {
		sum += uint64(len(leaf.page.boxes) + len(leaf.page.Slots))
	}
	for _, leaf := range p.waiting {
		boxes := leaf.page.boxes
		for i := 0; i < min(len(boxes), 6*lanes); i += 8 {
			sum += math.Float64bits(boxes[i])
		}
		for i := 0; w == holding && i < len(leaf.page.slotAt); i += 64 {
			sum += uint64(leaf.page.slotAt[i])
		}
	}
	p.fetched = sum
}

// putHomeFirst starts the wave with a leaf that has a block around the query.
func (p *Probe[P]) putHomeFirst() {
	for i, leaf := range p.waiting {
		if p.surrounds(leaf.page) {
			p.waiting[0], p.waiting[i] = leaf, p.waiting[0]
			return
		}
	}
}

func (p *Probe[P]) surrounds(leaf *Page[P]) bool {
	return p.scanBoxes(p.locus.Coords, leaf.boxes, 1, 0, p.keysAt(0))&kernel.FirstBits(blocksFor(len(leaf.slotAt))) != 0
}
