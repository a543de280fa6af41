package page

import (
	"context"
	"fmt"
	"math"
	"slices"

	"github.com/tdadb/tdadb/internal/space"
)

// Verify checks every count, level summary, radius and box against the items
// themselves, and returns the first fault. Distances are checked only if the
// space has them.
func (x *Index[P]) Verify(ctx context.Context) error {
	if x.Count == 0 {
		return nil
	}
	root, err := x.RootPage()
	if err != nil {
		return err
	}
	v := verifier[P]{Index: x, ctx: ctx, leafDepth: -1}
	return v.page(root)
}

type verifier[P any] struct {
	*Index[P]
	ctx       context.Context
	path      []*Entry[P]
	locus     space.Locus
	leafDepth int
}

func (v *verifier[P]) page(pg *Page[P]) error {
	if err := v.ctx.Err(); err != nil {
		return err
	}
	if pg.IsLeaf() {
		return v.leaf(pg)
	}
	for i := range pg.Entries {
		e := &pg.Entries[i]
		child, err := v.Child(pg, i)
		if err != nil {
			return err
		}
		if err := v.entry(e, pg.Centre(), child); err != nil {
			return fmt.Errorf("page %d, entry %d: %w", pg.ID, i, err)
		}
		v.path = append(v.path, e)
		if err := v.page(child); err != nil {
			return err
		}
		v.path = v.path[:len(v.path)-1]
	}
	return nil
}

func (v *verifier[P]) entry(e *Entry[P], first *Slot[P], child *Page[P]) error {
	peak := int16(Duplicate)
	for i := 1; i < len(child.Slots); i++ {
		peak = max(peak, child.Slots[i].Level)
	}
	for i, below := range child.Entries {
		if peak = max(peak, below.Peak); i > 0 {
			peak = max(peak, below.Level)
		}
	}
	centre := child.Centre()
	switch {
	case e.Count != child.Count():
		return fmt.Errorf("the count is %d, but the page below holds %d items", e.Count, child.Count())
	case e.Seq != centre.Seq || e.Level != centre.Level || !v.isDistance(0, &e.Slot, centre):
		return fmt.Errorf("the centre is not the first item of the page below")
	case e.Peak != peak:
		return fmt.Errorf("the highest level is given as %d, but is %d", e.Peak, peak)
	case !v.isDistance(e.Reach, first, &e.Slot):
		return fmt.Errorf("%v is not the distance to the page's centre", e.Reach)
	}
	return nil
}

func (v *verifier[P]) isDistance(d float64, a, b *Slot[P]) bool {
	return v.Space.Distance == nil || math.Abs(v.Space.Distance(a.Point, b.Point)-d) <= d*space.Slack
}

func (v *verifier[P]) leaf(pg *Page[P]) error {
	if v.leafDepth >= 0 && v.leafDepth != len(v.path) {
		return fmt.Errorf("page %d: the leaves are not equally deep", pg.ID)
	}
	v.leafDepth = len(v.path)
	fresh := slices.Clone(pg.Slots)
	SetSpans(fresh)
	for i := range pg.Slots {
		if err := v.item(&pg.Slots[i]); err != nil {
			return fmt.Errorf("page %d, item %q: %w", pg.ID, pg.Slots[i].ID, err)
		}
		if v.Space.Width == 0 && v.Space.Distance != nil {
			if _, err := measure(v.Space, fresh, i); err != nil {
				return err
			}
		}
	}
	for i, s := range pg.Slots {
		if s.Span != fresh[i].Span {
			return fmt.Errorf("page %d, item %q: the descendant count is %d, not %d", pg.ID, s.ID, s.Span, fresh[i].Span)
		}
		if math.Abs(s.Reach-fresh[i].Reach) > s.Reach*space.Slack || s.Radius*(1+space.Slack) < fresh[i].Radius {
			return fmt.Errorf("page %d, item %q: the radius or the distance to the parent is wrong", pg.ID, s.ID)
		}
	}
	return nil
}

func (v *verifier[P]) item(s *Slot[P]) error {
	if v.Space.Distance == nil {
		return nil
	}
	if v.Space.Width > 0 {
		v.Space.Locate(&v.locus, s.Point)
	}
	for _, e := range v.path {
		if d := v.Space.Distance(e.Point, s.Point); !(d <= e.Radius*(1+space.Slack)) {
			return fmt.Errorf("it is %v from the centre of page %d, whose radius is %v", d, e.Child, e.Radius)
		}
		for j, x := range v.locus.Coords {
			if x < e.Box[2*j] || x > e.Box[2*j+1] {
				return fmt.Errorf("it is outside the box of page %d", e.Child)
			}
		}
	}
	return nil
}
