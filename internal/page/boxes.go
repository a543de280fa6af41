package page

import (
	"math"
	"math/bits"

	"github.com/tdadb/tdadb/internal/kernel"
	"github.com/tdadb/tdadb/internal/space"
)

// A ceiling is a guide's cap, as a distance and as a key.
type ceiling struct{ distance, key float64 }

var unbounded = ceiling{math.Inf(1), math.Inf(1)}

func (p *Probe[P]) limitUnder(c ceiling) float64 {
	if c.key < p.limit {
		return c.key
	}
	return p.limit
}

func (p *Probe[P]) keysAt(depth int) *kernel.Keys {
	for len(p.keys) <= depth {
		p.keys = append(p.keys, new(kernel.Keys))
	}
	return p.keys[depth]
}

// walkBoxes searches a page with coordinates, nearest box first.
func (p *Probe[P]) walkBoxes(pg *Page[P], rank, depth int, c ceiling) {
	if pg.IsLeaf() {
		p.walkBlocks(pg, rank, depth, c)
		return
	}
	keys, n := p.keysAt(depth), len(pg.links)
	mask := p.scanBoxes(p.locus.Coords, pg.boxes, blocksFor(n), p.limitUnder(c), keys) & kernel.FirstBits(n)
	for mask != 0 {
		var i int
		if i, mask = kernel.Best.Nearest(keys, mask, p.limitUnder(c)); i < 0 {
			return
		}
		start, inner := rank+pg.links[i].start, c
		if p.passesOver(pg, i, start) {
			continue
		}
		if p.Guide != nil {
			if d := p.Guide.Cap(pg.set(i, rank)); d < c.distance {
				inner = ceiling{d, p.limitOf(d)}
			}
			if keys[i] > p.limitUnder(inner) {
				continue
			}
		}
		if child := p.child(pg, i); child != nil {
			p.walkBoxes(child, start, depth+1, inner)
		}
	}
}

// passesOver reports whether entry i, which starts at the given rank, has only
// the search's own label, or only copies that lose a tie.
func (p *Probe[P]) passesOver(pg *Page[P], i, start int) bool {
	return p.Labels.Until != nil && p.Labels.cover(start, pg.Entries[i].Count) ||
		pg.copies>>i&1 != 0 && p.full && p.losesTie(&pg.Entries[i], p.Measure(&pg.Entries[i].Slot))
}

func (p *Probe[P]) walkBlocks(pg *Page[P], rank, depth int, c ceiling) {
	p.enter(pg, rank)
	n := len(pg.Slots)
	if p.blind > 0 {
		p.blind, p.Distances = p.blind-1, p.Distances+n
		for lane := range n {
			p.offer(lane, 0, c)
		}
		return
	}
	refined := p.refined
	p.scanBlocks(pg, depth, c)
	// Sketches that rule nothing out are not worth reading for a while.
	if p.space.Sketch != nil && p.full && len(p.leaves) > 4 && 16*(p.refined-refined) >= 15*n {
		p.blind = min(15, len(p.leaves)/4)
	}
}

func (p *Probe[P]) scanBlocks(pg *Page[P], depth int, c ceiling) {
	n, coords := len(pg.Slots), p.locus.Coords
	keys, boxKeys := p.keysAt(depth+1), p.keys[depth]
	blocks := p.scanBoxes(coords, pg.boxes, 1, p.limitUnder(c), boxKeys) & kernel.FirstBits(blocksFor(n))
	for blocks != 0 {
		var block int
		if block, blocks = kernel.Best.Nearest(boxKeys, blocks, p.limitUnder(c)); block < 0 {
			return
		}
		first := block * lanes
		filled := min(lanes, n-first)
		p.Distances += filled
		mask := p.scanPoints(coords, pg.columns[first*len(coords):], 1, p.limitUnder(c), keys) & kernel.FirstBits(filled)
		for ; mask != 0; mask &= mask - 1 {
			if i := bits.TrailingZeros64(mask) & 63; keys[i] <= p.limit {
				p.offer(first+i, keys[i], c)
			}
		}
	}
}

// offer considers a lane, of the leaf entered last, that passed a kernel.
func (p *Probe[P]) offer(lane int, key float64, c ceiling) {
	number := len(p.leaves) - 1
	leaf := p.leaves[number]
	if p.Labels.Of != nil && p.Labels.Of[leaf.rank+int(leaf.page.slotAt[lane])] == p.Labels.Own {
		return
	}
	p.refined++
	d := p.refine(leaf.page, lane, key, c)
	if d <= p.bound && d <= c.distance && (p.Guide == nil || p.Guide.Admit(&leaf.page.Slots[leaf.page.slotAt[lane]], d)) {
		p.keep(Hit{d, int32(number), int32(lane)})
	}
}

// codeBound returns the Euclidean distance beyond which a code rules a point out.
func (p *Probe[P]) codeBound(c ceiling) float64 {
	bound := max(0, min(p.bound, c.distance))
	if p.space.Chord != nil {
		bound = p.space.Chord(bound)
	}
	return bound * (1 + space.Slack)
}

// refine returns the reference distance to a lane that passed the kernel, or
// NaN if its code shows it to be too far.
func (p *Probe[P]) refine(pg *Page[P], lane int, key float64, c ceiling) float64 {
	s := p.space
	switch {
	case s.KeyIsDistance() && key <= math.MaxFloat64:
		if s.Norm != kernel.SumSquares {
			return key
		}
		if key >= kernel.MinSquares {
			return math.Sqrt(key)
		}
		if pg.isAt(lane, p.locus.Coords) {
			return 0
		}
	case s.Sketch != nil:
		n := len(p.integers)
		dot := kernel.Best.CodeDot(p.integers, pg.integers[lane*n:][:n])
		if p.code.Exceeds(&pg.codes[lane], dot, p.codeBound(c)) {
			return math.NaN()
		}
	}
	return p.Measure(&pg.Slots[pg.slotAt[lane]])
}

// isAt reports whether a lane's point has the given coordinates. Unlike its
// slot, they are in the CPU's cache.
func (pg *Page[P]) isAt(lane int, coords []float64) bool {
	column := pg.columns[lane/lanes*lanes*len(coords)+lane%lanes:]
	for j, x := range coords {
		if column[j*lanes] != x {
			return false
		}
	}
	return true
}
