package page

import (
	"cmp"
	"math"
	"slices"

	"github.com/tdadb/tdadb/internal/space"
)

// A pendingSet is a set whose centre has been measured and that awaits its turn.
type pendingSet struct {
	index    int // of its entry or slot
	distance float64
	lower    float64 // no item in it is nearer
	cap      float64
}

// apart returns a lower bound on the distance to the items within radius of a
// centre, from the distances a and b of the query and the centre to a third point.
func apart(a, b, radius float64) float64 {
	if lower := math.Abs(a-b) - radius - space.Slack*(a+b+radius); lower > 0 {
		return lower
	}
	return 0
}

// walkBalls searches a page without coordinates, whose centre is d away. It
// computes a distance only where those already known cannot rule a set out.
func (p *Probe[P]) walkBalls(pg *Page[P], rank int, d, limit float64) {
	if pg.IsLeaf() {
		p.walkSubtree(pg, p.enter(pg, rank), 0, len(pg.Slots), d, limit)
		return
	}
	base := len(p.pending)
	for i := range pg.Entries {
		p.consider(i, pg.set(i, rank), d, limit)
	}
	for _, next := range p.sortPending(base) {
		e := &pg.Entries[next.index]
		if next.lower > p.bound || e.Peak == Duplicate && p.losesTie(e, next.distance) {
			continue
		}
		child, err := p.index.Child(pg, next.index)
		if err != nil {
			p.Fail(err)
			break
		}
		p.walkBalls(child, rank+pg.links[next.index].start, next.distance, next.cap)
	}
	p.pending = p.pending[:base]
}

// walkSubtree searches slot top, which is d away, and those that hang from it,
// up to end.
func (p *Probe[P]) walkSubtree(pg *Page[P], leaf int32, top, end int, d, limit float64) {
	rank := p.leaves[leaf].rank
	if d <= min(p.bound, limit) && (p.Labels.Of == nil || p.Labels.Of[rank+top] != p.Labels.Own) &&
		(p.Guide == nil || p.Guide.Admit(&pg.Slots[top], d)) {
		p.keep(Hit{d, leaf, int32(top)})
	}
	base := len(p.pending)
	for i := top + 1; i < end; i += int(pg.Slots[i].Span) {
		s := &pg.Slots[i]
		p.consider(i, Set[P]{Centre: s, Rank: rank + i, Count: int(s.Span), Top: s.Level}, d, limit)
	}
	for _, next := range p.sortPending(base) {
		if next.lower <= p.bound {
			p.walkSubtree(pg, leaf, next.index, next.index+int(pg.Slots[next.index].Span), next.distance, next.cap)
		}
	}
	p.pending = p.pending[:base]
}

// consider queues a set whose Reach was measured from a point d away, unless
// it can be ruled out.
func (p *Probe[P]) consider(index int, set Set[P], d, limit float64) {
	centre := set.Centre
	lower := apart(d, centre.Reach, centre.Radius)
	if lower > min(p.bound, limit) || p.Labels.cover(set.Rank, set.Count) {
		return
	}
	if centre.Reach == 0 {
		p.lastSeq, p.lastDistance = centre.Seq, d
	}
	if p.Guide != nil {
		if limit = min(limit, p.Guide.Cap(set)); lower > limit {
			return
		}
	}
	d = p.Measure(centre)
	if d > centre.Radius {
		lower = max(lower, apart(d, 0, centre.Radius))
	}
	if lower <= min(p.bound, limit) {
		p.pending = append(p.pending, pendingSet{index, d, lower, limit})
	}
}

// sortPending orders the sets queued since base, nearest centre first. Deeper
// calls only append, so the result stays valid while they run.
func (p *Probe[P]) sortPending(base int) []pendingSet {
	queued := p.pending[base:]
	slices.SortFunc(queued, func(a, b pendingSet) int {
		return cmp.Or(cmp.Compare(a.distance, b.distance), a.index-b.index)
	})
	return queued
}
