// Package mst keeps the exact minimum spanning tree of the items in a cover
// tree, and with it their mergegram, as items come and go.
//
// In bulk it runs Borůvka's algorithm over the tree. One point at a time, it
// searches the point's neighbourhood and changes a few links of the
// single-linkage dendrogram. Package engine stores the result.
package mst

import (
	"context"

	"github.com/tdadb/tdadb/internal/dendrogram"
	"github.com/tdadb/tdadb/internal/page"
	"github.com/tdadb/tdadb/internal/progress"
	"github.com/tdadb/tdadb/mergegram"
	"github.com/tdadb/tdadb/tree"
)

// An Edge joins two items, given by their Seq, the older first.
type Edge struct {
	From, To uint64
	Length   float64
}

// A Forest is the minimum spanning tree of a cover tree's items, which from
// then on must change only through [Forest.Update]. It takes about 60 bytes an
// item. It is not safe for concurrent use, and must be discarded with its tree
// if a change fails.
type Forest[P any] dendrogram.Handle[P]

func newForest[P any](index *page.Index[P]) *Forest[P] {
	return (*Forest[P])(dendrogram.NewHandle(dendrogram.New(index.Count), index))
}

func (f *Forest[P]) links() *dendrogram.Dendrogram { return (*dendrogram.Handle[P])(f).Links() }
func (f *Forest[P]) pages() *page.Index[P]         { return (*dendrogram.Handle[P])(f).Pages() }
func (f *Forest[P]) tree() *tree.Tree[P]           { return (*tree.Tree[P])(f.pages().Handle()) }

// New computes the minimum spanning tree of t, on all cores.
func New[P any](ctx context.Context, t *tree.Tree[P]) (*Forest[P], error) {
	f := newForest(page.Of(t))
	if err := f.span(ctx, nil); err != nil {
		return nil, err
	}
	return f, nil
}

// Update removes some items from the cover tree and then inserts others.
// An insert costs a few searches, and a removal a few for each item that it cuts
// off from the rest. Removals that cut off many share one pass over all edges.
// Where that would be slower, Update computes the spanning tree afresh.
func (f *Forest[P]) Update(ctx context.Context, remove, insert []tree.Item[P]) error {
	if f.worthRebuilding(len(remove), len(insert)) {
		return f.rebuild(ctx, remove, insert)
	}
	if err := f.remove(ctx, remove); err != nil {
		return err
	}
	advance := progress.Stage(ctx, "insert", len(insert))
	for _, item := range insert {
		if err := f.insert(ctx, item); err != nil {
			return err
		}
		advance(1)
	}
	return nil
}

// worthRebuilding weighs measured costs. Where searches are cheap, a live insert
// costs about forty points of a rebuild; where they are dear, about eight.
func (f *Forest[P]) worthRebuilding(removals, inserts int) bool {
	ratio := 8
	if f.pages().Space.IsNarrow() {
		ratio = 40
	}
	return 2*removals > f.tree().Len() || inserts >= 32 && inserts*ratio > f.tree().Len()-removals
}

func (f *Forest[P]) rebuild(ctx context.Context, remove, insert []tree.Item[P]) error {
	tally := f.links().Tally
	tally.Forget(f.links(), f.tree().Len())
	if err := f.tree().Update(ctx, remove, insert); err != nil {
		return err
	}
	*f = *newForest(f.pages())
	f.links().Tally = tally
	for range f.tree().Len() {
		f.links().AddPoint()
	}
	return f.span(ctx, nil)
}

// Edges returns the edges, shortest first, in linear time.
func (f *Forest[P]) Edges() []Edge {
	s := f.pages().Space
	edges := make([]Edge, f.links().Len())
	for i, slot := range f.links().Sorted() {
		edge, _ := f.links().Edge(slot)
		edges[i] = Edge{edge.From, edge.To, s.Report(edge.Length)}
	}
	return edges
}

// Mergegram returns the births and deaths of the single-linkage clusters. It
// computes no distance.
func (f *Forest[P]) Mergegram() mergegram.Diagram {
	s := f.pages().Space
	diagram := make(mergegram.Diagram, 0, 2*f.tree().Len())
	f.links().Pairs(f.tree().Len(), func(own, parent float64) {
		if birth, death := s.Scales(own, parent); birth < death {
			diagram = append(diagram, mergegram.Pair{Birth: birth, Death: death})
		}
	})
	diagram.Sort()
	return diagram
}

// MergeDistance returns the longest edge on the path between two items: the
// distance at which they join one cluster. It takes amortised logarithmic time.
func (f *Forest[P]) MergeDistance(a, b uint64) float64 {
	return f.pages().Space.Report(f.links().MergeDistance(a, b))
}
