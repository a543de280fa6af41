package engine

import (
	"cmp"
	"context"
	"fmt"
	"strconv"

	"github.com/tdadb/tdadb/internal/dendrogram"
	"github.com/tdadb/tdadb/internal/fault"
	"github.com/tdadb/tdadb/internal/page"
	"github.com/tdadb/tdadb/internal/progress"
	"github.com/tdadb/tdadb/internal/record"
	"github.com/tdadb/tdadb/mst"
	"github.com/tdadb/tdadb/persist"
	"github.com/tdadb/tdadb/tree"
)

// Commit applies a batch: all of it, or on an error none.
func (c *Collection[P]) Commit(ctx context.Context, b Batch[P]) (result Result, err error) {
	inserts, err := c.prepare(ctx, b.Insert)
	if err != nil {
		return result, err
	}
	err = c.db.update(ctx, func() error {
		return c.withTree(func(t *tree.Tree[P]) error {
			tx := c.begin(t)
			if err := tx.stage(ctx, &b, inserts); err != nil {
				return err
			}
			moved := len(tx.remove)+len(tx.insert) > 0
			live := b.Changes || !b.DeferMST && !tx.header.Deferred && (moved || len(b.SetAttrs) == 0)
			if err := tx.commit(ctx, live, b.Changes); err != nil {
				return err
			}
			result = Result{make([]string, len(tx.insert)), tx.changes}
			for i, item := range tx.insert {
				result.IDs[i] = item.ID
			}
			return nil
		})
	})
	return result, err
}

// A transaction is a commit under way.
type transaction[P any] struct {
	*Collection[P]
	tree   *tree.Tree[P]
	header record.Header // as it will be
	batch  *persist.Batch
	items  *record.Writer

	remove, insert []tree.Item[P]
	changes        *Changes
}

func (c *Collection[P]) begin(t *tree.Tree[P]) *transaction[P] {
	tx := &transaction[P]{Collection: c, tree: t, header: c.shared.header, batch: new(persist.Batch)}
	tx.items = c.shared.records.NewWriter(tx.batch, tx.header.Count)
	return tx
}

// stage resolves a batch against the stored IDs. It changes nothing in memory,
// so a refusal here costs no reloading.
func (tx *transaction[P]) stage(ctx context.Context, b *Batch[P], inserts *prepared[P]) error {
	if len(b.Delete)+len(b.Insert) > 0 {
		if err := tx.needMetric(); err != nil {
			return err
		}
	}
	for _, id := range b.Delete {
		seq, err := tx.existing(ctx, id)
		if err == nil {
			err = tx.stageDelete(id, seq)
		}
		if err != nil {
			return err
		}
	}
	if err := tx.stageInserts(ctx, inserts, b.Replace); err != nil {
		return err
	}
	for id, attrs := range b.SetAttrs {
		if err := tx.stageAttrs(ctx, id, attrs, inserts.names); err != nil {
			return err
		}
	}
	for name, count := range inserts.names {
		tx.items.CountAttr(name, count)
	}
	*inserts = prepared[P]{} // a large commit needs the memory
	return nil
}

func (tx *transaction[P]) existing(ctx context.Context, id string) (uint64, error) {
	if checkName("an ID", id) != nil {
		return 0, notFound(id)
	}
	seq, found, err := tx.items.Seq(id)
	if err == nil && !found {
		return 0, notFound(id)
	}
	return seq, cmp.Or(err, ctx.Err())
}

func (tx *transaction[P]) stageDelete(id string, seq uint64) error {
	encoded, err := tx.items.Remove(id, seq)
	if err != nil {
		return err
	}
	point, err := tx.decode(id, encoded)
	tx.remove = append(tx.remove, tree.Item[P]{ID: id, Seq: seq, Point: point})
	return err
}

func (tx *transaction[P]) stageInserts(ctx context.Context, p *prepared[P], replace bool) error {
	first, items := tx.header.NextSeq, p.items
	if len(items) > record.MaxItems/2-tx.header.Count || first+uint64(len(items)) > record.MaxSeq {
		return fmt.Errorf("the collection would be %w: the limit is %d items", ErrTooLarge, record.MaxItems/2)
	}
	advance := progress.Stage(ctx, "items", len(items))
	// The given IDs are taken first, so that no assigned one collides with them.
	for i := range items {
		items[i].Seq = first + uint64(i)
		if err := cmp.Or(ctx.Err(), tx.checkDimension(items[i].Point), tx.claim(items[i], replace)); err != nil {
			return describe(i, items[i].ID, err)
		}
	}
	for i := range items {
		item := &items[i]
		for item.ID == "" {
			id := strconv.FormatUint(tx.header.NextID, 10)
			tx.header.NextID++
			_, taken, err := tx.items.Seq(id)
			if err == nil && !taken {
				item.ID, err = id, tx.items.Name(id, item.Seq)
			}
			if err != nil {
				return err
			}
		}
		if err := tx.items.Add(item.ID, item.Seq, p.points[i], p.attrs[i]); err != nil {
			return err
		}
		if i%1024 == 1023 {
			advance(1024)
		}
	}
	advance(len(items) % 1024)
	tx.insert, tx.header.NextSeq = items, first+uint64(len(items))
	return nil
}

