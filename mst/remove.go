package mst

import (
	"cmp"
	"context"
	"errors"
	"math"
	"slices"

	"github.com/tdadb/tdadb/internal/dendrogram"
	"github.com/tdadb/tdadb/internal/page"
	"github.com/tdadb/tdadb/internal/space"
	"github.com/tdadb/tdadb/tree"
)

// pointsPerStep is the number of points that a pass over all edges deals with in
// the time that a local repair takes for one step.
const pointsPerStep = 8

// remove takes items out. The surviving edges all stay in the spanning tree.
//
// Most items cut off only a few others, and are repaired locally. Once that has
// used up a budget, which is about the cost of the alternative, the rest share
// one run of Borůvka's algorithm from the surviving forest.
func (f *Forest[P]) remove(ctx context.Context, items []tree.Item[P]) error {
	r := repair[P]{Forest: f, budget: f.tree().Len()/pointsPerStep + 1000}
	for ; len(items) > 0 && r.budget > 200*len(items); items = items[1:] {
		pieces, ok := r.smallPieces(items[0].Seq)
		if !ok {
			break
		}
		if err := f.tree().Update(ctx, items[:1], nil); err != nil {
			return err
		}
		// Merge distances can rise, which no memo allows for.
		f.links().NewEpoch()
		if err := r.mend(ctx, items[0], pieces); errors.Is(err, errOverBudget) {
			return f.removeAtOnce(ctx, items[1:], pieces.members)
		} else if err != nil {
			return err
		}
	}
	if len(items) == 0 {
		return nil
	}
	return f.removeAtOnce(ctx, items, nil)
}

// removeAtOnce also distrusts the edges of the points that a repair left unfinished.
func (f *Forest[P]) removeAtOnce(ctx context.Context, items []tree.Item[P], unfinished []dendrogram.Edge) error {
	if err := f.tree().Update(ctx, items, nil); err != nil {
		return err
	}
	for _, item := range items {
		f.links().DropPoint(item.Seq)
	}
	f.links().NewEpoch()
	return f.span(ctx, unfinished)
}

var errOverBudget = errors.New("a local repair is too costly")

type repair[P any] struct {
	*Forest[P]
	budget int // of steps: points visited and queries of the dendrogram
}

// pieces are what is left of the spanning tree without one point.
type pieces struct {
	// anchor leads from that point to the largest piece, unless it has no edge.
	anchor *dendrogram.Edge
	// members lead to each point of the other pieces, from one listed earlier or
	// from that point.
	members []dendrogram.Edge
}

// smallPieces explores the pieces around a point in turn, so that it can stop
// when only the largest is unfinished.
func (r *repair[P]) smallPieces(point uint64) (p pieces, ok bool) {
	type piece struct {
		edges    []dendrogram.Edge
		explored int
	}
	var open []piece
	for _, edge := range r.links().AppendEdges(nil, point) {
		open = append(open, piece{edges: []dendrogram.Edge{edge}})
	}
	var around []dendrogram.Edge
	for i := 0; len(open) > 1; i++ {
		i %= len(open)
		at := open[i].edges[open[i].explored]
		around = r.links().AppendEdges(around[:0], at.To)
		if r.budget -= 8; r.budget < 0 { // that pays for moving the point, too
			return p, false
		}
		open[i].edges = append(open[i].edges, slices.DeleteFunc(around, func(e dendrogram.Edge) bool { return e.To == at.From })...)
		if open[i].explored++; open[i].explored == len(open[i].edges) {
			p.members = append(p.members, open[i].edges...)
			open[i], open = open[len(open)-1], open[:len(open)-1]
		}
	}
	if len(open) > 0 {
		p.anchor = &open[0].edges[0]
	}
	return p, true
}

// mend takes an item that has left the cover tree out of the dendrogram. It
// hangs the small pieces from the largest by any edges, and then lets each of
// their points offer better ones, as a new point would.
func (r *repair[P]) mend(ctx context.Context, item tree.Item[P], p pieces) error {
	for _, edge := range slices.Backward(p.members) {
		r.links().Prune(edge.To)
	}
	if p.anchor != nil {
		r.links().Prune(item.Seq)
	}
	if r.links().DropPoint(item.Seq); len(p.members) == 0 {
		return nil
	}
	index := r.pages()
	probe := index.Probe(ctx)
	defer probe.Release()
	points := map[uint64]P{item.Seq: item.Point}
	for _, edge := range append([]dendrogram.Edge{*p.anchor}, p.members...) {
		var err error
		if points[edge.To], err = follow(probe, points[edge.From], edge); err != nil {
			return err
		}
	}
	o := &offerer[P]{Forest: r.Forest}
	for _, edge := range p.members {
		if edge.From == item.Seq {
			d, err := index.Space.Measure(points[p.anchor.To], points[edge.To])
			if err != nil {
				return err
			}
			edge.From, edge.Length, o.floor = p.anchor.To, d, max(o.floor, d)
		}
		r.links().Offer(edge)
	}
	probe.Guide = o
	for _, edge := range p.members {
		o.seq, o.queries, o.loose = edge.To, 0, o.loose[:0]
		if err := probe.Gather(points[edge.To], 1, index.Space.Below(r.links().Longest())); err != nil {
			return err
		}
		if r.budget -= o.queries; r.budget < 0 {
			return errOverBudget
		}
	}
	return nil
}

// follow returns the point at the end of an edge from the given one.
func follow[P any](probe *page.Probe[P], from P, edge dendrogram.Edge) (to P, err error) {
	if edge.Length == 0 {
		return from, nil
	}
	probe.Guide = sought[P](edge.To)
	hits, err := probe.Search(from, 1, edge.Length*(1+space.Slack))
	if err != nil || len(hits) == 0 {
		return to, cmp.Or(err, errNotSpanning)
	}
	return probe.Slot(hits[0]).Point, nil
}

// sought admits the item with one Seq.
type sought[P any] uint64

func (sought[P]) Cap(page.Set[P]) float64                   { return math.Inf(1) }
func (seq sought[P]) Admit(s *page.Slot[P], _ float64) bool { return s.Seq == uint64(seq) }
