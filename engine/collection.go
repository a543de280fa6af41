package engine

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"sync"
	"sync/atomic"

	"github.com/tdadb/tdadb/internal/fault"
	"github.com/tdadb/tdadb/internal/page"
	"github.com/tdadb/tdadb/internal/record"
	"github.com/tdadb/tdadb/internal/space"
	"github.com/tdadb/tdadb/metric"
	"github.com/tdadb/tdadb/mst"
	"github.com/tdadb/tdadb/persist"
	"github.com/tdadb/tdadb/tree"
)

// An MSTMode says when a collection's MST is brought up to date. Every mode
// gives the same lengths, mergegram and clusters.
type MSTMode int

const (
	// KeepMode leaves a collection's mode as it is, and makes a new one live.
	KeepMode MSTMode = iota
	// LiveMST updates it in every commit.
	LiveMST
	// DeferredMST computes it afresh when it is next read, which makes commits
	// cheaper for those who mostly want neighbours.
	DeferredMST
)

// String returns "keep", "live" or "deferred".
func (m MSTMode) String() string {
	if m < KeepMode || m > DeferredMST {
		return fmt.Sprintf("MSTMode(%d)", int(m))
	}
	return [...]string{"keep", "live", "deferred"}[m]
}

// CollectionOptions say how to open a collection. Nil and the zero value give the defaults.
type CollectionOptions struct {
	// MST is stored with the collection.
	MST MSTMode
	// MustExist makes a missing collection an ErrNotFound, as a read-only database does.
	MustExist bool
}

// CollectionInfo describes a collection.
type CollectionInfo struct {
	Name, Metric string
	// Dimension is set for good by the first vector inserted. It is 0 until then,
	// and for other kinds of point.
	Dimension int
	Len       int
	MST       MSTMode
	// MSTBehind says that the MST will be computed when it is next needed.
	MSTBehind bool
}

func infoOf(h *record.Header) CollectionInfo {
	info := CollectionInfo{h.Name, h.Metric, h.Dim, h.Count, LiveMST, h.Behind}
	if h.Deferred {
		info.MST = DeferredMST
	}
	return info
}

// shared is what all handles on one collection have in common. The database's
// lock guards it.
type shared struct {
	header  record.Header
	records record.Collection
	dropped bool
	handles []handle // one for each point type
}

type handle interface{ unload() }

// unload makes every handle but one forget what it has read.
func (s *shared) unload(except handle) {
	for _, h := range s.handles {
		if h != except {
			h.unload()
		}
	}
}

func (db *DB) shared(name string) (*shared, error) {
	if s := db.open[name]; s != nil {
		return s, nil
	}
	if err := checkName("a collection's name", name); err != nil {
		return nil, err
	}
	header, err := record.ReadHeader(db.store, name)
	if errors.Is(err, persist.ErrNotFound) {
		return nil, fmt.Errorf("collection %q: %w", name, ErrNotFound)
	}
	if err != nil {
		return nil, err
	}
	db.open[name] = db.newShared(header)
	return db.open[name], nil
}

func (db *DB) newShared(header record.Header) *shared {
	return &shared{header: header, records: record.Collection{Store: db.store, Number: header.Number}}
}

func (db *DB) create(header record.Header) (*shared, error) {
	others, err := record.Headers(db.store)
	if err != nil {
		return nil, err
	}
	for _, other := range others {
		header.Number = max(header.Number, other.Number+1)
	}
	batch := new(persist.Batch)
	header.Create(batch)
	if err := db.apply(batch); err != nil {
		return nil, err
	}
	return db.shared(header.Name)
}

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

