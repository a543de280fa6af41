package page

import (
	"context"
	"slices"

	"github.com/tdadb/tdadb/internal/parallel"
)

// A branch is an entry on its way to a new inner page.
type branch[P any] struct {
	Entry[P]
	page *Page[P] // nil if it is not loaded
	// measured says that Reach is the distance to the item with Seq from.
	measured bool
	from     uint64
}

// Splice replaces the items of rank lo to hi−1 with the given ones, and may keep
// that slice. Every page on the way is replaced by new ones, so it costs the
// pages at both ends and the items that come and go.
func (x *Index[P]) Splice(ctx context.Context, lo, hi int, items []Slot[P]) error {
	top, err := x.spliceRoot(ctx, lo, hi, items)
	for err == nil && len(top) > 1 {
		top, err = x.makeInner(top)
	}
	if err != nil || len(top) == 0 {
		x.Clear(x.Space)
		return err
	}
	root := top[0].page
	for len(root.Entries) == 1 {
		x.free(root)
		if root, err = x.Child(root, 0); err != nil {
			return err
		}
	}
	x.root.page.Store(root)
	x.Root, x.Count = root.ID, root.Count()
	return nil
}

func (x *Index[P]) spliceRoot(ctx context.Context, lo, hi int, items []Slot[P]) ([]branch[P], error) {
	if x.Count == 0 {
		return x.makeLeaves(ctx, items)
	}
	root, err := x.RootPage()
	if err != nil {
		return nil, err
	}
	return x.splice(ctx, root, lo, hi, items)
}

// splice returns the pages, of pg's height, that take its place.
func (x *Index[P]) splice(ctx context.Context, pg *Page[P], lo, hi int, items []Slot[P]) ([]branch[P], error) {
	x.free(pg)
	if pg.IsLeaf() {
		return x.makeLeaves(ctx, slices.Concat(pg.Slots[:lo], items, pg.Slots[hi:]))
	}
	last := pg.entryAt(hi - 1)
	first := min(pg.entryAt(lo), last)
	var middle []branch[P]
	for i := first; i <= last; i++ {
		child, err := x.Child(pg, i)
		if err != nil {
			return nil, err
		}
		start := pg.links[i].start
		made, err := x.splice(ctx, child, max(0, lo-start), min(pg.Entries[i].Count, hi-start), items)
		if err != nil {
			return nil, err
		}
		middle, items = append(middle, made...), nil
	}
	old := pg.branches()
	below, err := x.mergeSparse(ctx, slices.Concat(old[:first], middle, old[last+1:]), first, first+len(middle))
	if err != nil {
		return nil, err
	}
	return x.makeInner(below)
}

func (pg *Page[P]) branches() []branch[P] {
	all := make([]branch[P], len(pg.Entries))
	for i, e := range pg.Entries {
		all[i] = branch[P]{e, pg.links[i].page.Load(), true, pg.Centre().Seq}
	}
	return all
}

// mergeSparse joins the first sparse page among row[lo:hi] with the neighbour
// that a lower level separates it from, which is how deletes give space back.
func (x *Index[P]) mergeSparse(ctx context.Context, row []branch[P], lo, hi int) ([]branch[P], error) {
	i := lo
	for i < hi && row[i].page.Len() >= minFill(x.capacityOf(row[i].page)) {
		i++
	}
	if i == hi || len(row) == 1 {
		return row, nil
	}
	if i == len(row)-1 || i > 0 && row[i].Level < row[i+1].Level {
		i--
	}
	var items []Slot[P]
	var below []branch[P]
	for _, b := range row[i : i+2] {
		pg, err := b.page, error(nil)
		if pg == nil {
			if pg, err = x.load(new(link[P]), b.Child, b.Count); err != nil {
				return nil, err
			}
		}
		x.free(pg)
		items, below = append(items, pg.Slots...), append(below, pg.branches()...)
	}
	merged, err := x.makeLeaves(ctx, items)
	if len(below) > 0 {
		merged, err = x.makeInner(below)
	}
	return slices.Replace(row, i, i+2, merged...), err
}

func (x *Index[P]) capacityOf(pg *Page[P]) int {
	if pg.IsLeaf() {
		return x.capacity().Slots
	}
	return x.capacity().Entries
}

