package record

import (
	"context"
	"encoding/binary"
	"errors"
	"math"
	"sync"

	"github.com/tdadb/tdadb/internal/fault"
	"github.com/tdadb/tdadb/internal/page"
	"github.com/tdadb/tdadb/internal/parallel"
	"github.com/tdadb/tdadb/internal/space"
	"github.com/tdadb/tdadb/metric"
	"github.com/tdadb/tdadb/persist"
)

// Pages reads and writes the pages of a collection with the given metric.
type Pages[P any] struct {
	Collection
	Metric metric.Metric[P]
}

// pageColumns are the fields of a page record. Leaves have ids, and inner pages
// have children and boxes.
type pageColumns struct {
	levels   column // each level, and in an inner page each peak
	counts   column // each slot's span, or each entry's count
	seqs     column
	sizes    column // of each point, and in a leaf of each ID
	points   column // those up to inlineSize
	radii    column // reach and radius; a leaf with coordinates has none
	ids      column
	children column
	boxes    column
}

func (c *pageColumns) all() []*column {
	return []*column{&c.levels, &c.counts, &c.seqs, &c.sizes, &c.points, &c.radii, &c.ids, &c.children, &c.boxes}
}

func (c *column) putUint(n uint64) { c.data = binary.AppendUvarint(c.data, n) }

// putLevel writes 0 for a duplicate, and otherwise 1 more than the zigzag form.
func (c *column) putLevel(level int16) { c.putUint(uint64(uint16(level<<1^level>>15) + 1)) }

func (c *column) level() int16 {
	const widest = 2*1080 + 1 // a float64 has no exponent beyond that
	zigzag := uint16(c.uint(widest)) - 1
	return int16(zigzag>>1) ^ -int16(zigzag&1)
}

// ErrUnsteady refuses a metric whose points could not be read back.
var ErrUnsteady = fault.Invalid("the metric encodes one point in more than one way")

func (p Pages[P]) encode(c *pageColumns, pg *page.Page[P], width int) (_ []byte, err error) {
	columns := c.all()
	for _, column := range columns {
		column.data = column.data[:0]
	}
	put := func(s *page.Slot[P], count int, radii bool) {
		c.levels.putLevel(s.Level)
		c.counts.putUint(uint64(count))
		c.seqs.putUint(s.Seq)
		if c.sizes.putUint(uint64(s.Size)); s.Size <= inlineSize {
			end := len(c.points.data) + int(s.Size)
			if c.points.data = p.Metric.Encode(c.points.data, s.Point); len(c.points.data) != end {
				err = ErrUnsteady
			}
		}
		if radii {
			c.radii.data = appendFloats(c.radii.data, s.Reach, s.Radius)
		}
	}
	for i := range pg.Slots {
		s := &pg.Slots[i]
		put(s, int(s.Span), width == 0)
		c.sizes.putUint(uint64(len(s.ID)))
		c.ids.data = append(c.ids.data, s.ID...)
	}
	for i := range pg.Entries {
		e := &pg.Entries[i]
		put(&e.Slot, e.Count, true)
		c.levels.putLevel(e.Peak)
		c.children.putUint(e.Child)
		c.boxes.data = appendFloats(c.boxes.data, e.Box...)
	}
	blobs := make([][]byte, len(columns))
	for i, column := range columns {
		blobs[i] = column.data
	}
	return encodeColumns(blobs...), err
}

// Put writes an index's changes.
func (p Pages[P]) Put(ctx context.Context, batch *persist.Batch, changes page.Changes[P], width int) error {
	if changes.Cleared {
		batch.DeleteRange(p.span(pageKind))
	}
	for _, id := range changes.Freed {
		batch.Delete(p.key(pageKind, id))
	}
	records := make([][]byte, len(changes.Written))
	err := parallel.Ranges(ctx, len(records), 32, func(lo, hi int) (err error) {
		scratch := columnPool.Get().(*pageColumns)
		defer columnPool.Put(scratch)
		for i := lo; i < hi && err == nil; i++ {
			records[i], err = p.encode(scratch, changes.Written[i], width)
		}
		return err
	})
	for i, pg := range changes.Written {
		batch.Set(p.key(pageKind, pg.ID), records[i])
	}
	return err
}

var columnPool = sync.Pool{New: func() any { return new(pageColumns) }}

// Load reads a page that must hold count items of the space.
func (p Pages[P]) Load(id uint64, count int, s *space.Space[P]) (*page.Page[P], error) {
	data, err := get(p.Store, p.key(pageKind, id))
	var pg *page.Page[P]
	if err == nil {
		pg, err = p.decode(id, data, count, s)
	}
	return pg, damaged(err, "page %d", id)
}

