package mst

import (
	"context"
	"math"
	"slices"

	"github.com/tdadb/tdadb/internal/dendrogram"
	"github.com/tdadb/tdadb/internal/page"
	"github.com/tdadb/tdadb/tree"
)

// insert is not in the thesis. It joins the point p to its nearest neighbour,
// and then offers the dendrogram an edge to every point q that might be nearer
// than their merge distance m(p,q). Merge distances obey
//
//	m(p,q) ≤ max(m(p,c), m(c,q))
//
// so in a set with centre c, whose merge distances are at most β, only points
// nearer than max(m(p,c), β) matter.
func (f *Forest[P]) insert(ctx context.Context, item tree.Item[P]) error {
	index := f.pages()
	if err := index.Space.Fits(item.Point); err != nil {
		return err
	}
	defer index.SameQuery()()
	f.links().AddPoint()
	if index.Count > 0 {
		if err := f.connect(ctx, item); err != nil {
			return err
		}
	}
	rank, err := f.tree().Insert(ctx, item)
	if err != nil {
		return err
	}
	_, err = index.Descend(rank, func(e *page.Entry[P]) {
		if e.Memo.Epoch == f.links().Epoch {
			e.Memo.Bound = max(e.Memo.Bound, f.links().MergeDistance(e.Seq, item.Seq))
		}
	})
	return err
}

func (f *Forest[P]) connect(ctx context.Context, item tree.Item[P]) error {
	index := f.pages()
	probe := index.Probe(ctx)
	defer probe.Release()
	hits, err := probe.Search(item.Point, 1, math.Inf(1))
	if err != nil {
		return err
	}
	if hits[0].Distance == 0 {
		return f.chain(probe.Rank(hits[0]), item.Seq)
	}
	f.links().Offer(dendrogram.Edge{From: probe.Slot(hits[0]).Seq, To: item.Seq, Length: hits[0].Distance})
	o := &offerer[P]{Forest: f, seq: item.Seq}
	probe.Guide = o
	if err := probe.Gather(item.Point, 1, index.Space.Below(f.links().Longest())); err != nil {
		return err
	}
	return o.tighten()
}

// chain joins a duplicate to the newest of its kind. A star would shatter when
// its centre is deleted.
func (f *Forest[P]) chain(node int, seq uint64) error {
	index := f.pages()
	end, err := index.SetEnd(node, page.Duplicate+1)
	if err != nil {
		return err
	}
	newest, err := index.At(end - 1)
	if err == nil {
		f.links().Offer(dendrogram.Edge{From: newest.Seq, To: seq})
	}
	return err
}

// An offerer guides the search for a new point's edges.
type offerer[P any] struct {
	*Forest[P]
	seq     uint64
	floor   float64       // of every β, while a repair's provisional edges may raise them
	queries int           // of the dendrogram
	loose   []page.Set[P] // pages whose β decided their cap
}

func (o *offerer[P]) Admit(s *page.Slot[P], d float64) bool {
	if o.queries++; s.Level != page.Duplicate && s.Seq != o.seq {
		o.links().Offer(dendrogram.Edge{From: s.Seq, To: o.seq, Length: d})
	}
	return false
}

func (o *offerer[P]) Cap(set page.Set[P]) float64 {
	if set.Top == page.Duplicate {
		return -1
	}
	var beta float64
	if set.Above != nil {
		beta = o.beta(&set.Above.Entries[set.At])
	} else if set.Count > 1 {
		beta = page.Scale(int(set.Top))
	}
	beta = max(beta, o.floor)
	merge := 0.0
	if beta < o.links().Longest() {
		o.queries++
		merge = o.links().MergeDistance(o.seq, set.Centre.Seq)
	}
	if beta > merge && set.Above != nil {
		o.loose = append(o.loose, set)
	}
	return o.pages().Space.Below(max(merge, beta))
}

// beta bounds the merge distances within a page. The cover tree joins any two
// of its items by edges no longer than 2^(Peak+1), and a memo may know better.
func (f *Forest[P]) beta(e *page.Entry[P]) float64 {
	if e.Memo.Epoch == f.links().Epoch {
		return e.Memo.Bound
	}
	return page.Scale(int(e.Peak) + 1)
}

// tighten gives the pages that made an insert costly their true β, at no more
// than a small multiple of that cost. Inserts only lower merge distances, so a
// memo stays valid; it is renewed when its page has grown by a quarter.
func (o *offerer[P]) tighten() error {
	const cheap = 64
	if o.queries <= cheap {
		return nil
	}
	budget := 2 * o.queries
	var inner []page.Set[P]
	for _, set := range o.loose {
		e := &set.Above.Entries[set.At]
		if set.Count > page.MaxSlots {
			inner = append(inner, set)
		} else if budget > 0 && (e.Memo.Epoch != o.links().Epoch || 4*e.Count > 5*int(e.Memo.Count)) {
			budget -= set.Count
			if err := o.measureBeta(set); err != nil {
				return err
			}
		}
	}
	for _, set := range slices.Backward(inner) {
		if err := o.inheritBeta(set); err != nil {
			return err
		}
	}
	return nil
}

func (f *Forest[P]) measureBeta(set page.Set[P]) error {
	beta := 0.0
	err := f.pages().Scan(set.Rank, set.Rank+set.Count, page.Duplicate+1, func(_ int, s *page.Slot[P]) bool {
		beta = max(beta, f.links().MergeDistance(set.Centre.Seq, s.Seq))
		return true
	})
	if err == nil {
		set.Above.Entries[set.At].Memo = page.Memo{Bound: beta, Epoch: f.links().Epoch, Count: int32(set.Count)}
	}
	return err
}

// inheritBeta bounds an inner page by the pages below it, if that gains much.
func (f *Forest[P]) inheritBeta(set page.Set[P]) error {
	e := &set.Above.Entries[set.At]
	child, err := f.pages().Child(set.Above, set.At)
	if err != nil {
		return err
	}
	beta := 0.0
	for i := range child.Entries {
		beta = max(beta, f.beta(&child.Entries[i]))
	}
	if e.Memo.Epoch == f.links().Epoch && 4*beta >= 3*e.Memo.Bound || beta >= f.beta(e) {
		return nil
	}
	for i := range child.Entries {
		beta = max(beta, f.links().MergeDistance(e.Seq, child.Entries[i].Seq))
	}
	e.Memo = page.Memo{Bound: beta, Epoch: f.links().Epoch, Count: int32(set.Count)}
	return nil
}
