// Package page lays a compressed cover tree out in pages, and searches them.
//
// List the nodes in preorder, with each node's children from the lowest level
// to the highest. The distinctive descendant set S_i(p) is then one run of the
// list: p and the nodes after it, up to the next of level i or more. So the
// levels alone give every node's parent and its map from level to children,
// and a set's count is the length of its run. An item's place in the list is
// its rank.
//
// The list is kept in a B-tree whose pages are cut before the highest levels,
// which makes a page a few whole sets, close together in space. The B-tree is
// balanced however tall or bushy the cover tree is.
package page

import (
	"math"
	"sync/atomic"
	"unsafe"

	"github.com/tdadb/tdadb/internal/kernel"
	"github.com/tdadb/tdadb/internal/space"
)

// Duplicate is the level of an item at distance 0 from a node. A node's
// duplicates follow it directly, in order of Seq, and are not nodes themselves.
const Duplicate = math.MinInt16

// The most slots and entries that a page can hold.
const (
	MaxSlots   = kernel.SiftLanes
	MaxEntries = kernel.MaxBlocks * kernel.Lanes
)

// A Slot is one item of a leaf.
type Slot[P any] struct {
	ID    string
	Seq   uint64
	Point P
	// Reach is the distance to the parent, or to the leaf's first slot if the
	// parent is in another leaf. Radius bounds the distance to the slots that
	// hang from this one in that way. Leaves with boxes need and keep neither.
	Reach, Radius float64
	// Size is the length of the point's encoding.
	Size  uint32
	Level int16
	// Span counts the slot and its descendants within the leaf.
	Span uint16
}

// An Entry describes a page to the inner page above it.
type Entry[P any] struct {
	// Slot is the centre: the first item below, without ID or Span. Its Reach is
	// the distance to the first entry's centre, and its Radius covers all Count items.
	Slot[P]
	Child uint64
	Count int
	// Peak is the highest level below, leaving out the centre's.
	Peak int16
	// Box holds the least and the greatest of each coordinate, in pairs.
	Box []float64
	// Memo belongs to the live MST. It is never stored.
	Memo Memo
}

// A Memo caches a bound on the merge distances within a page.
type Memo struct {
	Bound float64
	Epoch uint64
	Count int32
}

// Top returns the highest level in the entry's page.
func (e *Entry[P]) Top() int16 { return max(e.Level, e.Peak) }

// A Page is a leaf, with Slots, or an inner page, with Entries. Its ID is
// greater than those of the pages below it.
type Page[P any] struct {
	// Derived for searching. A leaf's points are in blocks cut by coordinates,
	// so that their order of lanes is not that of the slots.
	boxes   []float64 // of a leaf's blocks, or of an inner page's entries
	columns []float64
	slotAt  []uint8 // by lane
	used    atomic.Bool
	dirty   bool

	Slots []Slot[P]
	links []link[P]
	// copies marks the entries whose items are all at their centre.
	copies  uint64
	Entries []Entry[P]
	ID      uint64

	integers []int8 // the lanes' codes, for wide points
	codes    []space.Code
	// bytes estimates the memory that the page takes, and counted what the source knows of it.
	bytes, counted int64
}

type link[P any] struct {
	page  atomic.Pointer[Page[P]] // nil until loaded
	start int                     // the rank of the child's first item within this page
}

// IsLeaf reports whether the page holds items.
func (pg *Page[P]) IsLeaf() bool { return len(pg.Slots) > 0 }

// Len returns the number of slots or entries.
func (pg *Page[P]) Len() int { return len(pg.Slots) + len(pg.Entries) }

// Count returns the number of items in and below the page.
func (pg *Page[P]) Count() int {
	if pg.IsLeaf() {
		return len(pg.Slots)
	}
	last := len(pg.Entries) - 1
	return pg.links[last].start + pg.Entries[last].Count
}

// Centre returns the page's first item.
func (pg *Page[P]) Centre() *Slot[P] {
	if pg.IsLeaf() {
		return &pg.Slots[0]
	}
	return &pg.Entries[0].Slot
}

// entryAt returns the entry that holds the item of the given rank in the page.
func (pg *Page[P]) entryAt(rank int) int {
	lo, hi := 0, len(pg.links)-1
	for lo < hi {
		if mid := (lo + hi + 1) / 2; pg.links[mid].start <= rank {
			lo = mid
		} else {
			hi = mid - 1
		}
	}
	return lo
}

// footprint is the memory that a slot takes with what it points to.
func (s *Slot[P]) footprint() int64 {
	return int64(unsafe.Sizeof(*s)) + int64(len(s.ID)) + int64(s.Size)
}

// SetSpans derives every slot's Span from the levels.
func SetSpans[P any](slots []Slot[P]) {
	for i := len(slots) - 1; i >= 0; i-- {
		end := i + 1
		for end < len(slots) && slots[end].Level < slots[i].Level {
			end += int(slots[end].Span)
		}
		slots[i].Span = uint16(end - i)
	}
}

// LevelOf returns the level of a node at distance d from its parent: the l
// with 2^l < d ≤ 2^(l+1), or Duplicate at distance 0.
func LevelOf(d float64) int16 {
	if d == 0 {
		return Duplicate
	}
	fraction, exponent := math.Frexp(d)
	if fraction == 0.5 {
		exponent--
	}
	return int16(exponent - 1)
}

// Scale returns 2^level, which is 0 for Duplicate.
func Scale(level int) float64 {
	if level > -1023 && level < 1024 {
		return math.Float64frombits(uint64(level+1023) << 52)
	}
	return math.Ldexp(1, level)
}