func (p Pages[P]) decode(id uint64, data []byte, count int, s *space.Space[P]) (pg *page.Page[P], err error) {
	var c pageColumns
	if err := decodeColumns(data, c.all()...); err != nil {
		return nil, err
	}
	n := c.seqs.count()
	pg = &page.Page[P]{ID: id}
	switch leaf := len(c.children.data) == 0; {
	case leaf && n == count && n > 0 && n <= page.MaxSlots:
		pg.Slots = make([]page.Slot[P], n)
		err = p.decodeSlots(&c, pg.Slots, s)
	case !leaf && n > 0 && n <= page.MaxEntries:
		pg.Entries = make([]page.Entry[P], n)
		err = p.decodeEntries(&c, pg, count, s)
	default:
		err = errors.New("it does not hold the number of items that is recorded for it")
	}
	if err != nil {
		return nil, err
	}
	return pg, consumed(c.all()...)
}

// count returns the number of varints in the column.
func (c *column) count() (n int) {
	for _, b := range c.data {
		n += int(^b >> 7)
	}
	return n
}

func (p Pages[P]) decodeSlot(c *pageColumns, slot *page.Slot[P], s *space.Space[P]) (err error) {
	slot.Level, slot.Seq, slot.Size = c.levels.level(), c.seqs.uint(MaxSeq), uint32(c.sizes.uint(maxSize))
	if len(c.radii.data) > 0 {
		slot.Reach, slot.Radius = c.radii.distance(), c.radii.distance()
	}
	var encoded []byte
	if slot.Size <= inlineSize {
		encoded = c.points.take(int(slot.Size))
	} else if encoded, err = p.outOfLine(pointKind, slot.Seq, int(slot.Size)); err != nil {
		return err
	}
	if slot.Point, err = p.Metric.Decode(encoded); err != nil {
		return err
	}
	return s.Fits(slot.Point)
}

func (p Pages[P]) decodeSlots(c *pageColumns, slots []page.Slot[P], s *space.Space[P]) error {
	ids := string(c.ids.take(len(c.ids.data)))
	for i := range slots {
		if err := p.decodeSlot(c, &slots[i], s); err != nil {
			return err
		}
		slots[i].Span = uint16(c.counts.uint(uint64(len(slots) - i)))
		n := c.sizes.uint(uint64(len(ids)))
		if slots[i].ID, ids = ids[:n], ids[n:]; slots[i].Span == 0 {
			return errMalformed
		}
	}
	return nil
}

func (p Pages[P]) decodeEntries(c *pageColumns, pg *page.Page[P], count int, s *space.Space[P]) error {
	boxLen := 2 * s.Width
	if s.Distance == nil { // without the metric, take boxes as they come
		boxLen = len(c.boxes.data) / 8 / len(pg.Entries)
	}
	for i := range pg.Entries {
		e := &pg.Entries[i]
		if err := p.decodeSlot(c, &e.Slot, s); err != nil {
			return err
		}
		e.Peak, e.Count, e.Child = c.levels.level(), int(c.counts.uint(MaxItems)), c.children.uint(math.MaxInt64)
		e.Box = c.boxes.floats(boxLen)
		// A child's ID is below its parent's, which rules out a cycle.
		if count -= e.Count; e.Count == 0 || e.Child >= pg.ID || count < 0 {
			return errMalformed
		}
	}
	if count > 0 {
		return errors.New("its counts do not add up to the one recorded for it")
	}
	return nil
}

// PutSketch writes the sketch that the pages' boxes are of.
func (c Collection) PutSketch(batch *persist.Batch, s *space.Sketch) {
	batch.Set(c.prefix(sketchKind, 0), encodeColumns(appendFloats(nil, s.Mean...), appendFloats(nil, s.Basis...)))
}

// Sketch reads the sketch of a collection of wide points.
func (c Collection) Sketch(dim int) (*space.Sketch, error) {
	data, err := get(c.Store, c.prefix(sketchKind, 0))
	var sketch *space.Sketch
	if err == nil {
		sketch, err = decodeSketch(data, dim)
	}
	return sketch, damaged(err, "the sketch")
}

func decodeSketch(data []byte, dim int) (*space.Sketch, error) {
	var means, axes column
	if err := decodeColumns(data, &means, &axes); err != nil {
		return nil, err
	}
	mean, basis := means.floats(dim), axes.floats(space.Axes*dim)
	if err := consumed(&means, &axes); err != nil {
		return nil, err
	}
	return space.NewSketch(mean, basis), nil
}
