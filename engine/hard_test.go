package engine_test

import (
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"reflect"
	"slices"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/tdadb/tdadb/engine"
	"github.com/tdadb/tdadb/internal/oracle"
	"github.com/tdadb/tdadb/metric"
	"github.com/tdadb/tdadb/persist"
)

func refused(t *testing.T, err, want error, cause string) {
	t.Helper()
	if !errors.Is(err, want) || !strings.Contains(err.Error(), cause) {
		t.Errorf("got %v, want %v with %q", err, want, cause)
	}
}

func second[T any](_ T, err error) error { return err }

func dump(store persist.Store) map[string]string {
	records := map[string]string{}
	must(0, store.Scan(nil, nil, func(key, value []byte) error {
		records[string(key)] = string(value)
		return nil
	}))
	return records
}

func TestRefusalsChangeNothing(t *testing.T) {
	store := persist.NewMemory()
	db := must(engine.OpenStore(store, nil))
	c := must(engine.OpenCollection(db, "c", euclidean, nil))
	type item = engine.Item[vector]
	ok(t, c.Insert(ctx, item{ID: "a", Point: vector{0, 0}}, item{ID: "b", Point: vector{1e308, 0}}))
	before, edges, good := dump(store), must(c.MST(ctx)), item{ID: "good", Point: vector{1, 1}}
	long := strings.Repeat("x", engine.MaxIDSize+1)
	huge := engine.Attrs{"blob": engine.Text(strings.Repeat("x", engine.MaxAttrsSize))}
	for _, bad := range []struct {
		item  item
		want  error
		cause string
	}{
		{item{ID: "nan", Point: vector{1, math.NaN()}}, engine.ErrInvalid, `"nan": invalid input: coordinate 2 is NaN`},
		{item{Point: vector{math.Inf(1), 0}}, engine.ErrInvalid, "row 1"},
		{item{ID: "wide", Point: vector{1, 2, 3}}, engine.ErrInvalid, "3 coordinates, the collection 2"},
		{item{Point: make(vector, metric.MaxDimension+1)}, engine.ErrInvalid, "limit"},
		{item{Point: vector{-1e308, 0}}, engine.ErrInvalid, "finite"},
		{item{ID: "a", Point: vector{2, 2}}, engine.ErrExists, `"a"`},
		{good, engine.ErrExists, "earlier in the batch"},
		{item{ID: long, Point: vector{2, 2}}, engine.ErrTooLarge, "the ID"},
		{item{Point: vector{2, 2}, Attrs: engine.Attrs{"": engine.Int(1)}}, engine.ErrInvalid, "name is empty"},
		{item{Point: vector{2, 2}, Attrs: huge}, engine.ErrTooLarge, "attributes"},
	} {
		refused(t, c.Insert(ctx, good, bad.item), bad.want, bad.cause)
	}
	refused(t, c.Delete(ctx, "a", "zz"), engine.ErrNotFound, `"zz"`)
	refused(t, c.Delete(ctx, "a", "a"), engine.ErrNotFound, `"a"`)
	refused(t, c.SetAttrs(ctx, "zz", nil), engine.ErrNotFound, `"zz"`)
	refused(t, second(c.Get(ctx, "")), engine.ErrNotFound, `""`)
	refused(t, second(c.MergeDistance(ctx, "a", "zz")), engine.ErrNotFound, `"zz"`)
	refused(t, second(c.Nearest(ctx, vector{0, 0}, 0, nil)), engine.ErrInvalid, "k is 0")
	refused(t, second(c.NearestTo(ctx, "a", -1, nil)), engine.ErrInvalid, "k is -1")
	refused(t, second(c.Nearest(ctx, vector{0}, 1, nil)), engine.ErrInvalid, "1 coordinates")
	refused(t, second(c.Nearest(ctx, vector{0, math.NaN()}, 1, nil)), engine.ErrInvalid, "NaN")
	refused(t, second(c.Nearest(ctx, vector{0, 0}, 1, &engine.SearchOptions{Epsilon: -1})), engine.ErrInvalid, "epsilon")
	refused(t, second(c.Within(ctx, vector{0, 0}, -1, nil)), engine.ErrInvalid, "radius")
	refused(t, second(c.Count(ctx, vector{0, 0}, math.NaN(), nil)), engine.ErrInvalid, "radius")
	refused(t, second(engine.OpenCollection(db, "c", metric.Manhattan[float64](), nil)), engine.ErrMetric, `"euclidean", not "manhattan"`)
	refused(t, second(engine.OpenCollection(db, "c", metric.Euclidean[float32](), nil)), engine.ErrMetric, "float32")
	refused(t, second(engine.OpenCollection[vector](db, "c", struct{ metric.Metric[vector] }{euclidean}, nil)), engine.ErrInvalid, "built-in")
	refused(t, second(engine.OpenCollection(db, long, euclidean, nil)), engine.ErrTooLarge, "name")
	refused(t, second(engine.OpenCollection(db, "d", euclidean, &engine.CollectionOptions{MustExist: true})), engine.ErrNotFound, `"d"`)
	if !reflect.DeepEqual(dump(store), before) || !slices.Equal(must(c.MST(ctx)), edges) {
		t.Error("a refusal changed the database")
	}
	ok(t, c.Insert(ctx, good))
	sound(t, db)
}

