package engine_test

import (
	"encoding/binary"
	"fmt"
	"math"
	"math/bits"
	"math/rand/v2"
	"path/filepath"
	"slices"
	"sync/atomic"
	"testing"

	"github.com/tdadb/tdadb/engine"
	"github.com/tdadb/tdadb/internal/oracle"
	"github.com/tdadb/tdadb/metric"
	"github.com/tdadb/tdadb/persist"
)

type (
	vector  = []float64
	vectors = engine.Collection[vector]
)

var euclidean = metric.Euclidean[float64]()

func itemsOf[P any](points ...P) (items []engine.Item[P]) {
	for _, p := range points {
		items = append(items, engine.Item[P]{Point: p})
	}
	return items
}

func line(xs ...float64) (points []vector) {
	for _, x := range xs {
		points = append(points, vector{x})
	}
	return points
}

func inMemory[P any](t testing.TB, m metric.Metric[P], points ...P) (*engine.DB, *engine.Collection[P]) {
	db := engine.OpenMemory()
	c := must(engine.OpenCollection(db, "c", m, nil))
	ok(t, c.Insert(ctx, itemsOf(points...)...))
	return db, c
}

func onDisk[P any](t testing.TB, path string, m metric.Metric[P], opts engine.Options) (*engine.DB, *engine.Collection[P]) {
	opts.NoSync = true
	db := must(engine.Open(path, &opts))
	t.Cleanup(func() { db.Close() })
	return db, must(engine.OpenCollection(db, "c", m, nil))
}

func onBothStores(t *testing.T, test func(t *testing.T, path string, kind persist.Kind)) {
	for _, kind := range []persist.Kind{persist.Pebble, persist.Bolt} {
		t.Run(kind.String(), func(t *testing.T) { test(t, filepath.Join(t.TempDir(), "db"), kind) })
	}
}

// bothWays stores points in one commit, and again one at a time with some
// reopenings, and verifies each collection after a last one.
func bothWays[P any](t *testing.T, m metric.Metric[P], points []P, verify func(*engine.Collection[P])) {
	for _, size := range []int{len(points), 1} {
		path := filepath.Join(t.TempDir(), "db")
		for part := range slices.Chunk(itemsOf(points...), max(size, len(points)/3+1)) {
			db, c := onDisk(t, path, m, engine.Options{})
			for batch := range slices.Chunk(part, size) {
				ok(t, c.Insert(ctx, batch...))
			}
			ok(t, db.Close())
		}
		db, c := onDisk(t, path, m, engine.Options{ReadOnly: true})
		verify(c)
		sound(t, db, engine.Any(m))
	}
}

func TestWorkedMergegrams(t *testing.T) {
	// The rows of a table of distances are that far apart under Chebyshev.
	graph := []vector{{0, 4, 4, 6, 6}, {4, 0, 2, 4, 4}, {4, 2, 0, 4, 4}, {6, 4, 4, 0, 2}, {6, 4, 4, 2, 0}}
	for want, points := range map[string][]vector{
		"[{0 0.5} {0 0.5} {0 1} {0 1.5} {0 1.5} {0.5 1} {1 2} {1.5 2} {2 +Inf}]": line(0, 1, 3, 7, 10),
		"[{0 0.5} {0 0.5} {0 1} {0 1} {0 2} {0.5 1.5} {1 1.5} {1.5 2} {2 +Inf}]": line(0, 4, 6, 9, 10),
		"[{0 0.5} {0 0.5} {0 0.5} {0.5 +Inf}]":                                   line(0, 1, 2),
		"[{0 2} {0 2} {2 +Inf}]":                                                 line(0, 0, 4),
		"[{0 +Inf}]":                                                             line(5),
		"[{0 1} {0 1} {0 1} {0 1} {0 2} {1 2} {1 2} {2 +Inf}]":                   graph,
	} {
		m := euclidean
		if len(points[0]) > 1 {
			m = metric.Chebyshev[float64]()
		}
		bothWays(t, m, points, func(c *vectors) {
			if got := fmt.Sprint(must(c.Mergegram(ctx))); got != want {
				t.Errorf("%v: got %s, want %s", points, got, want)
			}
		})
	}
}

func TestWorkedNeighbours(t *testing.T) {
	bothWays(t, euclidean, line(8, 4, 12, 2, 6, 10, 14, 1, 3, 5, 7, 9, 11, 13, 15), func(c *vectors) {
		for _, algorithm := range []engine.Algorithm{engine.Auto, engine.Levels} {
			got := fmt.Sprint(must(c.Nearest(ctx, vector{0}, 5, &engine.SearchOptions{Algorithm: algorithm})))
			if want := "[{7 1 map[]} {3 2 map[]} {8 3 map[]} {1 4 map[]} {9 5 map[]}]"; got != want {
				t.Errorf("got %s, want %s", got, want)
			}
		}
	})
}

