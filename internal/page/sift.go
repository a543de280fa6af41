package page

import (
	"math"
	"math/bits"
	"slices"

	"github.com/tdadb/tdadb/internal/kernel"
)

// laneBits is the part of a sieve's tag that holds the lane. The rest holds the leaf.
const laneBits = 8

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
	if s.Reset(p.k, p.limit, factor); !p.siftPage(root, 0, 0) {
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

func (p *Probe[P]) siftPage(pg *Page[P], rank, depth int) bool {
	s := &p.sieve
	if pg.IsLeaf() {
		if min(cap(s.Keys), cap(s.Tags))-len(s.Keys) < kernel.SiftRoom {
			s.Narrow()
			more := 2*kernel.SiftRoom + len(s.Keys)
			s.Keys, s.Tags = slices.Grow(s.Keys, more), slices.Grow(s.Tags, more)
		}
		kernel.Best.Sift(s, p.locus.Coords, pg.boxes, pg.columns, len(pg.Slots), uint32(p.enter(pg, rank))<<laneBits)
		return p.err == nil && len(p.leaves) < 1<<(31-laneBits)
	}
	keys, n := p.keysAt(depth), len(pg.links)
	mask := p.scanBoxes(p.locus.Coords, pg.boxes, blocksFor(n), s.Limit, keys) & kernel.FirstBits(n)
	for fetched := p.warm; mask != 0; {
		var i int
		if i, mask = kernel.Best.Nearest(keys, mask, s.Limit); i < 0 {
			break
		}
		if !fetched && s.Limit <= math.MaxFloat64 {
			p.fetch(pg, mask|1<<i)
			fetched = true
		}
		if pg.copies>>i&1 != 0 && p.k != All {
			return false
		}
		if child := p.child(pg, i); child == nil || !p.siftPage(child, rank+pg.links[i].start, depth+1) {
			return false
		}
	}
	return true
}

// fetch reads the start of the pages that are about to be visited, so that their
// cache misses overlap.
func (p *Probe[P]) fetch(pg *Page[P], mask uint64) {
	var sum uint64
	for ; mask != 0; mask &= mask - 1 {
		if child := pg.links[bits.TrailingZeros64(mask)].page.Load(); child != nil {
			for i := 0; i < min(len(child.boxes), 6*lanes); i += 8 {
				sum += math.Float64bits(child.boxes[i])
			}
		}
	}
	p.fetched = sum
}

// sortFew orders the hits, of which there are few, and keeps the first k. Each
// one's place is counted rather than searched for, which takes no branch.
func (p *Probe[P]) sortFew() {
	var keys [2 * lanes]int64
	var unsorted [2 * lanes]Hit
	hits := p.hits
	for i, h := range hits {
		keys[i], unsorted[i] = int64(math.Float64bits(h.Distance))&^(2*lanes-1)|int64(i), h
	}
	for i, key := range keys[:len(hits)] {
		place := 0
		for _, other := range keys[:len(hits)] {
			place += int(uint64(other-key) >> 63)
		}
		hits[place] = unsorted[i]
	}
	// That left out the distances' last bits, and ties.
	for i := 1; i < len(hits); i++ {
		for j := i; j > 0 && hits[j].Distance <= hits[j-1].Distance && p.before(hits[j], hits[j-1]); j-- {
			hits[j], hits[j-1] = hits[j-1], hits[j]
		}
	}
	p.hits = hits[:min(p.k, len(hits))]
}