// OpenCollection opens a collection, and creates it if it is missing. Opening
// it again returns the same handle.
func OpenCollection[P any](db *DB, name string, m metric.Metric[P], opts *CollectionOptions) (c *Collection[P], err error) {
	o := *cmp.Or(opts, new(CollectionOptions))
	if o.MST < KeepMode || o.MST > DeferredMST {
		return nil, fault.Invalid("there is no MST mode %d", o.MST)
	}
	if err := checkMetric(m); err != nil {
		return nil, err
	}
	err = db.exclusively(context.Background(), func() error {
		s, err := db.shared(name)
		if errors.Is(err, ErrNotFound) && !o.MustExist && !db.readOnly {
			s, err = db.create(record.Header{Name: name, Metric: m.Name(), Deferred: o.MST == DeferredMST})
		}
		if err != nil {
			return err
		}
		if s.header.Metric != m.Name() {
			return fmt.Errorf("%w: collection %q has metric %q, not %q", ErrMetric, name, s.header.Metric, m.Name())
		}
		c = handleOn(db, s, m)
		return db.setMode(s, o.MST)
	})
	if err != nil {
		return nil, err
	}
	return c, nil
}

// checkMetric refuses a metric that would be taken for a built-in one, whose
// pages hold more than its own would.
func checkMetric[P any](m metric.Metric[P]) error {
	if m == nil {
		return fault.Invalid("the metric is nil")
	}
	if builtinMetric(m.Name()) != nil && space.GeometryOf(m).Embed == nil {
		return fault.Invalid("%q is the name of a built-in metric", m.Name())
	}
	return checkName("a metric's name", m.Name())
}

func (db *DB) setMode(s *shared, mode MSTMode) error {
	header := s.header
	if header.Deferred = mode == DeferredMST; mode == KeepMode || header == s.header || db.readOnly {
		return nil
	}
	batch := new(persist.Batch)
	header.Put(batch)
	err := db.apply(batch)
	if err == nil {
		s.header = header
	}
	return err
}

// OpenRaw opens an existing collection without its metric, for tools. Points
// are the metric's encodings. Items, attributes, the tree and a stored MST can
// be read, and attributes set; whatever needs a distance returns ErrNoMetric.
func OpenRaw(db *DB, name string) (c *Collection[[]byte], err error) {
	err = db.exclusively(context.Background(), func() error {
		s, err := db.shared(name)
		if err == nil {
			c = handleOn[[]byte](db, s, rawMetric{})
		}
		return err
	})
	return c, err
}

// rawMetric stands in for a metric that is not available.
type rawMetric struct{}

func (rawMetric) Name() string                       { return "" }
func (rawMetric) Distance(_, _ []byte) float64       { return math.NaN() }
func (rawMetric) Validate([]byte) error              { return nil }
func (rawMetric) Encode(dst, p []byte) []byte        { return append(dst, p...) }
func (rawMetric) Decode(data []byte) ([]byte, error) { return bytes.Clone(data), nil }

func handleOn[P any](db *DB, s *shared, m metric.Metric[P]) *Collection[P] {
	for _, h := range s.handles {
		if c, ok := h.(*Collection[P]); ok && c.metric.Name() == m.Name() {
			return c
		}
	}
	c := newCollection(db, s, m, &db.pages)
	s.handles = append(s.handles, c)
	return c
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
	c.loaded.Store(tree.OnPages(index))
	return c.loaded.Load(), nil
}

func (c *Collection[P]) unload() {
	if t := c.loaded.Swap(nil); t != nil {
		c.cache.swap(t.Pages(), nil)
	}
	c.forest = nil
}

// usable is checked under the lock by every call.
func (c *Collection[P]) usable() error {
	if c.db.unusable == nil && c.shared.dropped {
		return fmt.Errorf("collection %q was dropped: %w", c.shared.header.Name, ErrNotFound)
	}
	return c.db.unusable
}

// peek runs a short read.
func (c *Collection[P]) peek(ctx context.Context, read func() error) error {
	short, err := c.db.lock.read(ctx)
	if err != nil {
		return err
	}
	defer c.db.lock.endRead(short)
	if err := c.usable(); err != nil {
		return err
	}
	return read()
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
