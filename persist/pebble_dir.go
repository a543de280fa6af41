package persist

import (
	"errors"
	"fmt"
	"io"
	"io/fs"
	"slices"
	"syscall"

	"github.com/cockroachdb/pebble/v2/vfs"
)

// Pebble deletes whatever looks like a stale file of its own, so it gets a
// subdirectory, and only beside a marker that says the directory is ours.
const (
	directoryMarker  = "TDADB"
	unfinishedMarker = "TDADB.new" // the marker's name until creation is complete
	pebbleSubdir     = "pebble"
	lockFileName     = "LOCK" // only where the directory itself cannot be locked
)

// detectPebble returns nil if root holds a store, and fs.ErrNotExist if one may
// be created there.
func detectPebble(fsys vfs.FS, root string) error {
	names, err := fsys.List(root)
	switch {
	case err != nil:
		return err
	case slices.Contains(names, directoryMarker):
		return nil
	case len(names) == 0, slices.Contains(names, unfinishedMarker):
		return fmt.Errorf("the directory holds no database: %w", fs.ErrNotExist)
	}
	return fmt.Errorf("%w: the directory is not empty and has no %s file", ErrNotDatabase, directoryMarker)
}

// claimDirectory locks root, first marking it if a store is to be created.
func claimDirectory(fsys vfs.FS, root string, o Options) (lock io.Closer, isNew bool, err error) {
	err = detectPebble(fsys, root)
	if isNew = errors.Is(err, fs.ErrNotExist) && o.mayCreate(); isNew {
		if err = markUnfinished(fsys, root); err != nil {
			err = fmt.Errorf("%w: %w", ErrFailed, err)
		}
	}
	if err != nil {
		return nil, false, err
	}
	if lock, err = lockDirectory(fsys, root); err != nil || !isNew {
		return lock, false, err
	}
	// Another process may have finished the creation before we had the lock.
	err = detectPebble(fsys, root)
	if isNew = errors.Is(err, fs.ErrNotExist); err != nil && !isNew {
		lock.Close()
		return nil, false, err
	}
	return lock, isNew, nil
}

func markUnfinished(fsys vfs.FS, root string) error {
	if err := fsys.MkdirAll(root, 0o777); err != nil {
		return err
	}
	f, err := fsys.OpenReadWrite(fsys.PathJoin(root, unfinishedMarker), vfs.WriteCategoryUnspecified)
	if err != nil {
		return err
	}
	return errors.Join(f.Close(), syncDirectory(fsys, root), syncDirectory(fsys, fsys.PathDir(root)))
}

func lockDirectory(fsys vfs.FS, root string) (lock io.Closer, err error) {
	if fsys == vfs.Default {
		lock, err = lockOSDirectory(root)
	} else {
		lock, err = fsys.Lock(fsys.PathJoin(root, lockFileName))
	}
	if errors.Is(err, syscall.EAGAIN) {
		return nil, errLocked
	}
	return lock, err
}

var errLocked = fmt.Errorf("%w by another process or handle", ErrInUse)
