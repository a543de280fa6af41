package main

import (
	"context"
	"fmt"
	"math/rand/v2"
	"os"
	"runtime"
	"strconv"
	"sync"

	"github.com/tdadb/tdadb/engine"
	"github.com/tdadb/tdadb/persist"
)

type points3 = engine.Collection[[]float64]

const insertCount = 5000

// weighed is a store that notes the size of each commit.
type weighed struct {
	persist.Store
	sizes []float64
}

func (w *weighed) Apply(b *persist.Batch) error {
	w.sizes = append(w.sizes, float64(b.Size()))
	return w.Store.Apply(b)
}

func insertEach(c *points3, points [][]float64) []seconds {
	items := itemsOf(points...)
	return sample(len(items), func(i int) seconds { return timed(func() { check(c.Insert(ctx, items[i])) }) })
}

func queryEach(c *points3, queries [][]float64) []seconds {
	return sample(len(queries), func(i int) seconds { return timed(func() { must(c.Nearest(ctx, queries[i], k, nil)) }) })
}

// warm reads every page and the dendrogram.
func warm(c *points3) {
	must(c.Stats(ctx))
	must(c.MergeDistance(ctx, "0", "1"))
	runtime.GC()
}

// commits times single inserts and deletes, with the MST live and no sync.
func commits() {
	points, _, _ := million.get()
	noSync := engine.Options{NoSync: true}
	var small seconds
	using(store(points[:100_000], engine.LiveMST), noSync, func(c *points3) {
		warm(c)
		small = median(insertEach(c, uniform(7, insertCount)))
	})
	path := store(points, engine.LiveMST)
	first := sample(5, func(i int) (took seconds) {
		runtime.GC()
		using(path, noSync, func(c *points3) { took = insertEach(c, uniform(uint64(10+i), 1))[0] })
		return took
	})
	disk := &weighed{Store: must(persist.Open(path, &persist.Options{NoSync: true}))}
	db := must(engine.OpenStore(disk, nil))
	c := collection[float64](db, engine.KeepMode)
	warm(c)
	var inserts []seconds
	record := besideRecord(points, func(round int) {
		inserts = append(inserts, insertEach(c, uniform(uint64(20+round), insertCount/rounds))...)
	})
	insert, size := median(inserts), median(disk.sizes)
	victims := rand.New(rand.NewPCG(8, 0)).Perm(len(points))
	deletes := sample(500, func(i int) seconds { return timed(func() { check(c.Delete(ctx, strconv.Itoa(victims[i]))) }) })
	if problems := must(db.Check(ctx)).Problems; len(problems) > 0 {
		panic(fmt.Sprint("after the inserts and deletes: ", problems))
	}
	check(db.Close())

	versus("One insert, 1M", insert, "the same on 100,000", small, 0.25)
	bounded("Its commit", size/1000, 32, "KB")
	using(store(points, engine.DeferredMST), noSync, func(c *points3) {
		must(c.Stats(ctx))
		versus("One insert, 1M", insert, "our own MST in bulk", timed(func() { must(c.MST(ctx)) }), 2000)
	})
	if record > 0 {
		versus("One insert, 1M", insert, "batch record", record, 10_000)
		versus("First insert after opening, 1M", median(first), "batch record", record, 4)
		versus("One delete, 1M", median(deletes), "batch record", record, 10)
		versus("The same, 99th percentile", quantile(deletes, 0.99), "batch record", record, 0)
	}
}

// growth measures n uniform 3-D points, with a cache of 256 MiB.
func growth(n int) {
	name := fmt.Sprintf("%vM: ", float64(n)/1e6)
	row := func(what string, times []seconds) {
		plain(name+what, "%v, p99 %v", median(times), quantile(times, 0.99))
	}
	file, path := writeText(uniform(1, n)), newPath(".tdadb")
	defer os.RemoveAll(path)
	defer os.Remove(file)
	took, memory := tdadbMemory("import", path, file)
	plain(name+"import and size on disk", "%v, %.0f MB", took, sizeOf(path)/1e6)
	bounded(name+"the import's memory", memory, 8000, "MB")

	opts, queries := engine.Options{NoSync: true, CacheSize: 256 << 20}, uniform(2, narrowQueryCount)
	using(path, opts, func(c *points3) {
		queryEach(c, uniform(3, narrowQueryCount))
		row("10-NN", queryEach(c, queries))
		plain(name+"heap after those queries", "%.0f MB", liveHeap()/1e6)
		must(c.MergeDistance(ctx, "0", "1"))
		row("insert", insertEach(c, uniform(7, insertCount)))
		row("10-NN beside a writer that never pauses", besideWriter(c, queries[:insertCount]))
	})
	opts.NoSync = false
	using(path, opts, func(c *points3) {
		queryEach(c, queries)
		row("insert with the sync", insertEach(c, uniform(9, 1000)))
	})
}

func liveHeap() float64 {
	var stats runtime.MemStats
	runtime.GC()
	runtime.ReadMemStats(&stats)
	return float64(stats.HeapAlloc)
}

func besideWriter(c *points3, queries [][]float64) []seconds {
	running, stop := context.WithCancel(ctx)
	started := make(chan struct{}, 1)
	var writer sync.WaitGroup
	writer.Go(func() {
		for seed := uint64(100); running.Err() == nil; seed++ {
			insertEach(c, uniform(seed, 1))
			if seed == 100 {
				close(started)
			}
		}
	})
	defer writer.Wait()
	defer stop()
	<-started
	return queryEach(c, queries)
}
