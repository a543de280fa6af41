package engine_test

import (
	"errors"
	"fmt"
	"io/fs"
	"maps"
	"math/rand/v2"
	"os"
	"path/filepath"
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/tdadb/tdadb/engine"
	"github.com/tdadb/tdadb/persist"
)

// answers reads everything that a user can, or fails.
func answers(db *engine.DB) (string, error) {
	c, err := engine.OpenCollection(db, "c", euclidean, &engine.CollectionOptions{MustExist: true})
	if err != nil {
		return "", err
	}
	var out strings.Builder
	for item, err := range c.Items(ctx) {
		if err != nil {
			return "", err
		}
		near, err := c.NearestTo(ctx, item.ID, 2, &engine.SearchOptions{Attrs: true})
		if fmt.Fprintln(&out, item, near); err != nil {
			return "", err
		}
	}
	edges, errEdges := c.MST(ctx)
	diagram, errDiagram := c.Mergegram(ctx)
	fmt.Fprintln(&out, edges, diagram)
	return out.String(), errors.Join(errEdges, errDiagram)
}

func fill(t *testing.T, db *engine.DB, n, dim int) []engine.Item[vector] {
	db.TinyPages(16, 4)
	items := itemsOf(uniform(1, n, dim)...)
	for i := range items {
		items[i].ID, items[i].Attrs = fmt.Sprint([]string{"", "p"}[i%8/7], i), engine.Attrs{"n": engine.Int(int64(i))}
	}
	items[1].Attrs["large"] = engine.Bytes(make([]byte, 400))
	ok(t, must(engine.OpenCollection(db, "c", euclidean, nil)).Insert(ctx, items...))
	return items
}

func TestDamagedFilesGiveErrorsAndRepairs(t *testing.T) {
	onBothStores(t, func(t *testing.T, path string, kind persist.Kind) {
		db := must(engine.Open(path, &engine.Options{Store: kind}))
		items := fill(t, db, 400, 3)
		want := must(answers(db))
		ok(t, db.Close())
		files := map[string][]byte{}
		ok(t, filepath.WalkDir(path, func(name string, entry fs.DirEntry, err error) error {
			if err == nil && !entry.IsDir() {
				files[strings.TrimPrefix(name, path)] = must(os.ReadFile(name))
			}
			return err
		}))
		largest := slices.MaxFunc(slices.Sorted(maps.Keys(files)), func(a, b string) int { return len(files[a]) - len(files[b]) })
		r, noticed, saved := rand.New(rand.NewPCG(1, 1)), 0, 0
		for trial := range 30 {
			broken := fmt.Sprint(path, trial)
			for name, data := range files {
				if name == largest && trial%5 == 0 {
					data = data[:1+r.IntN(len(data)-1)]
				} else if name == largest {
					data = slices.Clone(data)
					data[r.IntN(min(len(data), 64<<10))] ^= 1 << r.IntN(8)
				}
				ok(t, errors.Join(os.MkdirAll(filepath.Dir(broken+name), 0o777), os.WriteFile(broken+name, data, 0o666)))
			}
			got, problems := "", 1
			db, err := engine.Open(broken, &engine.Options{ReadOnly: true})
			if err == nil {
				got, err = answers(db)
				problems = len(must(db.Check(ctx)).Problems)
				db.Close()
			}
			if err == nil && got == want {
				continue
			}
			if noticed++; !errors.Is(err, engine.ErrCorrupt) || problems == 0 {
				t.Fatalf("trial %d: a wrong answer, or error %v with %d problems", trial, err, problems)
			}
			saved += repaired(t, broken, items)
		}
		if noticed < 10 || saved < noticed*len(items)/2 {
			t.Errorf("%d of 30 faults were met, and repairs saved %d items", noticed, saved)
		}
	})
}

// repaired repairs a database, verifies the result, and returns its size.
func repaired(t *testing.T, path string, items []engine.Item[vector]) (n int) {
	report := must(engine.Repair(ctx, path, path+".new"))
	db := must(engine.Open(path+".new", nil))
	defer db.Close()
	sound(t, db)
	bare := 0
	for item, err := range must(engine.OpenCollection(db, "c", euclidean, nil)).Items(ctx) {
		for must(item, err); items[0].ID != item.ID; {
			items = items[1:]
		}
		if n++; item.Attrs == nil {
			item.Attrs = items[0].Attrs
			bare++
		}
		if !reflect.DeepEqual(item, items[0]) {
			t.Fatalf("recovered %v for %v", item, items[0])
		}
	}
	if n > 0 && (report.Collections[0].Recovered != n || report.Collections[0].LostAttrs != bare) {
		t.Fatalf("%d items, %d without attributes, reported as %+v", n, bare, report)
	}
	return n
}

