package tree

import (
	"context"
	"iter"
	"slices"

	"github.com/tdadb/tdadb/internal/page"
)

// A Node is a node as the pages record it.
type Node struct {
	ID string
	// Parent is empty for the root.
	Parent string
	Level  int
	// Descendants counts the items in the node's subtree, itself and duplicates included.
	Descendants int
	// Duplicates are the other items at this point, oldest first.
	Duplicates []string
	// Children is the map from level to children, highest level first.
	Children []Level
}

// A Level is a node's children of one level.
type Level struct {
	Level int
	IDs   []string
	// Count is the size of the distinctive descendant set S_(Level+1): the node
	// with the subtrees of these children and of all lower ones.
	Count int
}

// Nodes yields the subtree of top's node, or the whole tree if top is nil,
// parents first. Apart from finding top, it computes no distance.
func (t *Tree[P]) Nodes(ctx context.Context, top *Item[P]) iter.Seq2[Node, error] {
	return func(yield func(Node, error) bool) {
		stack, err := t.start(ctx, top)
		for err == nil && len(stack) > 0 {
			next := stack[len(stack)-1]
			var node Node
			var children []page.Run[P]
			if node, children, err = t.describe(next); err != nil || !yield(node, nil) {
				break
			}
			stack = stack[:len(stack)-1]
			for _, child := range slices.Backward(children) {
				stack = append(stack, subtree[P]{child, node.ID})
			}
			err = ctx.Err()
		}
		if err != nil {
			yield(Node{}, err)
		}
	}
}

type subtree[P any] struct {
	page.Run[P]
	parent string
}

// nodeOf returns the rank of an item's node. It scans, so that it needs no metric.
func (t *Tree[P]) nodeOf(item *Item[P]) (node int, err error) {
	found := false
	err = t.pages().Scan(0, t.Len(), page.Duplicate, func(rank int, s *page.Slot[P]) bool {
		if s.Level != page.Duplicate {
			node = rank
		}
		found = s.Seq == item.Seq
		return !found
	})
	if err == nil && !found {
		err = missing(*item)
	}
	return node, err
}

func (t *Tree[P]) start(ctx context.Context, top *Item[P]) (stack []subtree[P], err error) {
	var first subtree[P]
	switch {
	case top != nil && t.pages().Space.Distance != nil:
		_, first.Rank, _, err = t.locate(ctx, *top)
	case top != nil:
		first.Rank, err = t.nodeOf(top)
	}
	if err != nil || t.Len() == 0 {
		return nil, err
	}
	if first.Node, err = t.pages().At(first.Rank); err != nil {
		return nil, err
	}
	if first.End, err = t.pages().SetEnd(first.Rank, first.Node.Level); err != nil {
		return nil, err
	}
	err = t.pages().Scan(0, first.Rank, first.Node.Level+1, func(_ int, s *page.Slot[P]) bool {
		first.parent = s.ID
		return true
	})
	return []subtree[P]{first}, err
}

func (t *Tree[P]) describe(top subtree[P]) (node Node, all []page.Run[P], err error) {
	node = Node{ID: top.Node.ID, Parent: top.parent, Level: int(top.Node.Level), Descendants: top.End - top.Rank}
	for set := top.Run; ; {
		level, rest, children, err := t.pages().Split(set)
		if err != nil {
			return node, nil, err
		}
		if level == page.Duplicate {
			err := t.pages().Scan(set.Rank+1, set.End, level, func(_ int, s *page.Slot[P]) bool {
				node.Duplicates = append(node.Duplicates, s.ID)
				return true
			})
			return node, all, err
		}
		ids := make([]string, len(children))
		for i, child := range children {
			ids[i] = child.Node.ID
		}
		node.Children = append(node.Children, Level{int(level), ids, set.End - set.Rank})
		all, set = append(all, children...), rest
	}
}
