package persist

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"

	"github.com/cockroachdb/pebble/v2/vfs"
)

// A Kind is a way of keeping a Store on disk.
type Kind int

const (
	// Auto is whatever the path holds, and Pebble for a new store.
	Auto Kind = iota
	// Pebble is a directory, and the faster to write.
	Pebble
	// Bolt is one bbolt file, which several processes can read at once.
	Bolt
)

// String returns "auto", "pebble" or "bbolt".
func (k Kind) String() string {
	switch k {
	case Auto:
		return "auto"
	case Pebble:
		return "pebble"
	case Bolt:
		return "bbolt"
	}
	return fmt.Sprintf("Kind(%d)", int(k))
}

// Options configure Open. The zero value opens or creates a store for reading
// and synced writing.
type Options struct {
	// Kind is the kind to create. Unless it is Auto, an existing store of
	// another kind is an error.
	Kind Kind
	// ReadOnly refuses writes, and implies MustExist.
	ReadOnly bool
	// MustExist makes a missing store an error that wraps fs.ErrNotExist.
	MustExist bool
	// NoSync lets Apply return before its changes are on disk; Close syncs
	// them. A crash loses only the newest whole batches. A Bolt store syncs
	// regardless, as it could not keep that promise otherwise.
	NoSync bool
}

func (o Options) mayCreate() bool { return !o.ReadOnly && !o.MustExist }

// Open opens the store at path, or creates one if there is nothing there or an
// empty directory. The parent directory must exist. A nil opts means the defaults.
func Open(path string, opts *Options) (Store, error) {
	var o Options
	if opts != nil {
		o = *opts
	}
	b, err := openBackend(path, o)
	if err != nil {
		return nil, withPath(path, err)
	}
	return &diskStore{path: path, readOnly: o.ReadOnly, backend: b}, nil
}

func openBackend(path string, o Options) (backend, error) {
	if o.Kind < Auto || o.Kind > Bolt {
		return nil, fmt.Errorf("unknown store %v", o.Kind)
	}
	path, err := resolvePath(path)
	if err != nil {
		return nil, err
	}
	kind, err := detectKind(path)
	if errors.Is(err, fs.ErrNotExist) && o.mayCreate() {
		if o.Kind != Bolt {
			return openPebble(vfs.Default, path, o)
		}
		// Losing a race to create the file is as good as winning it.
		if err := createAt(path, Bolt, nil); err != nil && !errors.Is(err, fs.ErrExist) {
			return nil, err
		}
		if kind, err = detectKind(path); errors.Is(err, fs.ErrNotExist) {
			return nil, errors.New("a bbolt store is a file, but a directory or link has this name")
		}
	}
	switch {
	case err != nil:
		return nil, err
	case o.Kind != Auto && o.Kind != kind:
		return nil, fmt.Errorf("holds a %v store, not a %v one", kind, o.Kind)
	case kind == Bolt:
		return openBolt(path, o)
	}
	return openPebble(vfs.Default, path, o)
}

// resolvePath returns a name that outlasts a change of working directory, and
// that Compact can replace without cutting a symbolic link.
func resolvePath(path string) (string, error) {
	if path == "" {
		return "", errors.New("empty path")
	}
	path, err := filepath.Abs(path)
	if err != nil {
		return "", err
	}
	if resolved, err := filepath.EvalSymlinks(path); !errors.Is(err, fs.ErrNotExist) {
		return resolved, err
	}
	parent, err := filepath.EvalSymlinks(filepath.Dir(path))
	return filepath.Join(parent, filepath.Base(path)), err
}

// Detect returns the kind of the store at path, damaged or not, without
// locking or changing it. The error wraps ErrNotDatabase for someone else's
// file or directory, and fs.ErrNotExist where Open would create a store.
func Detect(path string) (Kind, error) {
	kind, err := detectKind(path)
	return kind, withPath(path, err)
}

func detectKind(path string) (Kind, error) {
	info, err := os.Stat(path)
	var kind Kind
	switch {
	case errors.Is(err, fs.ErrNotExist):
		err = fs.ErrNotExist
	case err != nil:
	case info.IsDir():
		kind, err = Pebble, detectPebble(vfs.Default, path)
	case info.Mode().IsRegular():
		kind, err = Bolt, detectBolt(path)
	default:
		err = ErrNotDatabase
	}
	if err != nil {
		return Auto, err
	}
	return kind, nil
}

// syncDirectory makes the names in dir durable.
func syncDirectory(fsys vfs.FS, dir string) error {
	d, err := fsys.OpenDir(dir)
	if err != nil {
		return err
	}
	return errors.Join(d.Sync(), d.Close())
}
