package engine

import (
	"cmp"
	"context"
	"iter"
	"slices"

	"github.com/tdadb/tdadb/internal/dendrogram"
	"github.com/tdadb/tdadb/internal/page"
	"github.com/tdadb/tdadb/internal/parallel"
	"github.com/tdadb/tdadb/internal/record"
	"github.com/tdadb/tdadb/internal/seqmap"
	"github.com/tdadb/tdadb/mergegram"
	"github.com/tdadb/tdadb/mst"
	"github.com/tdadb/tdadb/tree"
)

// An Edge of the MST joins two items. From is the one inserted first.
type Edge struct {
	From, To string
	Length   float64
}

// Changes are what a commit did to the MST and the mergegram. Taking out what
// was removed and then putting in what was added gives the new ones.
type Changes struct {
	AddedEdges, RemovedEdges []Edge // shortest first
	AddedPairs, RemovedPairs mergegram.Diagram
}

// MST returns the edges of the minimum spanning tree, shortest first. Where
// lengths tie, the choice of edges may depend on the collection's history.
//
// Like the other reads of the MST, it computes no distance unless the MST is
// behind. Then it computes and stores it first; a read-only database keeps the
// result in memory.
func (c *Collection[P]) MST(ctx context.Context) (edges []Edge, err error) {
	err = c.readEdges(ctx, c.listAnyOrder, func(ids []string, numbered iter.Seq[mergegram.Edge]) error {
		edges = make([]Edge, 0, max(0, len(ids)-1))
		for e := range numbered {
			edges = append(edges, Edge{ids[e.From], ids[e.To], e.Length})
		}
		return nil
	})
	return edges, err
}

// Dendrogram returns the single-linkage dendrogram, whose methods give clusters
// and the linkage matrix. Its leaf i is the item ids[i], in insertion order.
func (c *Collection[P]) Dendrogram(ctx context.Context) (d *mergegram.Dendrogram, ids []string, err error) {
	err = c.readEdges(ctx, c.listInOrder, func(all []string, numbered iter.Seq[mergegram.Edge]) (err error) {
		ids = all
		d, err = mergegram.SingleLinkage(len(ids), slices.AppendSeq(make([]mergegram.Edge, 0, len(ids)), numbered))
		return err
	})
	return d, ids, err
}

// A lister visits every item's seq and ID.
type lister func(ctx context.Context, visit func(seq uint64, id string)) error

func (c *Collection[P]) listInOrder(ctx context.Context, visit func(uint64, string)) error {
	return c.scan(ctx, func(item *record.Item) error {
		visit(item.Seq, item.ID)
		return nil
	})
}

// listAnyOrder reads nothing from the store if the tree is all in memory.
func (c *Collection[P]) listAnyOrder(ctx context.Context, visit func(uint64, string)) error {
	t, err := c.tree()
	if err != nil || !page.Of(t).Resident() {
		return c.listInOrder(ctx, visit)
	}
	return page.Of(t).Scan(0, t.Len(), page.Duplicate, func(_ int, s *page.Slot[P]) bool {
		visit(s.Seq, s.ID)
		return true
	})
}

// readEdges gives use the IDs that list visits, and the edges as indices of them.
func (c *Collection[P]) readEdges(ctx context.Context, list lister, use func(ids []string, edges iter.Seq[mergegram.Edge]) error) error {
	return c.readForest(ctx, func(f *mst.Forest[P]) error {
		var edges []mst.Edge
		var places seqmap.Map
		ids := make([]string, 0, c.shared.header.Count)
		err := parallel.Do(ctx, 2, func(task int) error {
			if task == 0 {
				edges = f.Edges()
				return nil
			}
			return list(ctx, func(seq uint64, id string) {
				places.Set(seq, int32(len(ids)))
				ids = append(ids, id)
			})
		})
		if err != nil {
			return err
		}
		return use(ids, func(yield func(mergegram.Edge) bool) {
			for _, e := range edges {
				if !yield(mergegram.Edge{From: int(places.Get(e.From)), To: int(places.Get(e.To)), Length: e.Length}) {
					return
				}
			}
		})
	})
}

// Mergegram returns the birth and death of every single-linkage cluster.
// Scales are half of edge lengths.
func (c *Collection[P]) Mergegram(ctx context.Context) (diagram mergegram.Diagram, err error) {
	err = c.readForest(ctx, func(f *mst.Forest[P]) error {
		diagram = f.Mergegram()
		return nil
	})
	return diagram, err
}

