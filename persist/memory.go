package persist

import (
	"bytes"
	"context"
	"slices"
	"sort"
	"sync/atomic"
)

// maxRunLength bounds the records that one insertion has to move.
const maxRunLength = 256

// memoryStore is a sorted list cut into short runs, none of them empty.
type memoryStore struct {
	runs   [][]memoryRecord
	closed atomic.Bool
}

type memoryRecord struct{ key, value []byte }

// NewMemory returns an empty Store that lives in memory only.
func NewMemory() Store { return new(memoryStore) }

// seek returns the position of the first record at or after key. The run is
// len(s.runs) if there is none.
func (s *memoryStore) seek(key []byte) (run, index int, found bool) {
	run = sort.Search(len(s.runs), func(i int) bool {
		r := s.runs[i]
		return bytes.Compare(r[len(r)-1].key, key) >= 0
	})
	if run == len(s.runs) {
		return run, 0, false
	}
	index, found = slices.BinarySearchFunc(s.runs[run], key, func(r memoryRecord, key []byte) int {
		return bytes.Compare(r.key, key)
	})
	return run, index, found
}

func (s *memoryStore) Get(key []byte) ([]byte, error) {
	if s.closed.Load() {
		return nil, ErrClosed
	}
	run, i, found := s.seek(key)
	if !found {
		return nil, ErrNotFound
	}
	return bytes.Clone(s.runs[run][i].value), nil
}

func (s *memoryStore) Scan(start, end []byte, visit func(key, value []byte) error) error {
	if s.closed.Load() {
		return ErrClosed
	}
	for run, i, _ := s.seek(start); run < len(s.runs); run, i = run+1, 0 {
		for _, r := range s.runs[run][i:] {
			if !beforeEnd(r.key, end) {
				return nil
			}
			if err := visit(r.key, r.value); err != nil {
				return err
			}
		}
	}
	return nil
}

func (s *memoryStore) Apply(b *Batch) error {
	if s.closed.Load() {
		return ErrClosed
	}
	if err := b.validate(); err != nil {
		return err
	}
	for start, end := range b.Ranges() {
		s.deleteRange(start, end)
	}
	for key, value := range b.Writes() {
		if value != nil {
			s.set(key, value)
		} else if run, i, found := s.seek(key); found {
			s.cut(run, i, i+1)
		}
	}
	return nil
}

func (s *memoryStore) set(key, value []byte) {
	both, n := slices.Concat(key, value), len(key)
	record := memoryRecord{both[:n:n], both[n:len(both):len(both)]}
	run, i, found := s.seek(key)
	switch {
	case found:
		s.runs[run][i] = record
		return
	case len(s.runs) == 0:
		s.runs = append(s.runs, nil)
	case run == len(s.runs):
		run, i = run-1, len(s.runs[run-1])
	}
	r := slices.Insert(s.runs[run], i, record)
	s.runs[run] = r
	if len(r) >= maxRunLength {
		half := len(r) / 2
		s.runs = slices.Insert(s.runs, run+1, slices.Clone(r[half:]))
		s.runs[run] = slices.Clone(r[:half])
	}
}

func (s *memoryStore) deleteRange(start, end []byte) {
	for {
		run, i, _ := s.seek(start)
		if run == len(s.runs) {
			return
		}
		r := s.runs[run]
		j := sort.Search(len(r), func(j int) bool { return !beforeEnd(r[j].key, end) })
		if j <= i {
			return
		}
		s.cut(run, i, j)
	}
}

// cut removes the records i to j-1 of a run.
func (s *memoryStore) cut(run, i, j int) {
	s.runs[run] = slices.Delete(s.runs[run], i, j)
	if len(s.runs[run]) == 0 {
		s.runs = slices.Delete(s.runs, run, run+1)
	}
}

func (s *memoryStore) Compact(ctx context.Context) error {
	if s.closed.Load() {
		return ErrClosed
	}
	return ctx.Err()
}

func (s *memoryStore) Close() error {
	s.closed.Store(true)
	return nil
}
