package engine_test

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"math"
	"math/rand/v2"
	"os"
	"path/filepath"
	"reflect"
	"slices"
	"sync"
	"testing"
	"time"

	"github.com/tdadb/tdadb/engine"
	"github.com/tdadb/tdadb/internal/oracle"
	"github.com/tdadb/tdadb/metric"
	"github.com/tdadb/tdadb/persist"
)

func uniform(seed uint64, n, dim int) []vector {
	return oracle.Uniform.Points(rand.New(rand.NewPCG(seed, 0)), n, dim)
}

func TestAssignedIDsAreNeverHandedOutTwice(t *testing.T) {
	_, c := inMemory(t, euclidean)
	insert := func(want string, ids ...string) {
		var b engine.Batch[vector]
		for _, id := range ids {
			b.Insert = append(b.Insert, engine.Item[vector]{ID: id, Point: vector{1}})
		}
		if got := fmt.Sprint(must(c.Commit(ctx, b)).IDs); got != want {
			t.Errorf("got %s, want %s", got, want)
		}
	}
	insert("[0 2 1 03 4]", "", "", "1", "03", "4")
	ok(t, c.Delete(ctx, "0", "2"))
	insert("[3 5]", "", "")
	if got := must(c.Select(ctx, "5", "03", "5")); len(got) != 2 || got[0].ID != "03" || must(c.Has(ctx, "2")) || !must(c.Has(ctx, "3")) {
		t.Errorf("got %v", got)
	}
}

var everyKind = engine.Attrs{
	"text": engine.Text("007"), "empty": engine.Text(""), "small": engine.Int(1), "low": engine.Int(math.MinInt64),
	"float": engine.Float(1), "zero": engine.Float(math.Copysign(0, -1)), "yes": engine.Bool(true), "no": engine.Bool(false),
	"bytes": engine.Bytes([]byte{0, 255}), "none": engine.Bytes(nil),
}

func TestAttributesKeepTheirKindsAndLeaveTheTreeAlone(t *testing.T) {
	store := persist.NewMemory()
	c := must(engine.OpenCollection(must(engine.OpenStore(store, nil)), "c", euclidean, nil))
	ok(t, c.Insert(ctx, itemsOf(uniform(1, 50, 2)...)...))
	before := dump(store)
	ok(t, c.SetAttrs(ctx, "7", everyKind))
	if got := must(c.Get(ctx, "7")).Attrs; !reflect.DeepEqual(got, everyKind) || len(must(c.AttrNames(ctx))) != len(everyKind) {
		t.Errorf("got %v", got)
	}
	for key, value := range dump(store) {
		if before[key] != value && key[5] != 'i' && key[5] != 'k' {
			t.Errorf("record %q changed", key)
		}
	}
	if ok(t, c.SetAttrs(ctx, "7", nil)); !reflect.DeepEqual(dump(store), before) {
		t.Error("removing the attributes left something behind")
	}
	_, isText := everyKind["small"].Text()
	if n, isInt := everyKind["small"].Int(); n != 1 || !isInt || isText || fmt.Sprint(everyKind["bytes"], everyKind["yes"]) != "00ff true" {
		t.Error("a value is misread")
	}
}

func TestNoSliceIsShared(t *testing.T) {
	p := vector{1, 2}
	_, c := inMemory(t, euclidean, p)
	p[0], must(c.Get(ctx, "0")).Point[1] = 9, 9
	if got := must(c.Nearest(ctx, vector{1, 2}, 1, nil)); got[0].Distance != 0 || must(c.Get(ctx, "0")).Point[1] != 2 {
		t.Errorf("the stored point moved: %v", got)
	}
}

