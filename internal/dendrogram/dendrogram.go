// Package dendrogram keeps a minimum spanning tree as its single-linkage
// dendrogram, under the addition of edges.
//
// The leaves are points and the inner nodes are edges, ordered by length and
// then by slot; a parent always comes later than its children. The longest edge
// on the path between two points is their nearest common ancestor, and the
// mergegram has a pair for every node and its parent. The dendrogram is tall,
// so it is held in a link-cut tree, and each operation takes amortised
// O(log n) time for each link that it changes. This is a mergeable tree in the
// sense of Georgiadis, Kaplan, Shafrir, Tarjan and Werneck.
package dendrogram

import (
	"math"
	"sync/atomic"

	"github.com/tdadb/tdadb/internal/seqmap"
)

// An Edge joins the points with two sequence numbers.
type Edge struct {
	From, To uint64
	Length   float64
}

// A Slot names an edge for as long as it is in the tree. 0 is no edge.
type Slot = int32

type node struct {
	length float64
	parent Slot
	// In the splay tree of a path, ancestors are to the left. At a splay tree's
	// root, up is the parent of the path's top.
	left, right, up Slot
}

// A Dendrogram is not safe for concurrent use: even MergeDistance splays.
type Dendrogram struct {
	nodes []node
	ends  [][2]uint64 // equal in a free slot
	// first is each point's parent: its shortest edge.
	first    seqmap.Map
	free     []Slot
	root     Slot
	incident *incidence // nil until it is needed

	dirty      []bool // by chunk
	dirtyList  []int
	unrecorded bool // no stored chunk is of this dendrogram
	// Tally, if not nil, learns of every change.
	Tally *Tally
	// Epoch marks the bounds on merge distances that are kept elsewhere and hold
	// for this dendrogram. No other has the same.
	Epoch uint64
}

var epochs atomic.Uint64

// NewEpoch voids those bounds.
func (d *Dendrogram) NewEpoch() { d.Epoch = epochs.Add(1) }

// New returns a dendrogram without edges, with room for the given number.
func New(edges int) *Dendrogram {
	room := edges + edges/16 + 1
	return &Dendrogram{nodes: make([]node, 1, room), ends: make([][2]uint64, 1, room), unrecorded: true, Epoch: epochs.Add(1)}
}

// Slots returns a bound on the slots in use.
func (d *Dendrogram) Slots() int { return len(d.nodes) }

// Len returns the number of edges.
func (d *Dendrogram) Len() int { return len(d.nodes) - 1 - len(d.free) }

// Edge returns the edge in a slot, if there is one.
func (d *Dendrogram) Edge(e Slot) (Edge, bool) {
	ends := d.ends[e]
	return Edge{ends[0], ends[1], d.nodes[e].length}, ends[0] != ends[1]
}

// Longest returns the length of the longest edge, or +Inf if there is none.
func (d *Dendrogram) Longest() float64 { return d.height(d.root) }

// height is the length of an edge, and +Inf above the root.
func (d *Dendrogram) height(e Slot) float64 {
	if e == 0 {
		return math.Inf(1)
	}
	return d.nodes[e].length
}

// before is the order of edges, in which no edge comes last.
func (d *Dendrogram) before(a, b Slot) bool {
	if a == 0 || b == 0 {
		return a != 0
	}
	x, y := d.nodes[a].length, d.nodes[b].length
	return x < y || x == y && a < b
}

// MergeDistance returns the longest edge on the path between two points, or
// +Inf if there is no path.
func (d *Dendrogram) MergeDistance(u, v uint64) float64 {
	if u == v {
		return 0
	}
	return d.height(d.commonAncestor(d.first.Get(u), d.first.Get(v)))
}

// Offer adds an edge if it shortens the tree, and drops the edge that it
// replaces. Both points must be in the tree already, or one must have no edge.
func (d *Dendrogram) Offer(edge Edge) {
	replaced := d.commonAncestor(d.first.Get(edge.From), d.first.Get(edge.To))
	if d.height(replaced) <= edge.Length {
		return
	}
	top := d.Add(edge)
	x, y := d.adopt(edge.From, top), d.adopt(edge.To, top)
	// Two sorted paths now run from x and y up to the replaced edge. Zip them
	// into one on top of the new edge, a run at a time.
	for x != y {
		if d.before(y, x) {
			x, y = y, x
		}
		d.link(top, x)
		top = d.highestBefore(x, y)
		x = d.nodes[top].parent
	}
	if replaced != 0 {
		d.link(top, d.nodes[replaced].parent)
		d.link(replaced, 0)
		d.Drop(replaced)
	}
	if d.nodes[top].parent == 0 {
		d.root = top
	}
}

// adopt makes e the parent of the last cluster around a point that is formed
// before e, and returns that cluster's former parent.
func (d *Dendrogram) adopt(point uint64, e Slot) (former Slot) {
	if former = d.first.Get(point); !d.before(former, e) {
		d.setFirst(point, e)
		return former
	}
	cluster := d.highestBefore(former, e)
	former = d.nodes[cluster].parent
	d.link(cluster, e)
	return former
}

// Add gives an edge a slot, without a parent or children.
func (d *Dendrogram) Add(edge Edge) (e Slot) {
	if last := len(d.free) - 1; last >= 0 {
		e, d.free = d.free[last], d.free[:last]
	} else {
		e = Slot(len(d.nodes))
		d.nodes, d.ends = append(d.nodes, node{}), append(d.ends, [2]uint64{})
	}
	edge.From, edge.To = min(edge.From, edge.To), max(edge.From, edge.To)
	d.nodes[e], d.ends[e] = node{length: edge.Length}, [2]uint64{edge.From, edge.To}
	if d.touch(e); d.incident != nil {
		d.list(e)
	}
	d.Tally.edge(edge, +1)
	d.Tally.pair(edge.Length, math.Inf(1), +1)
	return e
}

// Drop frees the slot of an edge that has no children.
func (d *Dendrogram) Drop(e Slot) {
	edge, _ := d.Edge(e)
	d.Tally.edge(edge, -1)
	d.Tally.pair(edge.Length, d.height(d.nodes[e].parent), -1)
	if d.incident != nil {
		d.unlist(e)
	}
	// The length stays for the sake of other edges dropped at the same time.
	d.ends[e], d.free = [2]uint64{}, append(d.free, e)
	d.touch(e)
}

// AddPoint records a point without edges.
func (d *Dendrogram) AddPoint() { d.Tally.pair(0, math.Inf(1), +1) }

// DropPoint forgets a point. Its edges must be dropped too.
func (d *Dendrogram) DropPoint(point uint64) {
	d.setFirst(point, 0)
	d.Tally.pair(0, math.Inf(1), -1)
}

func (d *Dendrogram) setFirst(point uint64, e Slot) {
	if former := d.first.Get(point); former != e {
		d.Tally.move(0, d.height(former), d.height(e))
		d.first.Set(point, e)
		d.touch(former)
		d.touch(e)
	}
}

func (d *Dendrogram) setParent(e, parent Slot) {
	if n := &d.nodes[e]; n.parent != parent {
		if d.Tally != nil {
			d.Tally.move(n.length, d.height(n.parent), d.height(parent))
		}
		n.parent = parent
		d.touch(e)
	}
}
