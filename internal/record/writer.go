package record

import (
	"context"
	"errors"
	"maps"
	"math"
	"slices"

	"github.com/tdadb/tdadb/internal/parallel"
	"github.com/tdadb/tdadb/persist"
)

// A Writer gathers one commit's changes to items, their IDs and their
// attributes. Its reads see those changes.
type Writer struct {
	Collection
	batch *persist.Batch
	empty bool // nothing is stored, so nothing need be looked up

	blocks  map[uint64]*pendingBlock
	numbers map[uint64]*numberChunk
	texts   map[string]uint64 // the seq, or removed
	names   map[string]int    // the change in each attribute's count
}

type pendingBlock struct {
	Block
	changed bool
}

const removed = math.MaxUint64

// NewWriter returns a writer to batch, for a collection with count items.
func (c Collection) NewWriter(batch *persist.Batch, count int) *Writer {
	return &Writer{c, batch, count == 0, map[uint64]*pendingBlock{}, map[uint64]*numberChunk{}, map[string]uint64{}, map[string]int{}}
}

func (w *Writer) block(seq uint64) (b *pendingBlock, err error) {
	if b = w.blocks[seq/BlockSeqs]; b != nil {
		return b, nil
	}
	if b = new(pendingBlock); !w.empty {
		if b.Block, err = w.Block(seq / BlockSeqs); err != nil {
			return nil, err
		}
	}
	w.blocks[seq/BlockSeqs] = b
	return b, nil
}

func (w *Writer) chunk(n uint64) (c *numberChunk, err error) {
	if c = w.numbers[n/chunkNumbers]; c != nil {
		return c, nil
	}
	if c = new(numberChunk); !w.empty {
		if c, err = w.Collection.numbers(n / chunkNumbers); err != nil {
			return nil, err
		}
	}
	w.numbers[n/chunkNumbers] = c
	return c, nil
}

// Seq returns the sequence number of the item with an ID, if there is one.
func (w *Writer) Seq(id string) (seq uint64, found bool, err error) {
	if n, ok := number(id); ok {
		c, err := w.chunk(n)
		if err != nil {
			return 0, false, err
		}
		if i, found := c.search(n); found {
			return c.seqs[i], true, nil
		}
		return 0, false, nil
	}
	if seq, ok := w.texts[id]; ok || w.empty {
		return seq, ok && seq != removed, nil
	}
	return w.Collection.Seq(id)
}

// Name gives an ID that is not in use to a sequence number, or removes one that is.
func (w *Writer) Name(id string, seq uint64) error {
	n, ok := number(id)
	if !ok {
		w.texts[id] = seq
		return nil
	}
	c, err := w.chunk(n)
	if err != nil {
		return err
	}
	i, _ := c.search(n)
	if c.changed = true; seq == removed {
		c.offsets, c.seqs = slices.Delete(c.offsets, i, i+1), slices.Delete(c.seqs, i, i+1)
	} else {
		c.offsets, c.seqs = slices.Insert(c.offsets, i, byte(n%chunkNumbers)), slices.Insert(c.seqs, i, seq)
	}
	return nil
}

// Item returns the item with a sequence number.
func (w *Writer) Item(seq uint64) (*Item, error) {
	b, err := w.block(seq)
	if err != nil {
		return nil, err
	}
	return b.Item(seq)
}

// Add stores an item whose seq is the highest yet, with its encoded point and
// attributes. The caller counts the attributes' names with CountAttr.
func (w *Writer) Add(id string, seq uint64, point, attrs []byte) error {
	b, err := w.block(seq)
	if err != nil {
		return err
	}
	item := Item{ID: id, Seq: seq, pointSize: len(point), attrsSize: len(attrs)}
	item.point, item.attrs = w.place(pointKind, seq, point), w.place(attrsKind, seq, attrs)
	b.Block, b.changed = append(slices.Grow(b.Block, int(BlockSeqs-seq%BlockSeqs)), item), true
	return nil
}

// place returns data if it stays in its block, and otherwise writes its record.
func (w *Writer) place(kind byte, seq uint64, data []byte) []byte {
	if len(data) <= inlineSize {
		return data
	}
	w.batch.Set(w.key(kind, seq), encodeBlob(data))
	return nil
}

// CountAttr notes that by more items have an attribute.
func (w *Writer) CountAttr(name string, by int) { w.names[name] += by }

// SetAttrs replaces the attributes of an item that an earlier commit stored.
func (w *Writer) SetAttrs(seq uint64, attrs []byte) error {
	item, err := w.Item(seq)
	if err == nil {
		err = w.Attrs(item, func(a Attr) { w.names[a.Name]-- })
	}
	if err != nil {
		return err
	}
	if item.attrsSize > inlineSize {
		w.batch.Delete(w.key(attrsKind, seq))
	}
	item.attrs, item.attrsSize = w.place(attrsKind, seq, attrs), len(attrs)
	w.blocks[seq/BlockSeqs].changed = true
	return nil
}

// Remove deletes an item that an earlier commit stored, and returns its encoded point.
func (w *Writer) Remove(id string, seq uint64) (point []byte, err error) {
	if err := w.SetAttrs(seq, nil); err != nil {
		return nil, err
	}
	b := w.blocks[seq/BlockSeqs]
	i, _ := b.search(seq)
	if point, err = w.Point(&b.Block[i]); err != nil {
		return nil, err
	}
	if len(point) > inlineSize {
		w.batch.Delete(w.key(pointKind, seq))
	}
	b.Block = slices.Delete(b.Block, i, i+1)
	return point, w.Name(id, removed)
}

// Finish writes the changes to the batch, and returns the blocks that changed.
func (w *Writer) Finish(ctx context.Context) (blocks []uint64, err error) {
	blocks = slices.DeleteFunc(slices.Sorted(maps.Keys(w.blocks)), func(n uint64) bool { return !w.blocks[n].changed })
	records := make([][]byte, len(blocks))
	err = parallel.Ranges(ctx, len(blocks), 64, func(lo, hi int) error {
		for i := lo; i < hi; i++ {
			if b := w.blocks[blocks[i]].Block; len(b) > 0 {
				records[i] = encodeBlock(b)
			}
		}
		return nil
	})
	for i, n := range blocks {
		put(w.batch, w.key(itemsKind, n), records[i])
	}
	for n, c := range w.numbers {
		if c.changed && len(c.seqs) > 0 {
			w.batch.Set(w.key(numbersKind, n), c.encode())
		} else if c.changed {
			w.batch.Delete(w.key(numbersKind, n))
		}
	}
	for id, seq := range w.texts {
		if seq == removed {
			w.batch.Delete(w.textKey(textKind, id))
		} else {
			w.batch.Set(w.textKey(textKind, id), encodeNumber(seq))
		}
	}
	for name, by := range w.names {
		if err == nil && by != 0 {
			err = w.recount(name, by)
		}
	}
	return blocks, err
}

func (w *Writer) recount(name string, by int) error {
	key, count := w.textKey(nameKind, name), uint64(0)
	data, err := get(w.Store, key)
	if err == nil {
		count, err = decodeNumber(data, MaxItems)
	}
	if err != nil && !errors.Is(err, persist.ErrNotFound) {
		return damaged(err, "the count of attribute %q", name)
	}
	if data = nil; int(count)+by > 0 {
		data = encodeNumber(uint64(int(count) + by))
	}
	put(w.batch, key, data)
	return nil
}

// put sets a record, or deletes it if it is nil.
func put(batch *persist.Batch, key, record []byte) {
	if record == nil {
		batch.Delete(key)
	} else {
		batch.Set(key, record)
	}
}
