// Package tree is the compressed cover tree of Yury Elkin, "A new compressed
// cover tree for k-nearest neighbour search and the stable-under-noise
// mergegram of a point cloud".
//
// Each distinct point is one node with an integer level l, and
//
//	root:        the root's level exceeds every other
//	covering:    a child q of p has l(q) < l(p) and d(q,p) ≤ 2^(l(q)+1)
//	separation:  any two nodes have d(a,b) > 2^min(l(a),l(b))
//
// A point at distance 0 from a node is a duplicate of that node.
//
// A tree from [New] lives in memory, and packages query and mst work on it.
// Package engine keeps the same tree on disk, and is what most programs want.
package tree

import (
	"context"
	"math"
	"slices"

	"github.com/tdadb/tdadb/internal/fault"
	"github.com/tdadb/tdadb/internal/page"
	"github.com/tdadb/tdadb/internal/progress"
	"github.com/tdadb/tdadb/internal/space"
	"github.com/tdadb/tdadb/metric"
)

// An Item is a point in a tree. The tree keeps Point, which must be valid under
// the metric and must not change afterwards.
type Item[P any] struct {
	ID string
	// Seq identifies the item and breaks ties. It must exceed that of every item
	// inserted before, and should count up from 0 without large gaps.
	Seq   uint64
	Point P
}

// A Tree may be read by many goroutines while none changes it. If a change
// fails, the tree must be discarded.
type Tree[P any] struct{ index *page.Index[P] }

// New returns an empty tree in memory.
func New[P any](m metric.Metric[P]) *Tree[P] {
	return OnPages(page.New(space.New(space.GeometryOf(m), 0, nil), page.Head{}, nil))
}

// OnPages returns the tree in the given pages. It and [Tree.Pages] connect the
// packages of this module; other programs have no use for them.
func OnPages[P any](index *page.Index[P]) *Tree[P] { return &Tree[P]{index} }

// Pages returns the tree's layout.
func (t *Tree[P]) Pages() *page.Index[P] { return t.index }

// Len returns the number of items, duplicates included.
func (t *Tree[P]) Len() int { return t.index.Count }

// Update removes some items and then inserts others. Each costs about one
// nearest-neighbour search, and a removal also moves the node's descendants.
// Where that would be slower, Update builds the tree afresh on all cores.
func (t *Tree[P]) Update(ctx context.Context, remove, insert []Item[P]) error {
	if err := t.admit(insert); err != nil {
		return err
	}
	if t.worthRebuilding(len(remove), len(insert)) {
		return t.rebuild(ctx, remove, insert)
	}
	advance := progress.Stage(ctx, "tree", len(remove)+len(insert))
	for _, item := range remove {
		if err := t.remove(ctx, item); err != nil {
			return err
		}
		advance(1)
	}
	for _, item := range insert {
		if _, err := t.graft(ctx, t.slot(item)); err != nil {
			return err
		}
		advance(1)
	}
	return t.checkFinite(ctx)
}

// Insert adds one item and returns its place in the tree's preorder.
func (t *Tree[P]) Insert(ctx context.Context, item Item[P]) (rank int, err error) {
	if err := t.admit([]Item[P]{item}); err != nil {
		return 0, err
	}
	if rank, err = t.graft(ctx, t.slot(item)); err != nil {
		return 0, err
	}
	return rank, t.checkFinite(ctx)
}

func (t *Tree[P]) slot(item Item[P]) page.Slot[P] {
	return page.Slot[P]{ID: item.ID, Seq: item.Seq, Point: item.Point, Size: uint32(t.index.Space.Size(item.Point))}
}

// admit checks the items' dimension, which the first one ever decides.
func (t *Tree[P]) admit(items []Item[P]) error {
	if s := t.index.Space; len(items) > 0 && s.Dim == 0 && s.Dimension != nil {
		t.index.Clear(space.New(s.Geometry, s.Dimension(items[0].Point), nil))
	}
	for _, item := range items {
		if err := t.index.Space.Fits(item.Point); err != nil {
			return err
		}
	}
	return nil
}

// worthRebuilding weighs measured costs. In bulk a point with coordinates costs
// about an eighth of an insert and a thirtieth of a removal. Without coordinates
// a rebuild is an insert for every survivor.
func (t *Tree[P]) worthRebuilding(removals, inserts int) bool {
	if t.index.Space.Width == 0 {
		return 3*removals > t.Len()
	}
	return removals+inserts >= 32 && 30*removals+8*inserts >= t.Len()
}

// checkFinite refuses a tree with two points whose distance overflows. One of
// them would be more than half that far from the root, which is rare enough to
// compare such points with all others.
func (t *Tree[P]) checkFinite(ctx context.Context) error {
	const far = math.MaxFloat64 / 2 * (1 - space.Slack)
	if t.Len() == 0 {
		return nil
	}
	root, err := t.index.RootPage()
	if err != nil || page.Scale(int(root.Centre().Level)+1) < far {
		return err
	}
	all, err := t.index.Items(0, t.Len())
	for _, a := range all {
		if err == nil && t.index.Space.Distance(all[0].Point, a.Point) > far {
			err = ctx.Err()
			overflows := func(b page.Slot[P]) bool { return math.IsInf(t.index.Space.Distance(a.Point, b.Point), 0) }
			if i := slices.IndexFunc(all, overflows); i >= 0 {
				err = fault.Invalid("the distance between %q and %q is not finite", a.ID, all[i].ID)
			}
		}
	}
	return err
}
