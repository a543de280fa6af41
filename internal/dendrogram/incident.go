package dendrogram

import "github.com/tdadb/tdadb/internal/seqmap"

// incidence links the edges at each point into a list. Only deletes need it, so
// it is built at the first one.
type incidence struct {
	head seqmap.Map
	next [][2]Slot // by slot, for each of its ends
}

func (d *Dendrogram) nextAt(e Slot, point uint64) *Slot {
	if d.ends[e][0] == point {
		return &d.incident.next[e][0]
	}
	return &d.incident.next[e][1]
}

func (d *Dendrogram) list(e Slot) {
	for int(e) >= len(d.incident.next) {
		d.incident.next = append(d.incident.next, [2]Slot{})
	}
	for side, point := range d.ends[e] {
		d.incident.next[e][side] = d.incident.head.Get(point)
		d.incident.head.Set(point, e)
	}
}

func (d *Dendrogram) unlist(e Slot) {
	for _, point := range d.ends[e] {
		at := d.incident.head.Get(point)
		if at == e {
			d.incident.head.Set(point, *d.nextAt(e, point))
			continue
		}
		for *d.nextAt(at, point) != e {
			at = *d.nextAt(at, point)
		}
		*d.nextAt(at, point) = *d.nextAt(e, point)
	}
}

// AppendEdges appends the edges at a point to dst, each leading from that point.
func (d *Dendrogram) AppendEdges(dst []Edge, point uint64) []Edge {
	if d.incident == nil {
		d.incident = &incidence{next: make([][2]Slot, len(d.nodes), cap(d.nodes))}
		for e := range d.nodes {
			if d.ends[e][0] != d.ends[e][1] {
				d.list(Slot(e))
			}
		}
	}
	for e := d.incident.head.Get(point); e != 0; e = *d.nextAt(e, point) {
		dst = append(dst, Edge{point, d.ends[e][0] + d.ends[e][1] - point, d.nodes[e].length})
	}
	return dst
}

// Prune drops the edge of a point that has only one.
func (d *Dendrogram) Prune(point uint64) {
	e := d.first.Get(point)
	other, parent := d.ends[e][0]+d.ends[e][1]-point, d.nodes[e].parent
	var rest Slot // the edge's other child, unless that is a point
	if first := d.first.Get(other); first == e {
		d.setFirst(other, parent)
	} else {
		rest = d.highestBefore(first, e)
		d.link(rest, parent)
	}
	d.setFirst(point, 0)
	d.link(e, 0)
	if d.Drop(e); d.root == e {
		d.root = rest
	}
}
