package engine_test

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"maps"
	"math"
	"math/rand/v2"
	"path/filepath"
	"reflect"
	"slices"
	"testing"

	"github.com/tdadb/tdadb/engine"
	"github.com/tdadb/tdadb/internal/oracle"
	"github.com/tdadb/tdadb/mergegram"
	"github.com/tdadb/tdadb/metric"
	"github.com/tdadb/tdadb/persist"
)

var ctx = context.Background()

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func ok(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func sound(t testing.TB, db *engine.DB, metrics ...engine.AnyMetric) {
	t.Helper()
	if report := must(db.Check(ctx, metrics...)); len(report.Problems)+len(report.Notes) > 0 {
		t.Fatalf("check: %q", report)
	}
}

// A model is a collection beside the list of items that it should hold.
type model[P any] struct {
	*testing.T
	r      *rand.Rand
	metric metric.Metric[P]
	point  func(r *rand.Rand, i int) P
	made   int

	db    *engine.DB
	c     *engine.Collection[P]
	items []engine.Item[P]
	// The MST and the mergegram as the reported changes add up, or nil.
	edges map[engine.Edge]int
	pairs map[mergegram.Pair]int
}

func newModel[P any](t *testing.T, seed uint64, m metric.Metric[P], point func(*rand.Rand, int) P) *model[P] {
	return &model[P]{T: t, r: rand.New(rand.NewPCG(seed, 7)), metric: m, point: point}
}

func (m *model[P]) attach(db *engine.DB, mode engine.MSTMode) {
	db.TinyPages([]int{4, 7, 40}[m.r.IntN(3)], 4+m.r.IntN(3))
	m.db, m.c = db, must(engine.OpenCollection(db, "c", m.metric, &engine.CollectionOptions{MST: mode}))
}

func (m *model[P]) fresh() engine.Item[P] {
	m.made++
	item := engine.Item[P]{Point: m.point(m.r, m.made), Attrs: m.attrs()}
	if m.r.IntN(2) == 0 {
		item.ID = fmt.Sprint("item ", m.made)
	}
	return item
}

func (m *model[P]) attrs() engine.Attrs {
	switch m.r.IntN(8) {
	case 0:
		return nil
	case 1:
		return engine.Attrs{"large": engine.Bytes(make([]byte, 300+m.r.IntN(9)))}
	}
	return engine.Attrs{"group": engine.Int(m.r.Int64N(6))}
}

// batch returns random changes, mostly small, that tend toward size items.
func (m *model[P]) batch(size int) (b engine.Batch[P]) {
	inserts, deletes, others := m.r.IntN(4), m.r.IntN(3)/2, m.r.IntN(4)/3*2
	switch m.r.IntN(12) {
	case 0:
		inserts = size / 2
	case 1:
		deletes = m.r.IntN(len(m.items) + 1)
	case 2:
		deletes = 5
	}
	if len(m.items) > size {
		inserts, deletes = inserts%4, deletes+3
	}
	order := m.r.Perm(len(m.items))
	if m.r.IntN(4) == 0 {
		slices.Sort(order) // the oldest are the root and its children
	}
	for n, i := range order[:min(len(order), deletes+others)] {
		switch id := m.items[i].ID; {
		case n < deletes:
			b.Delete = append(b.Delete, id)
		case n == deletes:
			item := m.fresh()
			item.ID = id
			b.Insert, b.Replace = append(b.Insert, item), true
		default:
			b.SetAttrs = map[string]engine.Attrs{id: m.attrs()}
		}
	}
	for range inserts {
		b.Insert = append(b.Insert, m.fresh())
	}
	return b
}

func (m *model[P]) commit(ctx context.Context, b engine.Batch[P]) error {
	b.Changes = m.edges != nil
	result, err := m.c.Commit(ctx, b)
	if err != nil {
		return err
	}
	m.items = slices.DeleteFunc(m.items, func(item engine.Item[P]) bool {
		return slices.Contains(b.Delete, item.ID) || b.Replace && slices.Contains(result.IDs, item.ID)
	})
	for i, item := range b.Insert {
		item.ID = result.IDs[i]
		m.items = append(m.items, item)
	}
	for i, item := range m.items {
		if attrs, ok := b.SetAttrs[item.ID]; ok {
			m.items[i].Attrs = attrs
		}
	}
	if c := result.Changes; b.Changes {
		tally(m.T, m.edges, c.RemovedEdges, c.AddedEdges)
		tally(m.T, m.pairs, c.RemovedPairs, c.AddedPairs)
	}
	return nil
}

func tally[K comparable](t *testing.T, counts map[K]int, removed, added []K) map[K]int {
	for _, k := range removed {
		if counts[k]--; counts[k] < 0 {
			t.Fatalf("%v was reported as removed, but was not there", k)
		} else if counts[k] == 0 {
			delete(counts, k)
		}
	}
	for _, k := range added {
		counts[k]++
	}
	return counts
}

func (m *model[P]) points() (points []P) {
	for _, item := range m.items {
		points = append(points, item.Point)
	}
	return points
}

func (m *model[P]) verifyItems() {
	var got []engine.Item[P]
	for item, err := range m.c.Items(ctx) {
		got = append(got, must(item, err))
	}
	if len(got)+len(m.items) > 0 && !reflect.DeepEqual(got, m.items) {
		m.Fatalf("items: got %v, want %v", got, m.items)
	}
	if len(got) > 0 {
		want := got[m.r.IntN(len(got))]
		if item := must(m.c.Get(ctx, want.ID)); !reflect.DeepEqual(item, want) {
			m.Fatalf("Get: got %v, want %v", item, want)
		}
	}
}

func (m *model[P]) verifySearches() {
	q, self := m.point(m.r, m.r.IntN(m.made+1)), ""
	if len(m.items) > 0 && m.r.IntN(2) == 0 {
		item := m.items[m.r.IntN(len(m.items))]
		q, self = item.Point, item.ID
	}
	opts := engine.SearchOptions{Attrs: true}
	if m.r.IntN(3) == 0 {
		opts.Filter = func(_ string, attrs engine.Attrs) bool { return attrs["group"] == engine.Int(2) }
	}
	want := []engine.Neighbor{}
	for _, n := range oracle.Ranking(m.points(), q, m.metric.Distance) {
		if item := m.items[n.Index]; item.ID != self && (opts.Filter == nil || opts.Filter(item.ID, item.Attrs)) {
			want = append(want, engine.Neighbor{ID: item.ID, Distance: n.Distance, Attrs: item.Attrs})
		}
	}
	k := []int{1, 3, 10, 50}[m.r.IntN(4)]
	nearest := func() []engine.Neighbor {
		if self != "" {
			return must(m.c.NearestTo(ctx, self, k, &opts))
		}
		return must(m.c.Nearest(ctx, q, k, &opts))
	}
	for _, opts.Algorithm = range []engine.Algorithm{engine.Auto, engine.Levels} {
		opts.Epsilon = 0
		if got := nearest(); !reflect.DeepEqual(got, want[:min(k, len(want))]) {
			m.Fatalf("algorithm %d, %d nearest to %v:\n got %v\nwant %v", opts.Algorithm, k, q, got, want[:min(k, len(want))])
		}
		opts.Epsilon = []float64{0.1, 1, 10}[m.r.IntN(3)]
		got := nearest()
		for i := range min(k, len(want)) {
			if got[i].Distance > want[i].Distance*(1+opts.Epsilon) {
				m.Fatalf("algorithm %d, ε = %v: rank %d is %v away, the true one %v", opts.Algorithm, opts.Epsilon, i+1, got[i].Distance, want[i].Distance)
			}
		}
	}
	radius := 1.0
	if len(want) > 0 {
		radius = want[m.r.IntN(len(want))].Distance
	}
	want = slices.DeleteFunc(want, func(n engine.Neighbor) bool { return n.Distance > radius })
	got, n := must(m.c.Within(ctx, q, radius, &opts)), must(m.c.Count(ctx, q, radius, &opts))
	if self != "" {
		got, n = must(m.c.WithinOf(ctx, self, radius, &opts)), must(m.c.CountOf(ctx, self, radius, &opts))
	}
	if !reflect.DeepEqual(got, want) || n != len(want) {
		m.Fatalf("within %v of %v: counted %d\n got %v\nwant %v", radius, q, n, got, want)
	}
}

func sameLength(a engine.Edge, b mergegram.Edge) bool { return a.Length == b.Length }

func (m *model[P]) verifyMST() {
	want, got := oracle.MST(m.points(), m.metric.Distance), must(m.c.MST(ctx))
	if !slices.EqualFunc(got, want, sameLength) {
		m.Fatalf("MST:\n got %v\nwant %v", got, want)
	}
	diagram := must(m.c.Mergegram(ctx))
	if want := oracle.Mergegram(len(m.items), want); !slices.Equal(diagram, want) {
		m.Fatalf("mergegram:\n got %v\nwant %v", diagram, want)
	}
	if m.edges != nil && (!maps.Equal(m.edges, tally(m.T, map[engine.Edge]int{}, nil, got)) ||
		!maps.Equal(m.pairs, tally(m.T, map[mergegram.Pair]int{}, nil, diagram))) {
		m.Fatalf("the changes add up to %v and %v, not %v and %v", m.edges, m.pairs, got, diagram)
	}
	if len(m.items) == 0 {
		return
	}
	a, b := m.r.IntN(len(m.items)), m.r.IntN(len(m.items))
	merge := map[int]float64{a: 0}
	for len(merge) < len(m.items) {
		for _, e := range want {
			from, hasFrom := merge[e.From]
			if to, hasTo := merge[e.To]; hasFrom != hasTo {
				merge[map[bool]int{true: e.To, false: e.From}[hasFrom]] = max(from, to, e.Length)
			}
		}
	}
	if got := must(m.c.MergeDistance(ctx, m.items[a].ID, m.items[b].ID)); got != merge[b] {
		m.Fatalf("merge distance: got %v, want %v", got, merge[b])
	}
}

func (m *model[P]) verify() {
	m.verifyItems()
	m.verifySearches()
	m.verifyMST()
	sound(m.T, m.db, engine.Any(m.metric))
}

func exactAfterEveryCommit[P any](t *testing.T, name string, steps int, m metric.Metric[P], point func(*rand.Rand, int) P) {
	t.Run(name, func(t *testing.T) {
		t.Parallel()
		for seed := range seeds() {
			m := newModel(t, uint64(seed+len(name)), m, point)
			m.attach(engine.OpenMemory(), engine.LiveMST)
			m.edges, m.pairs = map[engine.Edge]int{}, map[mergegram.Pair]int{}
			for range steps {
				ok(t, m.commit(ctx, m.batch(90)))
				m.verify()
			}
		}
	})
}

// own hides what the engine knows of a built-in metric.
type own[P any] struct{ metric.Metric[P] }

func (m own[P]) Name() string { return "own " + m.Metric.Name() }

func narrow(p []float64) (q []float32) {
	for _, x := range p {
		q = append(q, float32(x))
	}
	return q
}

func TestEveryMetricIsExactAfterEveryCommit(t *testing.T) {
	for i, cloud := range oracle.Clouds {
		in := func(dim int) func(*rand.Rand, int) []float64 {
			return func(r *rand.Rand, i int) []float64 { return cloud.Point(r, i, dim) }
		}
		for j, name := range []string{"euclidean", "manhattan", "chebyshev", "hamming", "cosine", "angular"} {
			m, _ := metric.Lookup[[]float64](name)
			m32, _ := metric.Lookup[[]float32](name + "/float32")
			dim := []int{1, 2, 3, 3, 8, 45, 70}[(i+j)%7]
			exactAfterEveryCommit(t, fmt.Sprint(cloud.Name, "/", name, "/", dim), 25, m, in(dim))
			dim = []int{70, 40, 2, 16, 2, 3, 5}[(i+2*j)%7]
			exactAfterEveryCommit(t, fmt.Sprint(cloud.Name, "/", name, "32/", dim), 15, m32,
				func(r *rand.Rand, i int) []float32 { return narrow(in(dim)(r, i)) })
		}
		exactAfterEveryCommit(t, cloud.Name+"/plane", 60, metric.Euclidean[float64](), in(2))
		exactAfterEveryCommit(t, cloud.Name+"/own", 40, own[[]float64]{metric.Manhattan[float64]()}, in(2))
		exactAfterEveryCommit(t, cloud.Name+"/haversine", 25, metric.Haversine(), func(r *rand.Rand, i int) []float64 {
			p := in(2)(r, i)
			return []float64{math.Mod(p[0]*150, 180.5)/180.5*180 - 90, math.Mod(p[1]*450, 360) - 180}
		})
	}
	word := func(r *rand.Rand, _ int) (s string) {
		for range r.IntN(7) {
			s += string([]rune("abcé世")[r.IntN(5)])
		}
		return s
	}
	exactAfterEveryCommit(t, "levenshtein", 60, metric.Levenshtein(), word)
	exactAfterEveryCommit(t, "own levenshtein", 40, own[string]{metric.Levenshtein()}, word)
	for _, scale := range []float64{1e200, 1e-200, 1e305, 1e-320} {
		for _, dim := range []int{2, 40} {
			exactAfterEveryCommit(t, fmt.Sprint("scale ", scale, "/", dim), 15, metric.Euclidean[float64](), func(r *rand.Rand, i int) []float64 {
				p := oracle.Uniform.Point(r, i, dim)
				for j := range p {
					p[j] *= scale
				}
				return p
			})
		}
	}
}

// countdown is a context that ends after a number of looks at it.
type countdown struct {
	context.Context
	left chan struct{}
}

func cancelAfter(looks int) context.Context { return countdown{ctx, make(chan struct{}, looks)} }

func (c countdown) Err() error {
	select {
	case c.left <- struct{}{}:
		return nil
	default:
		return context.Canceled
	}
}

func TestALongLifeOnEveryStore(t *testing.T) {
	for _, kind := range []persist.Kind{persist.Pebble, persist.Bolt} {
		for _, mode := range []engine.MSTMode{engine.LiveMST, engine.DeferredMST} {
			t.Run(fmt.Sprint(kind, "/", mode), func(t *testing.T) {
				t.Parallel()
				for seed := range seeds() {
					liveLong(t, uint64(seed)+uint64(kind)*10+uint64(mode), kind, mode)
				}
			})
		}
	}
}

func liveLong(t *testing.T, seed uint64, kind persist.Kind, mode engine.MSTMode) {
	dim := []int{2, 40}[seed%2]
	m := newModel(t, seed, metric.Euclidean[float64](), func(r *rand.Rand, i int) []float64 {
		return oracle.Clouds[i%4].Point(r, i/4, dim)
	})
	path := filepath.Join(t.TempDir(), "db")
	open := func(readOnly bool) {
		m.attach(must(engine.Open(path, &engine.Options{Store: kind, ReadOnly: readOnly, NoSync: true, CacheSize: 16 << 10})), mode)
	}
	open(false)
	defer func() { ok(t, m.db.Close()) }()
	cancelled := 0
	for step := range 150 {
		b := m.batch(120)
		b.DeferMST = m.r.IntN(10) == 0
		switch m.r.IntN(16) {
		case 0, 1, 2:
			if err := m.commit(cancelAfter(m.r.IntN(40)), b); errors.Is(err, context.Canceled) {
				cancelled++
			} else {
				ok(t, err)
			}
		case 3:
			ok(t, m.db.Close())
			open(true)
			m.verify()
			ok(t, m.db.Close())
			open(false)
		case 4:
			path = fmt.Sprint(filepath.Dir(path), "/backup", step)
			ok(t, cmp.Or(m.db.Backup(ctx, path, persist.Auto), m.db.Close()))
			open(false)
		default:
			ok(t, m.commit(ctx, b))
		}
		m.verifyItems()
		if m.verifySearches(); m.r.IntN(3) == 0 {
			m.verify()
		}
	}
	if cancelled == 0 {
		t.Error("no commit was cancelled")
	}
}