// minFill is low because a page cut in the right place is worth more to a
// search than a full one.
func minFill(capacity int) int { return max(2, capacity/8) }

// cut returns the ends of the pages for a list with the given levels. It cuts
// before the highest level, as near the middle as that level occurs.
func cut(ends []int, levels []int16, lo, hi, capacity int) []int {
	for hi-lo > capacity {
		mid := (lo + hi) / 2
		best := mid
		for i := lo + minFill(capacity); i <= hi-minFill(capacity); i++ {
			if levels[i] > levels[best] || levels[i] == levels[best] && max(i-mid, mid-i) < max(best-mid, mid-best) {
				best = i
			}
		}
		ends, lo = cut(ends, levels, lo, best, capacity), best
	}
	if lo == hi {
		return ends
	}
	return append(ends, hi)
}

func (x *Index[P]) makeLeaves(ctx context.Context, items []Slot[P]) ([]branch[P], error) {
	levels := make([]int16, len(items))
	for i := range items {
		levels[i] = items[i].Level
	}
	ends := cut([]int{0}, levels, 0, len(items), x.capacity().Slots)
	made := make([]branch[P], len(ends)-1)
	err := parallel.Ranges(ctx, len(made), 8, func(lo, hi int) (err error) {
		for i := lo; i < hi && err == nil; i++ {
			slots := slices.Clip(items[ends[i]:ends[i+1]])
			if x.source != nil && len(made) > 1 { // a page that can be swept must own its memory
				slots = slices.Clone(slots)
			}
			made[i], err = x.makeLeaf(slots)
		}
		return err
	})
	if err != nil {
		return nil, err
	}
	for i := range made {
		x.adopt(&made[i])
	}
	return made, nil
}

func (x *Index[P]) makeLeaf(slots []Slot[P]) (b branch[P], err error) {
	SetSpans(slots)
	slots[0].Reach, slots[0].Radius = 0, 0
	b = branch[P]{Entry: Entry[P]{Slot: slots[0], Peak: Duplicate}, page: &Page[P]{Slots: slots}}
	for i := 1; i < len(slots); i++ {
		var toCentre float64
		if x.Space.Width == 0 {
			toCentre, err = measure(x.Space, slots, i)
		} else {
			toCentre, err = x.Space.Measure(b.Point, slots[i].Point)
		}
		if err != nil {
			return b, err
		}
		b.Peak, b.Radius = max(b.Peak, slots[i].Level), max(b.Radius, toCentre)
	}
	b.page.layOut(x.Space)
	return b, nil
}

func (x *Index[P]) makeInner(row []branch[P]) (made []branch[P], err error) {
	levels := make([]int16, len(row))
	for i := range row {
		levels[i] = row[i].Level
	}
	lo := 0
	for _, hi := range cut(nil, levels, 0, len(row), x.capacity().Entries) {
		b := branch[P]{Entry: Entry[P]{Slot: row[lo].Slot, Peak: row[lo].Peak}, page: new(Page[P])}
		b.page.Entries = make([]Entry[P], hi-lo)
		for i, below := range row[lo:hi] {
			if i == 0 {
				below.Reach = 0
			} else {
				b.Peak = max(b.Peak, below.Top())
				if !below.measured || below.from != b.Seq {
					if below.Reach, err = x.Space.Measure(b.Point, below.Point); err != nil {
						return nil, err
					}
				}
			}
			b.Radius = max(b.Radius, below.Reach+below.Radius)
			b.page.Entries[i] = below.Entry
		}
		b.page.layOut(x.Space)
		for i, below := range row[lo:hi] {
			b.page.links[i].page.Store(below.page)
		}
		x.adopt(&b)
		made, lo = append(made, b), hi
	}
	return made, nil
}

// adopt gives a new page its ID and completes its entry.
func (x *Index[P]) adopt(b *branch[P]) {
	x.LastPage++
	b.page.ID, b.Child = x.LastPage, x.LastPage
	b.ID, b.Span, b.Count, b.Box = "", 0, b.page.Count(), b.page.boundingBox(x.Space.Width)
	x.touch(b.page)
}
