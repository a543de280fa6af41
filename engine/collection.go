package engine

import (
	"context"
	"fmt"
	"sync"
	"sync/atomic"

	"github.com/tdadb/tdadb/internal/page"
	"github.com/tdadb/tdadb/internal/record"
	"github.com/tdadb/tdadb/internal/space"
	"github.com/tdadb/tdadb/metric"
	"github.com/tdadb/tdadb/mst"
	"github.com/tdadb/tdadb/tree"
)

// A Collection is a set of items whose points, of type P, share one metric.
type Collection[P any] struct {
	db       *DB
	shared   *shared
	metric   metric.Metric[P]
	geometry space.Geometry[P]
	cache    *pageCache

	// Readers fill these when they first need them, and a writer may drop them.
	loaded   atomic.Pointer[tree.Tree[P]]
	loadMu   sync.Mutex
	forestMu chan struct{} // a lock, since reading a forest splays it
	forest   *mst.Forest[P]
}

func newCollection[P any](db *DB, s *shared, m metric.Metric[P], cache *pageCache) *Collection[P] {
	c := &Collection[P]{db: db, shared: s, metric: m, geometry: space.GeometryOf(m), cache: cache, forestMu: make(chan struct{}, 1)}
	if m.Name() == "" {
		c.geometry = space.Geometry[P]{}
		if builtin := builtinMetric(s.header.Metric); builtin != nil {
			c.geometry.HalfSquare = builtin.halfSquare()
		}
	}
	return c
}

func (c *Collection[P]) pages() record.Pages[P] {
	return record.Pages[P]{Collection: c.shared.records, Metric: c.metric}
}

// tree returns the cover tree, of which nothing is read until it is searched.
func (c *Collection[P]) tree() (*tree.Tree[P], error) {
	if t := c.loaded.Load(); t != nil {
		return t, nil
	}
	c.loadMu.Lock()
	defer c.loadMu.Unlock()
	if t := c.loaded.Load(); t != nil {
		return t, nil
	}
	header := &c.shared.header
	s := space.New(c.geometry, header.Dim, nil)
	if s.Sketch != nil {
		var err error
		if s.Sketch, err = c.shared.records.Sketch(header.Dim); err != nil {
			return nil, err
		}
	}
	index := page.New(s, header.Head, source[P]{c.pages(), c.cache})
	index.Capacity = c.db.capacity
	c.cache.swap(nil, index)
	c.loaded.Store((*tree.Tree[P])(index.Handle()))
	return c.loaded.Load(), nil
}

func (c *Collection[P]) unload() {
	if t := c.loaded.Swap(nil); t != nil {
		c.cache.swap(page.Of(t), nil)
	}
	c.forest = nil
}

// usable is checked under the lock by every call.
func (c *Collection[P]) usable() error {
	if c.shared.dropped {
		return fmt.Errorf("collection %q was dropped: %w", c.shared.header.Name, ErrNotFound)
	}
	return nil
}

// peek runs a short read.
func (c *Collection[P]) peek(ctx context.Context, read func() error) error {
	return c.db.peek(ctx, func() error {
		if err := c.usable(); err != nil {
			return err
		}
		return read()
	})
}

// view runs a long read of the tree.
func (c *Collection[P]) view(ctx context.Context, read func(*tree.Tree[P]) error) error {
	return c.db.view(ctx, func() error { return c.withTree(read) })
}

func (c *Collection[P]) withTree(use func(*tree.Tree[P]) error) error {
	if err := c.usable(); err != nil {
		return err
	}
	t, err := c.tree()
	if err != nil {
		return err
	}
	return use(t)
}

func (c *Collection[P]) needMetric() error {
	if c.geometry.Distance == nil {
		return fmt.Errorf("%w: this needs the distances of %q", ErrNoMetric, c.shared.header.Metric)
	}
	return nil
}

// Info describes the collection as it is now.
func (c *Collection[P]) Info() (info CollectionInfo, err error) {
	err = c.peek(context.Background(), func() error {
		info = infoOf(&c.shared.header)
		return nil
	})
	return info, err
}
