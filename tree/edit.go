package tree

import (
	"context"
	"math"
	"sort"

	"github.com/tdadb/tdadb/internal/fault"
	"github.com/tdadb/tdadb/internal/page"
)

// covering admits the nodes v that may be a parent: d(p,v) ≤ 2^l(v).
type covering[P any] struct{}

func (covering[P]) Cap(set page.Set[P]) float64 {
	if set.Top == page.Duplicate {
		return -1
	}
	return page.Scale(int(set.Top))
}

func (covering[P]) Admit(s *page.Slot[P], d float64) bool {
	return s.Level != page.Duplicate && d <= page.Scale(int(s.Level))
}

// graft adds a node with its subtree, given in preorder, and returns its rank.
//
// The parent is the nearest node v with d ≤ 2^l(v), the root's level counting as
// infinite, and the node's level is ⌈log₂ d⌉ − 1. All three conditions follow.
// The thesis takes the floor and the nearest of its last candidates, which
// breaks covering (insert 0, 3) and the order of levels (insert 0, 1, 2).
func (t *Tree[P]) graft(ctx context.Context, subtree ...page.Slot[P]) (rank int, err error) {
	if t.Len() == 0 {
		return 0, t.pages().Splice(ctx, 0, 0, subtree)
	}
	if err := ctx.Err(); err != nil {
		return 0, err
	}
	parent, d, err := t.findParent(ctx, subtree[0].Point)
	if err != nil {
		return 0, err
	}
	level := page.LevelOf(d)
	subtree[0].Level = level
	if parent == 0 {
		if err := t.raiseRoot(ctx, level+1); err != nil {
			return 0, err
		}
	}
	// A duplicate goes after its node's others, and a child before its level's.
	if rank, err = t.pages().SetEnd(parent, max(level, page.Duplicate+1)); err != nil {
		return 0, err
	}
	if len(subtree) == 1 {
		return rank, t.pages().Insert(ctx, rank, subtree[0])
	}
	return rank, t.pages().Splice(ctx, rank, rank, subtree)
}

func (t *Tree[P]) findParent(ctx context.Context, p P) (rank int, d float64, err error) {
	probe := t.pages().Probe(ctx)
	defer probe.Release()
	// In few dimensions the parent is nearly always among the nearest few, which
	// a plain search finds much faster than a guided one.
	if t.pages().Space.IsNarrow() {
		hits, err := probe.Search(p, 12, math.Inf(1))
		if err != nil {
			return 0, 0, err
		}
		for _, hit := range hits {
			if (covering[P]{}).Admit(probe.Slot(hit), hit.Distance) {
				return probe.Rank(hit), hit.Distance, nil
			}
		}
	}
	probe.Guide = covering[P]{}
	hits, err := probe.Search(p, 1, math.Inf(1))
	if err != nil {
		return 0, 0, err
	}
	if len(hits) > 0 {
		return probe.Rank(hits[0]), hits[0].Distance, nil
	}
	// No node covers p, so it is farther from the root than 2^l(root).
	root, err := t.pages().RootPage()
	if err != nil {
		return 0, 0, err
	}
	d, err = t.pages().Space.Measure(root.Centre().Point, p)
	return 0, d, err
}

func (t *Tree[P]) raiseRoot(ctx context.Context, level int16) error {
	pg, err := t.pages().RootPage()
	if err != nil || pg.Centre().Level >= level {
		return err
	}
	root, err := t.pages().Items(0, 1)
	if err != nil {
		return err
	}
	root[0].Level = level
	return t.pages().Splice(ctx, 0, 1, root)
}

func missing[P any](item Item[P]) error { return fault.Invalid("item %q is not in the tree", item.ID) }

// locate returns an item's rank, its node's, and the end of the node's duplicates.
func (t *Tree[P]) locate(ctx context.Context, item Item[P]) (rank, node, end int, err error) {
	probe := t.pages().Probe(ctx)
	defer probe.Release()
	hits, err := probe.Search(item.Point, 1, 0)
	if err != nil {
		return 0, 0, 0, err
	}
	if len(hits) == 0 {
		return 0, 0, 0, missing(item)
	}
	node = probe.Rank(hits[0])
	end, err = t.pages().SetEnd(node, page.Duplicate+1)
	found := false
	rank = node + sort.Search(end-node, func(i int) bool {
		s, failure := t.pages().At(node + i)
		if failure != nil {
			err = failure
			return true
		}
		found = found || s.Seq == item.Seq
		return s.Seq >= item.Seq
	})
	if err == nil && !found {
		err = missing(item)
	}
	return rank, node, end, err
}

// remove is not in the thesis. A node's oldest duplicate takes its place.
// Otherwise its children are grafted again, highest level first: handing them
// to their grandparent would break covering.
func (t *Tree[P]) remove(ctx context.Context, item Item[P]) error {
	rank, node, end, err := t.locate(ctx, item)
	if err != nil {
		return err
	}
	if rank > node {
		return t.pages().Splice(ctx, rank, rank+1, nil)
	}
	if end > node+1 {
		pair, err := t.pages().Items(node, node+2)
		if err != nil {
			return err
		}
		pair[1].Level = pair[0].Level
		return t.pages().Splice(ctx, node, node+2, pair[1:])
	}
	removed, err := t.pages().At(node)
	if err == nil {
		end, err = t.pages().SetEnd(node, removed.Level)
	}
	if err != nil {
		return err
	}
	orphans, err := t.pages().Items(node+1, end)
	if err == nil {
		err = t.pages().Splice(ctx, node, end, nil)
	}
	// A child is a node whose level is at least that of all before it.
	var children []int
	for i, s := range orphans {
		if i == 0 || s.Level >= orphans[children[len(children)-1]].Level {
			children = append(children, i)
		}
	}
	for i := len(children) - 1; i >= 0 && err == nil; i-- {
		_, err = t.graft(ctx, orphans[children[i]:]...)
		orphans = orphans[:children[i]]
	}
	return err
}