func TestCollectionsValuesAndClosing(t *testing.T) {
	onBothStores(t, func(t *testing.T, path string, kind persist.Kind) {
		db, c := onDisk(t, path, euclidean, engine.Options{Store: kind})
		words := must(engine.OpenCollection(db, "words", metric.Levenshtein(), &engine.CollectionOptions{MST: engine.DeferredMST}))
		ok(t, errors.Join(c.Insert(ctx, itemsOf(line(1, 2)...)...), words.Insert(ctx, itemsOf("a", "b")...), db.SetValue(ctx, "v", []byte{1})))
		if got := fmt.Sprint(must(db.Collections())); got != "[{c euclidean 1 2 live false} {words levenshtein 0 2 deferred true}]" {
			t.Errorf("got %s", got)
		}
		if must(words.MST(ctx)); must(words.Info()).MSTBehind {
			t.Error("reading the MST did not store it")
		}
		refused(t, second(engine.Open(path, nil)), engine.ErrInUse, path)
		refused(t, second(engine.Hausdorff(ctx, c, must(engine.OpenCollection(db, "m", metric.Manhattan[float64](), nil)))), engine.ErrMetric, "manhattan")
		ok(t, errors.Join(db.Drop(ctx, "m"), db.Drop(ctx, "words")))
		refused(t, words.Insert(ctx, itemsOf("c")...), engine.ErrNotFound, "dropped")
		refused(t, db.Drop(ctx, "words"), engine.ErrNotFound, "words")
		if again := must(engine.OpenCollection(db, "words", euclidean, nil)); must(again.Info()).Len != 0 {
			t.Error("a dropped collection came back")
		}
		sound(t, db)
		ok(t, errors.Join(db.Close(), db.Close()))
		for _, err := range []error{c.Delete(ctx, "0"), second(c.MST(ctx)), second(c.Nearest(ctx, vector{1}, 1, nil)), second(db.Collections()), db.Compact(ctx)} {
			refused(t, err, engine.ErrClosed, "")
		}
		db, c = onDisk(t, path, euclidean, engine.Options{ReadOnly: true})
		refused(t, c.Delete(ctx, "0"), engine.ErrReadOnly, "")
		refused(t, second(db.Value("w")), engine.ErrNotFound, `"w"`)
		if got := must(db.Value("v")); !slices.Equal(got, []byte{1}) {
			t.Errorf("got %v", got)
		}
		other := persist.Pebble + persist.Bolt - kind
		ok(t, db.Backup(ctx, path+"2", other))
		if _, copied := onDisk(t, path+"2", euclidean, engine.Options{}); must(persist.Detect(path+"2")) != other || must(engine.Hausdorff(ctx, c, copied)) != 0 {
			t.Error("the backup is not a copy in the other store")
		}
	})
}

func TestANewerFormatIsLeftAlone(t *testing.T) {
	onBothStores(t, func(t *testing.T, path string, kind persist.Kind) {
		var batch persist.Batch
		batch.Set([]byte("F"), []byte{2})
		ok(t, persist.Create(path, kind, func(s persist.Store) error { return s.Apply(&batch) }))
		for range 2 {
			refused(t, second(engine.Open(path, nil)), engine.ErrVersion, "version 2")
		}
		refused(t, second(engine.Repair(ctx, path, path+"2")), engine.ErrVersion, "version 2")
	})
}

func TestOpenRawNeedsNoMetric(t *testing.T) {
	db, c := inMemory(t, metric.Cosine[float64](), uniform(1, 400, 3)...)
	raw := must(engine.OpenRaw(db, "c"))
	for range 2 {
		if !slices.Equal(must(raw.MST(ctx)), must(c.MST(ctx))) || must(raw.Stats(ctx)).Height != must(c.Stats(ctx)).Height {
			t.Error("the raw collection differs")
		}
		ok(t, errors.Join(c.Delete(ctx, must(c.MST(ctx))[0].To), raw.SetAttrs(ctx, "9", everyKind)))
	}
	for node, err := range raw.Nodes(ctx, "9") {
		if must(node, err).ID != "9" || node.Parent == "" {
			t.Errorf("the subtree starts with %v", node)
		}
		break
	}
	refused(t, raw.Delete(ctx, "9"), engine.ErrNoMetric, "cosine")
	refused(t, second(raw.NearestTo(ctx, "9", 1, nil)), engine.ErrNoMetric, "cosine")
	sound(t, db)
}

