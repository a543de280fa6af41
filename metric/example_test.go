package metric_test

import (
	"fmt"

	"github.com/tdadb/tdadb/metric"
)

func Example() {
	paris, brussels := []float64{48.86, 2.35}, []float64{50.85, 4.35}
	fmt.Printf("%.0f km\n", metric.Haversine().Distance(paris, brussels))
	fmt.Println(metric.Levenshtein().Distance("kitten", "sitting"))
	fmt.Println(metric.Euclidean[float32]().Distance([]float32{0, 0}, []float32{3, 4}))
	// Output:
	// 264 km
	// 3
	// 5
}

// squared is a common mistake: it orders pairs as a metric does, but is none.
type squared struct{ metric.Metric[[]float64] }

func (m squared) Distance(a, b []float64) float64 {
	d := m.Metric.Distance(a, b)
	return d * d
}

func ExampleCheck() {
	fmt.Println(metric.Check[[]float64](squared{metric.Euclidean[float64]()}, [][]float64{{0}, {1}, {2}}))
	// Output: the triangle inequality fails: d(0,2) = 4 but d(0,1) + d(1,2) = 2
}
