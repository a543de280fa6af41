package engine

import (
	"context"
	"sync"
	"time"
)

// A lock admits one writer or many readers, and every wait ends with a context.
//
// Short reads share a plain RWMutex. Long ones are counted apart, and a writer
// waits for them before it touches the mutex. So a read inside an iterator's
// loop never queues behind a writer that is waiting for that loop.
type lock struct {
	short sync.RWMutex
	turn  chan struct{} // held by a writer from its request to its end

	mu   sync.Mutex
	long int
	idle chan struct{} // closed when long returns to 0
}

// patience is how long a long read yields to a waiting writer before it joins
// those already running, one of which may be its own caller.
const patience = 100 * time.Millisecond

// read takes the lock for a query, and reports how, for endRead.
func (l *lock) read(ctx context.Context) (short bool, err error) {
	if err := ctx.Err(); err != nil {
		return false, err
	}
	if l.short.TryRLock() {
		return true, nil
	}
	return false, l.readLong(ctx)
}

func (l *lock) readLong(ctx context.Context) error {
	for ctx.Err() == nil {
		select {
		case l.turn <- struct{}{}:
			l.join(true)
			<-l.turn
			return nil
		case <-time.After(patience):
			if l.join(false) {
				return nil
			}
		case <-ctx.Done():
		}
	}
	return ctx.Err()
}

func (l *lock) join(mayBeFirst bool) bool {
	l.mu.Lock()
	defer l.mu.Unlock()
	if l.long == 0 {
		if !mayBeFirst {
			return false
		}
		l.idle = make(chan struct{})
	}
	l.long++
	return true
}

func (l *lock) endRead(short bool) {
	if short {
		l.short.RUnlock()
		return
	}
	l.mu.Lock()
	defer l.mu.Unlock()
	if l.long--; l.long == 0 {
		close(l.idle)
		l.idle = nil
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