// MergeDistance returns the distance at which two items join one cluster: the
// longest edge on the MST's path between them. The first call after opening
// reads the stored dendrogram, and later ones take logarithmic time.
func (c *Collection[P]) MergeDistance(ctx context.Context, a, b string) (distance float64, err error) {
	err = c.readForest(ctx, func(f *mst.Forest[P]) error {
		from, errFrom := c.seq(a)
		to, errTo := c.seq(b)
		if err := cmp.Or(errFrom, errTo); err != nil {
			return err
		}
		distance = f.MergeDistance(from, to)
		return nil
	})
	return distance, err
}

func (c *Collection[P]) readForest(ctx context.Context, read func(*mst.Forest[P]) error) error {
	err := c.view(ctx, func(t *tree.Tree[P]) error {
		if c.shared.header.Behind && !c.db.readOnly {
			return errMustWrite
		}
		select {
		case c.forestMu <- struct{}{}:
		case <-ctx.Done():
			return ctx.Err()
		}
		defer func() { <-c.forestMu }()
		if err := c.loadForest(ctx, t); err != nil {
			return err
		}
		return read(c.forest)
	})
	if err != errMustWrite {
		return err
	}
	return c.db.update(ctx, func() error {
		return c.withTree(func(t *tree.Tree[P]) (err error) {
			if c.shared.header.Behind {
				err = c.begin(t).commit(ctx, true, false)
			} else {
				err = c.loadForest(ctx, t)
			}
			if err != nil {
				return err
			}
			return read(c.forest)
		})
	})
}

func (c *Collection[P]) links() *dendrogram.Dendrogram {
	return (*dendrogram.Handle[P])(c.forest).Links()
}

// loadForest reads the stored MST, or computes one that is behind.
func (c *Collection[P]) loadForest(ctx context.Context, t *tree.Tree[P]) (err error) {
	switch {
	case c.forest != nil:
	case c.shared.header.Behind:
		defer c.cache.settle(0)
		if err = c.needMetric(); err == nil {
			c.forest, err = mst.New(ctx, t)
		}
	default:
		var links *dendrogram.Dendrogram
		if links, err = c.shared.records.Edges(ctx, &c.shared.header); err == nil {
			c.forest = (*mst.Forest[P])(dendrogram.NewHandle(links, page.Of(t)))
		}
	}
	return err
}

func (tx *transaction[P]) changesOf(tally *dendrogram.Tally) (*Changes, error) {
	changes := new(Changes)
	for edge, count := range tally.Edges {
		from, errFrom := tx.idOf(edge.From)
		to, errTo := tx.idOf(edge.To)
		if err := cmp.Or(errFrom, errTo); err != nil {
			return nil, err
		}
		sortInto(&changes.AddedEdges, &changes.RemovedEdges, Edge{from, to, tx.geometry.Report(edge.Length)}, count)
	}
	for heights, count := range tally.Pairs {
		if birth, death := tx.geometry.Scales(heights[0], heights[1]); birth < death {
			sortInto(&changes.AddedPairs, &changes.RemovedPairs, mergegram.Pair{Birth: birth, Death: death}, count)
		}
	}
	for _, edges := range [][]Edge{changes.AddedEdges, changes.RemovedEdges} {
		slices.SortFunc(edges, func(a, b Edge) int {
			return cmp.Or(cmp.Compare(a.Length, b.Length), cmp.Compare(a.From, b.From), cmp.Compare(a.To, b.To))
		})
	}
	changes.AddedPairs.Sort()
	changes.RemovedPairs.Sort()
	return changes, nil
}

// sortInto appends count copies of x to added, or −count to removed.
func sortInto[S ~[]T, T any](added, removed *S, x T, count int) {
	if count < 0 {
		added, count = removed, -count
	}
	for range count {
		*added = append(*added, x)
	}
}

// idOf returns the ID of an item that exists before or after the commit.
func (tx *transaction[P]) idOf(seq uint64) (string, error) {
	if first := tx.shared.header.NextSeq; seq >= first {
		return tx.insert[seq-first].ID, nil
	}
	item, err := tx.db.blocks.item(tx.shared.records, seq)
	if err != nil {
		return "", err
	}
	return item.ID, nil
}
