package engine

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"sync"

	"github.com/tdadb/tdadb/internal/fault"
	"github.com/tdadb/tdadb/internal/page"
	"github.com/tdadb/tdadb/internal/progress"
	"github.com/tdadb/tdadb/internal/record"
	"github.com/tdadb/tdadb/persist"
)

// Options say how to open a database. Nil and the zero value give the defaults.
type Options struct {
	// Store is the kind of a new database: by default a pebble directory, or one
	// bbolt file. An existing database's kind is found by itself.
	Store persist.Kind
	// ReadOnly refuses writes. Several processes can read one bbolt file at once.
	ReadOnly bool
	// MustExist makes a missing path an fs.ErrNotExist, as ReadOnly does.
	MustExist bool
	// NoSync lets a commit return before it is on disk. A crash then loses the
	// newest whole commits. A bbolt database syncs regardless.
	NoSync bool
	// CacheSize bounds the memory for pages and items, in bytes. The default is
	// 512 MiB. A commit holds the pages that it changes whatever their size, and
	// a pass over a collection's MST holds all of its pages.
	CacheSize int64
}

// A DB is an open database.
type DB struct {
	store    persist.Store
	kind     persist.Kind
	readOnly bool
	pages    pageCache
	blocks   blockCache
	capacity page.Capacity // lowered by tests

	lock lock
	// unusable is ErrClosed or an ErrFailed once the database takes no more calls.
	unusable    error
	unformatted bool // nothing is stored yet, not even the format version
	open        map[string]*shared
	openMu      sync.Mutex // lets readers add to open and to its handles
}

// Open opens the database at path, and creates it if it is missing. It reads a
// few records and computes no distance.
func Open(path string, opts *Options) (*DB, error) {
	o := *cmp.Or(opts, new(Options))
	if err := o.validate(); err != nil {
		return nil, err
	}
	store, err := persist.Open(path, &persist.Options{Kind: o.Store, ReadOnly: o.ReadOnly, MustExist: o.MustExist, NoSync: o.NoSync})
	if err != nil {
		return nil, err
	}
	var db *DB
	if o.Store, err = persist.Detect(path); err == nil {
		db, err = OpenStore(store, &o)
	}
	if err != nil {
		return nil, errors.Join(fmt.Errorf("%s: %w", path, err), store.Close())
	}
	return db, nil
}

func (o *Options) validate() error {
	if o.CacheSize < 0 {
		return fault.Invalid("the cache size is %d", o.CacheSize)
	}
	return nil
}

// OpenMemory returns an empty database that lives until it is closed.
func OpenMemory() *DB { return newDB(persist.NewMemory(), Options{}, true) }

// OpenStore opens the database in a store of the caller's choice, which the DB
// then owns. Of the options, only ReadOnly and CacheSize apply.
func OpenStore(store persist.Store, opts *Options) (*DB, error) {
	o := *cmp.Or(opts, new(Options))
	if err := o.validate(); err != nil {
		return nil, err
	}
	empty, err := record.CheckFormat(store)
	if err != nil {
		return nil, err
	}
	return newDB(store, o, empty), nil
}

func newDB(store persist.Store, o Options, empty bool) *DB {
	db := &DB{store: store, kind: o.Store, readOnly: o.ReadOnly, unformatted: empty, open: map[string]*shared{}}
	size := cmp.Or(o.CacheSize, 512<<20)
	db.pages.budget, db.blocks.budget = size-size/8, size/8
	db.blocks.clear()
	db.lock.turn = make(chan struct{}, 1)
	return db
}

// Close waits for running calls and releases the database. A second Close does nothing.
func (db *DB) Close() error {
	if err := db.lock.write(context.Background()); err != nil {
		return err
	}
	defer db.lock.endWrite()
	db.unusable = ErrClosed
	for _, s := range db.open {
		s.unload(nil)
	}
	db.blocks.clear()
	return db.store.Close()
}

// errMustWrite ends a read that must be done again as a write.
var errMustWrite = errors.New("this needs the write lock")

