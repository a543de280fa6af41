package record

import (
	"cmp"
	"slices"
)

// Salvage visits, in order of Seq, the items of a collection that may lack some
// records. An item whose block is gone, or older than it, is taken from its leaf, and is not whole:
// it has no attributes.
func (c Collection) Salvage(visit func(item *Item, whole bool) error) error {
	covered := map[uint64]uint64{} // by block: the seq after its last item
	err := c.scan(itemsKind, func(number uint64, data []byte) error {
		if block, _ := decodeBlock(nil, number, data); len(block) > 0 {
			covered[number] = block[len(block)-1].Seq + 1
		}
		return nil
	})
	var strays []Item
	err = cmp.Or(err, c.leafItems(func(item Item) {
		if item.Seq >= covered[item.Seq/BlockSeqs] {
			strays = append(strays, item)
		}
	}))
	if err != nil {
		return err
	}
	slices.SortFunc(strays, func(a, b Item) int { return cmp.Compare(a.Seq, b.Seq) })
	visitStrays := func(before uint64) (err error) {
		for ; err == nil && len(strays) > 0 && strays[0].Seq/BlockSeqs < before; strays = strays[1:] {
			err = visit(&strays[0], false)
		}
		return err
	}
	err = c.scan(itemsKind, func(number uint64, data []byte) error {
		block, _ := decodeBlock(nil, number, data)
		err := visitStrays(number)
		for i := 0; err == nil && i < len(block); i++ {
			err = visit(&block[i], true)
		}
		return err
	})
	if err != nil {
		return err
	}
	return visitStrays(MaxSeq)
}

// leafItems visits the items of every leaf that can be decoded.
func (c Collection) leafItems(visit func(Item)) error {
	return c.scan(pageKind, func(_ uint64, data []byte) error {
		var columns pageColumns
		if decodeColumns(data, columns.all()...) != nil || len(columns.children.data) > 0 {
			return nil
		}
		for range columns.seqs.count() {
			item := Item{Seq: columns.seqs.uint(MaxSeq), pointSize: int(columns.sizes.uint(maxSize))}
			item.ID = string(columns.ids.take(int(columns.sizes.uint(maxSize))))
			if item.pointSize <= inlineSize {
				item.point = slices.Clone(columns.points.take(item.pointSize))
			}
			if columns.seqs.broken || columns.sizes.broken || columns.ids.broken || columns.points.broken {
				break
			}
			visit(item)
		}
		return nil
	})
}
