package page

import (
	"cmp"
	"math"
	"slices"
)

// A Hit is one result of a search. Its probe knows the item.
type Hit struct {
	Distance   float64
	leaf, lane int32
}

// All is the k that keeps every hit.
const All = math.MaxInt32

// sortedUpTo is the greatest k for which hits are kept in order as they come.
// Above it they are sorted and cut back whenever there are 2k.
const sortedUpTo = 48

// Slot returns a hit's item.
func (p *Probe[P]) Slot(h Hit) *Slot[P] {
	pg := p.leaves[h.leaf].page
	return &pg.Slots[pg.slotOf(int(h.lane))]
}

// Rank returns a hit's rank.
func (p *Probe[P]) Rank(h Hit) int {
	leaf := p.leaves[h.leaf]
	return leaf.rank + leaf.page.slotOf(int(h.lane))
}

func (pg *Page[P]) slotOf(lane int) int {
	if pg.slotAt == nil {
		return lane
	}
	return int(pg.slotAt[lane])
}

func (p *Probe[P]) before(a, b Hit) bool {
	return a.Distance < b.Distance || a.Distance == b.Distance && p.Slot(a).Seq < p.Slot(b).Seq
}

func (p *Probe[P]) keep(h Hit) {
	if p.k > sortedUpTo {
		if p.hits = append(p.hits, h); len(p.hits)/2 >= p.k {
			p.trim()
		}
		return
	}
	i := len(p.hits) - 1
	if !p.full {
		p.hits = append(p.hits, h)
		i++
	} else if !p.before(h, p.hits[i]) {
		return
	}
	hits := p.hits
	for ; i > 0 && h.Distance < hits[i-1].Distance; i-- {
		hits[i] = hits[i-1]
	}
	for ; i > 0 && h.Distance == hits[i-1].Distance && p.before(h, hits[i-1]); i-- {
		hits[i] = hits[i-1]
	}
	hits[i] = h
	if len(hits) == p.k {
		p.tighten()
	}
}

func (p *Probe[P]) trim() {
	slices.SortFunc(p.hits, func(a, b Hit) int {
		if a.Distance != b.Distance {
			return cmp.Compare(a.Distance, b.Distance)
		}
		return cmp.Compare(p.Slot(a).Seq, p.Slot(b).Seq)
	})
	if len(p.hits) >= p.k {
		p.hits = p.hits[:p.k]
		p.tighten()
	}
}

func (p *Probe[P]) tighten() {
	p.full = true
	bound := p.hits[p.k-1].Distance * p.Shrink
	if p.space.Integral {
		bound = math.Floor(bound)
	}
	if bound < p.bound {
		p.bound, p.limit = bound, p.limitOf(bound)
	}
}

// losesTie reports whether a page of copies of one point comes too late in
// insertion order to matter. Without this, a search would read every copy.
func (p *Probe[P]) losesTie(e *Entry[P], d float64) bool {
	if !p.full {
		return false
	}
	worst := p.hits[p.k-1]
	return d >= worst.Distance && e.Seq > p.Slot(worst).Seq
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
