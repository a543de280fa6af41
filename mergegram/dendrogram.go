package mergegram

import (
	"cmp"
	"fmt"
	"math"
	"slices"
)

// An Edge joins two points, which are numbered from 0.
type Edge struct {
	From, To int
	Length   float64
}

// A Merge is a row of SciPy's linkage matrix. With n points, clusters 0 to n−1
// are the points themselves, and row i joins Left and Right into cluster n+i,
// which holds Size points.
type Merge struct {
	Left, Right int
	Distance    float64
	Size        int
}

// A Dendrogram is the history of merges that joins a set of points, its leaves,
// into one cluster. It never changes. The zero value has no points.
type Dendrogram struct {
	points int
	rows   []Merge
	// heights[i] is the largest distance in row i and the rows below it, so it
	// never falls on the way to the root, even where the rows' distances do.
	heights []float64
}

// SingleLinkage returns the single-linkage dendrogram of a minimum spanning
// tree on the given number of points. The edges may come in any order; equally
// long ones merge in the order given. It takes O(n log n) time.
func SingleLinkage(points int, mst []Edge) (*Dendrogram, error) {
	if err := checkCount(points, len(mst), "edges"); err != nil {
		return nil, err
	}
	for i, e := range mst {
		if min(e.From, e.To) < 0 || max(e.From, e.To) >= points {
			return nil, fmt.Errorf("%w: edge %d joins %d and %d, but the points are 0 to %d", ErrInvalid, i, e.From, e.To, points-1)
		}
		if !isDistance(e.Length) {
			return nil, fmt.Errorf("%w: edge %d has length %v", ErrInvalid, i, e.Length)
		}
	}
	d := newDendrogram(points)
	sets := newClusterSets(points)
	for _, e := range shortestFirst(mst) {
		a, b := sets.find(e.From), sets.find(e.To)
		if a == b {
			return nil, fmt.Errorf("%w: the edge from %d to %d closes a cycle", ErrInvalid, e.From, e.To)
		}
		sets.union(a, b, d.join(sets[a].cluster, sets[b].cluster, e.Length))
	}
	return d, nil
}

// FromLinkage returns the dendrogram of a linkage matrix made by any method.
//
// Centroid and median linkage can join a cluster at a smaller distance than the
// one that formed it. Cuts and the mergegram then place the merge at the larger
// of the two, as SciPy's fcluster does.
func FromLinkage(points int, rows []Merge) (*Dendrogram, error) {
	if err := checkCount(points, len(rows), "rows"); err != nil {
		return nil, err
	}
	d := newDendrogram(points)
	joined := make([]bool, points+len(rows))
	for i, r := range rows {
		for _, c := range [...]int{r.Left, r.Right} {
			if c < 0 || c >= points+i {
				return nil, fmt.Errorf("%w: row %d joins cluster %d, which does not exist by then", ErrInvalid, i, c)
			}
			if joined[c] {
				return nil, fmt.Errorf("%w: row %d joins cluster %d a second time", ErrInvalid, i, c)
			}
			joined[c] = true
		}
		if !isDistance(r.Distance) {
			return nil, fmt.Errorf("%w: row %d has distance %v", ErrInvalid, i, r.Distance)
		}
		if size := d.size(d.join(r.Left, r.Right, r.Distance)); size != r.Size {
			return nil, fmt.Errorf("%w: row %d has size %d, but joins %d points", ErrInvalid, i, r.Size, size)
		}
	}
	return d, nil
}

// Len returns the number of points.
func (d *Dendrogram) Len() int { return d.points }

// Linkage returns a copy of the linkage matrix, with Left < Right in each row.
func (d *Dendrogram) Linkage() []Merge { return slices.Clone(d.rows) }

