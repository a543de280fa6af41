package page

import (
	"math"
	"math/bits"

	"github.com/tdadb/tdadb/internal/kernel"
)

// Surveyed is the most neighbours in a Vicinity. A podium's first place goes to
// the point itself, and its last gives the bound.
const Surveyed = kernel.Places - 2

// A Vicinity is some of a point's nearest neighbours, in order.
type Vicinity struct {
	Lengths [Surveyed]float64
	// Beyond is at least the last length, and no neighbour that is left out is nearer.
	Beyond float64
	Ranks  [Surveyed]int32
	Count  int16
}

// A Survey finds the vicinities of a leaf's points a block at a time, which is
// several times faster than a search from each. It keeps to the easy cases: it
// leaves out the neighbours that tie with the last, and gives nothing for
// duplicates, for extreme distances, or where a block has too much around it.
type Survey[P any] struct {
	index  *Index[P]
	podium kernel.Podium
	blocks []surveyedBlock // by tag; the first has the queries
}

type surveyedBlock struct {
	columns []float64
	slotAt  []uint8
	rank    int // of the leaf
}

// CanSurvey reports whether this space and this CPU allow a Survey.
func (x *Index[P]) CanSurvey() bool {
	s := x.Space
	return kernel.Best.Podiums != nil && s.IsNarrow() && s.Norm == kernel.SumSquares && s.KeyIsDistance()
}

// Survey returns a survey for one goroutine. It loads no page, and gives nothing
// for a block that needs one.
func (x *Index[P]) Survey() *Survey[P] { return &Survey[P]{index: x} }

// Leaf fills in the vicinities, which start empty, of a leaf's slots.
func (s *Survey[P]) Leaf(leaf Leaf[P], vicinityOf func(slot int) *Vicinity) {
	for block := range blocksFor(len(leaf.Slots)) {
		own := s.block(leaf.page, leaf.Rank, block)
		s.podium.Reset(own.columns, len(own.slotAt))
		s.blocks = s.blocks[:0]
		s.enter(own)
		if !s.scan(leaf.page, leaf.Rank, 1<<block) || !s.walk(s.index.root.page.Load(), 0) {
			continue
		}
		for lane, slot := range own.slotAt {
			s.read(lane, vicinityOf(int(slot)))
		}
	}
}

func (s *Survey[P]) block(leaf *Page[P], rank, block int) surveyedBlock {
	first, width := block*lanes, s.index.Space.Width
	return surveyedBlock{leaf.columns[first*width:][:lanes*width], leaf.slotAt[first:min(first+lanes, len(leaf.slotAt))], rank}
}

func (s *Survey[P]) enter(b surveyedBlock) {
	kernel.Best.Podiums.Enter(&s.podium, b.columns, len(b.slotAt), uint64(len(s.blocks)*lanes))
	s.blocks = append(s.blocks, b)
}

// scan enters a leaf's blocks that are within reach and not done, and reports whether the tags sufficed.
func (s *Survey[P]) scan(leaf *Page[P], rank int, done uint64) bool {
	mask := kernel.Best.Podiums.Reach(&s.podium, leaf.boxes, blocksFor(len(leaf.slotAt))) &^ done
	if (len(s.blocks)+bits.OnesCount64(mask))*lanes > kernel.PodiumTags {
		return false
	}
	for ; mask != 0; mask &= mask - 1 {
		s.enter(s.block(leaf, rank, bits.TrailingZeros64(mask)))
	}
	return true
}

func (s *Survey[P]) walk(pg *Page[P], rank int) bool {
	if pg == nil {
		return false
	}
	if pg.IsLeaf() {
		return rank == s.blocks[0].rank || s.scan(pg, rank, 0)
	}
	for mask := kernel.Best.Podiums.Reach(&s.podium, pg.boxes, len(pg.links)); mask != 0; mask &= mask - 1 {
		if l := &pg.links[bits.TrailingZeros64(mask)]; !s.walk(l.page.Load(), rank+l.start) {
			return false
		}
	}
	return true
}

// read turns a lane of the podium, whose keys are rounded, into reference distances.
func (s *Survey[P]) read(lane int, v *Vicinity) {
	_, least := s.podium.At(lane, 1)
	_, most := s.podium.At(lane, kernel.Places-1)
	if !(least >= kernel.MinSquares && most <= 1/kernel.MinSquares) {
		return
	}
	v.Beyond = math.Sqrt(most)
	query := s.blocks[0].columns[lane:]
	for place := 1; place <= Surveyed; place++ {
		tag, _ := s.podium.At(lane, place)
		b, key := &s.blocks[tag/lanes], 0.0
		for j := 0; j < len(query); j += lanes {
			d := query[j] - b.columns[j+tag%lanes]
			key += float64(d * d)
		}
		if key > most {
			continue
		}
		i, length := v.Count, math.Sqrt(key)
		for ; i > 0 && v.Lengths[i-1] > length; i-- {
			v.Lengths[i], v.Ranks[i] = v.Lengths[i-1], v.Ranks[i-1]
		}
		v.Lengths[i], v.Ranks[i] = length, int32(b.rank+int(b.slotAt[tag%lanes]))
		v.Count++
	}
}
