package record

import (
	"cmp"
	"errors"
	"slices"

	"github.com/tdadb/tdadb/persist"
)

// BlockSeqs is the range of sequence numbers whose items are stored together.
const BlockSeqs = 64

// An Item is a stored item. Its point and attributes are read through the Collection.
type Item struct {
	ID  string
	Seq uint64
	// Each is nil if it is larger than inlineSize.
	point, attrs         []byte
	pointSize, attrsSize int
}

// Size returns the bytes of the item's ID, point and attributes.
func (item *Item) Size() int { return len(item.ID) + item.pointSize + item.attrsSize }

// A Block is the items of one range, in order of Seq.
type Block []Item

func (b Block) search(seq uint64) (int, bool) {
	if i := int(seq % BlockSeqs); i < len(b) && b[i].Seq == seq {
		return i, true
	}
	return slices.BinarySearchFunc(b, seq, func(item Item, seq uint64) int { return cmp.Compare(item.Seq, seq) })
}

// Item returns the item that must be in the block.
func (b Block) Item(seq uint64) (*Item, error) {
	i, ok := b.search(seq)
	if !ok {
		return nil, damaged(persist.ErrNotFound, "item %d", seq)
	}
	return &b[i], nil
}

// Bytes estimates the memory that the block takes.
func (b Block) Bytes() (n int64) {
	for i := range b {
		n += int64(96 + 2*len(b[i].ID) + len(b[i].point) + len(b[i].attrs))
	}
	return n
}

// encodeBlock writes, for each item, its offset in the range and the sizes of
// its ID, point and attributes; then the IDs, the points and the attributes.
func encodeBlock(b Block) []byte {
	c := columnPool.Get().(*pageColumns)
	defer columnPool.Put(c)
	sizes, ids, points, attrs := &c.sizes, &c.ids, &c.points, &c.boxes
	sizes.data, ids.data, points.data, attrs.data = sizes.data[:0], ids.data[:0], points.data[:0], attrs.data[:0]
	for i := range b {
		item := &b[i]
		sizes.putUint(item.Seq % BlockSeqs)
		sizes.putUint(uint64(len(item.ID)))
		sizes.putUint(uint64(item.pointSize))
		sizes.putUint(uint64(item.attrsSize))
		ids.data, points.data, attrs.data = append(ids.data, item.ID...), append(points.data, item.point...), append(attrs.data, item.attrs...)
	}
	return encodeColumns(sizes.data, ids.data, points.data, attrs.data)
}

// decodeBlock appends to b items that point into data.
func decodeBlock(b Block, number uint64, data []byte) (Block, error) {
	var sizes, idBytes, points, attrs column
	if err := decodeColumns(data, &sizes, &idBytes, &points, &attrs); err != nil || number > MaxSeq/BlockSeqs {
		return nil, damaged(cmp.Or(err, errMalformed), "item block %d", number)
	}
	b = slices.Grow(b, min(BlockSeqs, len(sizes.data)/4+1))
	for ids := string(idBytes.data); len(sizes.data) > 0 && !sizes.broken; {
		item := Item{Seq: number*BlockSeqs + sizes.uint(BlockSeqs-1)}
		n := sizes.uint(uint64(len(ids)))
		item.ID, ids = ids[:n], ids[n:]
		if item.pointSize = int(sizes.uint(maxSize)); item.pointSize <= inlineSize {
			item.point = points.take(item.pointSize)
		}
		if item.attrsSize = int(sizes.uint(maxSize)); item.attrsSize <= inlineSize {
			item.attrs = attrs.take(item.attrsSize)
		}
		sizes.broken = sizes.broken || len(b) > 0 && item.Seq <= b[len(b)-1].Seq
		b = append(b, item)
	}
	if err := consumed(&sizes, &points, &attrs); err != nil {
		return nil, damaged(err, "item block %d", number)
	}
	return b, nil
}

// Block reads the block of the given number, which may be empty.
func (c Collection) Block(number uint64) (Block, error) {
	data, err := c.Store.Get(c.key(itemsKind, number))
	if errors.Is(err, persist.ErrNotFound) {
		return nil, nil
	}
	if err != nil {
		return nil, err
	}
	return decodeBlock(nil, number, data)
}

// Items visits the given number of items in order of Seq. An item is valid only
// during the call, apart from its ID.
func (c Collection) Items(count int, visit func(*Item) error) error {
	var block Block
	err := c.scan(itemsKind, func(number uint64, data []byte) (err error) {
		block, err = decodeBlock(block[:0], number, data)
		for i := 0; err == nil && i < len(block); i++ {
			count--
			err = visit(&block[i])
		}
		return err
	})
	if err == nil && count != 0 {
		return damaged(errors.New("their number is not the recorded one"), "the items")
	}
	return err
}

// Point returns an item's encoded point.
func (c Collection) Point(item *Item) ([]byte, error) {
	if item.pointSize <= inlineSize {
		return item.point, nil
	}
	return c.outOfLine(pointKind, item.Seq, item.pointSize)
}

// Attrs calls visit for each of an item's attributes.
func (c Collection) Attrs(item *Item, visit func(Attr)) (err error) {
	data := item.attrs
	if item.attrsSize > inlineSize {
		if data, err = c.outOfLine(attrsKind, item.Seq, item.attrsSize); err != nil {
			return err
		}
	}
	if err := decodeAttrs(data, visit); err != nil {
		return damaged(err, "the attributes of item %q", item.ID)
	}
	return nil
}

func (c Collection) outOfLine(kind byte, seq uint64, size int) ([]byte, error) {
	data, err := get(c.Store, c.key(kind, seq))
	if err == nil {
		if data, err = decodeBlob(data); len(data) != size {
			err = errMalformed
		}
	}
	if err != nil {
		return nil, damaged(err, "record %c of item %d", kind, seq)
	}
	return data, nil
}
