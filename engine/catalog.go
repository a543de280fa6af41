package engine

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"strings"

	"github.com/tdadb/tdadb/internal/fault"
	"github.com/tdadb/tdadb/internal/record"
	"github.com/tdadb/tdadb/internal/space"
	"github.com/tdadb/tdadb/metric"
	"github.com/tdadb/tdadb/persist"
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
	batch := new(persist.Batch)
	if err := header.Create(batch, db.store); err != nil {
		return nil, err
	}
	if err := db.apply(batch); err != nil {
		return nil, err
	}
	return db.shared(header.Name)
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
	// Unless there is something to write, this is a read, and safe inside an iterator.
	open := func(mayWrite bool) error {
		db.openMu.Lock()
		defer db.openMu.Unlock()
		s, err := db.shared(name)
		if errors.Is(err, ErrNotFound) && !o.MustExist && !db.readOnly {
			if err = errMustWrite; mayWrite {
				s, err = db.create(record.Header{Name: name, Metric: m.Name(), Deferred: o.MST == DeferredMST})
			}
		}
		if err != nil {
			return err
		}
		if s.header.Metric != m.Name() {
			return fmt.Errorf("%w: collection %q has metric %q, not %q", ErrMetric, name, s.header.Metric, m.Name())
		}
		c = handleOn(db, s, m)
		switch {
		case o.MST == KeepMode || o.MST == infoOf(&s.header).MST || db.readOnly:
			return nil
		case mayWrite:
			return db.setMode(s, o.MST)
		}
		return errMustWrite
	}
	if err = db.peek(context.Background(), func() error { return open(false) }); err == errMustWrite {
		err = db.update(context.Background(), func() error { return open(true) })
	}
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
	if (builtinMetric(m.Name()) != nil || strings.HasPrefix(m.Name(), "tdadb.")) && space.GeometryOf(m).Embed == nil {
		return fault.Invalid("the name %q is kept for a built-in metric", m.Name())
	}
	return checkName("a metric's name", m.Name())
}

func (db *DB) setMode(s *shared, mode MSTMode) error {
	header := s.header
	header.Deferred = mode == DeferredMST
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
	err = db.peek(context.Background(), func() error {
		db.openMu.Lock()
		defer db.openMu.Unlock()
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

// Collections describes every collection, in order of name.
func (db *DB) Collections() (infos []CollectionInfo, err error) {
	err = db.peek(context.Background(), func() error {
		headers, err := record.Headers(db.store)
		for i := range headers {
			infos = append(infos, infoOf(&headers[i]))
		}
		return err
	})
	if err != nil {
		return nil, err
	}
	return infos, nil
}

// Drop deletes a collection. Its open handles return ErrNotFound from then on.
func (db *DB) Drop(ctx context.Context, name string) error {
	return db.update(ctx, func() error {
		s, err := db.shared(name)
		if err != nil {
			return err
		}
		batch := new(persist.Batch)
		s.header.Drop(batch)
		if err := db.apply(batch); err != nil {
			return err
		}
		s.dropped = true
		s.unload(nil)
		delete(db.open, name)
		db.blocks.clear()
		return nil
	})
}
