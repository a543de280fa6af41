package mst

import (
	"context"
	"math"

	"github.com/tdadb/tdadb/internal/page"
	"github.com/tdadb/tdadb/internal/space"
)

// A scout does the searches of one round for a few leaves.
type scout[P any] struct {
	*boruvka[P]
	flock   *page.Flock[P]
	waiting []searcher
	// clearing is the last point that searched far, and clear its distance from
	// all other components. Its neighbours in its own are nearly as far from them.
	clearing searcher
	clear    float64
}

// A searcher is a point whose search is in the flock.
type searcher struct {
	leaf, slot int
	own        int32
	skip       int     // the hits that are the point itself
	reach      float64 // it looks for points nearer than this
}

// search refills the memory of each point of some leaves that might still beat
// its component's best.
func (b *boruvka[P]) search(ctx context.Context, lo, hi int) error {
	s := scout[P]{boruvka: b, flock: b.index.Flock(ctx)}
	defer s.flock.Release()
	if b.index.Space.Integral {
		s.flock.Shrink = 1 - 1e-12 // any of equally short edges will do
	}
	for leaf := lo; leaf < hi; leaf++ {
		l := b.leaves[leaf]
		if b.labels.Of[l.Rank] == b.largest && int(b.labels.Until[l.Rank]) >= l.Rank+len(l.Slots) {
			continue
		}
		floors := b.floors[l.Rank:]
		for i, own := range b.labels.Of[l.Rank:][:len(l.Slots)] {
			// A point that remembers a neighbour has proposed it, so it is passed over too.
			best := math.Float64frombits(b.best[own].Load())
			if floors[i] >= best || own == b.largest || l.Slots[i].Level == page.Duplicate {
				continue
			}
			if err := s.consider(searcher{leaf: leaf, slot: i, own: own, reach: best}); err != nil {
				return err
			}
		}
	}
	return s.remember()
}

func (s *scout[P]) pointOf(point searcher) P { return s.leaves[point.leaf].Slots[point.slot].Point }

func (s *scout[P]) consider(point searcher) error {
	geometry := s.index.Space
	narrow := geometry.IsNarrow()
	if narrow && s.clear > point.reach && s.clearing.own == point.own {
		d := geometry.Distance(s.pointOf(s.clearing), s.pointOf(point))
		if floor := s.clear - d - space.Slack*s.clear; floor >= point.reach {
			s.floors[s.leaves[point.leaf].Rank+point.slot] = floor
			return nil
		}
	}
	labels := page.Labels{Of: s.labels.Of, Until: s.labels.Until, Own: point.own}
	switch {
	case s.sets.Size(point.own) == 1:
		// A point alone needs no labels to pass over itself, and a plain search is faster.
		labels, point.skip = page.Labels{}, 1
	case narrow && s.stateOf(point.leaf).memories[point.slot].Count == 0:
		// It found nothing last time. In few dimensions, one wide search from deep
		// inside a component spares many.
		point.reach *= 8
	}
	s.waiting = append(s.waiting, point)
	if s.flock.Add(s.pointOf(point), point.skip+s.depth(), geometry.Below(point.reach), labels) {
		return nil
	}
	return s.remember()
}

// depth is the number of neighbours to search for. Where distances are whole
// numbers, the next step out takes in so many more points that one must do.
func (s *scout[P]) depth() int {
	if s.index.Space.Integral {
		return 1
	}
	return page.Surveyed
}

func (s *scout[P]) remember() error {
	probes, err := s.flock.Run()
	if err != nil {
		return err
	}
	for i, point := range s.waiting {
		hits := probes[i].Hits()
		hits = hits[min(point.skip, len(hits)):]
		state := s.stateOf(point.leaf)
		m := &state.memories[point.slot]
		m.next, m.Count, m.Beyond = 0, int16(len(hits)), point.reach
		for j, hit := range hits {
			m.Lengths[j], m.Ranks[j] = hit.Distance, int32(probes[i].Rank(hit))
		}
		if len(hits) == s.depth() {
			m.Beyond = m.Lengths[len(hits)-1]
		}
		if s.clearing, s.clear = point, point.reach; len(hits) > 0 {
			s.clear = m.Lengths[0]
		}
		if s.floors[s.leaves[point.leaf].Rank+point.slot] = s.clear; len(hits) > 0 {
			state.mindful = append(state.mindful, uint8(point.slot))
			s.propose(point.leaf, point.slot)
		}
	}
	s.waiting = s.waiting[:0]
	return nil
}
