package persist

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"iter"
	"slices"
)

// A Store is an ordered map from keys to values with atomic batches.
//
// Get and Scan may run on many goroutines at once. Apply and Compact must run
// alone, and nothing but Get and Scan may be called from a visit function.
type Store interface {
	// Get returns the value of key, which the caller owns, or ErrNotFound.
	Get(key []byte) ([]byte, error)

	// Scan visits the records with start <= key < end in ascending order; a
	// nil end means no end. The slices are valid only during the call and
	// must not be changed. Scan stops at visit's first error and returns it.
	Scan(start, end []byte, visit func(key, value []byte) error) error

	// Apply makes all of b's changes or none, and they are on disk when it
	// returns unless the store was opened with NoSync. After a failed write
	// every later call returns ErrFailed.
	Apply(b *Batch) error

	// Compact gives the space of deleted and replaced records back.
	Compact(ctx context.Context) error

	// Close releases the store. A second Close does nothing; other calls
	// return ErrClosed.
	Close() error
}

// The errors of a Store, wrapped with the path and the cause.
var (
	// ErrNotFound is returned by Get for an absent key.
	ErrNotFound = errors.New("record not found")
	// ErrClosed is returned by every call after Close.
	ErrClosed = errors.New("database is closed")
	// ErrReadOnly is returned by a write to a store opened with ReadOnly.
	ErrReadOnly = errors.New("database is open read-only")
	// ErrInUse is returned when another handle or process holds the lock.
	ErrInUse = errors.New("database is in use")
	// ErrNotDatabase is returned for a file or directory of someone else's.
	ErrNotDatabase = errors.New("not a tdadb database")
	// ErrCorrupt is returned when stored bytes are not what was written.
	ErrCorrupt = errors.New("database is damaged")
	// ErrFailed is returned by a write that the disk refused, and by every
	// later call until the store is reopened.
	ErrFailed = errors.New("a write to disk failed")
	// ErrTooLarge is returned for a batch or key over its limit. Nothing is
	// written and the store stays usable.
	ErrTooLarge = errors.New("too large")
)

// MaxBatchSize is the largest Batch.Size that Apply accepts. Large batches
// bypass pebble's log and its limit of 4 GB, so memory is the bound in practice.
const MaxBatchSize = 64 << 30

const (
	// maxKeySize is bbolt's limit, kept by every store so that any of them
	// can be copied to any other.
	maxKeySize = 32 << 10
	// changeOverhead bounds what a store adds to one change: its kind, two
	// lengths and a checksum.
	changeOverhead = 16
)

// A Batch is a set of changes that a Store applies together. The zero value is
// an empty batch. It keeps the slices it is given, which must not change until
// Apply returns. A key holds from 1 to 32,768 bytes.
//
// Range deletes take effect before all Sets and Deletes, whatever the order of
// the calls. Of two writes to one key, the later wins.
type Batch struct {
	writes []batchWrite
	ranges []batchRange
	size   int64
}

// A batchWrite with a nil value is a delete.
type batchWrite struct{ key, value []byte }

type batchRange struct{ start, end []byte }

// Set stores value, which may be empty, under key.
func (b *Batch) Set(key, value []byte) {
	if value == nil {
		value = []byte{}
	}
	b.write(key, value)
}

// Delete removes key if it is present.
func (b *Batch) Delete(key []byte) { b.write(key, nil) }

func (b *Batch) write(key, value []byte) {
	b.writes = append(b.writes, batchWrite{key, value})
	b.size += int64(len(key)) + int64(len(value)) + changeOverhead
}

// DeleteRange removes every key with start <= key < end; a nil end means no end.
func (b *Batch) DeleteRange(start, end []byte) {
	if emptyRange(start, end) {
		return
	}
	b.ranges = append(b.ranges, batchRange{start, end})
	b.size += int64(len(start)) + int64(len(end)) + changeOverhead
}

// Size returns the bytes of the keys and values in b, plus 16 for each change.
func (b *Batch) Size() int64 { return b.size }

// Ranges yields the start and end of each range delete.
func (b *Batch) Ranges() iter.Seq2[[]byte, []byte] {
	return func(yield func(start, end []byte) bool) {
		for _, r := range b.ranges {
			if !yield(r.start, r.end) {
				return
			}
		}
	}
}

// Writes yields the key and value of each Set and Delete in the order of the
// calls. The value is nil for a Delete and never for a Set.
func (b *Batch) Writes() iter.Seq2[[]byte, []byte] {
	return func(yield func(key, value []byte) bool) {
		for _, w := range b.writes {
			if !yield(w.key, w.value) {
				return
			}
		}
	}
}

// validate refuses a batch that some store could not hold.
func (b *Batch) validate() error {
	if b == nil {
		return errors.New("nil batch")
	}
	if b.size > MaxBatchSize {
		return fmt.Errorf("commit of %d bytes is %w: the limit is %d", b.size, ErrTooLarge, MaxBatchSize)
	}
	for _, w := range b.writes {
		if len(w.key) == 0 {
			return errors.New("empty key")
		}
		if len(w.key) > maxKeySize {
			return fmt.Errorf("key of %d bytes is %w: the limit is %d", len(w.key), ErrTooLarge, maxKeySize)
		}
	}
	return nil
}

// sortedWrites returns the last write to each key, in key order.
func (b *Batch) sortedWrites() []batchWrite {
	order := make([]int32, len(b.writes))
	for i := range order {
		order[i] = int32(i)
	}
	slices.SortFunc(order, func(i, j int32) int {
		if c := bytes.Compare(b.writes[i].key, b.writes[j].key); c != 0 {
			return c
		}
		return int(i - j)
	})
	sorted := make([]batchWrite, 0, len(order))
	for n, i := range order {
		if n+1 == len(order) || !bytes.Equal(b.writes[i].key, b.writes[order[n+1]].key) {
			sorted = append(sorted, b.writes[i])
		}
	}
	return sorted
}

// beforeEnd reports whether key < end, where a nil end follows every key.
func beforeEnd(key, end []byte) bool { return end == nil || bytes.Compare(key, end) < 0 }

func emptyRange(start, end []byte) bool { return !beforeEnd(start, end) }

// keyAfter returns the smallest key that is greater than key.
func keyAfter(key []byte) []byte { return append(slices.Clip(key), 0) }
