package persist

import (
	"bytes"
	"context"
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"runtime"
	"syscall"
	"time"
	"unsafe"

	"github.com/cockroachdb/pebble/v2/vfs"
	"go.etcd.io/bbolt"
	bolterrors "go.etcd.io/bbolt/errors"
)

// boltStore is the backend that keeps one file. It reads bbolt's memory map
// directly, so no read transaction is ever open to hold a write up.
type boltStore struct {
	writeFailure
	path    string
	opts    Options
	db      *bbolt.DB // nil once closed
	file    *os.File  // db's own
	view    *boltFile // valid until the next commit
	audited bool
}

// denseBatchSize is the size from which a batch is taken for a bulk load, and
// leaves no room in its pages for later insertions.
const denseBatchSize = 256 << 10

func openBolt(path string, o Options) (backend, error) {
	o.NoSync = false // without its syncs, a power loss could damage the file
	s := &boltStore{path: path, opts: o}
	if err := s.open(); err != nil {
		return nil, err
	}
	return s, nil
}

// open looks at the file as a reader first: bbolt's Open for writing panics on
// a damaged file, with the lock held.
func (s *boltStore) open() error {
	err := s.attach(true)
	if err == nil && !s.opts.ReadOnly {
		if err = s.detach(); err == nil {
			err = s.attach(false)
		}
	}
	return err
}

func (s *boltStore) attach(readOnly bool) error {
	err := catchDamage(nil, func() error {
		if err := s.lock(readOnly, 0, 0); err != nil {
			return err
		}
		if err := s.refresh(); err != nil {
			return err
		}
		return s.view.checkRoot()
	})
	if err != nil {
		s.detach()
	}
	return err
}

// lock has bbolt open, lock and map the file.
func (s *boltStore) lock(readOnly bool, createFlags int, mode fs.FileMode) (err error) {
	o := &bbolt.Options{
		ReadOnly:     readOnly,
		NoSync:       s.opts.NoSync,
		Timeout:      time.Nanosecond, // zero would wait for ever
		PageSize:     boltPageSize,
		NoGrowSync:   true, // the file grows as it is written, and no further
		NoStatistics: true,
		FreelistType: bbolt.FreelistMapType,
		OpenFile: func(name string, flags int, mode fs.FileMode) (_ *os.File, err error) {
			s.file, err = os.OpenFile(name, flags&^os.O_CREATE|createFlags, mode)
			return s.file, err
		},
	}
	if !readOnly && runtime.GOOS != "windows" { // there the file is as large as its map
		o.InitialMmapSize = 256 << 20
	}
	s.db, err = bbolt.Open(s.path, mode, o)
	var errno syscall.Errno
	switch {
	case errors.Is(err, bolterrors.ErrTimeout), err == nil && s.wasReplaced():
		return errLocked
	case err != nil && !errors.As(err, &errno):
		return damagef("%w", err)
	}
	return err
}

// wasReplaced reports whether another process's Compact swapped the file
// between our opening and locking it.
func (s *boltStore) wasReplaced() bool {
	held, heldErr := s.file.Stat()
	named, namedErr := os.Stat(s.path)
	return heldErr != nil || namedErr != nil || !os.SameFile(held, named)
}

func (s *boltStore) detach() error {
	db := s.db
	if s.db, s.view = nil, nil; db == nil {
		return nil
	}
	return db.Close()
}

// refresh points the view at the newest commit, and at the map, which a commit may move.
func (s *boltStore) refresh() error {
	view, err := readBoltFile(s.file)
	if err != nil {
		return err
	}
	if err := view.loadMeta(); err != nil {
		return err
	}
	view.size = min(view.size, view.meta.pages*boltPageSize)
	address := s.db.Info().Data
	view.mapped = unsafe.Slice(*(**byte)(unsafe.Pointer(&address)), view.size)
	s.view = view
	return view.load()
}

// createBolt makes an empty store in a new file. It syncs only on Close.
func createBolt(path string, mode fs.FileMode) (*boltStore, error) {
	s := &boltStore{path: path, opts: Options{NoSync: true}, audited: true}
	err := s.lock(false, os.O_CREATE|os.O_EXCL, mode)
	if err == nil {
		err = s.db.Update(func(tx *bbolt.Tx) error {
			bucket, err := tx.CreateBucket([]byte(boltBucketName))
			if err != nil {
				return err
			}
			return bucket.SetSequence(boltSequence(nil, nil))
		})
	}
	if err == nil {
		err = s.refresh()
	}
	if err != nil {
		s.detach()
		return nil, s.fail(err)
	}
	return s, nil
}

