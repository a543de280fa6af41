package mergegram

import (
	"cmp"
	"fmt"
	"slices"
)

// CutAt returns the cluster of each point once every merge at the given
// distance or less has happened. Clusters are numbered from 0 in the order of
// their first points. It takes O(n) time.
func (d *Dendrogram) CutAt(distance float64) ([]int, error) {
	if !(distance >= 0) {
		return nil, fmt.Errorf("%w: cannot cut at distance %v: it must be 0 or more", ErrInvalid, distance)
	}
	return d.cut(distance), nil
}

// CutInto is like [Dendrogram.CutAt] at the smallest distance that leaves at
// most count clusters. Tied merges happen together, so there may be fewer, and
// duplicate points are never parted.
func (d *Dendrogram) CutInto(count int) ([]int, error) {
	if count < 1 {
		return nil, fmt.Errorf("%w: cannot cut into %d clusters: the count must be 1 or more", ErrInvalid, count)
	}
	if count >= d.points {
		return d.cut(0), nil
	}
	heights := slices.Clone(d.heights)
	slices.Sort(heights)
	return d.cut(heights[d.points-count-1]), nil
}

func (d *Dendrogram) cut(distance float64) []int {
	top := make([]int, d.points+len(d.rows)) // each node's highest ancestor below the cut
	for i := range top {
		top[i] = i
	}
	for i, r := range slices.Backward(d.rows) {
		if d.heights[i] <= distance {
			top[r.Left], top[r.Right] = top[d.points+i], top[d.points+i]
		}
	}
	labels := make([]int, d.points)
	ordinal := make([]int, len(top)) // from 1, so that 0 is a cluster not yet seen
	seen := 0
	for leaf := range labels {
		if ordinal[top[leaf]] == 0 {
			seen++
			ordinal[top[leaf]] = seen
		}
		labels[leaf] = ordinal[top[leaf]] - 1
	}
	return labels
}

// A Cluster is a pair of the mergegram with the points that it stands for.
type Cluster struct {
	Pair
	Size int
	// Members are the points, in no particular order. Nested clusters from one
	// call share this memory: clone it before sorting or changing it.
	Members []int
}

// LongestLived returns the n clusters with the longest lives, longest first, or
// all of them if there are fewer. The first is always the whole set, which never
// dies. Among equal lives the earlier birth comes first, and then the cluster
// with the lowest point. Memory is linear in the points, whatever n is.
func (d *Dendrogram) LongestLived(n int) []Cluster {
	if n <= 0 || d.points == 0 {
		return nil
	}
	pairs, lowest := d.pairs(), d.lowestLeaves()
	nodes := smallest(n, pairs, func(a, b int) int {
		if c := cmp.Compare(pairs[b].Life(), pairs[a].Life()); c != 0 {
			return c
		}
		return cmp.Or(comparePairs(pairs[a], pairs[b]), lowest[a]-lowest[b])
	})
	leaves, start := d.layout()
	clusters := make([]Cluster, len(nodes))
	for i, c := range nodes {
		end := start[c] + d.size(c)
		clusters[i] = Cluster{pairs[c], d.size(c), leaves[start[c]:end:end]}
	}
	return clusters
}

// smallest returns the first n nodes with non-empty pairs in the given order.
// It sorts 2n candidates at a time, so a short list costs about one pass.
func smallest(n int, pairs []Pair, compare func(a, b int) int) []int {
	var best []int
	last := -1 // the n-th best so far, once known
	for c, p := range slices.Backward(pairs) {
		if p.Birth == p.Death || last >= 0 && compare(c, last) > 0 {
			continue
		}
		if best = append(best, c); len(best)/2 >= n {
			slices.SortFunc(best, compare)
			best, last = best[:n], best[n-1]
		}
	}
	slices.SortFunc(best, compare)
	return best[:min(n, len(best))]
}

// lowestLeaves returns the lowest-numbered point under each node.
func (d *Dendrogram) lowestLeaves() []int {
	lowest := make([]int, d.points, d.points+len(d.rows))
	for i := range lowest {
		lowest[i] = i
	}
	for _, r := range d.rows {
		lowest = append(lowest, min(lowest[r.Left], lowest[r.Right]))
	}
	return lowest
}

// layout orders the leaves so that those of node c are consecutive from start[c].
func (d *Dendrogram) layout() (leaves, start []int) {
	start = make([]int, d.points+len(d.rows))
	for i, r := range slices.Backward(d.rows) {
		start[r.Left] = start[d.points+i]
		start[r.Right] = start[r.Left] + d.size(r.Left)
	}
	leaves = make([]int, d.points)
	for leaf := range leaves {
		leaves[start[leaf]] = leaf
	}
	return leaves, start
}
