package engine

import (
	"cmp"
	"context"
	"math"

	"github.com/tdadb/tdadb/internal/page"
	"github.com/tdadb/tdadb/query"
	"github.com/tdadb/tdadb/tree"
)

// Stats are the quantities that govern cost in the thesis's bounds. Those that
// need distances are 0 without the metric or with fewer than two distinct points.
// Under cosine, levels, AspectRatio and Expansion are those of the chord.
type Stats struct {
	// Items counts duplicates, and Nodes does not.
	Items, Nodes, Pages int
	// Height is the most nodes on a path from the root.
	Height             int
	MinLevel, MaxLevel int

	// MinDistance is the least distance above 0. Unless ExactMinDistance, it is
	// the least in a sample, and at most twice the true one.
	MinDistance      float64
	ExactMinDistance bool
	// Diameter estimates the greatest distance, and is at least half of it.
	Diameter float64
	// AspectRatio estimates the greatest distance over the least.
	AspectRatio float64
	// Expansion estimates, from below, the most that doubling a ball's radius
	// multiplies the number of items in it.
	Expansion float64
	// QueryDistances estimates the distances that one 10-NN query computes,
	// counting each point that a vector kernel compares.
	QueryDistances float64
}

// Stats measures the collection. It reads every page, and searches from a sample.
func (c *Collection[P]) Stats(ctx context.Context) (stats Stats, err error) {
	err = c.view(ctx, func(t *tree.Tree[P]) error {
		s := surveyor[P]{ctx: ctx, tree: t, index: page.Of(t), Stats: &stats}
		if err := s.shape(); err != nil || stats.Nodes < 2 || c.needMetric() != nil {
			return err
		}
		if err := cmp.Or(s.extremes(), s.sample()); err != nil {
			return err
		}
		stats.AspectRatio = stats.Diameter / stats.MinDistance
		stats.Diameter, stats.MinDistance = c.geometry.Report(stats.Diameter), c.geometry.Report(stats.MinDistance)
		return nil
	})
	return stats, err
}

type surveyor[P any] struct {
	ctx   context.Context
	tree  *tree.Tree[P]
	index *page.Index[P]
	*Stats
}

// scan visits the nodes of at least a level, until visit or the context fails.
func (s *surveyor[P]) scan(floor int16, visit func(*page.Slot[P]) error) error {
	var failure error
	err := s.index.Scan(0, s.index.Count, floor, func(_ int, slot *page.Slot[P]) bool {
		failure = cmp.Or(s.ctx.Err(), visit(slot))
		return failure == nil
	})
	return cmp.Or(err, failure)
}

func (s *surveyor[P]) shape() (err error) {
	if s.Pages, err = s.index.Pages(); err != nil {
		return err
	}
	s.Items = s.index.Count
	var path []int16
	return s.scan(page.Duplicate+1, func(slot *page.Slot[P]) error {
		for len(path) > 0 && path[len(path)-1] <= slot.Level {
			path = path[:len(path)-1]
		}
		if s.Nodes == 0 {
			s.MinLevel, s.MaxLevel = int(slot.Level), int(slot.Level)
		}
		path = append(path, slot.Level)
		s.Nodes, s.Height, s.MinLevel = s.Nodes+1, max(s.Height, len(path)), min(s.MinLevel, int(slot.Level))
		return nil
	})
}

// everything is a guide that changes no search, but has its distances counted.
type everything[P any] struct{}

func (everything[P]) Admit(*page.Slot[P], float64) bool { return true }
func (everything[P]) Cap(page.Set[P]) float64           { return math.Inf(1) }

// distinct admits the nodes at a distance above 0.
type distinct[P any] struct{}

func (distinct[P]) Admit(s *page.Slot[P], d float64) bool { return d > 0 && s.Level != page.Duplicate }

func (distinct[P]) Cap(set page.Set[P]) float64 {
	if set.Top == page.Duplicate {
		return -1
	}
	return math.Inf(1)
}

// extremes finds the diameter by two sweeps to the farthest point, and the least
// distance from the nodes of the lowest level: by separation and covering, one
// of the closest pair is such a node.
func (s *surveyor[P]) extremes() error {
	far, err := s.index.At(0)
	for sweep := 0; sweep < 2 && err == nil; sweep++ {
		from := far.Point
		err = s.scan(page.Duplicate+1, func(slot *page.Slot[P]) error {
			d, err := s.index.Space.Measure(from, slot.Point)
			if d > s.Diameter {
				s.Diameter, far = d, slot
			}
			return err
		})
	}
	if err != nil {
		return err
	}
	probe := s.index.Probe(s.ctx)
	defer probe.Release()
	probe.Guide, s.MinDistance, s.ExactMinDistance = distinct[P]{}, math.Inf(1), true
	searches := 1000
	return s.scan(page.Duplicate+1, func(slot *page.Slot[P]) error {
		if int(slot.Level) > s.MinLevel {
			return nil
		}
		if searches--; searches < 0 {
			s.ExactMinDistance = false
			return nil
		}
		hits, err := probe.Search(slot.Point, 1, s.MinDistance)
		if len(hits) > 0 {
			s.MinDistance = hits[0].Distance
		}
		return err
	})
}

// sample searches from evenly spaced items, and counts in balls that double
// from just inside each one's nearest neighbour.
func (s *surveyor[P]) sample() error {
	probe := s.index.Probe(s.ctx)
	defer probe.Release()
	samples := min(32, s.Items)
	s.Expansion = 2
	for i := range samples {
		slot, err := s.index.At(int(int64(i) * int64(s.Items) / int64(samples)))
		if err != nil {
			return err
		}
		probe.Guide, probe.Distances = everything[P]{}, 0
		if _, err := probe.Search(slot.Point, 10, math.Inf(1)); err != nil {
			return err
		}
		s.QueryDistances += float64(probe.Distances) / float64(samples)
		probe.Guide = distinct[P]{}
		hits, err := probe.Search(slot.Point, 1, math.Inf(1))
		if err == nil && len(hits) > 0 {
			err = s.expand(slot.Point, hits[0].Distance*0.99)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

func (s *surveyor[P]) expand(centre P, radius float64) error {
	for inner := 0; float64(inner)*s.Expansion < float64(s.Items); radius *= 2 {
		n, err := query.Count(s.ctx, s.tree, centre, s.index.Space.Report(radius), query.Options{})
		if err != nil {
			return err
		}
		if inner > 0 {
			s.Expansion = max(s.Expansion, float64(n)/float64(inner))
		}
		inner = n
	}
	return nil
}
