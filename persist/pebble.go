package persist

import (
	"bytes"
	"context"
	"errors"
	"io"
	"io/fs"
	"strings"
	"syscall"

	"github.com/cockroachdb/pebble/v2"
	"github.com/cockroachdb/pebble/v2/vfs"
)

// pebbleStore is the backend that keeps a directory.
type pebbleStore struct {
	*guardFS
	dir       string // pebble's own, below the store's
	opts      Options
	lock      io.Closer
	db        *pebble.DB // nil once stopped
	unflushed bool       // the logs may hold something that the tables lack

	ingestSize int64 // tests lower it
}

func openPebble(fsys vfs.FS, root string, o Options) (_ backend, err error) {
	lock, isNew, err := claimDirectory(fsys, root, o)
	if err != nil {
		return nil, err
	}
	s := &pebbleStore{guardFS: newGuardFS(fsys, root), dir: fsys.PathJoin(root, pebbleSubdir), opts: o, lock: lock}
	s.ingestSize = defaultIngestSize
	err = catchDamage(nil, func() error {
		if isNew {
			return s.create(root)
		}
		if err := s.checkSeal(s.dir, !o.ReadOnly); err != nil {
			return err
		}
		return s.start(false)
	})
	if err != nil {
		s.unflushed = false
		s.fail(err) // nothing more may change on disk
		s.Close()
		return nil, err
	}
	return s, nil
}

// create starts afresh: no commit is accepted before the marker has its final
// name, so what an earlier attempt left is of no value.
func (s *pebbleStore) create(root string) error {
	s.fail(s.FS.RemoveAll(s.dir))
	s.Remove(s.sealPath)
	if err := s.start(true); err != nil {
		return err
	}
	// The first log predates the format in which damage to a log is noticed.
	if err := s.db.Flush(); err != nil {
		return err
	}
	s.Rename(s.PathJoin(root, unfinishedMarker), s.PathJoin(root, directoryMarker))
	return s.fail(syncDirectory(s.guardFS, root))
}

func (s *pebbleStore) start(isNew bool) error {
	if !isNew {
		logs, err := s.logs()
		if err != nil {
			return pebbleError(err)
		}
		s.unflushed = len(logs) > 0 && !s.opts.ReadOnly
	}
	o := pebbleOptions(s.guardFS)
	o.ReadOnly, o.ErrorIfNotExists = s.opts.ReadOnly, !isNew
	db, err := pebble.Open(s.dir, o)
	s.db = db
	return s.outcome(err)
}

// stop closes pebble with everything in tables, where any damage is noticed and
// the next Open has nothing to replay. That makes every log redundant.
func (s *pebbleStore) stop() error {
	if s.db == nil {
		return s.failure()
	}
	if s.unflushed && s.failure() == nil {
		s.fail(s.db.Flush())
	}
	db := s.db
	s.db = nil
	if err := s.outcome(db.Close()); err != nil || s.opts.ReadOnly {
		return err
	}
	logs, err := s.logs()
	for _, log := range logs {
		s.Remove(log)
	}
	return s.outcome(err)
}

func (s *pebbleStore) logs() (paths []string, err error) {
	names, err := s.List(s.dir)
	for _, name := range names {
		if strings.HasSuffix(name, ".log") {
			paths = append(paths, s.PathJoin(s.dir, name))
		}
	}
	return paths, err
}

// outcome is the true result of a call that pebble answered with err: the
// guard hides failed writes from it.
func (s *pebbleStore) outcome(err error) error {
	if failure := s.failure(); failure != nil {
		return failure
	}
	return pebbleError(err)
}

// pebbleError calls err damage unless the system or the caller caused it.
// Pebble marks only some of its complaints about its files as corruption.
func pebbleError(err error) error {
	var errno syscall.Errno
	switch {
	case err == nil, errors.Is(err, context.Canceled), errors.Is(err, context.DeadlineExceeded):
		return err
	case errors.As(err, &errno) && !errors.Is(err, fs.ErrNotExist):
		return err
	}
	// Not wrapped, or a missing table would pass for a missing database.
	firstLine, _, _ := strings.Cut(err.Error(), "\n")
	return damagef("%s", firstLine)
}

