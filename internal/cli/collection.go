package cli

import (
	"context"
	"fmt"
	"iter"

	"github.com/tdadb/tdadb/engine"
	"github.com/tdadb/tdadb/internal/pointfile"
	"github.com/tdadb/tdadb/mergegram"
	"github.com/tdadb/tdadb/tree"
)

// item is an item of any space. Its coordinates last until the next is read.
type item = engine.Item[pointfile.Point]

// collection is an [engine.Collection] of any point type.
type collection interface {
	Info() (engine.CollectionInfo, error)
	Has(ctx context.Context, id string) (bool, error)
	AttrNames(ctx context.Context) ([]string, error)
	SetAttrs(ctx context.Context, id string, attrs engine.Attrs) error
	NearestTo(ctx context.Context, id string, k int, opts *engine.SearchOptions) ([]engine.Neighbor, error)
	WithinOf(ctx context.Context, id string, radius float64, opts *engine.SearchOptions) ([]engine.Neighbor, error)
	CountOf(ctx context.Context, id string, radius float64, opts *engine.SearchOptions) (int, error)
	Graph(ctx context.Context, k int, opts *engine.SearchOptions) iter.Seq2[engine.Neighborhood, error]
	MST(ctx context.Context) ([]engine.Edge, error)
	Mergegram(ctx context.Context) (mergegram.Diagram, error)
	MergeDistance(ctx context.Context, a, b string) (float64, error)
	Dendrogram(ctx context.Context) (*mergegram.Dendrogram, []string, error)
	Nodes(ctx context.Context, id string) iter.Seq2[tree.Node, error]
	Stats(ctx context.Context) (engine.Stats, error)

	space() space
	items(ctx context.Context) iter.Seq2[item, error]
	// selected returns some items in insertion order.
	selected(ctx context.Context, ids []string) ([]item, error)
	delete(ctx context.Context, ids []string, changes bool) (engine.Result, error)
	hausdorff(ctx context.Context, other collection) (float64, error)
}

type typedCollection[P any] struct {
	*engine.Collection[P]
	typed *typedSpace[P]
}

func (c *typedCollection[P]) space() space { return c.typed }

func (c *typedCollection[P]) items(ctx context.Context) iter.Seq2[item, error] {
	return func(yield func(item, error) bool) {
		var p pointfile.Point
		for it, err := range c.Items(ctx) {
			p = c.typed.export(it.Point, p.Coords)
			if !yield(item{ID: it.ID, Point: p, Attrs: it.Attrs}, err) {
				return
			}
		}
	}
}

func (c *typedCollection[P]) selected(ctx context.Context, ids []string) ([]item, error) {
	found, err := c.Select(ctx, ids...)
	items := make([]item, len(found))
	for i, it := range found {
		items[i] = item{ID: it.ID, Point: c.typed.export(it.Point, nil), Attrs: it.Attrs}
	}
	return items, err
}

func (c *typedCollection[P]) delete(ctx context.Context, ids []string, changes bool) (engine.Result, error) {
	return c.Commit(ctx, engine.Batch[P]{Delete: ids, Changes: changes})
}

func (c *typedCollection[P]) hausdorff(ctx context.Context, other collection) (float64, error) {
	o, ok := other.(*typedCollection[P])
	if !ok {
		return 0, fmt.Errorf("the metrics differ: %s and %s", c.typed.name, other.space().metricName())
	}
	return engine.Hausdorff(ctx, c.Collection, o.Collection)
}

// commitOptions are the switches of an [engine.Batch].
type commitOptions struct{ replace, deferMST, changes bool }

// A batch holds valid points of one space, to be inserted into a collection of
// that space or to serve as queries on it.
type batch interface {
	// add keeps a copy of the row, or says why its point is invalid.
	add(row *pointfile.Row) error
	len() int
	commit(ctx context.Context, into collection, opts commitOptions) (engine.Result, error)
	nearest(ctx context.Context, in collection, k int, opts *engine.SearchOptions) iter.Seq2[[]engine.Neighbor, error]
	within(ctx context.Context, in collection, radius float64, opts *engine.SearchOptions) iter.Seq2[[]engine.Neighbor, error]
	count(ctx context.Context, in collection, i int, radius float64, opts *engine.SearchOptions) (int, error)
}

type typedBatch[P any] struct {
	space   *typedSpace[P]
	convert func(pointfile.Point) P
	items   []engine.Item[P]
}

func (b *typedBatch[P]) add(row *pointfile.Row) error {
	p := b.convert(row.Point)
	if err := b.space.metric.Validate(p); err != nil {
		return err
	}
	it := engine.Item[P]{ID: row.ID, Point: p}
	if len(row.Attrs) > 0 {
		it.Attrs = make(engine.Attrs, len(row.Attrs))
		for _, a := range row.Attrs {
			it.Attrs[a.Name] = storedValue(a.Value)
		}
	}
	// Doubling copies far less than append's own growth does at this size.
	if n := len(b.items); n == cap(b.items) {
		b.items = append(make([]engine.Item[P], 0, max(1, 2*n)), b.items...)
	}
	b.items = append(b.items, it)
	return nil
}

func (b *typedBatch[P]) len() int { return len(b.items) }

func (b *typedBatch[P]) typed(c collection) *engine.Collection[P] {
	return c.(*typedCollection[P]).Collection
}

func (b *typedBatch[P]) commit(ctx context.Context, into collection, opts commitOptions) (engine.Result, error) {
	return b.typed(into).Commit(ctx, engine.Batch[P]{Insert: b.items, Replace: opts.replace, DeferMST: opts.deferMST, Changes: opts.changes})
}

func (b *typedBatch[P]) points(yield func(P) bool) {
	for _, it := range b.items {
		if !yield(it.Point) {
			return
		}
	}
}

func (b *typedBatch[P]) nearest(ctx context.Context, in collection, k int, opts *engine.SearchOptions) iter.Seq2[[]engine.Neighbor, error] {
	return b.typed(in).NearestBatch(ctx, b.points, k, opts)
}

func (b *typedBatch[P]) within(ctx context.Context, in collection, radius float64, opts *engine.SearchOptions) iter.Seq2[[]engine.Neighbor, error] {
	return b.typed(in).WithinBatch(ctx, b.points, radius, opts)
}

func (b *typedBatch[P]) count(ctx context.Context, in collection, i int, radius float64, opts *engine.SearchOptions) (int, error) {
	return b.typed(in).Count(ctx, b.items[i].Point, radius, opts)
}