// Mergegram returns a pair for each cluster: half the distance at which it
// forms, and half the distance at which it joins another. A pair whose birth
// equals its death is no cluster and is left out, so the result does not depend
// on how ties were broken.
func (d *Dendrogram) Mergegram() Diagram {
	diagram := make(Diagram, 0, d.points+len(d.rows))
	// Leaves by the row that ends them, then the rest by the row that forms
	// them: for rows in order of distance, that is already sorted but for ties.
	for i, r := range d.rows {
		for _, c := range [...]int{r.Left, r.Right} {
			if death := d.heights[i] / 2; c < d.points && death > 0 {
				diagram = append(diagram, Pair{0, death})
			}
		}
	}
	if d.points == 1 {
		diagram = append(diagram, Pair{0, math.Inf(1)})
	}
	for _, p := range d.pairs()[d.points:] {
		if p.Birth < p.Death {
			diagram = append(diagram, p)
		}
	}
	diagram.Sort()
	return diagram
}

// pairs returns the pair of every node, the empty ones too.
func (d *Dendrogram) pairs() []Pair {
	pairs := make([]Pair, d.points+len(d.rows))
	for i, r := range d.rows {
		scale := d.heights[i] / 2
		pairs[r.Left].Death, pairs[r.Right].Death, pairs[d.points+i].Birth = scale, scale, scale
	}
	if len(pairs) > 0 {
		pairs[len(pairs)-1].Death = math.Inf(1)
	}
	return pairs
}

func newDendrogram(points int) *Dendrogram {
	merges := max(points-1, 0)
	return &Dendrogram{points: points, rows: make([]Merge, 0, merges), heights: make([]float64, 0, merges)}
}

// join appends the row that merges clusters a and b, and returns the new cluster.
func (d *Dendrogram) join(a, b int, distance float64) int {
	d.rows = append(d.rows, Merge{min(a, b), max(a, b), distance, d.size(a) + d.size(b)})
	d.heights = append(d.heights, max(distance, d.height(a), d.height(b)))
	return d.points + len(d.rows) - 1
}

func (d *Dendrogram) size(cluster int) int {
	if cluster < d.points {
		return 1
	}
	return d.rows[cluster-d.points].Size
}

func (d *Dendrogram) height(cluster int) float64 {
	if cluster < d.points {
		return 0
	}
	return d.heights[cluster-d.points]
}

func checkCount(points, merges int, noun string) error {
	if points < 0 {
		return fmt.Errorf("%w: %d points", ErrInvalid, points)
	}
	if want := max(points-1, 0); merges != want {
		return fmt.Errorf("%w: %d points need %d %s, not %d", ErrInvalid, points, want, noun, merges)
	}
	return nil
}

func isDistance(x float64) bool { return x >= 0 && x <= math.MaxFloat64 }

// shortestFirst returns the edges in a stable order of length, and leaves the
// caller's slice alone.
func shortestFirst(edges []Edge) []Edge {
	if slices.IsSortedFunc(edges, func(a, b Edge) int { return cmp.Compare(a.Length, b.Length) }) {
		return edges
	}
	type key struct {
		length float64
		index  int
	}
	keys := make([]key, len(edges))
	for i, e := range edges {
		keys[i] = key{e.Length, i}
	}
	slices.SortFunc(keys, func(a, b key) int {
		if a.length != b.length {
			return cmp.Compare(a.length, b.length)
		}
		return a.index - b.index
	})
	sorted := make([]Edge, len(edges))
	for i, k := range keys {
		sorted[i] = edges[k.index]
	}
	return sorted
}

// clusterSets is a union-find structure whose roots know their dendrogram node.
type clusterSets []struct{ parent, size, cluster int }

func newClusterSets(points int) clusterSets {
	s := make(clusterSets, points)
	for i := range s {
		s[i].parent, s[i].size, s[i].cluster = i, 1, i
	}
	return s
}

func (s clusterSets) find(i int) int {
	for s[i].parent != i {
		s[i].parent = s[s[i].parent].parent
		i = s[i].parent
	}
	return i
}

func (s clusterSets) union(a, b, cluster int) {
	if s[a].size < s[b].size {
		a, b = b, a
	}
	s[b].parent = a
	s[a].size += s[b].size
	s[a].cluster = cluster
}
