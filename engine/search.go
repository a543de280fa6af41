package engine

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"slices"

	"github.com/tdadb/tdadb/internal/fault"
	"github.com/tdadb/tdadb/query"
	"github.com/tdadb/tdadb/tree"
)

// A Neighbor is an item that a search found. Results are nearest first, and
// equally distant ones come in insertion order.
type Neighbor struct {
	ID       string
	Distance float64
	// Attrs is nil unless SearchOptions.Attrs is set.
	Attrs Attrs
}

// An Algorithm is a way to find nearest neighbours. All give the same answers.
type Algorithm int

const (
	// Auto walks the pages nearest first, with vector kernels.
	Auto Algorithm = iota
	// Levels is the thesis's level-by-level search with λ-points. It has the
	// proven worst case, and is many times slower.
	Levels
)

// SearchOptions adjust a search. Nil and the zero value ask for exact results
// among all items.
type SearchOptions struct {
	// Epsilon lets the i-th nearest result be up to 1+Epsilon times as far as the
	// true i-th neighbour. Radius searches are always exact.
	Epsilon float64
	// Filter, if not nil, says which items count. It is applied during the search,
	// so the result is the nearest that pass. Batches call it from many
	// goroutines. It must not use the database.
	Filter    func(id string, attrs Attrs) bool
	Algorithm Algorithm
	// Attrs fills Neighbor.Attrs.
	Attrs bool
}

// A request is one search: for the k nearest, for those within a radius, or for their number.
type request[P any] struct {
	kind   requestKind
	k      int
	radius float64
	opts   *SearchOptions

	point P
	// ofItem says that the point is that of the item with this ID, which is left out.
	ofItem bool
	id     string
}

type requestKind int

const (
	nearest requestKind = iota
	within
	count
)

// Nearest returns the k items nearest to p, or all if there are fewer.
func (c *Collection[P]) Nearest(ctx context.Context, p P, k int, opts *SearchOptions) ([]Neighbor, error) {
	found, _, err := c.search(ctx, &request[P]{kind: nearest, k: k, opts: opts, point: p})
	return found, err
}

// NearestTo is Nearest from a stored item. It leaves out that item, but not its duplicates.
func (c *Collection[P]) NearestTo(ctx context.Context, id string, k int, opts *SearchOptions) ([]Neighbor, error) {
	found, _, err := c.search(ctx, &request[P]{kind: nearest, k: k, opts: opts, ofItem: true, id: id})
	return found, err
}

// Within returns the items at most radius from p.
func (c *Collection[P]) Within(ctx context.Context, p P, radius float64, opts *SearchOptions) ([]Neighbor, error) {
	found, _, err := c.search(ctx, &request[P]{kind: within, radius: radius, opts: opts, point: p})
	return found, err
}

// WithinOf is Within from a stored item, which it leaves out.
func (c *Collection[P]) WithinOf(ctx context.Context, id string, radius float64, opts *SearchOptions) ([]Neighbor, error) {
	found, _, err := c.search(ctx, &request[P]{kind: within, radius: radius, opts: opts, ofItem: true, id: id})
	return found, err
}

// Count returns the number of items at most radius from p. Without a filter, a
// set of items that lies wholly inside gives its stored count and is not read.
func (c *Collection[P]) Count(ctx context.Context, p P, radius float64, opts *SearchOptions) (int, error) {
	_, n, err := c.search(ctx, &request[P]{kind: count, radius: radius, opts: opts, point: p})
	return n, err
}

// CountOf is Count from a stored item, which it leaves out.
func (c *Collection[P]) CountOf(ctx context.Context, id string, radius float64, opts *SearchOptions) (int, error) {
	_, n, err := c.search(ctx, &request[P]{kind: count, radius: radius, opts: opts, ofItem: true, id: id})
	return n, err
}

func (c *Collection[P]) search(ctx context.Context, r *request[P]) (found []Neighbor, n int, err error) {
	err = c.peek(ctx, func() error {
		t, err := c.tree()
		if err != nil {
			return err
		}
		if r.ofItem {
			item, err := c.find(r.id)
			if err != nil {
				return err
			}
			r.point = item.Point
		}
		found, n, err = c.answer(ctx, t, r)
		return err
	})
	return found, n, err
}

var defaultSearch SearchOptions

func (r *request[P]) options() *SearchOptions { return cmp.Or(r.opts, &defaultSearch) }

