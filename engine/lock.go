package engine

import (
	"context"
	"slices"
	"sync"
	"time"
)

// A lock admits one writer or many readers.
//
// Short reads share a plain RWMutex. Long ones are listed apart, and a writer
// waits for them before it touches the mutex, so a short read inside an
// iterator's loop never queues behind a writer that is waiting for that loop.
// Every wait ends with its context, but a writer's for the short reads under way.
//
// A long read lets a waiting writer go first. But it may be inside a loop too,
// so when its patience ends it overtakes, and so may all others for as long as
// the oldest running read lasts. Patience then doubles, so that in the end the
// writer outlasts any series of reads.
type lock struct {
	short sync.RWMutex
	turn  chan struct{} // held by a writer from its request to its end

	mu       sync.Mutex
	long     []ticket // oldest first
	last     ticket
	excuse   ticket        // the read for whose sake others overtake
	overtook int           // how often that has happened to the waiting writer
	idle     chan struct{} // closed when the last long read ends
}

// A ticket identifies a long read.
type ticket uint64

const (
	shortRead ticket = 0
	patience         = 100 * time.Millisecond
)

func (l *lock) read(ctx context.Context) (ticket, error) {
	if err := ctx.Err(); err != nil {
		return 0, err
	}
	if l.short.TryRLock() {
		return shortRead, nil
	}
	return l.readLong(ctx)
}

func (l *lock) readLong(ctx context.Context) (ticket, error) {
	for waited := false; ctx.Err() == nil; waited = true {
		t, wait := l.overtake(waited)
		if t != 0 {
			return t, nil
		}
		select {
		case l.turn <- struct{}{}:
			l.mu.Lock()
			defer l.mu.Unlock()
			defer func() { <-l.turn }()
			return l.join(), nil
		case <-time.After(wait):
		case <-ctx.Done():
		}
	}
	return 0, ctx.Err()
}

// overtake joins the running long reads if it may, or says how long to wait.
func (l *lock) overtake(waited bool) (t ticket, wait time.Duration) {
	l.mu.Lock()
	defer l.mu.Unlock()
	if len(l.long) == 0 || l.long[0] != l.excuse && !waited {
		return 0, patience << min(l.overtook, 20)
	}
	if l.long[0] != l.excuse {
		l.excuse, l.overtook = l.long[0], l.overtook+1
	}
	return l.join(), 0
}

func (l *lock) join() ticket {
	if len(l.long) == 0 {
		l.idle = make(chan struct{})
	}
	l.last++
	l.long = append(l.long, l.last)
	return l.last
}

func (l *lock) endRead(t ticket) {
	if t == shortRead {
		l.short.RUnlock()
		return
	}
	l.mu.Lock()
	defer l.mu.Unlock()
	if l.long = slices.DeleteFunc(l.long, func(other ticket) bool { return other == t }); len(l.long) == 0 {
		close(l.idle)
		l.idle, l.overtook = nil, 0
	}
}

func (l *lock) write(ctx context.Context) error {
	if err := ctx.Err(); err != nil {
		return err
	}
	select {
	case l.turn <- struct{}{}:
	case <-ctx.Done():
		return ctx.Err()
	}
	l.mu.Lock()
	idle := l.idle
	l.mu.Unlock()
	if idle != nil {
		select {
		case <-idle:
		case <-ctx.Done():
			<-l.turn
			return ctx.Err()
		}
	}
	l.short.Lock()
	return nil
}

func (l *lock) endWrite() {
	l.short.Unlock()
	<-l.turn
}
