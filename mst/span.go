package mst

import (
	"context"
	"errors"
	"fmt"

	"github.com/tdadb/tdadb/internal/dendrogram"
	"github.com/tdadb/tdadb/internal/page"
	"github.com/tdadb/tdadb/internal/seqmap"
	"github.com/tdadb/tdadb/internal/unionfind"
)

var errNotSpanning = errors.New("the edges do not form a spanning tree")

// A census numbers the items by rank.
type census[P any] struct {
	leaves     []page.Leaf[P]
	seqs       []uint64
	duplicates []int32
}

func takeCensus[P any](ctx context.Context, index *page.Index[P]) (c census[P], err error) {
	c.leaves, err = index.Leaves(ctx)
	c.seqs = make([]uint64, 0, index.Count)
	for _, leaf := range c.leaves {
		for i := range leaf.Slots {
			if leaf.Slots[i].Level == page.Duplicate {
				c.duplicates = append(c.duplicates, int32(len(c.seqs)))
			}
			c.seqs = append(c.seqs, leaf.Slots[i].Seq)
		}
	}
	return c, err
}

// places returns the ranks of each edge's ends, by slot, or −1 first if the slot
// is free, or an end is gone or is the far end of a distrusted edge.
func (c *census[P]) places(links *dendrogram.Dendrogram, distrusted []dendrogram.Edge) [][2]int32 {
	var ranks seqmap.Map // plus 1
	if links.Len() > 0 {
		for rank, seq := range c.seqs {
			ranks.Set(seq, int32(rank+1))
		}
	}
	for _, edge := range distrusted {
		ranks.Set(edge.To, 0)
	}
	places := make([][2]int32, links.Slots(), links.Slots()+max(64, len(c.seqs)-links.Len()))
	for e := range places {
		edge, ok := links.Edge(dendrogram.Slot(e))
		places[e] = [2]int32{ranks.Get(edge.From) - 1, ranks.Get(edge.To) - 1}
		if !ok || places[e][1] < 0 {
			places[e][0] = -1
		}
	}
	return places
}

// span completes the spanning tree from the edges whose ends still exist, all
// of which belong to it, and relinks the dendrogram.
func (f *Forest[P]) span(ctx context.Context, distrusted []dendrogram.Edge) error {
	index := f.pages()
	defer index.Hold()()
	c, err := takeCensus(ctx, index)
	if err != nil {
		return err
	}
	places, components := c.places(f.links(), distrusted), index.Count
	b := boruvka[P]{index: index, leaves: c.leaves, sets: unionfind.New(index.Count)}
	b.join = func(x, y int32, length float64) {
		if c.seqs[x] > c.seqs[y] {
			x, y = y, x
		}
		e := f.links().Add(dendrogram.Edge{From: c.seqs[x], To: c.seqs[y], Length: length})
		if int(e) == len(places) {
			places = append(places, [2]int32{})
		}
		places[e] = [2]int32{x, y}
	}
	for _, ends := range places {
		if ends[0] >= 0 && b.sets.Union(ends[0], ends[1]) {
			components--
		}
	}
	for _, rank := range c.duplicates {
		if b.sets.Union(rank-1, rank) {
			b.join(rank-1, rank, 0)
			components--
		}
	}
	if components > 1 {
		if err := b.run(ctx, components); err != nil {
			return err
		}
	}
	if !f.links().Relink(index.Count, places) {
		return errNotSpanning
	}
	return nil
}

// Check verifies that the edges span the items, that each is as long as its
// ends are apart, that no spanning tree is shorter, and that the dendrogram is
// theirs. It describes the first fault, and costs as much as [New].
func (f *Forest[P]) Check(ctx context.Context) error {
	index := f.pages()
	defer index.Hold()()
	c, err := takeCensus(ctx, index)
	if err != nil {
		return err
	}
	places := c.places(f.links(), nil)
	if err := f.links().Verify(index.Count, places); err != nil || index.Space.Distance == nil {
		return err
	}
	items := make([]*page.Slot[P], 0, index.Count)
	for _, leaf := range c.leaves {
		for i := range leaf.Slots {
			items = append(items, &leaf.Slots[i])
		}
	}
	fresh, err := New(ctx, f.tree())
	if err != nil {
		return err
	}
	shortest := fresh.links().Sorted()
	for i, e := range f.links().Sorted() {
		edge, _ := f.links().Edge(e)
		from, to := items[places[e][0]], items[places[e][1]]
		if d := index.Space.Distance(from.Point, to.Point); d != edge.Length {
			return fmt.Errorf("the edge from %q to %q has length %v, but they are %v apart", from.ID, to.ID, edge.Length, d)
		}
		if best, _ := fresh.links().Edge(shortest[i]); edge.Length > best.Length {
			return fmt.Errorf("the spanning tree is not minimal: the edge from %q to %q has length %v where %v would do",
				from.ID, to.ID, edge.Length, best.Length)
		}
	}
	return nil
}
