package persist

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"

	"github.com/cockroachdb/pebble/v2/vfs"
)

// Create makes a new store at dest, which must not exist, with the records
// that fill writes. The store appears whole and synced, or not at all.
func Create(dest string, kind Kind, fill func(Store) error) error {
	if kind < Auto || kind > Bolt {
		return withPath(dest, fmt.Errorf("unknown store %v", kind))
	}
	path, err := resolvePath(dest)
	if err == nil {
		err = createAt(path, kind, fill)
	}
	return withPath(dest, err)
}

func createAt(dest string, kind Kind, fill func(Store) error) error {
	if err := requireAbsent(dest); err != nil {
		return err
	}
	parent := filepath.Dir(dest)
	scratch, err := os.MkdirTemp(parent, ".tdadb-new-")
	if err != nil {
		return err
	}
	defer os.RemoveAll(scratch)
	built := filepath.Join(scratch, filepath.Base(dest))
	if err := buildStore(built, kind, fill); err != nil {
		return err
	}
	if err := publish(built, dest, kind); err != nil {
		return err
	}
	return syncDirectory(vfs.Default, parent)
}

func requireAbsent(path string) error {
	_, err := os.Lstat(path)
	if err == nil {
		return fs.ErrExist
	}
	if errors.Is(err, fs.ErrNotExist) {
		return nil
	}
	return err
}

// buildStore fills a new store. Nobody can see it yet, so Close's sync is enough.
func buildStore(path string, kind Kind, fill func(Store) error) (err error) {
	s := &diskStore{path: "new store"}
	if kind == Bolt {
		s.backend, err = createBolt(path, 0o666)
	} else {
		s.backend, err = openPebble(vfs.Default, path, Options{NoSync: true})
	}
	if err != nil {
		return err
	}
	defer s.Close()
	if fill != nil {
		if err := fill(s); err != nil {
			return err
		}
	}
	return s.Close()
}

// publish moves built to dest without replacing what appeared there meanwhile.
// A link cannot replace a file, but some file systems have no links.
func publish(built, dest string, kind Kind) error {
	if kind == Bolt && os.Link(built, dest) == nil {
		return nil
	}
	if err := requireAbsent(dest); err != nil {
		return err
	}
	return os.Rename(built, dest)
}

// Copy writes every record of src to dst, a few megabytes at a time. After an
// error dst may hold some of them.
func Copy(ctx context.Context, dst, src Store) error {
	if err := ctx.Err(); err != nil {
		return err
	}
	w := &copier{ctx: ctx, dst: dst}
	if err := src.Scan(nil, nil, w.add); err != nil {
		return err
	}
	return w.flush()
}

const copyBatchSize = 8 << 20

// A copier gathers records into batches of bounded size.
type copier struct {
	ctx   context.Context
	dst   Store
	batch Batch
}

func (c *copier) add(key, value []byte) error {
	if err := c.ctx.Err(); err != nil {
		return err
	}
	if c.batch.Size()+int64(len(value)) > copyBatchSize {
		if err := c.flush(); err != nil {
			return err
		}
	}
	both := slices.Concat(key, value)
	c.batch.Set(both[:len(key):len(key)], both[len(key):])
	return nil
}

func (c *copier) flush() error {
	if err := c.ctx.Err(); err != nil {
		return err
	}
	full := c.batch
	c.batch = Batch{}
	return c.dst.Apply(&full)
}