func TestBatchesAndGraphMatchSingleQueries(t *testing.T) {
	batchesMatch(t, euclidean, append(uniform(1, 700, 2), uniform(1, 30, 2)...))
	// Wide points are searched together, and in tiles where sketches do not prune.
	wide := slices.Concat(uniform(1, 600, 100), slices.Repeat(uniform(1, 1, 100), 300))
	batchesMatch(t, euclidean, wide)
	batchesMatch(t, metric.Angular[float64](), wide[:500])
}

func batchesMatch(t *testing.T, m metric.Metric[vector], points []vector) {
	db, c := inMemory(t, m, points...)
	if got, want := must(c.MST(ctx)), oracle.MST(points, m.Distance); !slices.EqualFunc(got, want, sameLength) {
		t.Error("the MST is wrong")
	}
	sound(t, db)
	reused := func(yield func(vector) bool) {
		buffer := slices.Clone(points[0])
		for i := 0; i < len(points) && yield(append(buffer[:0], points[i]...)); i++ {
		}
	}
	n := 0
	expect := func(got, want []engine.Neighbor) {
		if n++; !reflect.DeepEqual(got, want) {
			t.Fatalf("result %d: got %v, want %v", n, got, want)
		}
	}
	for found, err := range c.NearestBatch(ctx, reused, 4, nil) {
		expect(must(found, err), must(c.Nearest(ctx, points[n], 4, nil)))
	}
	for found, err := range c.WithinBatch(ctx, reused, 0.05, nil) {
		expect(must(found, err), must(c.Within(ctx, points[n-len(points)], 0.05, nil)))
	}
	for row, err := range c.Graph(ctx, 3, nil) {
		expect(must(row, err).Neighbors, must(c.NearestTo(ctx, fmt.Sprint(n-2*len(points)), 3, nil)))
	}
	var last error
	for _, last = range c.NearestBatch(ctx, slices.Values([]vector{points[0], {1}, {math.NaN()}}), 1, nil) {
		n++
	}
	if refused(t, last, engine.ErrInvalid, "query 1"); n != 3*len(points)+2 {
		t.Errorf("%d results", n)
	}
}

func TestStats(t *testing.T) {
	_, c := inMemory(t, euclidean, line(0, 1, 3, 7, 10, 10)...)
	got := must(c.Stats(ctx))
	want := engine.Stats{Items: 6, Nodes: 5, Pages: 1, Height: 3, MinLevel: -1, MaxLevel: 3, MinDistance: 1, ExactMinDistance: true,
		Diameter: 10, AspectRatio: 10, Expansion: got.Expansion, QueryDistances: got.QueryDistances}
	if got != want || got.Expansion < 2 || got.Expansion > 5 || got.QueryDistances < 6 {
		t.Errorf("got %+v", got)
	}
}

func TestTheCacheIsBounded(t *testing.T) {
	const budget = 256 << 10
	points := uniform(1, 20_000, 3)
	db, c := onDisk(t, filepath.Join(t.TempDir(), "db"), euclidean, engine.Options{CacheSize: budget})
	stages := map[string]bool{}
	ok(t, c.Insert(engine.WithProgress(ctx, func(p engine.Progress) { stages[p.Stage] = p.Done == p.Total }), itemsOf(points...)...))
	for i, p := range points[:300] {
		if got := must(c.Nearest(ctx, p, 1, nil)); got[0].ID != fmt.Sprint(i) || db.CachedBytes() > budget {
			t.Fatalf("found %v, with %d bytes cached", got, db.CachedBytes())
		}
	}
	if !stages["tree"] || !stages["write"] {
		t.Errorf("progress: %v", stages)
	}
}

func sizeOf(path string) (size int64) {
	must(0, filepath.WalkDir(path, func(path string, entry fs.DirEntry, err error) error {
		if err == nil && !entry.IsDir() {
			size += must(os.Stat(path)).Size()
		}
		return err
	}))
	return size
}

