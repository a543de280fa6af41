package query

import (
	"cmp"
	"context"
	"slices"

	"github.com/tdadb/tdadb/internal/page"
	"github.com/tdadb/tdadb/internal/space"
)

// filterLevels runs the level-by-level search. The stored counts know nothing
// of a filter, so it asks for more neighbours until enough of them pass.
func filterLevels[P any](ctx context.Context, index *page.Index[P], q P, k int, epsilon float64, accept func(string, uint64) bool) ([]Neighbor, error) {
	if accept != nil {
		epsilon = 0 // a rank among all items says nothing of the rank among those that pass
	}
	for ask := min(k, index.Count); index.Count > 0; ask = min(4*ask, index.Count) {
		search := levelSearch[P]{index: index, q: q, k: ask, epsilon: epsilon}
		found, err := search.run(ctx)
		if accept != nil {
			found = slices.DeleteFunc(found, func(n Neighbor) bool { return !accept(n.ID, n.Seq) })
		}
		if err != nil || len(found) >= k || ask == index.Count {
			return found[:min(k, len(found))], err
		}
	}
	return nil, nil
}

// levelSearch is the thesis's k-nearest search and its approximate variant.
type levelSearch[P any] struct {
	index   *page.Index[P]
	q       P
	k       int
	epsilon float64
	sets    []candidate[P]
}

// A candidate is a node with what is left of its distinctive descendant set.
type candidate[P any] struct {
	page.Run[P]
	distance float64
	next     int16 // the highest level among its children in the set
}

func (s *levelSearch[P]) run(ctx context.Context) ([]Neighbor, error) {
	root, err := s.index.At(0)
	if err == nil {
		err = s.add(page.Run[P]{Node: root, End: s.index.Count})
	}
	for done := false; err == nil && !done; {
		level := slices.MaxFunc(s.sets, func(a, b candidate[P]) int { return cmp.Compare(a.next, b.next) }).next
		if level == page.Duplicate {
			break
		}
		if err = cmp.Or(ctx.Err(), s.descend(level)); err == nil {
			done = s.prune(int(level))
		}
	}
	if err != nil {
		return nil, err
	}
	return s.collect(ctx)
}

func (s *levelSearch[P]) add(set page.Run[P]) error {
	d, err := s.index.Space.Measure(s.q, set.Node.Point)
	if err != nil {
		return err
	}
	next, err := s.index.Peak(set.Rank+1, set.End)
	s.sets = append(s.sets, candidate[P]{set, d, next})
	return err
}

// descend adds the candidates' children of the given level.
func (s *levelSearch[P]) descend(level int16) error {
	for i := range len(s.sets) {
		if s.sets[i].next != level {
			continue
		}
		_, rest, children, err := s.index.Split(s.sets[i].Run)
		if err == nil {
			s.sets[i].Run = rest
			s.sets[i].next, err = s.index.Peak(rest.Rank+1, rest.End)
		}
		for j := 0; err == nil && j < len(children); j++ {
			err = s.add(children[j])
		}
		if err != nil {
			return err
		}
	}
	return nil
}

// prune drops the sets that cannot hold a result, and reports whether it is
// time to collect the rest. The λ-point is the nearest candidate whose set, with
// those of all nearer ones, holds k items. Each set lies within 2^(level+1) of its node.
func (s *levelSearch[P]) prune(level int) (done bool) {
	slices.SortFunc(s.sets, func(a, b candidate[P]) int { return cmp.Compare(a.distance, b.distance) })
	lambda := -1
	for count := 0; count < s.k; count += s.sets[lambda].End - s.sets[lambda].Rank {
		lambda++
	}
	d, reach := s.sets[lambda].distance, page.Scale(level+2)
	if s.epsilon > 0 && (reach/s.epsilon+reach/2)*(1+space.Slack) <= d*(1-space.Slack) {
		s.sets = s.sets[:lambda+1]
		return true
	}
	s.sets = slices.DeleteFunc(s.sets, func(c candidate[P]) bool { return c.distance > (d+reach)*(1+space.Slack) })
	// The approximate search has no early collection: it would never get to stop sooner.
	return s.epsilon == 0 && d > reach
}

// collect measures every item left in the sets. The thesis's listing descends
// into one level of a node's children, which misses the others.
func (s *levelSearch[P]) collect(ctx context.Context) (found []Neighbor, err error) {
	for _, set := range s.sets {
		d, end := set.distance, set.End
		if set.next == page.Duplicate {
			end = min(end, set.Rank+s.k)
		}
		failure := ctx.Err()
		err := s.index.Scan(set.Rank, end, page.Duplicate, func(rank int, item *page.Slot[P]) bool {
			if failure == nil && rank > set.Rank && item.Level != page.Duplicate {
				d, failure = s.index.Space.Measure(s.q, item.Point)
			}
			found = append(found, Neighbor{item.ID, item.Seq, s.index.Space.Report(d)})
			return failure == nil
		})
		if err := cmp.Or(err, failure); err != nil {
			return nil, err
		}
	}
	slices.SortFunc(found, func(a, b Neighbor) int {
		return cmp.Or(cmp.Compare(a.Distance, b.Distance), cmp.Compare(a.Seq, b.Seq))
	})
	return found[:s.k], nil
}
