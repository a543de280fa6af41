package tree

import (
	"cmp"
	"context"
	"slices"

	"github.com/tdadb/tdadb/internal/fault"
	"github.com/tdadb/tdadb/internal/page"
	"github.com/tdadb/tdadb/internal/progress"
	"github.com/tdadb/tdadb/internal/space"
)

func bySeq[P any](a, b page.Slot[P]) int { return cmp.Compare(a.Seq, b.Seq) }

func (t *Tree[P]) rebuild(ctx context.Context, remove, insert []Item[P]) error {
	slots, err := t.survivors(remove, len(insert))
	if err != nil {
		return err
	}
	for _, item := range insert {
		slots = append(slots, t.slot(item))
	}
	t.pages().Clear(fitted(t.pages().Space, slots))
	if t.pages().Space.Width > 0 && len(slots) > 0 {
		if slots, err = buildNets(ctx, t.pages().Space, slots); err == nil {
			err = t.pages().Splice(ctx, 0, 0, slots)
		}
		if err != nil {
			return err
		}
		return t.checkFinite(ctx, insert)
	}
	slices.SortFunc(slots, bySeq)
	advance := progress.Stage(ctx, "tree", len(slots))
	for _, s := range slots {
		s.Level = 0
		if _, err := t.graft(ctx, s); err != nil {
			return err
		}
		advance(1)
	}
	return t.checkFinite(ctx, insert)
}

func (t *Tree[P]) survivors(remove []Item[P], spare int) ([]page.Slot[P], error) {
	gone := make(map[uint64]bool, len(remove))
	for _, item := range remove {
		gone[item.Seq] = true
	}
	slots := make([]page.Slot[P], 0, t.Len()+spare)
	err := t.pages().Scan(0, t.Len(), page.Duplicate, func(_ int, s *page.Slot[P]) bool {
		if !gone[s.Seq] {
			slots = append(slots, *s)
		}
		return true
	})
	if err == nil && len(slots) != t.Len()-len(remove) {
		err = fault.Invalid("an item to remove is not in the tree")
	}
	return slots, err
}

// fitted returns the space with a sketch trained on the slots, if it has one.
func fitted[P any](s *space.Space[P], slots []page.Slot[P]) *space.Space[P] {
	if s.Sketch == nil || len(slots) < 2*space.Axes {
		return s
	}
	sample := make([][]float64, min(len(slots), max(2*space.Axes, min(2048, 2<<20/s.Dim))))
	for i := range sample {
		sample[i] = s.Embed(nil, slots[i*len(slots)/len(sample)].Point)
	}
	return space.New(s.Geometry, s.Dim, space.Train(sample))
}
