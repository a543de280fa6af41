package engine

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"iter"
	"maps"
	"slices"

	"github.com/tdadb/tdadb/internal/record"
	"github.com/tdadb/tdadb/tree"
)

// An Item is a point with its ID and attributes.
type Item[P any] struct {
	// ID is unique in the collection. An item inserted without one gets the next
	// unused decimal number from 0, and no number is handed out twice.
	ID    string
	Point P
	Attrs Attrs
}

func notFound(id string) error { return fmt.Errorf("item %q: %w", id, ErrNotFound) }

func (c *Collection[P]) seq(id string) (uint64, error) {
	if checkName("an ID", id) != nil {
		return 0, notFound(id)
	}
	seq, found, err := c.shared.records.Seq(id)
	if err == nil && !found {
		err = notFound(id)
	}
	return seq, err
}

func (c *Collection[P]) stored(id string) (*record.Item, error) {
	seq, err := c.seq(id)
	if err != nil {
		return nil, err
	}
	return c.db.blocks.item(c.shared.records, seq)
}

func (c *Collection[P]) decode(id string, encoded []byte) (P, error) {
	p, err := c.metric.Decode(encoded)
	if err != nil {
		return p, fmt.Errorf("%w: the point of item %q: %w", ErrCorrupt, id, err)
	}
	return p, nil
}

// inTree returns a stored item as the tree knows it.
func (c *Collection[P]) inTree(stored *record.Item) (item tree.Item[P], err error) {
	encoded, err := c.shared.records.Point(stored)
	if err != nil {
		return item, err
	}
	item.ID, item.Seq = stored.ID, stored.Seq
	item.Point, err = c.decode(stored.ID, encoded)
	return item, err
}

func (c *Collection[P]) find(id string) (tree.Item[P], error) {
	stored, err := c.stored(id)
	if err != nil {
		return tree.Item[P]{}, err
	}
	return c.inTree(stored)
}

func (c *Collection[P]) item(stored *record.Item) (Item[P], error) {
	found, err := c.inTree(stored)
	if err != nil {
		return Item[P]{}, err
	}
	attrs, err := readAttrs(c.shared.records, stored)
	return Item[P]{found.ID, found.Point, attrs}, err
}

// Get returns an item, or ErrNotFound.
func (c *Collection[P]) Get(ctx context.Context, id string) (item Item[P], err error) {
	err = c.peek(ctx, func() error {
		stored, err := c.stored(id)
		if err == nil {
			item, err = c.item(stored)
		}
		return err
	})
	return item, err
}

// Select returns the items with the given IDs, each once and in insertion
// order, as of one moment. It returns ErrNotFound if any is missing.
func (c *Collection[P]) Select(ctx context.Context, ids ...string) (items []Item[P], err error) {
	err = c.peek(ctx, func() error {
		found := map[uint64]Item[P]{}
		for _, id := range ids {
			stored, err := c.stored(id)
			if err == nil {
				found[stored.Seq], err = c.item(stored)
			}
			if err := cmp.Or(err, ctx.Err()); err != nil {
				return err
			}
		}
		for _, seq := range slices.Sorted(maps.Keys(found)) {
			items = append(items, found[seq])
		}
		return nil
	})
	return items, err
}

// Has reports whether an item exists.
func (c *Collection[P]) Has(ctx context.Context, id string) (found bool, err error) {
	err = c.peek(ctx, func() error {
		_, err := c.seq(id)
		if found = err == nil; errors.Is(err, ErrNotFound) {
			return nil
		}
		return err
	})
	return found, err
}

// Items yields every item in insertion order, in which a replaced item counts as new.
func (c *Collection[P]) Items(ctx context.Context) iter.Seq2[Item[P], error] {
	return stream(ctx, c, func(_ *tree.Tree[P], emit func(Item[P]) error) error {
		return c.scan(ctx, func(stored *record.Item) error {
			item, err := c.item(stored)
			if err != nil {
				return err
			}
			return emit(item)
		})
	})
}

func (c *Collection[P]) scan(ctx context.Context, visit func(*record.Item) error) error {
	return c.shared.records.Items(c.shared.header.Count, func(item *record.Item) error {
		if err := ctx.Err(); err != nil {
			return err
		}
		return visit(item)
	})
}

// AttrNames returns, in order, every name that some item has an attribute of.
// It reads no item.
func (c *Collection[P]) AttrNames(ctx context.Context) (names []string, err error) {
	err = c.peek(ctx, func() error {
		counts, err := c.shared.records.AttrNames()
		names = slices.Sorted(maps.Keys(counts))
		return err
	})
	return names, err
}

// Nodes yields the cover tree's nodes with their stored levels, children and
// counts, parents first: those in the subtree of the item with the given ID, or
// all if it is empty.
func (c *Collection[P]) Nodes(ctx context.Context, id string) iter.Seq2[tree.Node, error] {
	return stream(ctx, c, func(t *tree.Tree[P], emit func(tree.Node) error) error {
		var top *tree.Item[P]
		if id != "" {
			item, err := c.find(id)
			if err != nil {
				return err
			}
			top = &item
		}
		for node, err := range t.Nodes(ctx, top) {
			if err == nil {
				err = emit(node)
			}
			if err != nil {
				return err
			}
		}
		return nil
	})
}

var errStopped = errors.New("the loop ended")

// stream makes an iterator of one long read. An error is its last result.
func stream[P, T any](ctx context.Context, c *Collection[P], produce func(t *tree.Tree[P], emit func(T) error) error) iter.Seq2[T, error] {
	return func(yield func(T, error) bool) {
		err := c.view(ctx, func(t *tree.Tree[P]) error {
			return produce(t, func(result T) error {
				if !yield(result, nil) {
					return errStopped
				}
				return nil
			})
		})
		if err != nil && !errors.Is(err, errStopped) {
			var none T
			yield(none, err)
		}
	}
}
