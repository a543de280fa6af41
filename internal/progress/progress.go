// Package progress carries a progress callback in a context.
package progress

import (
	"context"
	"sync"
)

type key struct{}

// A Func learns that done of total steps of a stage are finished.
type Func func(stage string, done, total int)

// With returns a context whose stages report to report.
func With(ctx context.Context, report Func) context.Context {
	return context.WithValue(ctx, key{}, report)
}

// Stage starts a stage and returns the function that advances it, which any
// goroutine may call.
func Stage(ctx context.Context, name string, total int) (advance func(steps int)) {
	report, ok := ctx.Value(key{}).(Func)
	if !ok {
		return func(int) {}
	}
	var mu sync.Mutex
	done := 0
	report(name, 0, total)
	return func(steps int) {
		mu.Lock()
		defer mu.Unlock()
		done = min(done+steps, total)
		report(name, done, total)
	}
}
