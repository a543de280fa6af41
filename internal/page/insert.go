package page

import (
	"context"
	"slices"
)

// Insert puts an item without descendants at the given rank, which is not 0.
// Unless its leaf is full, that only widens the bounds on its path.
func (x *Index[P]) Insert(ctx context.Context, rank int, item Slot[P]) error {
	type step struct {
		pg    *Page[P]
		entry int
	}
	path := make([]step, 0, 8)
	pg, err := x.RootPage()
	at := rank
	for err == nil && !pg.IsLeaf() {
		i := pg.entryAt(at - 1)
		path = append(path, step{pg, i})
		at -= pg.links[i].start
		pg, err = x.Child(pg, i)
	}
	if err != nil {
		return err
	}
	if len(pg.Slots) >= x.capacity().Slots {
		return x.Splice(ctx, rank, rank, []Slot[P]{item})
	}
	toCentre, err := x.insertInLeaf(pg, at, item)
	for _, up := range slices.Backward(path) {
		e := &up.pg.Entries[up.entry]
		if err == nil && toCentre < 0 {
			toCentre, err = x.Space.Measure(e.Point, item.Point)
		}
		up.pg.widen(up.entry, item.Level, toCentre, x.locus.Coords[:x.Space.Width])
		up.pg.links[up.entry].page.Store(pg) // a sweep may have come between
		x.touch(up.pg)
		if pg = up.pg; up.entry > 0 {
			toCentre = -1
		}
	}
	x.root.page.Store(pg)
	x.Count++
	return err
}

// insertInLeaf returns the item's distance to the leaf's centre, or −1 if that
// was not needed.
func (x *Index[P]) insertInLeaf(pg *Page[P], at int, item Slot[P]) (float64, error) {
	pg.Slots = slices.Insert(pg.Slots, at, item)
	SetSpans(pg.Slots)
	x.touch(pg)
	if x.Space.Width == 0 {
		pg.bytes += item.footprint()
		return measure(x.Space, pg.Slots, at)
	}
	x.Space.Locate(&x.locus, item.Point)
	pg.addSlot(x.Space, at, &x.locus)
	return -1, nil
}

// widen accounts for one more item below entry i.
func (pg *Page[P]) widen(i int, level int16, toCentre float64, coords []float64) {
	e := &pg.Entries[i]
	e.Count++
	e.Peak, e.Radius = max(e.Peak, level), max(e.Radius, toCentre)
	if e.Peak != Duplicate {
		pg.copies &^= 1 << i
	}
	for j, x := range coords {
		e.Box[2*j], e.Box[2*j+1] = min(e.Box[2*j], x), max(e.Box[2*j+1], x)
	}
	pg.setBox(i, e.Box)
	for later := i + 1; later < len(pg.links); later++ {
		pg.links[later].start++
	}
}
