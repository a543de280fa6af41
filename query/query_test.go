package query

import (
	"context"
	"math"
	"math/rand/v2"
	"sync/atomic"
	"testing"

	"github.com/tdadb/tdadb/internal/oracle"
	"github.com/tdadb/tdadb/metric"
	"github.com/tdadb/tdadb/tree"
)

// The searches are held to brute force, under every metric, in package engine.

var ctx = context.Background()

type counting struct {
	metric.Metric[[]float64]
	calls *atomic.Int64
}

func (m counting) Distance(a, b []float64) float64 {
	m.calls.Add(1)
	return m.Metric.Distance(a, b)
}

func grow(t *testing.T, m metric.Metric[[]float64], points [][]float64) *tree.Tree[[]float64] {
	items, grown := make([]tree.Item[[]float64], len(points)), tree.New(m)
	for i, p := range points {
		items[i] = tree.Item[[]float64]{Seq: uint64(i), Point: p}
	}
	if err := grown.Update(ctx, nil, items); err != nil {
		t.Fatal(err)
	}
	return grown
}

func TestHausdorff(t *testing.T) {
	r := rand.New(rand.NewPCG(1, 1))
	for i, cloud := range oracle.Clouds {
		for _, m := range []metric.Metric[[]float64]{metric.Euclidean[float64](), metric.Cosine[float64](), counting{metric.Manhattan[float64](), new(atomic.Int64)}} {
			a, b := cloud.Points(r, 300, 3), oracle.Clouds[i/2].Points(r, 40, 3)
			want := 0.0
			for _, pair := range [][2][][]float64{{a, b}, {b, a}} {
				for _, p := range pair[0] {
					want = max(want, oracle.Ranking(pair[1], p, m.Distance)[0].Distance)
				}
			}
			if got, err := Hausdorff(ctx, grow(t, m, a), grow(t, m, b)); got != want || err != nil {
				t.Errorf("%s, %s: got %v, %v, want %v", cloud.Name, m.Name(), got, err, want)
			}
		}
	}
	m := metric.Euclidean[float64]()
	none, one := grow(t, m, nil), grow(t, m, [][]float64{{1}})
	if d, _ := Hausdorff(ctx, none, none); d != 0 {
		t.Errorf("two empty trees are %v apart", d)
	}
	if d, _ := Hausdorff(ctx, one, none); !math.IsInf(d, 1) {
		t.Errorf("an empty tree is %v from another", d)
	}
	if _, err := Hausdorff(ctx, one, grow(t, m, [][]float64{{1, 2}})); err == nil {
		t.Error("different dimensions were accepted")
	}
}

func TestSearchesComputeFewDistances(t *testing.T) {
	const n = 8000
	m := counting{metric.Euclidean[float64](), new(atomic.Int64)}
	grown, q := grow(t, m, oracle.Uniform.Points(rand.New(rand.NewPCG(2, 2)), n, 2)), []float64{0.5, 0.5}
	cost := func(search func()) int {
		m.calls.Store(0)
		search()
		return int(m.calls.Load())
	}
	inside := 0
	if calls := cost(func() { inside, _ = Count(ctx, grown, q, 0.45, Options{}) }); inside < n/2 || calls > inside/4 {
		t.Errorf("counting %d items took %d distances", inside, calls)
	}
	exact := cost(func() { Nearest(ctx, nil, grown, q, 10, Options{}) })
	rough := cost(func() { Nearest(ctx, nil, grown, q, 10, Options{Epsilon: 2}) })
	levels := cost(func() { Nearest(ctx, nil, grown, q, 10, Options{Levels: true}) })
	if exact > n/50 || rough >= exact || levels > n/8 {
		t.Errorf("10 nearest took %d distances, %d with ε = 2 and %d level by level", exact, rough, levels)
	}
}