// numbered is a metric on small integers.
type numbered func(a, b int) float64

func (numbered) Name() string                    { return "numbered" }
func (numbered) Validate(int) error              { return nil }
func (numbered) Encode(dst []byte, p int) []byte { return binary.AppendVarint(dst, int64(p)) }
func (m numbered) Distance(a, b int) float64 {
	if a == b {
		return 0
	}
	return m(min(a, b), max(a, b))
}

func (numbered) Decode(data []byte) (int, error) {
	p, _ := binary.Varint(data)
	return int(p), nil
}

func TestTheThesisCounterexamples(t *testing.T) {
	// The tall imbalanced tree: 0 is r, and p_i lies 2^(i+1) along its edge from q.
	const m = 11
	tall := numbered(func(i, j int) float64 {
		fromQ := func(i int) float64 { return math.Ldexp(1, i+1) }
		switch {
		case i == 0 && j%m == 0:
			return fromQ(j)
		case i == 0:
			return fromQ(j) + 1
		case (i+m-1)/m == (j+m-1)/m:
			return fromQ(j) - fromQ(i)
		}
		return fromQ(i) + fromQ(j)
	})
	// Two separated sets of 2^k points: the highest bit that differs decides.
	const k = 6
	separated := numbered(func(i, j int) float64 {
		if i>>k != j>>k {
			return 1 << 10
		}
		return 1 + float64(bits.Len(uint(i^j)))/(k+1)
	})
	equal := numbered(func(_, _ int) float64 { return 1 })
	for n, distance := range map[int]numbered{m*m + 1: tall, 2 << k: separated, 150: equal} {
		ok(t, metric.Check[int](distance, rand.New(rand.NewPCG(1, 1)).Perm(n)))
		for _, point := range []func(*rand.Rand, int) int{
			func(_ *rand.Rand, i int) int { return i % n },
			func(_ *rand.Rand, i int) int { return n - 1 - i%n },
			func(_ *rand.Rand, i int) int { return i * 37 % n },
		} {
			model := newModel[int](t, uint64(n), distance, point)
			model.attach(engine.OpenMemory(), engine.LiveMST)
			for i := range n {
				ok(t, model.commit(ctx, engine.Batch[int]{Insert: []engine.Item[int]{model.fresh()}}))
				if model.verifySearches(); i%20 == 0 || i == n-1 {
					model.verify()
				}
			}
		}
	}
}

type counting struct {
	metric.Metric[vector]
	calls *atomic.Int64
}

func (counting) Name() string { return "counting" }
func (m counting) Distance(a, b vector) float64 {
	m.calls.Add(1)
	return m.Metric.Distance(a, b)
}

func TestDistancesAreSparedAndNeverRepeatedOnOpening(t *testing.T) {
	m, r := counting{euclidean, new(atomic.Int64)}, rand.New(rand.NewPCG(1, 1))
	perInsert := map[int]int64{}
	for _, n := range []int{1000, 16000} {
		path := filepath.Join(t.TempDir(), "db")
		db, c := onDisk[vector](t, path, m, engine.Options{})
		ok(t, c.Insert(ctx, itemsOf(oracle.Uniform.Points(r, n, 2)...)...))
		ok(t, db.Close())

		m.calls.Store(0)
		_, c = onDisk[vector](t, path, m, engine.Options{})
		must(c.MST(ctx))
		must(c.Mergegram(ctx))
		must(c.MergeDistance(ctx, "1", "2"))
		for node, err := range c.Nodes(ctx, "") {
			must(node, err)
		}
		ok(t, c.SetAttrs(ctx, "1", engine.Attrs{"seen": engine.Bool(true)}))
		if calls := m.calls.Load(); calls != 0 {
			t.Errorf("opening and reading %d items computed %d distances", n, calls)
		}
		for _, p := range oracle.Uniform.Points(r, 200, 2) {
			ok(t, c.Insert(ctx, itemsOf(p)...))
		}
		perInsert[n] = m.calls.Load() / 200
	}
	if t.Log(perInsert); perInsert[16000] > 3*perInsert[1000] || perInsert[16000] > 120 {
		t.Errorf("distances per insert, by size: %v", perInsert)
	}
}