func TestSpaceComesBack(t *testing.T) {
	onBothStores(t, func(t *testing.T, path string, kind persist.Kind) {
		const n = 3000
		var fresh int64
		for round := range 11 {
			db, c := onDisk(t, path, euclidean, engine.Options{Store: kind})
			items := itemsOf(uniform(uint64(round), n, 3)...)
			for i, id := range rand.New(rand.NewPCG(uint64(round), 0)).Perm(n) {
				items[i].ID = fmt.Sprint(id)
			}
			for part := range slices.Chunk(items, []int{n, 700, 700, 700, n, 700, 700, n, 700, 700, 60}[round]) {
				ok(t, c.Replace(ctx, part...))
			}
			if round%10 == 0 {
				ok(t, db.Compact(ctx))
			}
			if ok(t, db.Close()); round == 0 {
				fresh = sizeOf(path)
			}
		}
		if size := sizeOf(path); 2*size > 3*fresh {
			t.Errorf("%d bytes, against %d when fresh", size, fresh)
		}
	})
}

func TestDeletingEverythingLeavesNoRecord(t *testing.T) {
	store := persist.NewMemory()
	db := must(engine.OpenStore(store, nil))
	db.TinyPages(8, 4)
	c := must(engine.OpenCollection(db, "c", euclidean, nil))
	items := itemsOf(uniform(1, 150, 40)...)
	items[3].Attrs, items[4].ID = engine.Attrs{"large": engine.Bytes(make([]byte, 999))}, "text"
	for _, id := range must(c.Commit(ctx, engine.Batch[vector]{Insert: items})).IDs {
		ok(t, c.Delete(ctx, id))
	}
	if left := dump(store); len(left) != 5 { // the format, the count of collections, the header, the label and the sketch
		t.Errorf("%d records are left", len(left))
	}
	ok(t, c.Insert(ctx, items...))
	sound(t, db)
}

// Every commit moves a pair of twins, so a reader that saw part of one would
// find an odd number of items, or a twin alone.
func TestReadersSeeWholeCommits(t *testing.T) {
	onBothStores(t, func(t *testing.T, path string, kind persist.Kind) {
		db, c := onDisk(t, path, euclidean, engine.Options{Store: kind, CacheSize: 32 << 10})
		db.TinyPages(8, 4)
		running, stop := context.WithCancel(ctx)
		var readers sync.WaitGroup
		for _, read := range []func() int{
			func() int { return must(c.Count(ctx, vector{0.5, 0.5}, 0.4, nil)) },
			func() int { return len(must(c.Within(ctx, vector{0, 0}, 0.8, &engine.SearchOptions{Attrs: true}))) },
			func() int { return max(2, len(must(c.MST(ctx)))+1) },
			func() (n int) {
				for item, err := range c.Items(ctx) {
					if n++; n < 3 && must(c.NearestTo(ctx, must(item, err).ID, 1, nil))[0].Distance != 0 {
						return 1
					}
				}
				return n
			},
		} {
			readers.Go(func() {
				for running.Err() == nil {
					if n := read(); n%2 != 0 {
						t.Errorf("a reader saw %d items", n)
					}
				}
			})
		}
		for i, p := range uniform(1, 120, 2) {
			b := engine.Batch[vector]{Insert: itemsOf(p, p), DeferMST: i%7 == 0}
			if i%3 == 2 {
				b.Delete = []string{fmt.Sprint(2*i - 4), fmt.Sprint(2*i - 3)}
			}
			must(c.Commit(ctx, b))
		}
		stop()
		readers.Wait()
		sound(t, db)
	})
}

func TestAWriterWaitsForALoopWithoutBlockingIt(t *testing.T) {
	db, c := inMemory(t, euclidean, line(1, 2)...)
	written := make(chan error, 1)
	for item, err := range c.Items(ctx) {
		if must(item, err).ID == "0" {
			soon, cancel := context.WithTimeout(ctx, time.Millisecond)
			refused(t, c.Delete(soon, "0"), context.DeadlineExceeded, "")
			cancel()
			go func() { written <- c.Delete(ctx, "1") }()
		}
		if must(engine.OpenCollection(db, "c", euclidean, nil)) != c || len(must(c.MST(ctx))) != 1 || len(must(c.Nearest(ctx, item.Point, 2, nil))) != 2 {
			t.Error("the loop saw the write")
		}
	}
	ok(t, <-written)
}
