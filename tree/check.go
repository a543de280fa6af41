package tree

import (
	"cmp"
	"context"
	"fmt"

	"github.com/tdadb/tdadb/internal/page"
	"github.com/tdadb/tdadb/internal/parallel"
	"github.com/tdadb/tdadb/internal/progress"
)

// Check verifies the three conditions, the duplicates, and every stored count,
// radius and box, and describes the first fault. It costs about one search for
// each item.
func (t *Tree[P]) Check(ctx context.Context) error {
	// Separation is checked by searching, which can be trusted once the bounds are.
	if err := t.pages().Verify(ctx); err != nil {
		return err
	}
	if err := t.checkParents(); err != nil || t.pages().Space.Distance == nil {
		return err
	}
	advance := progress.Stage(ctx, "check tree", t.Len())
	return parallel.Ranges(ctx, t.Len(), 256, func(lo, hi int) error {
		defer advance(hi - lo)
		return t.checkSeparation(ctx, lo, hi)
	})
}

func (t *Tree[P]) checkParents() error {
	var ancestors []*page.Slot[P]
	var previous *page.Slot[P]
	var breach error
	err := t.pages().Scan(0, t.Len(), page.Duplicate, func(rank int, s *page.Slot[P]) bool {
		for len(ancestors) > 0 && ancestors[len(ancestors)-1].Level <= s.Level {
			ancestors = ancestors[:len(ancestors)-1]
		}
		switch {
		case rank == 0:
		case len(ancestors) == 0:
			breach = fmt.Errorf("root: %q has level %d, which is not below the root's", s.ID, s.Level)
		case s.Level == page.Duplicate && s.Seq <= previous.Seq:
			breach = fmt.Errorf("duplicates: %q is not in insertion order", s.ID)
		case t.pages().Space.Distance != nil:
			parent := ancestors[len(ancestors)-1]
			if d := t.pages().Space.Distance(parent.Point, s.Point); !(d <= page.Scale(int(s.Level)+1)) {
				breach = fmt.Errorf("covering: %q of level %d is %v from its parent %q", s.ID, s.Level, d, parent.ID)
			}
		}
		ancestors, previous = append(ancestors, s), s
		return breach == nil
	})
	return cmp.Or(err, breach)
}

// peers admits the other nodes of at least a node's level.
type peers[P any] struct{ of *page.Slot[P] }

func (g *peers[P]) Cap(set page.Set[P]) float64 {
	if set.Top < g.of.Level {
		return -1
	}
	return page.Scale(int(g.of.Level))
}

func (g *peers[P]) Admit(s *page.Slot[P], _ float64) bool {
	return s.Level >= g.of.Level && s.Seq != g.of.Seq
}

func (t *Tree[P]) checkSeparation(ctx context.Context, lo, hi int) error {
	probe, guide := t.pages().Probe(ctx), new(peers[P])
	defer probe.Release()
	probe.Guide = guide
	var breach error
	err := t.pages().Scan(lo, hi, page.Duplicate+1, func(_ int, s *page.Slot[P]) bool {
		var hits []page.Hit
		guide.of = s
		if hits, breach = probe.Search(s.Point, 1, page.Scale(int(s.Level))); breach == nil && len(hits) > 0 {
			breach = fmt.Errorf("separation: %q of level %d is only %v from %q", s.ID, s.Level, hits[0].Distance, probe.Slot(hits[0]).ID)
		}
		return breach == nil
	})
	return cmp.Or(err, breach)
}