func (s *boltStore) Get(key []byte) ([]byte, error) {
	var found []byte
	err := s.view.walk(s.view.root, key, 0, func(k, value []byte) error {
		order := bytes.Compare(k, key)
		if order < 0 {
			return nil
		}
		if order == 0 {
			found = bytes.Clone(value)
		}
		return errStopScan
	})
	switch {
	case found != nil:
		return found, nil
	case err == nil, err == errStopScan:
		return nil, ErrNotFound
	}
	return nil, err
}

func (s *boltStore) Scan(start, end []byte, visit func(key, value []byte) error) error {
	return s.view.scan(start, end, visit)
}

func (s *boltStore) Apply(b *Batch) error {
	if !s.audited {
		if err := s.view.audit(); err != nil {
			return err
		}
		s.audited = true
	}
	tx, err := s.db.Begin(true)
	if err != nil {
		return s.fail(err)
	}
	defer tx.Rollback()
	if err := s.change(tx.Bucket([]byte(boltBucketName)), b); err != nil {
		return err
	}
	if err := catchDamage(nil, tx.Commit); err != nil {
		return s.fail(err)
	}
	return s.fail(s.refresh())
}

func (s *boltStore) change(bucket *bbolt.Bucket, b *Batch) error {
	if b.Size() >= denseBatchSize {
		bucket.FillPercent = 1
	}
	for start, end := range b.Ranges() {
		if err := s.view.scan(start, end, func(key, _ []byte) error { return bucket.Delete(key) }); err != nil {
			return err
		}
	}
	// bbolt splits pages only on commit, so keys out of order take quadratic time.
	writes := b.sortedWrites()
	values := make([]byte, 0, b.Size())
	for _, w := range writes {
		var err error
		if from := len(values); w.value == nil {
			err = bucket.Delete(w.key)
		} else {
			values = appendChecksummed(values, w.key, w.value)
			err = bucket.Put(w.key, values[from:])
		}
		if err != nil {
			return err
		}
	}
	return s.recordOuterKeys(bucket, writes)
}

// recordOuterKeys stores the checksum of the first and last key. It does not
// ask a cursor for them, which can lose its way among emptied pages.
func (s *boltStore) recordOuterKeys(bucket *bbolt.Bucket, writes []batchWrite) error {
	first, last, err := s.view.outerKeys(func(key []byte) bool { return bucket.Get(key) != nil })
	if err != nil {
		return err
	}
	for _, w := range writes {
		if w.value != nil && beforeEnd(w.key, first) {
			first = w.key
		}
		if w.value != nil && bytes.Compare(w.key, last) > 0 {
			last = w.key
		}
	}
	return bucket.SetSequence(boltSequence(first, last))
}

// Compact copies the records to a new file, which then takes the old one's name.
// An error before that leaves the old file as it was.
func (s *boltStore) Compact(ctx context.Context) error {
	info, err := s.file.Stat()
	if err != nil {
		return err
	}
	dir, name := filepath.Split(s.path)
	scratch := filepath.Join(dir, "."+name+".tdadb-compact")
	os.Remove(scratch) // what a killed Compact left
	defer os.Remove(scratch)
	fresh, err := createBolt(scratch, info.Mode().Perm())
	if err != nil {
		return s.fail(err)
	}
	defer fresh.detach()
	if err := Copy(ctx, fresh, s); err != nil {
		if fresh.failure() != nil {
			s.first.Store(fresh.first.Load())
		}
		return err
	}
	fresh.file.Chmod(info.Mode().Perm()) // undoes the umask, where the file system has modes
	if err := fresh.file.Sync(); err != nil {
		return s.fail(err)
	}
	return s.fail(s.replaceWith(fresh))
}

func (s *boltStore) replaceWith(fresh *boltStore) error {
	if runtime.GOOS == "windows" {
		// An open file cannot be renamed. If another process gets in
		// between, the rename or the open fails, and the file is whole.
		if err := errors.Join(fresh.detach(), s.detach()); err != nil {
			return err
		}
		if err := os.Rename(fresh.path, s.path); err != nil {
			return err
		}
		return s.open()
	}
	// Both files stay locked, so nobody can get in between.
	if err := os.Rename(fresh.path, s.path); err != nil {
		return err
	}
	s.db, fresh.db = fresh.db, s.db
	s.file, s.view, s.audited = fresh.file, fresh.view, true
	s.db.NoSync = s.opts.NoSync
	return syncDirectory(vfs.Default, filepath.Dir(s.path))
}

func (s *boltStore) Close() error {
	if s.opts.NoSync && !s.opts.ReadOnly && s.failure() == nil {
		s.fail(s.db.Sync())
	}
	return s.fail(s.detach())
}
