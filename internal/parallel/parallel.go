// Package parallel spreads independent tasks over all cores.
package parallel

import (
	"context"
	"runtime"
	"sync"
	"sync/atomic"
)

// Workers returns the number of goroutines that Do may use.
func Workers() int { return runtime.GOMAXPROCS(0) }

// Do calls task for 0 ≤ i < n, stopping at the first error or when ctx ends.
// A panic in a task, such as one from an application's metric, is raised again
// on the caller's goroutine, where the caller can recover it.
func Do(ctx context.Context, n int, task func(i int) error) error {
	var (
		next    atomic.Int64
		first   sync.Once
		outcome = func() error { return nil }
		group   sync.WaitGroup
	)
	stop := func(end func() error) {
		next.Store(int64(n))
		first.Do(func() { outcome = end })
	}
	work := func() {
		defer func() {
			if cause := recover(); cause != nil {
				stop(func() error { panic(cause) })
			}
		}()
		for i := int(next.Add(1)) - 1; i < n; i = int(next.Add(1)) - 1 {
			err := ctx.Err()
			if err == nil {
				err = task(i)
			}
			if err != nil {
				stop(func() error { return err })
			}
		}
	}
	if n > 1 {
		for range min(n, Workers()) - 1 {
			group.Go(work)
		}
	}
	work()
	group.Wait()
	return outcome()
}

// Ranges is Do over [0, n) cut into ranges of at most size.
func Ranges(ctx context.Context, n, size int, task func(lo, hi int) error) error {
	return Do(ctx, (n+size-1)/size, func(i int) error { return task(i*size, min(n, (i+1)*size)) })
}
