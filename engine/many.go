package engine

import (
	"cmp"
	"context"
	"fmt"
	"iter"

	"github.com/tdadb/tdadb/internal/fault"
	"github.com/tdadb/tdadb/internal/page"
	"github.com/tdadb/tdadb/internal/parallel"
	"github.com/tdadb/tdadb/internal/progress"
	"github.com/tdadb/tdadb/internal/record"
	"github.com/tdadb/tdadb/query"
	"github.com/tdadb/tdadb/tree"
)

// A Neighborhood is an item's row of the k-nearest-neighbour graph.
type Neighborhood struct {
	ID        string
	Neighbors []Neighbor
}

// NearestBatch yields Nearest for each query, in order. It reads a little ahead
// and searches on all cores, in memory that does not grow with the queries.
func (c *Collection[P]) NearestBatch(ctx context.Context, queries iter.Seq[P], k int, opts *SearchOptions) iter.Seq2[[]Neighbor, error] {
	return c.batch(ctx, queries, request[P]{kind: nearest, k: k, opts: opts})
}

// WithinBatch is to Within what NearestBatch is to Nearest.
func (c *Collection[P]) WithinBatch(ctx context.Context, queries iter.Seq[P], radius float64, opts *SearchOptions) iter.Seq2[[]Neighbor, error] {
	return c.batch(ctx, queries, request[P]{kind: within, radius: radius, opts: opts})
}

func (c *Collection[P]) batch(ctx context.Context, queries iter.Seq[P], r request[P]) iter.Seq2[[]Neighbor, error] {
	return stream(ctx, c, func(t *tree.Tree[P], emit func([]Neighbor) error) error {
		w := window[P]{ctx: ctx, collection: c, tree: t, request: r, size: firstWindow}
		w.emit = func(_ string, found []Neighbor) error { return emit(found) }
		for p := range queries {
			if err := c.metric.Validate(p); err != nil {
				return cmp.Or(w.flush(), fault.Invalid("query %d: %w", w.done, err))
			}
			w.points = c.metric.Encode(w.points, p)
			if err := w.add(""); err != nil {
				return err
			}
		}
		return w.flush()
	})
}

// Graph yields NearestTo for every item, in insertion order, as NearestBatch does.
func (c *Collection[P]) Graph(ctx context.Context, k int, opts *SearchOptions) iter.Seq2[Neighborhood, error] {
	return stream(ctx, c, func(t *tree.Tree[P], emit func(Neighborhood) error) error {
		if k <= 0 {
			return fault.Invalid("k is %d, and must be at least 1", k)
		}
		w := window[P]{ctx: ctx, collection: c, tree: t, request: request[P]{kind: nearest, k: k, opts: opts, ofItem: true}, size: firstWindow}
		advance := progress.Stage(ctx, "neighbours", t.Len())
		w.emit = func(id string, found []Neighbor) error {
			advance(1)
			return emit(Neighborhood{id, found})
		}
		err := c.scan(ctx, func(item *record.Item) error {
			point, err := c.shared.records.Point(item)
			if err != nil {
				return err
			}
			w.points = append(w.points, point...)
			return w.add(item.ID)
		})
		if err != nil {
			return err
		}
		return w.flush()
	})
}

// A window holds the queries that are searched side by side. It grows while
// their points and results are few.
type window[P any] struct {
	ctx        context.Context
	collection *Collection[P]
	tree       *tree.Tree[P]
	request    request[P]
	emit       func(id string, found []Neighbor) error

	points  []byte // encoded, since the caller may reuse its own
	queries []pendingQuery
	size    int
	done    int
}

type pendingQuery struct {
	id    string
	end   int // in points
	found []Neighbor
	err   error
}

const (
	firstWindow   = 16
	windowResults = 1 << 17
	windowBytes   = 8 << 20
)

// add takes the query whose point was just appended.
func (w *window[P]) add(id string) error {
	w.queries = append(w.queries, pendingQuery{id: id, end: len(w.points)})
	if len(w.queries) < w.size && len(w.points) < windowBytes {
		return nil
	}
	return w.flush()
}

func (w *window[P]) flush() error {
	share, answer := 1+len(w.queries)/(128*parallel.Workers()), w.answerEach
	if opts := w.request.options(); page.Of(w.tree).Space.Sketch != nil && w.request.kind == nearest && opts.Filter == nil && opts.Algorithm == Auto {
		share, answer = min(64, 1+len(w.queries)/parallel.Workers()), w.answerTogether
	}
	err := parallel.Ranges(w.ctx, len(w.queries), share, func(lo, hi int) error {
		answer(lo, hi)
		return nil
	})
	if err != nil {
		return err
	}
	results := len(w.queries) + 1
	for _, q := range w.queries {
		if q.err != nil {
			return fmt.Errorf("query %d: %w", w.done, q.err)
		}
		if err := w.emit(q.id, q.found); err != nil {
			return err
		}
		results += len(q.found)
		w.done++
	}
	w.size = max(parallel.Workers(), min(4*w.size, int(int64(len(w.queries))*windowResults/int64(results))))
	clear(w.queries)
	w.points, w.queries = w.points[:0], w.queries[:0]
	return nil
}

// requestOf returns the request of query i.
func (w *window[P]) requestOf(i int) (r request[P], err error) {
	start := 0
	if i > 0 {
		start = w.queries[i-1].end
	}
	r = w.request
	r.id = w.queries[i].id
	r.point, err = w.collection.decode(r.id, w.points[start:w.queries[i].end])
	return r, err
}

func (w *window[P]) answerEach(lo, hi int) {
	for i := lo; i < hi; i++ {
		q := &w.queries[i]
		r, err := w.requestOf(i)
		if q.err = err; err == nil {
			q.found, _, q.err = w.collection.answer(w.ctx, w.tree, &r)
		}
	}
}

// answerTogether is faster for wide points. If it fails, answerEach finds the query at fault.
func (w *window[P]) answerTogether(lo, hi int) {
	requests, points := make([]request[P], hi-lo), make([]P, hi-lo)
	var err error
	for i := 0; i < len(requests) && err == nil; i++ {
		requests[i], err = w.requestOf(lo + i)
		points[i] = requests[i].point
	}
	var found [][]query.Neighbor
	if err == nil {
		found, err = query.NearestEach(w.ctx, w.tree, points, w.request.wanted(), w.request.options().Epsilon)
	}
	if err != nil {
		w.answerEach(lo, hi)
	}
	for i := range found {
		w.queries[lo+i].found, w.queries[lo+i].err = w.collection.neighbors(&requests[i], found[i])
	}
}
