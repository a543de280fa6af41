package dendrogram

import (
	"errors"
	"fmt"
	"slices"
)

// ChunkSlots is the number of slots that are stored together.
const ChunkSlots = 32

// A Link is what is stored of a slot. In a free one, From equals To.
type Link struct {
	Edge
	Parent Slot
	// Under says which of the two ends are directly under the edge.
	Under [2]bool
}

// A Chunk is the slots from ChunkSlots times its number.
type Chunk [ChunkSlots]Link

func (d *Dendrogram) touch(e Slot) {
	if e == 0 || d.unrecorded {
		return
	}
	chunk := int(e) / ChunkSlots
	for len(d.dirty) <= chunk {
		d.dirty = append(d.dirty, false)
	}
	if !d.dirty[chunk] {
		d.dirty[chunk], d.dirtyList = true, append(d.dirtyList, chunk)
	}
}

// Flush returns the chunks changed since the last call, and whether they
// replace all that were stored before.
func (d *Dendrogram) Flush() (chunks []int, whole bool) {
	chunks, whole = d.dirtyList, d.unrecorded
	for _, chunk := range chunks {
		d.dirty[chunk] = false
	}
	for chunk := 0; whole && chunk*ChunkSlots < len(d.nodes); chunk++ {
		chunks = append(chunks, chunk)
	}
	d.dirtyList, d.unrecorded = nil, false
	return chunks, whole
}

// Chunk fills c with the chunk of the given number, and reports whether it has any edge.
func (d *Dendrogram) Chunk(number int, c *Chunk) (used bool) {
	*c = Chunk{}
	for i := range min(ChunkSlots, len(d.nodes)-number*ChunkSlots) {
		e := Slot(number*ChunkSlots + i)
		if edge, ok := d.Edge(e); ok {
			c[i] = Link{edge, d.nodes[e].parent, [2]bool{d.first.Get(edge.From) == e, d.first.Get(edge.To) == e}}
			used = true
		}
	}
	return used
}

// Restore adds a stored chunk. Chunks must come in order, and Restored must follow.
func (d *Dendrogram) Restore(number int, c *Chunk) {
	start := number * ChunkSlots
	more := start + ChunkSlots - len(d.nodes)
	d.nodes, d.ends = slices.Grow(d.nodes, more)[:start+ChunkSlots], slices.Grow(d.ends, more)[:start+ChunkSlots]
	for i, link := range c {
		if e := Slot(start + i); link.From != link.To && e != 0 {
			d.nodes[e] = node{length: link.Length, parent: link.Parent, up: link.Parent}
			d.ends[e] = [2]uint64{link.From, link.To}
			for side, point := range d.ends[e] {
				if link.Under[side] {
					d.first.Set(point, e)
				}
			}
		}
	}
}

// Restored checks that the links form one tree over the given number of points.
func (d *Dendrogram) Restored(points int) error {
	d.unrecorded = false
	for e := Slot(len(d.nodes) - 1); e > 0; e-- {
		parent := d.nodes[e].parent
		switch {
		case d.ends[e][0] == d.ends[e][1]:
			d.free = append(d.free, e)
		case parent == 0 && d.root == 0:
			d.root = e
		case parent <= 0 || int(parent) >= len(d.nodes) || !d.before(e, parent):
			return errors.New("an edge of the dendrogram has no later edge as its parent")
		}
	}
	if d.Len() != max(0, points-1) {
		return fmt.Errorf("the spanning tree has %d edges for %d items", d.Len(), points)
	}
	return nil
}
