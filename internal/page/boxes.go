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

func firstBits(n int) uint64 { return ^uint64(0) >> (uint(64-n) & 63) }

// nearest returns the lane of the least key in a mask, and the mask of the
// other lanes whose key is at most limit. The lane is −1 if there is none.
func nearest(keys *kernel.Keys, mask uint64, limit float64) (lane int, rest uint64) {
	// Keys are not negative, so they are ordered as their bits are, and the
	// lane can ride in the lowest six.
	best, most := int64(math.MaxInt64), int64(math.Float64bits(limit))
	for ; mask != 0; mask &= mask - 1 {
		i := bits.TrailingZeros64(mask) & 63
		key := int64(math.Float64bits(keys[i]))
		best = min(best, key&^63|int64(i))
		rest |= ^uint64(most-key) >> 63 << i
	}
	if rest == 0 || most < 0 {
		return -1, 0
	}
	lane = int(best & 63)
	return lane, rest &^ (1 << lane)
}

// walkBoxes searches a page with coordinates, nearest box first.
func (p *Probe[P]) walkBoxes(pg *Page[P], rank, depth int, c ceiling) {
	if pg.IsLeaf() {
		p.walkBlocks(pg, rank, depth, c)
		return
	}
	keys, n := p.keysAt(depth), len(pg.links)
	mask := p.scanBoxes(p.locus.Coords, pg.boxes, blocksFor(n), p.limitUnder(c), keys) & firstBits(n)
	for mask != 0 {
		var i int
		if i, mask = nearest(keys, mask, p.limitUnder(c)); i < 0 {
			return
		}
		start, inner := rank+pg.links[i].start, c
		if p.Labels.Until != nil && p.Labels.cover(start, pg.Entries[i].Count) {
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
		if pg.copies>>i&1 != 0 && p.losesTie(&pg.Entries[i], p.Measure(&pg.Entries[i].Slot)) {
			continue
		}
		child, err := p.index.Child(pg, i)
		if err != nil {
			p.Fail(err)
			return
		}
		p.walkBoxes(child, start, depth+1, inner)
	}
}

func (p *Probe[P]) walkBlocks(pg *Page[P], rank, depth int, c ceiling) {
	leaf, n, coords := p.enter(pg, rank), len(pg.Slots), p.locus.Coords
	keys, boxKeys := p.keysAt(depth+1), p.keys[depth]
	blocks := p.scanBoxes(coords, pg.boxes, blocksFor(blocksFor(n)), p.limitUnder(c), boxKeys) & firstBits(blocksFor(n))
	for blocks != 0 {
		var block int
		if block, blocks = nearest(boxKeys, blocks, p.limitUnder(c)); block < 0 {
			return
		}
		first := block * lanes
		filled := min(lanes, n-first)
		p.Distances += filled
		mask := p.scanPoints(coords, pg.columns[first*len(coords):], 1, p.limitUnder(c), keys) & firstBits(filled)
		for ; mask != 0; mask &= mask - 1 {
			i := bits.TrailingZeros64(mask) & 63
			if keys[i] > p.limit || p.Labels.Of != nil && p.Labels.Of[rank+int(pg.slotAt[first+i])] == p.Labels.Own {
				continue
			}
			d := p.refine(pg, first+i, keys[i], c)
			if d <= p.bound && d <= c.distance && (p.Guide == nil || p.Guide.Admit(&pg.Slots[pg.slotAt[first+i]], d)) {
				p.keep(Hit{d, leaf, int32(first + i)})
			}
		}
	}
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
		if key >= space.MinSquares {
			return math.Sqrt(key)
		}
	case s.Sketch != nil:
		bound, n := min(p.bound, c.distance), len(p.integers)
		if s.Chord != nil {
			bound = s.Chord(bound)
		}
		dot := kernel.Best.CodeDot(p.integers, pg.integers[lane*n:][:n])
		if p.code.Exceeds(&pg.codes[lane], dot, bound*(1+space.Slack)) {
			return math.NaN()
		}
	}
	return p.Measure(&pg.Slots[pg.slotAt[lane]])
}