func (s *pebbleStore) Get(key []byte) ([]byte, error) {
	stored, closer, err := s.db.Get(key)
	if err == pebble.ErrNotFound {
		return nil, ErrNotFound
	}
	if err != nil {
		return nil, s.outcome(err)
	}
	defer closer.Close()
	value, err := verifyChecksum(key, stored)
	return bytes.Clone(value), err
}

func (s *pebbleStore) Scan(start, end []byte, visit func(key, value []byte) error) error {
	if len(start) == 0 {
		start = nil
	}
	it, err := s.db.NewIter(&pebble.IterOptions{LowerBound: start, UpperBound: end})
	if err != nil {
		return s.outcome(err)
	}
	defer it.Close()
	for ok := it.First(); ok; ok = it.Next() {
		stored, err := it.ValueAndErr()
		if err != nil {
			return s.outcome(err)
		}
		value, err := verifyChecksum(it.Key(), stored)
		if err != nil {
			return err
		}
		if err := visit(it.Key(), value); err != nil {
			return err
		}
	}
	return s.outcome(it.Error())
}

func (s *pebbleStore) Apply(b *Batch) error {
	ranges, err := s.boundedRanges(b)
	if err != nil {
		return s.outcome(err)
	}
	if b.Size() >= s.ingestSize {
		return s.ingest(b, ranges)
	}
	batch, err := s.encode(b, ranges)
	if err != nil {
		return s.outcome(err)
	}
	defer batch.Close()
	s.unflushed = true
	return s.fail(batch.Commit(&pebble.WriteOptions{Sync: !s.opts.NoSync}))
}

// boundedRanges returns b's range deletes with a key at both ends, as pebble needs.
func (s *pebbleStore) boundedRanges(b *Batch) (ranges []batchRange, err error) {
	for start, end := range b.Ranges() {
		if len(start) == 0 {
			start = []byte{0}
		}
		if end == nil {
			if end, err = s.endOfKeys(); err != nil {
				return nil, err
			}
		}
		if !emptyRange(start, end) {
			ranges = append(ranges, batchRange{start, end})
		}
	}
	return ranges, nil
}

func (s *pebbleStore) encode(b *Batch, ranges []batchRange) (*pebble.Batch, error) {
	const headerSize = 12
	batch := s.db.NewBatchWithSize(headerSize + int(b.Size()))
	for _, r := range ranges {
		if err := batch.DeleteRange(r.start, r.end, nil); err != nil {
			return nil, err
		}
	}
	for key, value := range b.Writes() {
		var op *pebble.DeferredBatchOp
		if value == nil {
			op = batch.DeleteDeferred(len(key))
		} else {
			op = batch.SetDeferred(len(key), len(value)+checksumSize)
			appendChecksummed(op.Value[:0], key, value)
		}
		copy(op.Key, key)
		if err := op.Finish(); err != nil {
			return nil, err
		}
	}
	return batch, nil
}

// endOfKeys returns a key that follows all stored ones.
func (s *pebbleStore) endOfKeys() ([]byte, error) {
	it, err := s.db.NewIter(nil)
	if err != nil {
		return nil, err
	}
	end := []byte{}
	if it.Last() {
		end = keyAfter(it.Key())
	}
	return end, it.Close()
}

func (s *pebbleStore) Compact(ctx context.Context) error {
	afterAll := bytes.Repeat([]byte{0xff}, maxKeySize+1)
	if err := s.outcome(s.db.Compact(ctx, []byte{0}, afterAll, true)); err != nil {
		return err
	}
	// Pebble keeps old logs for reuse and deletes old tables at its leisure.
	if err := s.stop(); err != nil {
		return s.fail(err)
	}
	return s.fail(s.start(false))
}

func (s *pebbleStore) Close() error {
	defer s.lock.Close()
	return s.stop()
}
