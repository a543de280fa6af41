package persist

import (
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"testing"
	"time"
)

func benchOnDisk(b *testing.B, bench func(b *testing.B, path string, kind Kind)) {
	for _, kind := range []Kind{Pebble, Bolt} {
		b.Run(kind.String(), func(b *testing.B) { bench(b, filepath.Join(b.TempDir(), "db"), kind) })
	}
}

// bulkBatch sets n keys, in random order, to incompressible values.
func bulkBatch(n, size int) *Batch {
	r, batch := rand.New(rand.NewPCG(1, 1)), new(Batch)
	for _, i := range r.Perm(n) {
		batch.Set(numberedKey(i), noise(r, size))
	}
	return batch
}

func createWith(b *testing.B, path string, kind Kind, batch *Batch) {
	noError(b, Create(path, kind, func(s Store) error { return s.Apply(batch) }))
}

func BenchmarkStoreSmallCommit(b *testing.B) {
	benchOnDisk(b, func(b *testing.B, path string, kind Kind) {
		s, r := openStore(b, path, Options{Kind: kind, NoSync: true}), rand.New(rand.NewPCG(1, 1))
		values := noise(r, 1<<20)
		var times []time.Duration
		for b.Loop() {
			var batch Batch
			for i := range 16 {
				at := r.IntN(len(values) - 1600)
				batch.Set(numberedKey(r.IntN(1+i*i*i*16)), values[at:at+1600])
			}
			start := time.Now()
			err := s.Apply(&batch)
			times = append(times, time.Since(start))
			noError(b, err)
		}
		slices.Sort(times)
		b.ReportMetric(float64(times[len(times)/2]), "median-ns")
	})
}

func BenchmarkStoreBulkCommit(b *testing.B) {
	batch := bulkBatch(60000, 1800)
	benchOnDisk(b, func(b *testing.B, path string, kind Kind) {
		for b.Loop() {
			noError(b, os.RemoveAll(path))
			s := openStore(b, path, Options{Kind: kind})
			noError(b, s.Apply(batch))
			noError(b, s.Close())
		}
		size := 0
		for _, data := range readFiles(b, path) {
			size += len(data)
		}
		b.ReportMetric(float64(size)/float64(batch.Size()), "disk/data")
	})
}

func BenchmarkStoreReads(b *testing.B) {
	const keys = 12000
	batch := bulkBatch(keys, 8000)
	benchOnDisk(b, func(b *testing.B, path string, kind Kind) {
		createWith(b, path, kind, batch)
		r := rand.New(rand.NewPCG(1, 1))
		get := func(b *testing.B, s Store) {
			_, err := s.Get(numberedKey(r.IntN(keys)))
			noError(b, err)
		}
		b.Run("get", func(b *testing.B) {
			s := openStore(b, path, Options{ReadOnly: true})
			for b.Loop() {
				get(b, s)
			}
		})
		b.Run("open and 10 gets", func(b *testing.B) {
			for b.Loop() {
				s := openStore(b, path, Options{ReadOnly: true})
				for range 10 {
					get(b, s)
				}
				noError(b, s.Close())
			}
		})
		b.Run("open and commit", func(b *testing.B) {
			for b.Loop() {
				s := openStore(b, path, Options{})
				small := oneSet(string(numberedKey(0)), "hot")
				small.Set(numberedKey(r.IntN(keys)), make([]byte, 8000))
				noError(b, s.Apply(small))
				noError(b, s.Close())
			}
		})
	})
}
