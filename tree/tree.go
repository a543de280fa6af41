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
	"fmt"
	"math"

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
type Tree[P any] page.Handle[P]

// New returns an empty tree in memory.
func New[P any](m metric.Metric[P]) *Tree[P] {
	return (*Tree[P])(page.New(space.New(space.GeometryOf(m), 0, nil), page.Head{}, nil).Handle())
}

func (t *Tree[P]) pages() *page.Index[P] { return page.Of(t) }

// Len returns the number of items, duplicates included.
func (t *Tree[P]) Len() int { return t.pages().Count }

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
	return t.checkFinite(ctx, insert)
}

// Insert adds one item and returns its place in the tree's preorder.
func (t *Tree[P]) Insert(ctx context.Context, item Item[P]) (rank int, err error) {
	if err := t.admit([]Item[P]{item}); err != nil {
		return 0, err
	}
	if rank, err = t.graft(ctx, t.slot(item)); err != nil {
		return 0, err
	}
	return rank, t.checkFinite(ctx, []Item[P]{item})
}

func (t *Tree[P]) slot(item Item[P]) page.Slot[P] {
	return page.Slot[P]{ID: item.ID, Seq: item.Seq, Point: item.Point, Size: uint32(t.pages().Space.Size(item.Point))}
}

// admit checks the items' dimension, which the first one ever decides.
func (t *Tree[P]) admit(items []Item[P]) error {
	if s := t.pages().Space; len(items) > 0 && s.Dim == 0 && s.Dimension != nil {
		t.pages().Clear(space.New(s.Geometry, s.Dimension(items[0].Point), nil))
	}
	for _, item := range items {
		if err := t.pages().Space.Fits(item.Point); err != nil {
			return err
		}
	}
	return nil
}

// worthRebuilding weighs measured costs. In bulk a point with coordinates costs
// about an eighth of an insert and a thirtieth of a removal. Without coordinates
// a rebuild is an insert for every survivor.
func (t *Tree[P]) worthRebuilding(removals, inserts int) bool {
	if t.pages().Space.Width == 0 {
		return 3*removals > t.Len()
	}
	return removals+inserts >= 32 && 30*removals+8*inserts >= t.Len()
}

// checkFinite refuses new items whose distance from any other overflows. The
// root's level nearly always rules that out, and otherwise most pages' radii do.
func (t *Tree[P]) checkFinite(ctx context.Context, items []Item[P]) error {
	if len(items) == 0 {
		return nil
	}
	root, err := t.pages().RootPage()
	if err != nil || page.Scale(int(root.Centre().Level)+2) <= math.MaxFloat64 {
		return err
	}
	probe := t.pages().Probe(ctx)
	defer probe.Release()
	probe.Guide = overflowing[P]{probe}
	for _, item := range items {
		if err := probe.Gather(item.Point, 1, math.Inf(1)); err != nil {
			return fmt.Errorf("item %q: %w", item.ID, err)
		}
	}
	return nil
}

// overflowing has a probe measure every item that might be too far, at which it fails.
type overflowing[P any] struct{ probe *page.Probe[P] }

func (overflowing[P]) Admit(*page.Slot[P], float64) bool { return false }

func (o overflowing[P]) Cap(set page.Set[P]) float64 {
	if (o.probe.Measure(set.Centre)+set.Centre.Radius)*(1+space.Slack) <= math.MaxFloat64 {
		return -1
	}
	return math.Inf(1)
}
