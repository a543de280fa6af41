package engine

import (
	"bytes"
	"cmp"
	"context"
	"fmt"
	"sync"
	"sync/atomic"

	"github.com/tdadb/tdadb/internal/fault"
	"github.com/tdadb/tdadb/internal/parallel"
	"github.com/tdadb/tdadb/internal/record"
	"github.com/tdadb/tdadb/tree"
)

// A Batch is the changes of one commit. Deletes come before inserts, so an ID
// may be in both.
type Batch[P any] struct {
	// Delete lists IDs that must exist.
	Delete []string
	// Insert lists items whose IDs differ, and are not in use unless Replace is set.
	Insert  []Item[P]
	Replace bool
	// SetAttrs replaces all attributes of items that exist and that the batch
	// neither deletes nor inserts. It touches neither the tree nor the MST.
	SetAttrs map[string]Attrs

	// DeferMST leaves the MST behind, as DeferredMST does, until a commit without
	// it or a read. It suits all batches of an import but the last.
	DeferMST bool
	// Changes asks for Result.Changes, at a cost in proportion to them. It keeps
	// the MST current whatever the mode.
	Changes bool
}

// A Result says what a commit did.
type Result struct {
	// IDs are those of Batch.Insert, the assigned ones too.
	IDs []string
	// Changes is nil unless the batch asked for it.
	Changes *Changes
}

// Insert adds items in one commit. If any is refused, none is added. To learn
// the IDs that it assigns, use [Collection.Commit].
//
// One item costs a few searches and writes a few pages. Many at once are much
// cheaper each, and use all cores.
func (c *Collection[P]) Insert(ctx context.Context, items ...Item[P]) error {
	_, err := c.Commit(ctx, Batch[P]{Insert: items})
	return err
}

// Replace is Insert, but first deletes the items whose IDs are in use.
func (c *Collection[P]) Replace(ctx context.Context, items ...Item[P]) error {
	_, err := c.Commit(ctx, Batch[P]{Insert: items, Replace: true})
	return err
}

// Delete removes items in one commit, or returns ErrNotFound and removes none.
// Repairing a live MST costs a few searches for each item that is cut off from
// the rest, and at most one pass over the collection for the whole commit.
func (c *Collection[P]) Delete(ctx context.Context, ids ...string) error {
	_, err := c.Commit(ctx, Batch[P]{Delete: ids})
	return err
}

// SetAttrs replaces all of an item's attributes.
func (c *Collection[P]) SetAttrs(ctx context.Context, id string, attrs Attrs) error {
	_, err := c.Commit(ctx, Batch[P]{SetAttrs: map[string]Attrs{id: attrs}})
	return err
}

// prepared is a batch's inserts, checked and encoded before the lock is taken.
type prepared[P any] struct {
	items         []tree.Item[P] // with points of their own
	points, attrs [][]byte
	names         map[string]int
}

func (c *Collection[P]) prepare(ctx context.Context, items []Item[P]) (*prepared[P], error) {
	n := len(items)
	p := &prepared[P]{make([]tree.Item[P], n), make([][]byte, n), make([][]byte, n), map[string]int{}}
	var size atomic.Int64
	var mu sync.Mutex
	// Errors are kept by range, so that the first bad row is the one reported.
	const share = 512
	failures := make([]error, n/share+1)
	err := parallel.Ranges(ctx, n, share, func(lo, hi int) error {
		var arena []byte
		names, weight := map[string]int{}, 0
		for i := lo; i < hi; i++ {
			if i == lo+1 {
				arena = make([]byte, 0, min(len(arena)*(hi-i), 4<<20))
			}
			var err error
			if arena, err = c.prepareItem(p, i, items[i], arena, names); err != nil {
				failures[lo/share] = describe(i, items[i].ID, err)
				return failures[lo/share]
			}
			if weight += 64 + len(items[i].ID) + len(p.points[i]) + len(p.attrs[i]); weight > MaxCommitSize {
				break
			}
		}
		mu.Lock()
		defer mu.Unlock()
		for name, count := range names {
			p.names[name] += count
		}
		if size.Add(int64(weight)) > MaxCommitSize {
			return fmt.Errorf("the commit is %w: its items take more than %d bytes; insert them in several", ErrTooLarge, MaxCommitSize)
		}
		return nil
	})
	return p, cmp.Or(cmp.Or(failures...), err)
}

func (c *Collection[P]) prepareItem(p *prepared[P], i int, item Item[P], arena []byte, names map[string]int) (_ []byte, err error) {
	if err := checkSize("the ID", len(item.ID), MaxIDSize); err != nil {
		return nil, err
	}
	if err := c.metric.Validate(item.Point); err != nil {
		return nil, fault.Invalid("%w", err)
	}
	start := len(arena)
	arena = c.metric.Encode(arena, item.Point)
	p.points[i], p.items[i].ID = arena[start:], item.ID
	if err := checkSize("the point", len(p.points[i]), MaxPointSize); err != nil {
		return nil, err
	}
	// The tree gets what a later process will read, and none of the caller's memory.
	if p.items[i].Point, err = c.metric.Decode(p.points[i]); err != nil {
		return nil, fault.Invalid("the metric cannot decode its own encoding: %w", err)
	}
	if c.geometry.Embed == nil && !bytes.Equal(c.metric.Encode(nil, p.items[i].Point), p.points[i]) {
		return nil, record.ErrUnsteady
	}
	p.attrs[i], err = item.Attrs.encode(names)
	return arena, err
}

// describe names an item of a batch by its ID, or by its row if it has none.
func describe(row int, id string, err error) error {
	if id == "" || len(id) > MaxIDSize {
		return fmt.Errorf("row %d: %w", row, err)
	}
	return fmt.Errorf("item %q: %w", id, err)
}