func storeOf(records map[string]string) persist.Store {
	store, batch := persist.NewMemory(), new(persist.Batch)
	for key, value := range records {
		batch.Set([]byte(key), []byte(value))
	}
	return must(store, store.Apply(batch))
}

func TestCheckMissesNoRecordAndRepairSavesWhatIsLeft(t *testing.T) {
	for _, dim := range []int{2, 33} {
		store := persist.NewMemory()
		items := fill(t, must(engine.OpenStore(store, nil)), 70, dim)
		records, tried := dump(store), map[byte]bool{}
		for _, key := range slices.Sorted(maps.Keys(records)) {
			rest := maps.Clone(records)
			delete(rest, key)
			db, err := engine.OpenStore(storeOf(rest), nil)
			if err == nil && len(must(db.Check(ctx)).Problems) == 0 {
				t.Errorf("check did not miss record %q", key)
			}
			kind := key[min(5, len(key)-1)]
			if tried[kind] {
				continue
			}
			tried[kind] = true
			path := filepath.Join(t.TempDir(), "db")
			ok(t, persist.Create(path, persist.Bolt, func(to persist.Store) error { return persist.Copy(ctx, to, storeOf(rest)) }))
			// Only a large point has no second copy.
			if n := repaired(t, path, items); n != len(items)-map[byte]int{'b': 1}[kind] {
				t.Errorf("without record %q, repair saved %d items", key, n)
			}
		}
	}
}

func TestRepairOfAnApplicationsMetric(t *testing.T) {
	path, m := filepath.Join(t.TempDir(), "db"), own[vector]{euclidean}
	db, c := onDisk[vector](t, path, m, engine.Options{})
	ok(t, errors.Join(c.Insert(ctx, itemsOf(uniform(1, 99, 2)...)...), db.SetValue(ctx, "v", []byte("kept")), db.Close()))
	expect := func(dest, want string, metrics ...engine.AnyMetric) {
		if got := fmt.Sprint(must(engine.Repair(ctx, path, path+dest, metrics...))); !strings.HasPrefix(got, want) {
			t.Errorf("got %s, want %s", got, want)
		}
		db := must(engine.Open(path+dest, nil))
		defer db.Close()
		sound(t, db, engine.Any[vector](m))
		must(db.Value("v"))
	}
	expect("1", "{[{c 99 0 0}] []}")
	store, batch := must(persist.Open(path, nil)), new(persist.Batch)
	batch.DeleteRange([]byte("c\x00\x00\x00\x00p"), []byte("d"))
	ok(t, errors.Join(store.Apply(batch), store.Close()))
	expect("2", `{[{c 0 99 0}] [collection "c" was left out`)
	expect("3", "{[{c 99 0 0}] []}", engine.Any[vector](m))
	refused(t, second(engine.Repair(ctx, path, path+"3")), fs.ErrExist, "")
}

// Where a store loses its newest table, older records show through.
func TestRepairWhenOldRecordsComeBack(t *testing.T) {
	store := persist.NewMemory()
	db := must(engine.OpenStore(store, nil))
	ok(t, must(engine.OpenCollection(db, "c", euclidean, nil)).Insert(ctx, itemsOf(uniform(1, 200, 5)...)...))
	old := dump(store)
	ok(t, db.Drop(ctx, "c"))
	c := must(engine.OpenCollection(db, "c", euclidean, nil))
	ok(t, c.Insert(ctx, itemsOf(vector{0, 0})...))
	maps.Copy(old, dump(store))
	ok(t, errors.Join(c.Insert(ctx, itemsOf(uniform(1, 60, 2)...)...), c.Delete(ctx, "3")))
	records := dump(store)
	for key, value := range old {
		if key[0] == 'c' && key[5] == 'i' {
			records[key] = value
		}
	}
	delete(records, "Cc")
	path := filepath.Join(t.TempDir(), "db")
	ok(t, persist.Create(path, persist.Bolt, func(to persist.Store) error { return persist.Copy(ctx, to, storeOf(records)) }))
	if report := must(engine.Repair(ctx, path, path+"2")); len(report.Collections) != 1 || report.Collections[0].Recovered != 60 {
		t.Errorf("got %+v", report)
	}
	_, c = onDisk(t, path+"2", euclidean, engine.Options{})
	if ids := must(c.Commit(ctx, engine.Batch[vector]{Insert: itemsOf(vector{1, 1})})).IDs; ids[0] != "61" {
		t.Errorf("the next ID is %s", ids[0])
	}
}