func TestPointAndCommitLimits(t *testing.T) {
	_, c := inMemory(t, metric.Levenshtein())
	long := strings.Repeat("x", engine.MaxPointSize+1)
	refused(t, c.Insert(ctx, itemsOf(long)...), engine.ErrTooLarge, "the point")
	if !testing.Short() {
		item := engine.Item[string]{Attrs: engine.Attrs{"a": engine.Text(long)}}
		refused(t, c.Insert(ctx, slices.Repeat([]engine.Item[string]{item}, 65)...), engine.ErrTooLarge, "the commit")
	}
}

func TestFewOrNoItems(t *testing.T) {
	db, c := inMemory(t, euclidean)
	for n := range 3 {
		for _, algorithm := range []engine.Algorithm{engine.Auto, engine.Levels} {
			if got := must(c.Nearest(ctx, vector{0}, math.MaxInt, &engine.SearchOptions{Algorithm: algorithm})); len(got) != n {
				t.Errorf("%d items: found %v", n, got)
			}
		}
		d, ids, err := c.Dendrogram(ctx)
		if ok(t, err); len(ids) != n || !slices.Equal(d.Mergegram(), must(c.Mergegram(ctx))) || len(must(c.MST(ctx))) != max(0, n-1) {
			t.Errorf("%d items: the dendrogram has %v", n, ids)
		}
		if stats := must(c.Stats(ctx)); stats.Items != n {
			t.Errorf("%d items: %+v", n, stats)
		}
		sound(t, db)
		ok(t, c.Insert(ctx, itemsOf(vector{float64(n)})...))
	}
}

func TestManyDuplicates(t *testing.T) {
	n := 300_000
	if testing.Short() {
		n = 10_000
	}
	points := make([]vector, n)
	for i := range points {
		points[i] = vector{float64(i % 10), 1}
	}
	db, c := inMemory(t, euclidean, points...)
	ok(t, c.Delete(ctx, "3", "5003"))
	ok(t, c.Insert(ctx, itemsOf(points[:2]...)...))
	edges := must(c.MST(ctx))
	if len(edges) != n-1 || edges[n-11].Length != 0 || edges[n-10].Length != 1 {
		t.Errorf("%d edges, ending in %v", len(edges), edges[n-11:])
	}
	if got := fmt.Sprint(must(c.NearestTo(ctx, "23", 2, nil))); got != "[{13 0 map[]} {33 0 map[]}]" {
		t.Errorf("the nearest to a duplicate: %s", got)
	}
	if got := must(c.Count(ctx, vector{3, 1}, 0, nil)); got != n/10-2 {
		t.Errorf("counted %d copies", got)
	}
	if stats := must(c.Stats(ctx)); stats.Nodes != 10 || stats.QueryDistances > 2000 {
		t.Errorf("a query reads the copies: %+v", stats)
	}
	sound(t, db)
}

func TestPowersOfTwo(t *testing.T) {
	var points []vector
	for i := -500; i <= 500; i++ {
		points = append(points, vector{math.Ldexp(1, i)})
	}
	for range 2 {
		bothWays(t, euclidean, points, func(c *vectors) {
			for i, e := range must(c.MST(ctx)) {
				if e.Length != math.Ldexp(1, i-500) {
					t.Fatalf("edge %d is %v", i, e)
				}
			}
		})
		slices.Reverse(points)
	}
}

func TestOrderDoesNotMatterOnAGrid(t *testing.T) {
	r := rand.New(rand.NewPCG(1, 1))
	points := oracle.Clouds[2].Points(r, 250, 3)
	_, first := inMemory(t, metric.Manhattan[float64](), points...)
	r.Shuffle(len(points), func(i, j int) { points[i], points[j] = points[j], points[i] })
	bothWays(t, metric.Manhattan[float64](), points, func(c *vectors) {
		if !slices.Equal(must(c.Mergegram(ctx)), must(first.Mergegram(ctx))) {
			t.Error("the mergegrams differ")
		}
	})
}

