// Package oracle answers by brute force, and makes awkward points, for tests.
// It shares no code with what it checks.
package oracle

import (
	"cmp"
	"math"
	"math/rand/v2"
	"slices"

	"github.com/tdadb/tdadb/mergegram"
)

// A Neighbor is a point's index and its distance.
type Neighbor struct {
	Index    int
	Distance float64
}

// Ranking returns all points by their distance from q, and then by index.
func Ranking[P any](points []P, q P, distance func(a, b P) float64) []Neighbor {
	all := make([]Neighbor, len(points))
	for i, p := range points {
		all[i] = Neighbor{i, distance(q, p)}
	}
	slices.SortStableFunc(all, func(a, b Neighbor) int { return cmp.Compare(a.Distance, b.Distance) })
	return all
}

// MST returns a minimum spanning tree by Prim's algorithm, shortest edge first.
func MST[P any](points []P, distance func(a, b P) float64) (edges []mergegram.Edge) {
	var outside []mergegram.Edge
	for i := 1; i < len(points); i++ {
		outside = append(outside, mergegram.Edge{To: i, Length: math.Inf(1)})
	}
	for newest := 0; len(outside) > 0; {
		best := 0
		for i, e := range outside {
			if d := distance(points[newest], points[e.To]); d < e.Length {
				outside[i].From, outside[i].Length = newest, d
			}
			if outside[i].Length < outside[best].Length {
				best = i
			}
		}
		edges, newest = append(edges, outside[best]), outside[best].To
		outside = slices.Delete(outside, best, best+1)
	}
	slices.SortFunc(edges, func(a, b mergegram.Edge) int { return cmp.Compare(a.Length, b.Length) })
	return edges
}

// Mergegram follows the definition, from the sorted edges of an MST of n points.
func Mergegram(n int, edges []mergegram.Edge) mergegram.Diagram {
	diagram := mergegram.Diagram{}
	cluster, birth := make([]int, n), make([]float64, n)
	for i := range cluster {
		cluster[i] = i
	}
	for _, e := range edges {
		a, b, scale := cluster[e.From], cluster[e.To], e.Length/2
		for _, dying := range []int{a, b} {
			if birth[dying] < scale {
				diagram = append(diagram, mergegram.Pair{Birth: birth[dying], Death: scale})
			}
		}
		for i := range cluster {
			if cluster[i] == b {
				cluster[i] = a
			}
		}
		birth[a] = scale
	}
	if n > 0 {
		diagram = append(diagram, mergegram.Pair{Birth: birth[cluster[0]], Death: math.Inf(1)})
	}
	diagram.Sort()
	return diagram
}

// A Cloud makes the i-th point of one kind.
type Cloud struct {
	Name       string
	coordinate func(r *rand.Rand, i int) float64
}

// Point returns the cloud's i-th point in the given dimension.
func (c Cloud) Point(r *rand.Rand, i, dim int) []float64 {
	p := make([]float64, dim)
	for j := range p {
		p[j] = c.coordinate(r, i)
	}
	return p
}

// Points returns the cloud's first n points.
func (c Cloud) Points(r *rand.Rand, n, dim int) [][]float64 {
	points := make([][]float64, n)
	for i := range points {
		points[i] = c.Point(r, i, dim)
	}
	return points
}

// Uniform fills the unit cube.
var Uniform = Cloud{"uniform", func(r *rand.Rand, _ int) float64 { return r.Float64() }}

// Clouds are the kinds of input that have broken trees like ours.
var Clouds = []Cloud{
	Uniform,
	{"clustered", func(r *rand.Rand, i int) float64 { return float64(1+i%5*(i%5)) + r.NormFloat64()/float64(3+i%5*40) }},
	{"tied", func(r *rand.Rand, _ int) float64 { return 0.1 * float64(1+r.IntN(7)) }},
	{"duplicated", func(_ *rand.Rand, i int) float64 { return float64(1 + i*i%7) }},
	{"sorted", func(r *rand.Rand, i int) float64 { return float64(i+1) + r.Float64()/4 }},
	{"exponential", func(r *rand.Rand, i int) float64 { return math.Ldexp(float64(1+r.IntN(2)), i%120-60) }},
	{"offset", func(r *rand.Rand, _ int) float64 { return 4e6 + float64(r.IntN(2000))/1000 }},
}
