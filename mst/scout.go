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
	waiting []searcher[P]
	// clearing is the last point that searched far, and clear its distance from
	// all other components. Its neighbours in its own are nearly as far from them.
	clearing searcher[P]
	clear    float64
}

// A searcher is a point whose search is in the flock.
type searcher[P any] struct {
	*memory
	slot *page.Slot[P]
	own  int32
	skip int // the hits that are the point itself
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
		if b.memory[leaf] == nil {
			b.memory[leaf] = make([]memory, len(l.Slots))
		}
		for i := range l.Slots {
			m, own := &b.memory[leaf][i], b.labels.Of[l.Rank+i]
			if own == b.largest || m.next < m.count {
				continue
			}
			best := math.Float64frombits(b.best[own].Load())
			if m.floor >= best || l.Slots[i].Level == page.Duplicate {
				continue
			}
			if err := s.consider(searcher[P]{m, &l.Slots[i], own, 0}, best); err != nil {
				return err
			}
		}
	}
	return s.remember()
}

func (s *scout[P]) consider(point searcher[P], best float64) error {
	geometry := s.index.Space
	narrow := geometry.IsNarrow()
	if narrow && s.clear > best && s.clearing.own == point.own {
		d := geometry.Distance(s.clearing.slot.Point, point.slot.Point)
		if floor := s.clear - d - space.Slack*s.clear; floor >= best {
			point.floor = floor
			return nil
		}
	}
	labels := page.Labels{Of: s.labels.Of, Until: s.labels.Until, Own: point.own}
	switch point.floor = best; {
	case s.sets.Size(point.own) == 1:
		// A point alone needs no labels to pass over itself, and a plain search is faster.
		labels, point.skip = page.Labels{}, 1
	case narrow && point.count == 0:
		// It found nothing last time. In few dimensions, one wide search from deep
		// inside a component spares many.
		point.floor *= 8
	}
	s.waiting = append(s.waiting, point)
	if s.flock.Add(point.slot.Point, point.skip+s.depth(), geometry.Below(point.floor), labels) {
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
	return remembered
}

func (s *scout[P]) remember() error {
	probes, err := s.flock.Run()
	if err != nil {
		return err
	}
	for i, point := range s.waiting {
		hits := probes[i].Hits()
		hits = hits[min(point.skip, len(hits)):]
		s.clearing, s.clear = point, point.floor
		point.next, point.count = 0, int16(len(hits))
		for j, hit := range hits {
			point.lengths[j], point.ranks[j] = hit.Distance, int32(probes[i].Rank(hit))
		}
		if len(hits) == s.depth() {
			point.floor = point.lengths[len(hits)-1]
		}
		if len(hits) > 0 {
			s.clear = point.lengths[0]
			s.lower(point.own, s.clear)
		}
	}
	s.waiting = s.waiting[:0]
	return nil
}
