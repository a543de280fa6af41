package main

import (
	"io/fs"
	"math"
	"math/rand/v2"
	"os"
	"path/filepath"
	"runtime"
	"slices"
	"strconv"

	"github.com/tdadb/tdadb/engine"
	"github.com/tdadb/tdadb/mergegram"
)

func totalLength(edges []engine.Edge) (total []float64) {
	total = []float64{0}
	for _, e := range edges {
		total[0] += e.Length
	}
	return total
}

// bulkMST times the first read of a deferred MST, with the pages in the cache:
// Borůvka, the dendrogram, the synced commit, and listing the edges by ID.
func bulkMST(s *set[float64]) {
	points, _, ok := s.get()
	if !ok {
		return
	}
	var edges []engine.Edge
	var times []seconds
	record := besideRecord(points, func(int) {
		db := must(engine.Open(newPath(".tdadb"), nil))
		c := collection[float64](db, engine.DeferredMST)
		check(c.Insert(ctx, itemsOf(points...)...))
		runtime.GC()
		times = append(times, timed(func() { edges = must(c.MST(ctx)) }))
		check(db.Close())
	})
	if record > 0 {
		versus("MST in bulk, "+s.name, median(times), "batch record", record, 1)
	}
	file := writeNpy(points)
	if o := runPython("delaunay", 1, file, file); o.Passes != nil {
		agree("SciPy", totalLength(edges), o.Answers, 1e-9)
		versus("MST in bulk, "+s.name, median(times), "SciPy Delaunay MST", o.Passes[0], 0)
	}
}

func narrowImport(s *set[float64]) {
	points, _, ok := s.get()
	if !ok {
		return
	}
	file := filepath.Join(*dataDir, s.file)
	if s.file == "" {
		file = writeText(points)
	}
	var path string
	var times []seconds
	record := besideRecord(points, func(int) {
		path = newPath(".tdadb")
		times = append(times, tdadb("import", path, file))
	})
	if record > 0 {
		versus("`tdadb import`, "+s.name, median(times), "batch record", record, 0.25)
	}
	if s == million {
		bounded("Size on disk, 1M uniform", sizeOf(path)/float64(len(points)), 120, "B a point")
	}
}

func sizeOf(path string) (bytes float64) {
	check(filepath.WalkDir(path, func(_ string, entry fs.DirEntry, err error) error {
		if err == nil && !entry.IsDir() {
			bytes += float64(must(entry.Info()).Size())
		}
		return err
	}))
	return bytes
}

func wideImport(s *set[float32]) {
	points, _, ok := s.get()
	if !ok {
		return
	}
	file, path := writeNpy(points), newPath(".tdadb")
	defer os.RemoveAll(path)
	took := tdadb("import", path, file, "--float32")
	o := runPython("allpairs", runtime.GOMAXPROCS(0), file, file)
	if o.Passes == nil {
		return
	}
	// A point's shortest edge in the MST leads to its nearest neighbour.
	nearest := make([]float64, len(points))
	using(path, readOnly, func(c *engine.Collection[[]float32]) {
		for _, e := range slices.Backward(must(c.MST(ctx))) {
			nearest[must(strconv.Atoi(e.From))], nearest[must(strconv.Atoi(e.To))] = e.Length, e.Length
		}
	})
	agree("the all-pairs pass", nearest, o.Answers, 1e-3)
	target := 1.0
	if s == fashion {
		target = 1.0 / 3
	}
	versus("`tdadb import`, "+s.name, took, "one BLAS all-pairs pass", o.Passes[0], target)
}

// bottleneck compares the mergegrams of 5,000 points and of a perturbed copy.
func bottleneck() {
	points, r := uniform(5, 5000), rand.New(rand.NewPCG(6, 0))
	var diagrams [2]mergegram.Diagram
	var files [2]string
	for i := range diagrams {
		using(store(points, engine.LiveMST), readOnly, func(c *engine.Collection[[]float64]) { diagrams[i] = must(c.Mergegram(ctx)) })
		diagrams[i] = slices.DeleteFunc(diagrams[i], func(p mergegram.Pair) bool { return math.IsInf(p.Death, 1) })
		var rows [][]float64
		for _, pair := range diagrams[i] {
			rows = append(rows, []float64{pair.Birth, pair.Death})
		}
		files[i] = writeNpy(rows)
		for _, p := range points {
			for j := range p {
				p[j] += (r.Float64() - 0.5) / 100
			}
		}
	}
	var distance float64
	times := sample(5, func(int) seconds {
		return timed(func() { distance = must(mergegram.Bottleneck(ctx, diagrams[0], diagrams[1])) })
	})
	if o := runPython("gudhi", 1, files[0], files[1]); o.Passes != nil {
		agree("GUDHI", []float64{distance}, o.Answers, 1e-12)
		versus("Exact bottleneck, 10,000 pairs", median(times), "GUDHI", o.Passes[0], 20)
	}
}