// extra is 1 if the item itself will be among the results. Without a filter,
// leaving it out afterwards keeps the fast paths.
func (r *request[P]) extra() int {
	if r.ofItem && r.options().Filter == nil {
		return 1
	}
	return 0
}

// wanted returns the number of nearest items to search for.
func (r *request[P]) wanted() int {
	if r.k <= 0 || r.k == math.MaxInt {
		return r.k
	}
	return r.k + r.extra()
}

// answer runs a request, under the lock.
func (c *Collection[P]) answer(ctx context.Context, t *tree.Tree[P], r *request[P]) (_ []Neighbor, n int, err error) {
	opts := r.options()
	if opts.Algorithm != Auto && opts.Algorithm != Levels {
		return nil, 0, fault.Invalid("there is no algorithm %d", opts.Algorithm)
	}
	if err := c.needMetric(); err != nil {
		return nil, 0, err
	}
	options := query.Options{Epsilon: opts.Epsilon, Levels: opts.Algorithm == Levels}
	var filter *attrFilter
	if opts.Filter != nil {
		filter = &attrFilter{accept: opts.Filter, attrs: c.attrs, self: r.id}
		options.Filter = filter.admit
	}
	var room [16]query.Neighbor
	found := room[:0]
	switch r.kind {
	case nearest:
		found, err = query.Nearest(ctx, found, t, r.point, r.wanted(), options)
	case within:
		found, err = query.Within(ctx, found, t, r.point, r.radius, options)
	case count:
		n, err = query.Count(ctx, t, r.point, r.radius, options)
	}
	if filter != nil && filter.err != nil {
		err = filter.err
	}
	if err != nil {
		return nil, 0, err
	}
	if r.kind == count {
		return nil, n - r.extra(), nil
	}
	neighbors, err := c.neighbors(r, found)
	return neighbors, len(neighbors), err
}

// neighbors turns what a request found into its result.
func (c *Collection[P]) neighbors(r *request[P], found []query.Neighbor) (neighbors []Neighbor, err error) {
	if r.extra() > 0 {
		found = slices.DeleteFunc(found, func(n query.Neighbor) bool { return n.ID == r.id })
		if r.kind == nearest {
			found = found[:min(r.k, len(found))]
		}
	}
	neighbors = make([]Neighbor, len(found))
	for i, n := range found {
		neighbors[i].ID, neighbors[i].Distance = n.ID, n.Distance
	}
	for i := 0; r.options().Attrs && i < len(found); i++ {
		if neighbors[i].Attrs, err = c.attrs(found[i].Seq); err != nil {
			return nil, err
		}
	}
	return neighbors, nil
}

func (c *Collection[P]) attrs(seq uint64) (Attrs, error) {
	item, err := c.db.blocks.item(c.shared.records, seq)
	if err != nil {
		return nil, err
	}
	return readAttrs(c.shared.records, item)
}

// An attrFilter gives an application's filter the attributes of each candidate.
type attrFilter struct {
	accept func(string, Attrs) bool
	attrs  func(seq uint64) (Attrs, error)
	self   string // the ID to leave out, if not empty
	err    error
}

func (f *attrFilter) admit(id string, seq uint64) bool {
	if f.err != nil {
		return true // the quickest way to end the search
	}
	if id == f.self {
		return false
	}
	var attrs Attrs
	attrs, f.err = f.attrs(seq)
	return f.err != nil || f.accept(id, attrs)
}

// Hausdorff returns the greatest distance from an item of either collection to
// the nearest of the other: 0 if both are empty, and +Inf if one is. It costs
// at most one search for each item, on all cores.
func Hausdorff[P any](ctx context.Context, a, b *Collection[P]) (distance float64, err error) {
	err = a.view(ctx, func(x *tree.Tree[P]) error {
		compare := func(y *tree.Tree[P]) (err error) {
			if m, n := a.shared.header.Metric, b.shared.header.Metric; m != n {
				return fmt.Errorf("%w: the collections have metrics %q and %q", ErrMetric, m, n)
			}
			if err = cmp.Or(a.needMetric(), b.needMetric()); err == nil {
				distance, err = query.Hausdorff(ctx, x, y)
			}
			return err
		}
		if a.db == b.db {
			return b.withTree(compare)
		}
		return b.view(ctx, compare)
	})
	return distance, err
}