func (tx *transaction[P]) checkDimension(p P) error {
	if tx.geometry.Dimension == nil {
		return nil
	}
	dim := tx.geometry.Dimension(p)
	if tx.header.Dim = cmp.Or(tx.header.Dim, dim); dim != tx.header.Dim {
		return fault.Invalid("the point has %d coordinates, the collection %d", dim, tx.header.Dim)
	}
	return nil
}

// claim takes an item's own ID, if it has one.
func (tx *transaction[P]) claim(item tree.Item[P], replace bool) error {
	if item.ID == "" {
		return nil
	}
	seq, taken, err := tx.items.Seq(item.ID)
	switch {
	case err != nil:
	case taken && seq >= tx.shared.header.NextSeq:
		err = fmt.Errorf("%w earlier in the batch", ErrExists)
	case taken && !replace:
		err = ErrExists
	case taken:
		err = tx.stageDelete(item.ID, seq)
	}
	if err != nil {
		return err
	}
	return tx.items.Name(item.ID, item.Seq)
}

func (tx *transaction[P]) stageAttrs(ctx context.Context, id string, attrs Attrs, names map[string]int) error {
	seq, err := tx.existing(ctx, id)
	if err != nil {
		return err
	}
	encoded, err := attrs.encode(names)
	if err == nil && seq >= tx.shared.header.NextSeq {
		err = fault.Invalid("the batch both inserts it and sets its attributes")
	}
	if err != nil {
		return describe(0, id, err)
	}
	return tx.items.SetAttrs(seq, encoded)
}

// commit changes the tree, and the MST if it is to be live, and stores it all.
func (tx *transaction[P]) commit(ctx context.Context, live, watch bool) error {
	// On an error or a panic, what is in memory is dropped and will be read again.
	stored := false
	defer func() {
		if !stored {
			tx.unload()
		}
	}()
	index := page.Of(tx.tree)
	sketch := index.Space.Sketch
	blocks, err := tx.items.Finish(ctx)
	if tx.items = nil; err != nil {
		return err
	}
	if live {
		err = tx.updateLive(ctx, watch)
	} else {
		err = tx.updateDeferred(ctx)
	}
	if err != nil {
		return err
	}
	advance := progress.Stage(ctx, "write", 1)
	pages := index.Flush()
	if err := tx.pages().Put(ctx, tx.batch, pages, index.Space.Width); err != nil {
		return err
	}
	if index.Space.Sketch != sketch {
		tx.shared.records.PutSketch(tx.batch, index.Space.Sketch)
	}
	tx.header.Head = index.Head
	tx.header.Put(tx.batch)
	if err := ctx.Err(); err != nil {
		return err
	}
	if err := tx.db.apply(tx.batch); err != nil {
		return err
	}
	stored, tx.shared.header = true, tx.header
	tx.shared.unload(tx.Collection)
	tx.db.blocks.forget(tx.header.Number, blocks)
	tx.cache.settle(pages.Growth)
	advance(1)
	return nil
}

func (tx *transaction[P]) updateDeferred(ctx context.Context) error {
	if len(tx.remove)+len(tx.insert) == 0 {
		return nil
	}
	if !tx.header.Behind {
		tx.shared.records.DropEdges(tx.batch)
	}
	tx.forest, tx.header.Behind = nil, true
	return tx.tree.Update(ctx, tx.remove, tx.insert)
}

func (tx *transaction[P]) updateLive(ctx context.Context, watch bool) (err error) {
	hasEdges := !tx.header.Behind && tx.header.Count > 1
	if tx.header.Behind && !watch {
		if err := tx.needMetric(); err != nil {
			return err
		}
		if err = tx.tree.Update(ctx, tx.remove, tx.insert); err == nil {
			tx.forest, err = mst.New(ctx, tx.tree)
		}
	} else if err = tx.loadForest(ctx, tx.tree); err == nil {
		err = tx.updateForest(ctx, watch)
	}
	if err != nil {
		return err
	}
	tx.header.Behind = false
	return tx.shared.records.PutEdges(ctx, tx.batch, tx.links(), hasEdges)
}

func (tx *transaction[P]) updateForest(ctx context.Context, watch bool) (err error) {
	var tally *dendrogram.Tally
	if watch {
		tally = dendrogram.NewTally()
	}
	tx.links().Tally = tally
	if err = tx.forest.Update(ctx, tx.remove, tx.insert); err == nil && watch {
		tx.changes, err = tx.changesOf(tally)
	}
	tx.links().Tally = nil
	return err
}
