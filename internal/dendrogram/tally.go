package dendrogram

// A Tally nets out the changes to a dendrogram: how many more times each edge,
// and each pair of a node's height and its parent's, occurs than before. A nil
// Tally records nothing.
type Tally struct {
	Edges map[Edge]int
	Pairs map[[2]float64]int
}

// NewTally returns an empty tally.
func NewTally() *Tally { return &Tally{map[Edge]int{}, map[[2]float64]int{}} }

func bump[K comparable](counts map[K]int, key K, by int) {
	if counts[key] += by; counts[key] == 0 {
		delete(counts, key)
	}
}

func (t *Tally) edge(e Edge, by int) {
	if t != nil {
		bump(t.Edges, e, by)
	}
}

func (t *Tally) pair(own, parent float64, by int) {
	if t != nil {
		bump(t.Pairs, [2]float64{own, parent}, by)
	}
}

func (t *Tally) move(own, from, to float64) {
	t.pair(own, from, -1)
	t.pair(own, to, +1)
}

// Forget counts all of a dendrogram of the given number of points as removed.
func (t *Tally) Forget(d *Dendrogram, points int) {
	if t == nil {
		return
	}
	d.Pairs(points, func(own, parent float64) { t.pair(own, parent, -1) })
	for e := range d.nodes {
		if edge, ok := d.Edge(Slot(e)); ok {
			t.edge(edge, -1)
		}
	}
}
