package page

import (
	"context"

	"github.com/tdadb/tdadb/internal/parallel"
)

// Descend calls visit for each entry on the way down to the item of the given
// rank, unless visit is nil, and returns the item.
func (x *Index[P]) Descend(rank int, visit func(*Entry[P])) (*Slot[P], error) {
	pg, err := x.RootPage()
	for err == nil && !pg.IsLeaf() {
		i := pg.entryAt(rank)
		if visit != nil {
			visit(&pg.Entries[i])
		}
		rank -= pg.links[i].start
		pg, err = x.Child(pg, i)
	}
	if err != nil {
		return nil, err
	}
	return &pg.Slots[rank], nil
}

// At returns the item of the given rank.
func (x *Index[P]) At(rank int) (*Slot[P], error) { return x.Descend(rank, nil) }

// Scan calls visit, until it returns false, for the items of rank lo to hi−1
// whose level is at least floor. It reads no page without such an item.
func (x *Index[P]) Scan(lo, hi int, floor int16, visit func(rank int, s *Slot[P]) bool) error {
	if lo >= hi {
		return nil
	}
	root, err := x.RootPage()
	if err == nil {
		_, err = x.scan(root, 0, lo, hi, floor, visit)
	}
	return err
}

func (x *Index[P]) scan(pg *Page[P], base, lo, hi int, floor int16, visit func(int, *Slot[P]) bool) (more bool, err error) {
	if pg.IsLeaf() {
		for i := max(0, lo-base); i < min(len(pg.Slots), hi-base); i++ {
			if pg.Slots[i].Level >= floor && !visit(base+i, &pg.Slots[i]) {
				return false, nil
			}
		}
		return true, nil
	}
	for i := pg.entryAt(lo - base); i < len(pg.Entries) && base+pg.links[i].start < hi; i++ {
		e, start := &pg.Entries[i], base+pg.links[i].start
		if e.Peak < floor && (e.Level < floor || start < lo) {
			continue
		}
		child, err := x.Child(pg, i)
		if err != nil {
			return false, err
		}
		if more, err := x.scan(child, start, lo, hi, floor, visit); !more {
			return false, err
		}
	}
	return true, nil
}

// SetEnd returns the rank just after S_level(p), for the node p of the given rank.
// At p's own level that set is its whole subtree.
func (x *Index[P]) SetEnd(rank int, level int16) (end int, err error) {
	end = x.Count
	err = x.Scan(rank+1, x.Count, level, func(rank int, _ *Slot[P]) bool {
		end = rank
		return false
	})
	return end, err
}

// Peak returns the highest level among ranks lo to hi−1, or Duplicate if none.
func (x *Index[P]) Peak(lo, hi int) (int16, error) {
	if lo >= hi {
		return Duplicate, nil
	}
	root, err := x.RootPage()
	if err != nil {
		return 0, err
	}
	return x.peak(root, lo, hi, Duplicate)
}

func (x *Index[P]) peak(pg *Page[P], lo, hi int, peak int16) (int16, error) {
	for i := max(0, lo); i < min(len(pg.Slots), hi); i++ {
		peak = max(peak, pg.Slots[i].Level)
	}
	for i := len(pg.Entries) - 1; i >= 0; i-- {
		e, start := &pg.Entries[i], pg.links[i].start
		switch {
		case start >= hi || start+e.Count <= lo || e.Top() <= peak:
		case lo <= start && start+e.Count <= hi:
			peak = e.Top()
		case lo == start+1 && start+e.Count <= hi:
			peak = max(peak, e.Peak)
		default:
			child, err := x.Child(pg, i)
			if err == nil {
				peak, err = x.peak(child, lo-start, hi-start, peak)
			}
			if err != nil {
				return 0, err
			}
		}
	}
	return peak, nil
}

// A Run is a distinctive descendant set: a node and the ranks that it spans.
type Run[P any] struct {
	Node      *Slot[P]
	Rank, End int
}

// Split takes the children of the highest level out of a set. It returns that
// level, what is left of the set, and each child's subtree. The level is
// Duplicate if the node has no children in the set.
func (x *Index[P]) Split(set Run[P]) (level int16, rest Run[P], children []Run[P], err error) {
	if level, err = x.Peak(set.Rank+1, set.End); err != nil || level == Duplicate {
		return Duplicate, set, nil, err
	}
	runs := []Run[P]{set}
	err = x.Scan(set.Rank+1, set.End, level, func(rank int, s *Slot[P]) bool {
		runs[len(runs)-1].End = rank
		runs = append(runs, Run[P]{s, rank, set.End})
		return true
	})
	return level, runs[0], runs[1:], err
}

// Items returns a copy of the items of rank lo to hi−1.
func (x *Index[P]) Items(lo, hi int) ([]Slot[P], error) {
	items := make([]Slot[P], 0, hi-lo)
	err := x.Scan(lo, hi, Duplicate, func(_ int, s *Slot[P]) bool {
		items = append(items, *s)
		return true
	})
	return items, err
}

// A Leaf is the items of one page, and the rank of the first.
type Leaf[P any] struct {
	Slots []Slot[P]
	Rank  int
	page  *Page[P]
}

// Leaves loads every page, on all cores, and returns the leaves in order.
func (x *Index[P]) Leaves(ctx context.Context) ([]Leaf[P], error) {
	if x.Count == 0 {
		return nil, nil
	}
	root, err := x.RootPage()
	if err != nil {
		return nil, err
	}
	row := []*Page[P]{root}
	for !row[0].IsLeaf() {
		var parents []*Page[P]
		var entries []int
		for _, pg := range row {
			for i := range pg.Entries {
				parents, entries = append(parents, pg), append(entries, i)
			}
		}
		row = make([]*Page[P], len(parents))
		err := parallel.Do(ctx, len(row), func(i int) (err error) {
			row[i], err = x.Child(parents[i], entries[i])
			return err
		})
		if err != nil {
			return nil, err
		}
	}
	leaves, rank := make([]Leaf[P], len(row)), 0
	for i, pg := range row {
		leaves[i] = Leaf[P]{pg.Slots, rank, pg}
		rank += len(pg.Slots)
	}
	return leaves, nil
}

// Resident reports whether every page is in memory.
func (x *Index[P]) Resident() bool { return x.root.resident() }

func (l *link[P]) resident() bool {
	pg := l.page.Load()
	for i := 0; pg != nil && i < len(pg.links); i++ {
		if !pg.links[i].resident() {
			return false
		}
	}
	return pg != nil
}

// Pages returns the number of pages. It reads the inner ones and one leaf.
func (x *Index[P]) Pages() (int, error) {
	if x.Count == 0 {
		return 0, nil
	}
	height := 0
	if _, err := x.Descend(0, func(*Entry[P]) { height++ }); err != nil {
		return 0, err
	}
	root, err := x.RootPage()
	if err != nil {
		return 0, err
	}
	return x.pagesBelow(root, height)
}

func (x *Index[P]) pagesBelow(pg *Page[P], height int) (int, error) {
	if height <= 1 {
		return 1 + len(pg.Entries), nil
	}
	total := 1
	for i := range pg.Entries {
		child, err := x.Child(pg, i)
		if err != nil {
			return 0, err
		}
		n, err := x.pagesBelow(child, height-1)
		if err != nil {
			return 0, err
		}
		total += n
	}
	return total, nil
}
