package persist

import (
	"context"
	"errors"
	"fmt"
	"runtime/debug"
	"sync"
	"sync/atomic"
)

// A backend is a Store on disk that relies on diskStore to check its
// arguments and its state.
type backend interface {
	Store
	// failure returns the first failed write as an ErrFailed, or nil.
	failure() error
}

// writeFailure remembers the first failed write.
type writeFailure struct{ first atomic.Pointer[error] }

// fail records cause unless it is nil, and returns the first failure.
func (w *writeFailure) fail(cause error) error {
	if cause != nil {
		err := fmt.Errorf("%w: %w", ErrFailed, cause)
		w.first.CompareAndSwap(nil, &err)
	}
	return w.failure()
}

func (w *writeFailure) failure() error {
	if err := w.first.Load(); err != nil {
		return *err
	}
	return nil
}

// diskStore keeps the rules that pebble and bbolt share: no use after Close or
// a failed write, no panics, and the path in every error.
type diskStore struct {
	path     string
	readOnly bool
	backend  backend

	mu      sync.Mutex
	closed  bool
	running sync.WaitGroup // not a read lock, which a visit could not take twice
}

// use runs op if the store is usable, and holds Close off meanwhile.
func (s *diskStore) use(op func() error) error {
	s.mu.Lock()
	if s.closed {
		s.mu.Unlock()
		return withPath(s.path, ErrClosed)
	}
	s.running.Add(1)
	s.mu.Unlock()
	defer s.running.Done()

	err := s.backend.failure()
	if err == nil {
		err = op()
	}
	if err == ErrNotFound {
		return err // common and harmless, so not worth an allocation
	}
	return withPath(s.path, err)
}

func (s *diskStore) Get(key []byte) (value []byte, err error) {
	err = s.use(func() error {
		return catchDamage(nil, func() error {
			value, err = s.backend.Get(key)
			return err
		})
	})
	return value, err
}

func (s *diskStore) Scan(start, end []byte, visit func(key, value []byte) error) error {
	var visitErr error
	visiting := false
	err := s.use(func() error {
		if emptyRange(start, end) {
			return nil
		}
		return catchDamage(&visiting, func() error {
			return s.backend.Scan(start, end, func(key, value []byte) error {
				visiting = true
				visitErr = visit(key, value)
				visiting = false
				return visitErr
			})
		})
	})
	if visitErr != nil {
		return visitErr
	}
	return err
}

func (s *diskStore) Apply(b *Batch) error {
	return s.write(func() error {
		if err := b.validate(); err != nil || b.Size() == 0 {
			return err
		}
		return s.backend.Apply(b)
	})
}

func (s *diskStore) Compact(ctx context.Context) error {
	return s.write(func() error {
		if err := ctx.Err(); err != nil {
			return err
		}
		return s.backend.Compact(ctx)
	})
}

func (s *diskStore) write(op func() error) error {
	return s.use(func() error {
		if s.readOnly {
			return ErrReadOnly
		}
		return catchDamage(nil, op)
	})
}

func (s *diskStore) Close() error {
	s.mu.Lock()
	wasClosed := s.closed
	s.closed = true
	s.mu.Unlock()
	if wasClosed {
		return nil
	}
	s.running.Wait()
	return withPath(s.path, catchDamage(nil, s.backend.Close))
}

// catchDamage turns a panic in op, or a fault on mapped memory, into
// ErrCorrupt. A panic while *inCaller is true is the application's, and goes on.
func catchDamage(inCaller *bool, op func() error) (err error) {
	defer debug.SetPanicOnFault(debug.SetPanicOnFault(true))
	defer func() {
		if inCaller != nil && *inCaller {
			return
		}
		if r := recover(); r != nil {
			err = damagef("%v", r)
		}
	}()
	return op()
}

func withPath(path string, err error) error {
	if err == nil {
		return nil
	}
	return fmt.Errorf("%s: %w", path, err)
}

// errStopScan ends a scan early from within this package.
var errStopScan = errors.New("scan stopped")
