package mergegram

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"
)

var inf = math.Inf(1)

type cloud [][]float64

func seeded(seed int) *rand.Rand { return rand.New(rand.NewPCG(uint64(seed), 1)) }

func line(xs ...float64) cloud {
	c := make(cloud, len(xs))
	for i, x := range xs {
		c[i] = []float64{x}
	}
	return c
}

// randomCloud is uniform in a cube or, if grid > 0, on a grid of that side, which
// is full of ties and duplicates.
func randomCloud(r *rand.Rand, n, dim, grid int) cloud {
	c := make(cloud, n)
	for i := range c {
		for range dim {
			if grid > 0 {
				c[i] = append(c[i], float64(r.IntN(grid)))
			} else {
				c[i] = append(c[i], r.Float64())
			}
		}
	}
	return c
}

func euclidean(p, q []float64) float64 {
	sum := 0.0
	for i := range p {
		sum += (p[i] - q[i]) * (p[i] - q[i])
	}
	return math.Sqrt(sum)
}

func prim(c cloud) []Edge {
	var mst, fringe []Edge
	for i := 1; i < len(c); i++ {
		fringe = append(fringe, Edge{0, i, inf})
	}
	for last := 0; len(fringe) > 0; {
		best := 0
		for i, e := range fringe {
			if d := euclidean(c[last], c[e.To]); d < e.Length {
				fringe[i] = Edge{last, e.To, d}
			}
			if fringe[i].Length < fringe[best].Length {
				best = i
			}
		}
		mst, last = append(mst, fringe[best]), fringe[best].To
		fringe = slices.Delete(fringe, best, best+1)
	}
	return mst
}

func dendrogramOf(t testing.TB, c cloud) *Dendrogram {
	t.Helper()
	d, err := SingleLinkage(len(c), prim(c))
	if err != nil {
		t.Fatal(err)
	}
	return d
}

// components labels the points by flooding the graph of distances ≤ limit.
func components(c cloud, limit float64) []int {
	labels := slices.Repeat([]int{-1}, len(c))
	var flood func(i, label int)
	flood = func(i, label int) {
		labels[i] = label
		for j := range c {
			if labels[j] < 0 && euclidean(c[i], c[j]) <= limit {
				flood(j, label)
			}
		}
	}
	next := 0
	for i := range c {
		if labels[i] < 0 {
			flood(i, next)
			next++
		}
	}
	return labels
}

// scales returns 0 and every distance in c, in order.
func scales(c cloud) []float64 {
	var all []float64
	for i := range c {
		for j := range i + 1 {
			all = append(all, euclidean(c[i], c[j]))
		}
	}
	slices.Sort(all)
	return slices.Compact(all)
}

// clustersByDefinition follows every set of points, as a bit mask, through the scales.
func clustersByDefinition(c cloud) map[uint64]Pair {
	lives := map[uint64]Pair{}
	for _, s := range scales(c) {
		sets := make([]uint64, len(c))
		for i, label := range components(c, s) {
			sets[label] |= 1 << i
		}
		for set, p := range lives {
			if p.Death == inf && !slices.Contains(sets, set) {
				lives[set] = Pair{p.Birth, s / 2}
			}
		}
		for _, set := range sets {
			if _, ok := lives[set]; !ok && set != 0 {
				lives[set] = Pair{s / 2, inf}
			}
		}
	}
	return lives
}

// bruteBottleneck looks for a perfect matching in the textbook graph, where each
// side has a diagonal slot for every pair of the other.
func bruteBottleneck(a, b Diagram) float64 {
	n := len(a) + len(b)
	cost := func(i, j int) float64 {
		switch {
		case i >= len(a) && j >= len(b):
			return 0
		case i >= len(a):
			return b[j].Life() / 2
		case j >= len(b):
			return a[i].Life() / 2
		case a[i].Death == b[j].Death:
			return math.Abs(a[i].Birth - b[j].Birth)
		}
		return max(math.Abs(a[i].Birth-b[j].Birth), math.Abs(a[i].Death-b[j].Death))
	}
	costs := []float64{0}
	for k := range n * n {
		costs = append(costs, cost(k/n, k%n))
	}
	slices.Sort(costs)
	costs = slices.Compact(costs)
	first, _ := slices.BinarySearchFunc(costs, 0, func(limit float64, _ int) int {
		mate := slices.Repeat([]int{-1}, n)
		var place func(i int, seen []bool) bool
		place = func(i int, seen []bool) bool {
			for j := range n {
				if !seen[j] && cost(i, j) <= limit {
					if seen[j] = true; mate[j] < 0 || place(mate[j], seen) {
						mate[j] = i
						return true
					}
				}
			}
			return false
		}
		for i := range n {
			if !place(i, make([]bool, n)) {
				return -1
			}
		}
		return 1
	})
	return costs[first]
}

func hausdorff(a, b cloud) float64 {
	worst := 0.0
	for _, side := range [][2]cloud{{a, b}, {b, a}} {
		for _, p := range side[0] {
			nearest := inf
			for _, q := range side[1] {
				nearest = min(nearest, euclidean(p, q))
			}
			worst = max(worst, nearest)
		}
	}
	return worst
}