func TestDuplicatesKeepTheirOwnBits(t *testing.T) {
	points := []vector{{1, 0}, {4, math.Copysign(0, -1)}, {2, 0}}
	_, c := inMemory(t, metric.Cosine[float64](), points...)
	ok(t, c.Delete(ctx, "0"))
	if got := must(c.Get(ctx, "1")).Point; got[0] != 4 || !math.Signbit(got[1]) {
		t.Errorf("got %v", got)
	}
	if got := fmt.Sprint(must(c.MST(ctx))); got != "[{1 2 0}]" {
		t.Errorf("got %s", got)
	}
}

type moody struct {
	metric.Metric[vector]
	react func() float64
}

func (*moody) Name() string { return "moody" }
func (m *moody) Distance(a, b vector) float64 {
	if m.react != nil && (a[0] == 13 || b[0] == 13) && (a[0] == 14 || b[0] == 14) {
		return m.react()
	}
	return m.Metric.Distance(a, b)
}

func TestABadDistanceLeavesTheDatabaseIntact(t *testing.T) {
	m := &moody{Metric: euclidean}
	db, c := inMemory[vector](t, m, line(0, 5, 14, 20, 30)...)
	before := must(c.MST(ctx))
	for _, points := range [][]vector{line(7, 13), append(oracle.Uniform.Points(rand.New(rand.NewPCG(1, 1)), 300, 1), vector{13})} {
		for _, bad := range []float64{math.NaN(), -1, math.Inf(1)} {
			m.react = func() float64 { return bad }
			refused(t, c.Insert(ctx, itemsOf(points...)...), engine.ErrInvalid, fmt.Sprint(bad))
			refused(t, second(c.Nearest(ctx, vector{13}, 2, nil)), engine.ErrInvalid, fmt.Sprint(bad))
		}
		m.react = func() float64 { panic("mine") }
		for _, call := range []func(){
			func() { c.Insert(ctx, itemsOf(points...)...) },
			func() {
				for range c.NearestBatch(ctx, slices.Values(points), 3, nil) {
				}
			},
		} {
			func() {
				defer func() {
					if cause := recover(); cause != "mine" {
						t.Errorf("recovered %v", cause)
					}
				}()
				call()
			}()
		}
	}
	if m.react = nil; !slices.Equal(must(c.MST(ctx)), before) {
		t.Error("the MST changed")
	}
	ok(t, c.Insert(ctx, itemsOf(vector{13})...))
	sound(t, db, engine.Any[vector](m))
}

// restless pads its encoding a little more each time.
type restless struct {
	metric.Metric[string]
	calls, steady *atomic.Int64
}

func (restless) Name() string { return "restless" }
func (m restless) Encode(dst []byte, p string) []byte {
	return append(dst, p+strings.Repeat(" ", int(max(0, m.calls.Add(1)-m.steady.Load())))...)
}

func TestAnEncodingThatVariesIsRefused(t *testing.T) {
	for steady := range int64(4) {
		m := restless{metric.Levenshtein(), new(atomic.Int64), new(atomic.Int64)}
		m.steady.Store(steady)
		db, c := inMemory[string](t, m)
		refused(t, c.Insert(ctx, itemsOf("word")...), engine.ErrInvalid, "more than one way")
		sound(t, db, engine.Any[string](m))
	}
}

func TestDistancesThatOverflowAreRefusedWhereverTheyHide(t *testing.T) {
	points := append(uniform(1, 2000, 1), vector{1.5e308})
	db, c := inMemory(t, euclidean, points...)
	ok(t, c.Insert(ctx, itemsOf(vector{-1e307})...))
	for _, batch := range [][]vector{line(-1e308), append(uniform(2, 500, 1), vector{-1e308})} {
		refused(t, c.Insert(ctx, itemsOf(batch...)...), engine.ErrInvalid, "finite")
		must(c.Commit(ctx, engine.Batch[vector]{Insert: itemsOf(vector{2}), DeferMST: true}))
		refused(t, second(c.Commit(ctx, engine.Batch[vector]{Insert: itemsOf(batch...), DeferMST: true})), engine.ErrInvalid, "finite")
	}
	refused(t, second(must(engine.OpenRaw(db, "c")).MST(ctx)), engine.ErrNoMetric, "")
	sound(t, db)
}
