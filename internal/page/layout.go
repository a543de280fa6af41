package page

import (
	"math"
	"slices"
	"unsafe"

	"github.com/tdadb/tdadb/internal/kernel"
	"github.com/tdadb/tdadb/internal/space"
)

const lanes = kernel.Lanes

func blocksFor(n int) int { return (n + lanes - 1) / lanes }

// layOut derives what searches need from a page's slots or entries.
func (pg *Page[P]) layOut(s *space.Space[P]) {
	pg.bytes = int64(unsafe.Sizeof(*pg))
	if pg.IsLeaf() {
		pg.layOutLeaf(s)
	} else {
		pg.layOutInner(s.Width)
	}
	pg.bytes += int64(8*(len(pg.boxes)+len(pg.columns)) + cap(pg.slotAt) + len(pg.integers) + 32*len(pg.codes))
}

func (pg *Page[P]) layOutInner(width int) {
	pg.links = make([]link[P], len(pg.Entries))
	pg.boxes = make([]float64, blocksFor(len(pg.Entries))*lanes*2*width)
	start := 0
	for i := range pg.Entries {
		e := &pg.Entries[i]
		pg.links[i].start = start
		start += e.Count
		if e.Peak == Duplicate {
			pg.copies |= 1 << i
		}
		pg.setBox(i, e.Box[:2*width])
		pg.bytes += e.footprint() + 80 + int64(8*len(e.Box))
	}
}

func (pg *Page[P]) layOutLeaf(s *space.Space[P]) {
	for i := range pg.Slots {
		pg.bytes += pg.Slots[i].footprint()
	}
	n, width := len(pg.Slots), s.Width
	if width == 0 {
		return
	}
	blocks := blocksFor(n)
	boxLen := lanes * 2 * width
	floats := make([]float64, boxLen+blocks*lanes*width)
	pg.boxes, pg.columns = floats[:boxLen], floats[boxLen:]
	pg.slotAt = make([]uint8, 0, blocks*lanes)

	var locus space.Locus
	coords := make([]float64, 0, n*width)
	codeLen := 0
	if s.Sketch != nil {
		codeLen = s.Sketch.CodeLen()
		pg.integers, pg.codes = make([]int8, blocks*lanes*codeLen), make([]space.Code, blocks*lanes)
	}
	for i := range pg.Slots {
		s.Locate(&locus, pg.Slots[i].Point)
		coords = append(coords, locus.Coords...)
		if codeLen > 0 {
			pg.codes[i] = locus.PointCode(pg.integers[i*codeLen:])
		}
	}
	for _, key := range spatialOrder(coords, width) {
		slot := int(uint32(key))
		pg.addLane(slot, coords[slot*width:][:width])
	}
	if codeLen > 0 {
		integers, codes := slices.Clone(pg.integers), slices.Clone(pg.codes)
		for lane, slot := range pg.slotAt {
			pg.codes[lane] = codes[slot]
			copy(pg.integers[lane*codeLen:], integers[int(slot)*codeLen:][:codeLen])
		}
	}
}

// addLane puts a slot's point in the next lane and widens that block's box.
func (pg *Page[P]) addLane(slot int, coords []float64) {
	lane, width := len(pg.slotAt), len(coords)
	block := lane / lanes
	pg.slotAt = append(pg.slotAt, uint8(slot))
	column := pg.columns[block*width*lanes+lane%lanes:]
	box := pg.boxes[block:]
	for j, x := range coords {
		column[j*lanes] = x
		lo, hi := &box[2*j*lanes], &box[(2*j+1)*lanes]
		if lane%lanes == 0 {
			*lo, *hi = x, x
		} else {
			*lo, *hi = min(*lo, x), max(*hi, x)
		}
	}
}

// addSlot updates a leaf's layout for the slot just inserted at i. The point
// joins the last block, and the blocks are cut afresh when that is full.
func (pg *Page[P]) addSlot(s *space.Space[P], i int, locus *space.Locus) {
	lane := len(pg.slotAt)
	if lane%lanes == 0 {
		pg.layOut(s)
		return
	}
	for at, slot := range pg.slotAt {
		if int(slot) >= i {
			slot++
		}
		pg.slotAt[at] = slot
	}
	pg.addLane(i, locus.Coords)
	pg.bytes += pg.Slots[i].footprint()
	if s.Sketch != nil {
		pg.codes[lane] = locus.PointCode(pg.integers[lane*s.Sketch.CodeLen():])
	}
}

func (pg *Page[P]) setBox(i int, box []float64) {
	for j, x := range box {
		pg.boxes[(i/lanes*len(box)+j)*lanes+i%lanes] = x
	}
}

// boundingBox returns the box around all of a page's boxes.
func (pg *Page[P]) boundingBox(width int) []float64 {
	if width == 0 {
		return nil
	}
	n := len(pg.Entries) + blocksFor(len(pg.Slots))
	box := make([]float64, 2*width)
	for j := 0; j < len(box); j += 2 {
		lo, hi := math.Inf(1), math.Inf(-1)
		for i := range n {
			at := (i/lanes*len(box)+j)*lanes + i%lanes
			lo, hi = min(lo, pg.boxes[at]), max(hi, pg.boxes[at+lanes])
		}
		box[j], box[j+1] = lo, hi
	}
	return box
}

// measure sets the Reach of slot i of a leaf without boxes, and raises the
// Radius of the slots it hangs from. It returns the distance to the first slot.
func measure[P any](s *space.Space[P], slots []Slot[P], i int) (toCentre float64, err error) {
	slots[i].Reach, slots[i].Radius = 0, 0
	for above := 0; above < i; {
		if above > 0 && above+int(slots[above].Span) <= i {
			above += int(slots[above].Span)
			continue
		}
		d, err := s.Measure(slots[above].Point, slots[i].Point)
		if err != nil {
			return 0, err
		}
		if above == 0 {
			toCentre = d
		}
		slots[i].Reach, slots[above].Radius = d, max(slots[above].Radius, d)
		above++
	}
	return toCentre, nil
}
