package main

import (
	"fmt"
	"runtime"
	"slices"

	"github.com/tdadb/tdadb/engine"
	"github.com/tdadb/tdadb/metric"
)

var readOnly = engine.Options{ReadOnly: true}

func search[F metric.Float](c *engine.Collection[[]F], queries [][]F, opts *engine.SearchOptions) outcome {
	return passes(3, queries, func(q []F, distances []float64) []float64 {
		for _, n := range must(c.Nearest(ctx, q, k, opts)) {
			distances = append(distances, n.Distance)
		}
		return distances
	})
}

func (o outcome) perQuery() seconds { return median(o.Passes) * k / seconds(len(o.Answers)) }

func compareQueries(work string, ours outcome, peer string, theirs outcome, tolerance, target float64) {
	if theirs.Passes != nil {
		agree(peer, ours.Answers, theirs.Answers, tolerance)
		versus("10-NN, "+work, ours.perQuery(), peer, theirs.perQuery(), target)
	}
}

func narrowQueries(s *set[float64]) {
	points, queries, ok := s.get()
	if !ok {
		return
	}
	var ours, cpp, scipy outcome
	peer, a, b := nanoflann(points, queries), writeNpy(points), writeNpy(queries)
	using(store(points, engine.DeferredMST), readOnly, func(c *engine.Collection[[]float64]) {
		for range rounds {
			ours.add(search(c, queries, nil))
			cpp.add(peer())
			scipy.add(runPython("ckdtree", 1, a, b))
		}
	})
	targets := [3]float64{0.6, 1, 2}
	if s == letter {
		targets = [3]float64{2, 0, 0}
	}
	compareQueries(s.name, ours, "nanoflann", cpp, 1e-12, targets[0])
	compareQueries(s.name, ours, "cKDTree", scipy, 1e-12, targets[1])
	compareQueries(s.name, ours, "gonum kdtree", gonumTree(points, queries), 1e-12, targets[2])
}

func wideQueries(s *set[float32]) {
	points, queries, ok := s.get()
	if !ok {
		return
	}
	var ours outcome
	using(store(points, engine.DeferredMST), readOnly, func(c *engine.Collection[[]float32]) { ours = search(c, queries, nil) })
	a, b, target := writeNpy(points), writeNpy(queries), 1.0
	if s == fashion {
		target = 5
	}
	// The peers compute in float32.
	compareQueries(s.name, ours, "BLAS flat scan", runPython("flat", 1, a, b), 1e-4, target)
	compareQueries(s.name, ours, "FAISS flat", runPython("faiss", 1, a, b), 1e-4, 1)
	if s == fashion {
		db := must(engine.Open(newPath(".tdadb"), nil))
		c := must(engine.OpenCollection(db, "c", metric.Cosine[float32](), &engine.CollectionOptions{MST: engine.DeferredMST}))
		check(c.Insert(ctx, itemsOf(points...)...))
		ours = search(c, queries, nil)
		check(db.Close())
		compareQueries(s.name+", cosine", ours, "chromem-go, all cores", chromemScan(points, queries), 1e-2, 1)
	}
}

func batchQueries() {
	for _, s := range []*set[float64]{million, letter} {
		points, queries, ok := s.get()
		if !ok {
			continue
		}
		queries = slices.Repeat(queries, 5)
		using(store(points, engine.DeferredMST), readOnly, func(c *engine.Collection[[]float64]) {
			defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(0))
			var times [2][]seconds
			for pass := range 14 {
				runtime.GOMAXPROCS(1 + pass%2)
				times[pass%2] = append(times[pass%2], timed(func() {
					for found, err := range c.NearestBatch(ctx, slices.Values(queries), k, nil) {
						must(found, err)
					}
				})/seconds(len(queries)))
			}
			versus("Batch of 10-NN on two cores, "+s.name, median(times[1]), "one core", median(times[0]), 1.8)
		})
	}
}

func approximateQueries() {
	approximate(letter)
	approximate(fashion)
}

func approximate[F metric.Float](s *set[F]) {
	points, queries, ok := s.get()
	if !ok {
		return
	}
	using(store(points, engine.DeferredMST), readOnly, func(c *engine.Collection[[]F]) {
		exact := search(c, queries, nil)
		for _, epsilon := range []float64{0.1, 0.5, 2} {
			rough, right := search(c, queries, &engine.SearchOptions{Epsilon: epsilon}), 0
			for i, d := range rough.Answers {
				if d > exact.Answers[i]*(1+epsilon) {
					panic("an approximate result breaks its guarantee")
				}
				if d <= exact.Answers[i/k*k+k-1] {
					right++
				}
			}
			work := fmt.Sprintf("10-NN, %s, ε = %v (%.1f%% are true neighbours)", s.name, epsilon, 100*float64(right)/float64(len(rough.Answers)))
			versus(work, rough.perQuery(), "ε = 0", exact.perQuery(), 0)
		}
	})
}

func startUp() {
	knn := func(path string) []string { return []string{"knn", path, "-k", "10", "--point", "0.5,0.5,0.5"} }
	small, big := knn(store(uniform(1, 10_000), engine.LiveMST)), knn(store(uniform(1, 1_000_000), engine.LiveMST))
	var smallTimes, bigTimes []seconds
	for range 31 {
		smallTimes, bigTimes = append(smallTimes, tdadb(small...)), append(bigTimes, tdadb(big...))
	}
	versus("`tdadb knn` from process start, 1M", median(bigTimes), "the same on 10,000", median(smallTimes), 0.5)
	_, memory := tdadbMemory(big...)
	bounded("Its memory", memory, 100, "MB")
}
