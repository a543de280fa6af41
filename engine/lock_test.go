package engine

import (
	"context"
	"sync"
	"testing"
	"testing/synctest"
	"time"
)

// These tests run on synctest's clock, which no load on the machine affects.

func TestOverlappingReadsDoNotStarveAWriter(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		l := &lock{turn: make(chan struct{}, 1)}
		ctx, stop := context.WithTimeout(t.Context(), time.Minute)
		var readers sync.WaitGroup
		for range 3 {
			readers.Go(func() {
				for ticket, err := l.readLong(ctx); err == nil; ticket, err = l.readLong(ctx) {
					time.Sleep(3 * time.Second)
					l.endRead(ticket)
				}
			})
			time.Sleep(time.Second)
		}
		if err := l.write(ctx); err != nil {
			t.Error(err)
		} else {
			l.endWrite()
		}
		stop()
		readers.Wait()
	})
}

func TestReadsInsideALoopWaitForAWriterOnce(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		l := &lock{turn: make(chan struct{}, 1)}
		loop, _ := l.readLong(t.Context())
		var writer sync.WaitGroup
		writer.Go(func() {
			l.write(t.Context())
			l.endWrite()
		})
		synctest.Wait()
		start := time.Now()
		for range 50 {
			inner, _ := l.readLong(t.Context())
			l.endRead(inner)
		}
		if waited := time.Since(start); waited != patience {
			t.Errorf("the reads waited %v", waited)
		}
		l.endRead(loop)
		writer.Wait()
	})
}
