package dendrogram

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/tdadb/tdadb/internal/unionfind"
)

// Sorted returns the slots in use, in the order of edges.
func (d *Dendrogram) Sorted() []Slot {
	// A radix sort on the lengths' leading bits, then a sort within equal ones.
	keys := make([]uint64, 0, d.Len())
	for e := range d.nodes {
		if d.ends[e][0] != d.ends[e][1] {
			keys = append(keys, math.Float64bits(d.nodes[e].length)>>31<<32|uint64(e))
		}
	}
	keys = sortByHighHalf(keys)
	order := make([]Slot, len(keys))
	for lo, hi := 0, 0; lo < len(keys); lo = hi {
		for ; hi < len(keys) && keys[hi]>>32 == keys[lo]>>32; hi++ {
			order[hi] = Slot(uint32(keys[hi]))
		}
		if hi-lo > 1 {
			slices.SortFunc(order[lo:hi], func(a, b Slot) int {
				return cmp.Or(cmp.Compare(d.nodes[a].length, d.nodes[b].length), cmp.Compare(a, b))
			})
		}
	}
	return order
}

func sortByHighHalf(keys []uint64) []uint64 {
	const digits = 1 << 11
	spare := make([]uint64, len(keys))
	for shift := 32; shift < 64; shift += 11 {
		var starts [digits + 1]int32
		for _, key := range keys {
			starts[key>>shift%digits+1]++
		}
		for i := range digits {
			starts[i+1] += starts[i]
		}
		for _, key := range keys {
			at := &starts[key>>shift%digits]
			spare[*at] = key
			*at++
		}
		keys, spare = spare, keys
	}
	return keys
}

// Relink derives every link from the edges, in Kruskal's order, and changes
// those that differ. For each slot, places has its ends numbered from 0 to
// points−1, in the order of Edge. Edges whose first place is negative are left
// out and dropped. It reports whether the rest are a spanning tree.
func (d *Dendrogram) Relink(points int, places [][2]int32) bool {
	// Three short loops let their cache misses overlap, which one long one does not.
	order := d.Sorted()
	steps, dropped := make([][2]int32, len(order)), []Slot(nil)
	for i, e := range order {
		steps[i] = places[e]
	}
	sets, top, last := unionfind.New(points), make([]Slot, points), Slot(0)
	for i, e := range order {
		if steps[i][0] < 0 {
			continue
		}
		a, b := sets.Find(steps[i][0]), sets.Find(steps[i][1])
		if a == b {
			return false
		}
		steps[i] = [2]Slot{top[a], top[b]}
		top[sets.Join(a, b)], last = e, e
	}
	for i, e := range order {
		if steps[i][0] < 0 {
			dropped = append(dropped, e)
			continue
		}
		for side, child := range steps[i] {
			if child == 0 {
				d.setFirst(d.ends[e][side], e)
			} else {
				d.setParent(child, e)
			}
		}
	}
	if d.root = last; last != 0 {
		d.setParent(last, 0)
	}
	for _, e := range dropped {
		for _, point := range d.ends[e] {
			if d.first.Get(point) == e {
				d.setFirst(point, 0)
			}
		}
		d.Drop(e)
	}
	for e := range d.nodes {
		n := &d.nodes[e]
		n.left, n.right, n.up = 0, 0, n.parent
	}
	return d.Len() == max(0, points-1)
}

// Pairs calls visit with the heights of every node and of its parent, for a
// dendrogram of the given number of points: first the points', lowest parent
// first, then the edges', in order.
func (d *Dendrogram) Pairs(points int, visit func(own, parent float64)) {
	if points == 1 {
		visit(0, math.Inf(1))
	}
	order := d.Sorted()
	for _, e := range order {
		for _, point := range d.ends[e] {
			if d.first.Get(point) == e {
				visit(0, d.nodes[e].length)
			}
		}
	}
	for _, e := range order {
		visit(d.nodes[e].length, d.height(d.nodes[e].parent))
	}
}

// Verify checks that the edges span the points and that every link is the one
// Relink would make.
func (d *Dendrogram) Verify(points int, places [][2]int32) error {
	twin := &Dendrogram{nodes: slices.Clone(d.nodes), ends: slices.Clone(d.ends), free: slices.Clone(d.free), unrecorded: true}
	if !twin.Relink(points, places) || twin.Len() != d.Len() {
		return errors.New("the edges do not form a spanning tree of the items")
	}
	var have, want Chunk
	for chunk := 0; chunk*ChunkSlots < len(d.nodes); chunk++ {
		d.Chunk(chunk, &have)
		if twin.Chunk(chunk, &want); have != want {
			return fmt.Errorf("the dendrogram's links in chunk %d are not those of its edges", chunk)
		}
	}
	return nil
}
