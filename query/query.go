// Package query searches a cover tree: nearest neighbours, exact or within a
// factor, radius searches and counts, and the Hausdorff distance.
//
// Results are nearest first, and equally distant items come in order of Seq.
// Any number of searches may run at once while the tree does not change.
// Package engine offers the same searches on stored collections.
package query

import (
	"context"
	"math"
	"slices"

	"github.com/tdadb/tdadb/internal/fault"
	"github.com/tdadb/tdadb/internal/page"
	"github.com/tdadb/tdadb/internal/space"
	"github.com/tdadb/tdadb/tree"
)

// A Neighbor is an item that a search found.
type Neighbor struct {
	ID       string
	Seq      uint64
	Distance float64
}

// Options adjust a search. The zero value asks for exact results among all items.
type Options struct {
	// Epsilon lets the i-th result of Nearest be up to 1+Epsilon times as far as
	// the true i-th neighbour.
	Epsilon float64
	// Levels makes Nearest use the thesis's level-by-level search, which has the
	// proven worst case but computes several times as many distances.
	Levels bool
	// Filter, if not nil, says which items count.
	Filter func(id string, seq uint64) bool
}

// Nearest appends the k items nearest to q to dst, or all if there are fewer.
func Nearest[P any](ctx context.Context, dst []Neighbor, t *tree.Tree[P], q P, k int, opts Options) ([]Neighbor, error) {
	shrink, err := shrinkOf(page.Of(t).Space, q, k, opts.Epsilon)
	if err != nil {
		return dst, err
	}
	k = min(k, page.All-1)
	if opts.Levels {
		found, err := filterLevels(ctx, page.Of(t), q, k, 1/shrink-1, opts.Filter)
		return append(dst, found...), err
	}
	return search(ctx, dst, page.Of(t), q, k, math.Inf(1), shrink, opts.Filter)
}

// shrinkOf checks a search's arguments, and returns the fraction of the k-th
// distance at which it may prune.
func shrinkOf[P any](s *space.Space[P], q P, k int, epsilon float64) (float64, error) {
	switch {
	case k <= 0:
		return 0, fault.Invalid("k is %d, and must be at least 1", k)
	case !(epsilon >= 0 && epsilon <= math.MaxFloat64):
		return 0, fault.Invalid("epsilon is %v, and must be finite and not negative", epsilon)
	}
	return min(1, (1+1e-12)/s.Factor(epsilon)), s.Admits(q)
}

// NearestEach is Nearest among all items for each of the queries. Among points
// of many coordinates it is several times faster than one call for each, since
// the queries share their reads.
func NearestEach[P any](ctx context.Context, t *tree.Tree[P], queries []P, k int, epsilon float64) (found [][]Neighbor, err error) {
	index, flock := page.Of(t), page.Of(t).Flock(ctx)
	defer flock.Release()
	for i, q := range queries {
		if flock.Shrink, err = shrinkOf(index.Space, q, k, epsilon); err != nil {
			return nil, err
		}
		if flock.Add(q, min(k, page.All-1), math.Inf(1), page.Labels{}) && i+1 < len(queries) {
			continue
		}
		probes, err := flock.Run()
		if err != nil {
			return nil, err
		}
		for _, probe := range probes {
			found = append(found, appendHits(nil, index.Space, probe))
		}
	}
	return found, nil
}

// Within appends the items at most radius from q to dst.
func Within[P any](ctx context.Context, dst []Neighbor, t *tree.Tree[P], q P, radius float64, opts Options) ([]Neighbor, error) {
	bound, err := boundOf(page.Of(t).Space, q, radius)
	if err != nil {
		return dst, err
	}
	return search(ctx, dst, page.Of(t), q, page.All, bound, 1, opts.Filter)
}

func boundOf[P any](s *space.Space[P], q P, radius float64) (float64, error) {
	if !(radius >= 0) {
		return 0, fault.Invalid("the radius is %v, and must not be negative", radius)
	}
	return s.Radius(radius), s.Admits(q)
}

func search[P any](ctx context.Context, dst []Neighbor, index *page.Index[P], q P, k int, bound, shrink float64, accept func(string, uint64) bool) ([]Neighbor, error) {
	probe := index.Probe(ctx)
	defer probe.Release()
	if probe.Shrink = shrink; accept != nil {
		probe.Guide = filter[P](accept)
	}
	if _, err := probe.Search(q, k, bound); err != nil {
		return dst, err
	}
	return appendHits(dst, index.Space, probe), nil
}

func appendHits[P any](dst []Neighbor, s *space.Space[P], probe *page.Probe[P]) []Neighbor {
	dst = slices.Grow(dst, len(probe.Hits()))
	for _, hit := range probe.Hits() {
		item := probe.Slot(hit)
		dst = append(dst, Neighbor{item.ID, item.Seq, s.Report(hit.Distance)})
	}
	return dst
}

type filter[P any] func(id string, seq uint64) bool

func (filter[P]) Cap(page.Set[P]) float64                 { return math.Inf(1) }
func (f filter[P]) Admit(s *page.Slot[P], _ float64) bool { return f(s.ID, s.Seq) }

// Count returns the number of items at most radius from q. Without a filter, a
// set that lies wholly inside gives its stored count and is not visited.
func Count[P any](ctx context.Context, t *tree.Tree[P], q P, radius float64, opts Options) (int, error) {
	bound, err := boundOf(page.Of(t).Space, q, radius)
	if err != nil {
		return 0, err
	}
	c := &counter[P]{probe: page.Of(t).Probe(ctx), bound: bound, accept: opts.Filter}
	defer c.probe.Release()
	c.probe.Guide = c
	err = c.probe.Gather(q, 1, bound)
	return c.count, err
}

type counter[P any] struct {
	probe  *page.Probe[P]
	bound  float64
	accept func(string, uint64) bool
	count  int
}

func (c *counter[P]) Cap(set page.Set[P]) float64 {
	if radius := set.Centre.Radius; c.accept == nil && radius <= c.bound {
		d := c.probe.Measure(set.Centre)
		if radius == 0 && d <= c.bound || (d+radius)*(1+space.Slack) <= c.bound {
			c.count += set.Count
			return -1
		}
	}
	return c.bound
}

func (c *counter[P]) Admit(s *page.Slot[P], _ float64) bool {
	if c.accept == nil || c.accept(s.ID, s.Seq) {
		c.count++
	}
	return false
}
