package engine_test

import (
	"errors"
	"flag"
	"fmt"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/tdadb/tdadb/engine"
	"github.com/tdadb/tdadb/internal/record"
	"github.com/tdadb/tdadb/metric"
	"github.com/tdadb/tdadb/persist"
)

var newFormat = flag.Bool("new-format", false, "write the databases of a format version that has none in testdata")

// A fixture is one collection of the databases in testdata.
type fixture struct {
	fill     func(db *engine.DB)
	describe func(db *engine.DB) string
	change   func(db *engine.DB)
}

func fixtureOf[P any](name string, m metric.Metric[P], mode engine.MSTMode, points []P) fixture {
	open := func(db *engine.DB) *engine.Collection[P] {
		return must(engine.OpenCollection(db, name, m, &engine.CollectionOptions{MST: mode}))
	}
	return fixture{
		fill: func(db *engine.DB) {
			c, items := open(db), itemsOf(slices.Concat(points, points[:2])...)
			items[0].ID, items[0].Attrs = "first", everyKind
			items[5].Attrs = engine.Attrs{"large": engine.Text(strings.Repeat("long ", 60))}
			must(0, errors.Join(c.Insert(ctx, items[:len(items)-4]...), c.Delete(ctx, "2", "7"), c.Insert(ctx, items[len(items)-4:]...)))
		},
		describe: func(db *engine.DB) string {
			c, out := open(db), new(strings.Builder)
			info := must(c.Info())
			fmt.Fprintln(out, info.Name, info.Metric, info.Dimension, info.Len, info.MST, must(c.AttrNames(ctx)))
			for item, err := range c.Items(ctx) {
				fmt.Fprintln(out, must(item, err).ID, item.Point, item.Attrs)
			}
			for _, n := range must(c.NearestTo(ctx, "first", 5, nil)) {
				fmt.Fprintln(out, "near", n.ID, n.Distance)
			}
			for _, e := range must(c.MST(ctx)) {
				fmt.Fprint(out, e.Length, " ")
			}
			fmt.Fprintln(out, must(c.Mergegram(ctx)))
			return out.String()
		},
		change: func(db *engine.DB) {
			must(open(db).Commit(ctx, engine.Batch[P]{Delete: []string{"first", "3"}, Insert: itemsOf(points[3], points[4])}))
		},
	}
}

func fixtures() (all []fixture) {
	lattice := func(n, dim int) (points []vector) {
		for i := range n {
			p := make(vector, dim)
			for j := range p {
				p[j] = float64(1+(i*i*(j+3)+7*i*j+i)%61) / 4
			}
			points = append(points, p)
		}
		return points
	}
	var wide [][]float32
	for _, p := range lattice(14, 70) {
		wide = append(wide, narrow(p))
	}
	for _, name := range []string{"manhattan", "chebyshev", "hamming", "cosine", "angular", "haversine"} {
		m, _ := metric.Lookup[vector](name)
		all = append(all, fixtureOf(name, m, engine.LiveMST, lattice(14, 2)))
	}
	return append(all,
		fixtureOf("euclidean", euclidean, engine.LiveMST, lattice(140, 3)),
		fixtureOf("deferred", euclidean, engine.DeferredMST, lattice(14, 1)),
		fixtureOf("sketched", metric.Cosine[float32](), engine.LiveMST, wide),
		fixtureOf("wide", metric.Manhattan[float32](), engine.LiveMST, wide),
		fixtureOf("own", own[vector]{euclidean}, engine.LiveMST, lattice(30, 2)),
		fixtureOf("words", metric.Levenshtein(), engine.LiveMST, strings.Fields("one two three four five six seven eight nine ten elf zwölf 十三 fourteen")))
}

func describeAll(db *engine.DB) (text string) {
	for _, f := range fixtures() {
		text += f.describe(db)
	}
	return text + string(must(db.Value("note")))
}

func writeFixtures(t *testing.T, dir string) {
	ok(t, os.Mkdir(dir, 0o777)) // it fails for a version that has been written
	for _, kind := range []persist.Kind{persist.Pebble, persist.Bolt} {
		path := filepath.Join(dir, kind.String()+".tdadb")
		db := must(engine.Open(path, &engine.Options{Store: kind}))
		db.TinyPages(8, 4)
		for _, f := range fixtures() {
			f.fill(db)
		}
		ok(t, errors.Join(db.SetValue(ctx, "note", []byte("a named value\n")), db.Compact(ctx), db.Close()))
		db = must(engine.Open(path, &engine.Options{ReadOnly: true}))
		ok(t, errors.Join(os.WriteFile(filepath.Join(dir, "answers.txt"), []byte(describeAll(db)), 0o666), db.Close()))
	}
}

func TestEveryReleasedFormatOpens(t *testing.T) {
	if *newFormat {
		writeFixtures(t, fmt.Sprint("testdata/v", record.Version))
	}
	for version := 1; version <= record.Version; version++ {
		for _, name := range []string{"pebble.tdadb", "bbolt.tdadb"} {
			dir := filepath.Join(t.TempDir(), "copy")
			ok(t, os.CopyFS(dir, os.DirFS(fmt.Sprint("testdata/v", version))))
			path, want := filepath.Join(dir, name), string(must(os.ReadFile(filepath.Join(dir, "answers.txt"))))
			if got := kindsIn(path); version == 1 && got != "CFNVabdeiknpst" {
				t.Errorf("%s has records of kinds %s", name, got)
			}
			for _, readOnly := range []bool{true, false} {
				db := must(engine.Open(path, &engine.Options{ReadOnly: readOnly}))
				sound(t, db, engine.Any[vector](own[vector]{euclidean}))
				if got := describeAll(db); got != want {
					t.Errorf("version %d, %s: the answers differ from answers.txt:\n%s", version, name, got)
				}
				for _, f := range fixtures() {
					if !readOnly {
						f.change(db)
					}
				}
				sound(t, db, engine.Any[vector](own[vector]{euclidean}))
				ok(t, db.Close())
			}
		}
	}
}

func kindsIn(path string) string {
	store, kinds := must(persist.Open(path, &persist.Options{ReadOnly: true})), map[byte]bool{}
	defer store.Close()
	for key := range dump(store) {
		if key[0] == 'c' {
			key = key[5:]
		}
		kinds[key[0]] = true
	}
	return string(slices.Sorted(maps.Keys(kinds)))
}