// peek runs a short read.
func (db *DB) peek(ctx context.Context, read func() error) error {
	ticket, err := db.lock.read(ctx)
	if err != nil {
		return err
	}
	return db.holding(ticket, read)
}

// view runs a long read.
func (db *DB) view(ctx context.Context, read func() error) error {
	ticket, err := db.lock.readLong(ctx)
	if err != nil {
		return err
	}
	return db.holding(ticket, read)
}

func (db *DB) holding(t ticket, read func() error) error {
	defer db.lock.endRead(t)
	if db.unusable != nil {
		return db.unusable
	}
	return read()
}

// update runs a write.
func (db *DB) update(ctx context.Context, write func() error) error {
	if err := db.lock.write(ctx); err != nil {
		return err
	}
	defer db.lock.endWrite()
	switch {
	case db.unusable != nil:
		return db.unusable
	case db.readOnly:
		return ErrReadOnly
	}
	return write()
}

func (db *DB) apply(batch *persist.Batch) error {
	if db.unformatted {
		record.PutFormat(batch)
	}
	err := db.store.Apply(batch)
	switch {
	case err == nil:
		db.unformatted = false
	case errors.Is(err, ErrTooLarge): // nothing was written
	case errors.Is(err, ErrFailed):
		db.unusable = err
	default:
		err = fmt.Errorf("%w: %w", ErrFailed, err)
		db.unusable = err
	}
	return err
}

// Value returns what [DB.SetValue] stored under a name, or ErrNotFound.
func (db *DB) Value(name string) (value []byte, err error) {
	if err := checkName("a value's name", name); err != nil {
		return nil, err
	}
	err = db.peek(context.Background(), func() error {
		if value, err = record.Value(db.store, name); errors.Is(err, persist.ErrNotFound) {
			return fmt.Errorf("value %q: %w", name, ErrNotFound)
		}
		return err
	})
	return value, err
}

// SetValue stores bytes that belong with the collections, such as settings or a
// model, under a name. A nil value deletes it.
func (db *DB) SetValue(ctx context.Context, name string, value []byte) error {
	if err := cmp.Or(checkName("a value's name", name), checkSize("the value", len(value), MaxAttrsSize)); err != nil {
		return err
	}
	return db.update(ctx, func() error {
		batch := new(persist.Batch)
		record.PutValue(batch, name, value)
		return db.apply(batch)
	})
}

// Backup writes a consistent copy to dest, which must not exist, in the given
// kind of store, or in the database's own for persist.Auto. It is one long read.
func (db *DB) Backup(ctx context.Context, dest string, store persist.Kind) error {
	return db.view(ctx, func() error {
		return persist.Create(dest, cmp.Or(store, db.kind), func(to persist.Store) error {
			return persist.Copy(ctx, to, db.store)
		})
	})
}

// Compact gives the space of deleted and replaced records back to the file system.
func (db *DB) Compact(ctx context.Context) error {
	return db.update(ctx, func() error {
		err := db.store.Compact(ctx)
		if errors.Is(err, ErrFailed) {
			db.unusable = err
		}
		return err
	})
}

// Progress says how far a stage of long work has come.
type Progress struct {
	// Stage is a few words for a person to read, such as "tree".
	Stage       string
	Done, Total int
}

// WithProgress returns a context under which long work calls report, one call
// at a time, from any goroutine. It must be quick and must not use the database.
func WithProgress(ctx context.Context, report func(Progress)) context.Context {
	if report == nil {
		return ctx
	}
	return progress.With(ctx, func(stage string, done, total int) { report(Progress{stage, done, total}) })
}

func checkName(what, name string) error {
	if name == "" {
		return fault.Invalid("%s is empty", what)
	}
	return checkSize(what, len(name), MaxIDSize)
}

func checkSize(what string, size, limit int) error {
	if size > limit {
		return fmt.Errorf("%s is %w: %d bytes, and the limit is %d", what, ErrTooLarge, size, limit)
	}
	return nil
}
