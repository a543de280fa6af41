package shape

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"path/filepath"
	"slices"
	"testing"

	"github.com/tdadb/tdadb/engine"
	"github.com/tdadb/tdadb/internal/synth"
	"github.com/tdadb/tdadb/mergegram"
	"github.com/tdadb/tdadb/metric"
)

func noisyShapes(t testing.TB, classes, copies, points int) []Shape {
	r := seeded(3)
	var shapes []Shape
	for class := range classes {
		original := synth.Ball(r, points, 3)
		for i := range copies {
			shapes = append(shapes, Shape{fmt.Sprint(class, "/", i), fmt.Sprint(class), mergegramOf(t, synth.Noisy(r, original, 0.01))})
		}
	}
	return shapes
}

func catalogOf(t testing.TB, db *engine.DB, shapes ...Shape) *Catalog {
	t.Helper()
	c, err := OpenCatalog(db, "shapes")
	if err == nil && len(shapes) > 0 {
		_, err = c.Add(t.Context(), shapes...)
	}
	if err != nil {
		t.Fatal(err)
	}
	return c
}

func TestMetricAxioms(t *testing.T) {
	var samples []mergegram.Diagram
	for _, s := range noisyShapes(t, 5, 4, 12) {
		samples = append(samples, s.Mergegram)
	}
	if err := metric.Check(Metric(), samples); err != nil {
		t.Error(err)
	}
}

func TestMetricEncodingIsFixed(t *testing.T) {
	const want = "\x00\x00\x00\x00\x00\x00\xf0\x3f\x00\x00\x00\x00\x00\x00\xf0\x7f"
	if got := Metric().Encode(nil, mergegram.Diagram{{Birth: 1, Death: math.Inf(1)}}); string(got) != want {
		t.Errorf("got %x", got)
	}
	if _, err := Metric().Decode([]byte(want[1:])); err == nil {
		t.Error("decoded part of a pair")
	}
}

func TestMatchEqualsBruteForce(t *testing.T) {
	db := engine.OpenMemory()
	defer db.Close()
	shapes := noisyShapes(t, 20, 8, 12)
	c := catalogOf(t, db, shapes[10:]...)
	for _, query := range shapes[:20] {
		var want []Match
		for _, s := range shapes[10:] {
			want = append(want, Match{s.ID, s.Label, Metric().Distance(query.Mergegram, s.Mergegram)})
		}
		slices.SortStableFunc(want, func(a, b Match) int { return cmp.Compare(a.Distance, b.Distance) })
		if got, err := c.Match(t.Context(), query.Mergegram, 5); err != nil || !slices.Equal(got, want[:5]) {
			t.Fatalf("%s: got %v, %v; want %v", query.ID, got, err, want[:5])
		}
	}
	if report, err := db.Check(t.Context(), engine.Any(Metric())); err != nil || len(report.Problems)+len(report.Notes) > 0 {
		t.Errorf("check: %v, %v", report, err)
	}
}

func TestModelSurvivesARestart(t *testing.T) {
	path := filepath.Join(t.TempDir(), "db")
	db, err := engine.Open(path, nil)
	if err != nil {
		t.Fatal(err)
	}
	shapes := noisyShapes(t, 3, 8, 16)
	c := catalogOf(t, db, shapes[1:]...)
	if _, err := c.Model(); !errors.Is(err, ErrNoModel) {
		t.Errorf("before training: got %v", err)
	}
	trained, _, err := c.Train(t.Context(), &TrainOptions{Epochs: 5})
	if err := errors.Join(err, db.Close()); err != nil {
		t.Fatal(err)
	}
	if db, err = engine.Open(path, &engine.Options{ReadOnly: true}); err != nil {
		t.Fatal(err)
	}
	defer db.Close()
	loaded, err := catalogOf(t, db).Model()
	if err != nil {
		t.Fatal(err)
	}
	want, _ := trained.Classify(FromDiagram(shapes[0].Mergegram))
	if got, err := loaded.Classify(FromDiagram(shapes[0].Mergegram)); err != nil || !slices.Equal(got, want) || got[0].Label != "0" {
		t.Errorf("got %v, %v; want %v", got, err, want)
	}
	if _, err := OpenCatalog(db, "other"); !errors.Is(err, engine.ErrNotFound) {
		t.Errorf("a missing catalog, read-only: got %v", err)
	}
}

func TestDroppedCatalogLeavesNoModel(t *testing.T) {
	db := engine.OpenMemory()
	defer db.Close()
	shapes := noisyShapes(t, 2, 5, 8)
	_, _, err := catalogOf(t, db, shapes...).Train(t.Context(), &TrainOptions{Epochs: 1})
	if err := errors.Join(err, db.Drop(t.Context(), "shapes")); err != nil {
		t.Fatal(err)
	}
	for n := range 2 {
		if _, err := catalogOf(t, db, shapes[:n]...).Model(); !errors.Is(err, ErrNoModel) {
			t.Errorf("with %d new shapes: got %v", n, err)
		}
	}
}

func TestAddRefusals(t *testing.T) {
	db := engine.OpenMemory()
	defer db.Close()
	shapes := noisyShapes(t, 1, 2, 8)
	c := catalogOf(t, db, shapes[0])
	for name, bad := range map[string]Shape{
		"no label":       {Mergegram: shapes[0].Mergegram},
		"no pairs":       {Label: "a"},
		"negative birth": {Label: "a", Mergegram: mergegram.Diagram{{Birth: -1, Death: math.Inf(1)}}},
		"a used ID":      shapes[0],
	} {
		if _, err := c.Add(t.Context(), shapes[1], bad); err == nil {
			t.Errorf("%s: accepted", name)
		}
	}
	if got, err := c.Match(t.Context(), shapes[0].Mergegram, 9); err != nil || len(got) != 1 {
		t.Errorf("the catalog holds %v, %v", got, err)
	}
}

func BenchmarkCatalog(b *testing.B) {
	shapes := noisyShapes(b, 10, 100, 100)
	db := engine.OpenMemory()
	defer db.Close()
	b.Run("Add1000", func(b *testing.B) {
		for b.Loop() {
			db.Drop(b.Context(), "shapes")
			catalogOf(b, db, shapes...)
		}
	})
	b.Run("Match", func(b *testing.B) {
		db.Drop(b.Context(), "shapes")
		c := catalogOf(b, db, shapes[50:]...)
		for i := 0; b.Loop(); i++ {
			if _, err := c.Match(b.Context(), shapes[i%50].Mergegram, 1); err != nil {
				b.Fatal(err)
			}
		}
	})
}
