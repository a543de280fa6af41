package page

import (
	"maps"
	"slices"
	"sync"
	"sync/atomic"

	"github.com/tdadb/tdadb/internal/space"
)

// A Head is what must be stored beside the pages to find them again.
type Head struct {
	Root     uint64 // 0 if there are no items
	LastPage uint64 // the last ID handed out
	Count    int
}

// A Source supplies stored pages.
type Source[P any] interface {
	// Load returns the slots or entries of a page that holds count items of the space.
	Load(id uint64, count int, s *space.Space[P]) (*Page[P], error)
	// Loaded learns of the memory that a page took, and may Sweep.
	Loaded(bytes int64)
}

// Capacity is the most slots and entries that new pages get, at least 4 each.
// The zero value suits the space.
type Capacity struct{ Slots, Entries int }

// An Index is a list of items in pages. Any number of goroutines may read it
// while none changes it. After a change fails, it must be discarded.
type Index[P any] struct {
	Space    *space.Space[P]
	Capacity Capacity
	Head

	handle Handle[P]
	source Source[P] // nil if all pages live in memory
	root   link[P]
	holds  atomic.Int32
	probes sync.Pool
	locus  space.Locus        // for the writer
	known  map[uint64]float64 // see SameQuery

	// Changes since the last Flush, kept only if there is a source.
	dirty   map[uint64]*Page[P]
	freed   []uint64
	cleared bool
}

// New returns the index at head. With a nil source it must start empty.
func New[P any](s *space.Space[P], head Head, source Source[P]) *Index[P] {
	x := &Index[P]{Space: s, Head: head, source: source, dirty: map[uint64]*Page[P]{}}
	x.handle.index = x
	return x
}

func (x *Index[P]) capacity() Capacity {
	switch {
	case x.Capacity != Capacity{}:
		return x.Capacity
	case x.Space.Width == 0:
		return Capacity{Slots: 64, Entries: 32} // re-measuring a page costs distances
	}
	return Capacity{Slots: MaxSlots, Entries: MaxEntries}
}

// RootPage returns the top page of an index that is not empty.
func (x *Index[P]) RootPage() (*Page[P], error) {
	if pg := x.root.page.Load(); pg != nil {
		pg.markUsed()
		return pg, nil
	}
	return x.load(&x.root, x.Root, x.Count)
}

// Child returns the page below entry i of pg.
func (x *Index[P]) Child(pg *Page[P], i int) (*Page[P], error) {
	child := pg.links[i].page.Load()
	if child == nil {
		return x.load(&pg.links[i], pg.Entries[i].Child, pg.Entries[i].Count)
	}
	child.markUsed()
	return child, nil
}

// markUsed writes only once between sweeps, so that cores can share the page's cache line.
func (pg *Page[P]) markUsed() {
	if !pg.used.Load() {
		pg.used.Store(true)
	}
}

func (x *Index[P]) load(at *link[P], id uint64, count int) (*Page[P], error) {
	pg, err := x.source.Load(id, count, x.Space)
	if err != nil {
		return nil, err
	}
	pg.layOut(x.Space)
	pg.counted = pg.bytes
	pg.used.Store(true)
	if at.page.CompareAndSwap(nil, pg) {
		x.source.Loaded(pg.bytes)
	}
	return pg, nil
}

// Hold keeps every page in memory until release is called.
func (x *Index[P]) Hold() (release func()) {
	x.holds.Add(1)
	return func() { x.holds.Add(-1) }
}

// SameQuery lets a writer promise that all its searches are from one point,
// until it calls done. Where distances are costly, each is then computed once.
func (x *Index[P]) SameQuery() (done func()) {
	if x.Space.Width == 0 {
		x.known = map[uint64]float64{}
	}
	return func() { x.known = nil }
}

// Sweep forgets up to *excess bytes of unchanged pages that nothing has used
// since the last Sweep, lowers *excess by as much, and returns the bytes left.
// Readers may run meanwhile, and keep the pages they are on.
func (x *Index[P]) Sweep(excess *int64) int64 {
	if x.holds.Load() > 0 {
		excess = new(int64)
	}
	return x.root.sweep(excess)
}

func (l *link[P]) sweep(excess *int64) int64 {
	pg := l.page.Load()
	if pg == nil {
		return 0
	}
	var below int64
	for i := range pg.links {
		below += pg.links[i].sweep(excess)
	}
	if *excess > 0 && !pg.dirty && !pg.used.Swap(false) && below == 0 {
		l.page.Store(nil)
		*excess -= pg.bytes
		return 0
	}
	return pg.bytes + below
}

// Changes is what a store must do to catch up with an index.
type Changes[P any] struct {
	// Cleared says that every page stored earlier is gone.
	Cleared bool
	Freed   []uint64
	Written []*Page[P] // in order of ID
	// Growth is the memory that the written pages gained.
	Growth int64
}

// Flush returns the changes since the last call. They must be stored before
// the next Sweep.
func (x *Index[P]) Flush() Changes[P] {
	changes := Changes[P]{Cleared: x.cleared, Freed: x.freed}
	for _, id := range slices.Sorted(maps.Keys(x.dirty)) {
		pg := x.dirty[id]
		changes.Written, changes.Growth = append(changes.Written, pg), changes.Growth+pg.bytes-pg.counted
		pg.dirty, pg.counted = false, pg.bytes
	}
	x.dirty, x.freed, x.cleared = map[uint64]*Page[P]{}, nil, false
	return changes
}

// Clear removes every item, and moves the index to the given space.
func (x *Index[P]) Clear(s *space.Space[P]) {
	x.cleared = x.cleared || x.LastPage > 0
	x.Space, x.Root, x.Count, x.freed = s, 0, 0, nil
	x.root.page.Store(nil)
	clear(x.dirty)
}

func (x *Index[P]) touch(pg *Page[P]) {
	if x.source != nil && !pg.dirty {
		pg.dirty, x.dirty[pg.ID] = true, pg
	}
}

func (x *Index[P]) free(pg *Page[P]) {
	if x.source != nil {
		delete(x.dirty, pg.ID)
		x.freed = append(x.freed, pg.ID)
	}
}
