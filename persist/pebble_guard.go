package persist

import (
	"errors"
	"hash/crc32"
	"io"
	"io/fs"
	"os"
	"strings"

	"github.com/cockroachdb/pebble/v2/vfs"
)

// guardFS stands between pebble and the disk, because pebble's only answer to a
// failed write is to end the process. At the first error the guard records it,
// and from then on changes nothing and reports success. The disk stays as a
// crash at that moment would have left it, and pebble can still close.
//
// Pebble's attempts to read back what was swallowed fail, which it survives.
type guardFS struct {
	vfs.FS
	writeFailure
	sealPath string
}

func newGuardFS(fsys vfs.FS, root string) *guardFS {
	return &guardFS{FS: fsys, sealPath: fsys.PathJoin(root, sealFileName)}
}

// attempt makes a change unless one has failed. Its result is what pebble is
// told, and is always nil.
func (g *guardFS) attempt(change func() error) error {
	if g.failure() == nil {
		g.fail(change())
	}
	return nil
}

func (g *guardFS) openGuarded(name string, open func() (vfs.File, error)) (vfs.File, error) {
	f := &guardFile{guard: g}
	if base := g.PathBase(name); strings.HasPrefix(base, "MANIFEST-") {
		f.written, f.unsyncedDir = &manifestSeal{name: base}, g.PathDir(name)
	}
	return f, g.attempt(func() error {
		file, err := open()
		if err == nil {
			f.File = file
		}
		return err
	})
}

func (g *guardFS) Create(name string, c vfs.DiskWriteCategory) (vfs.File, error) {
	return g.openGuarded(name, func() (vfs.File, error) { return g.FS.Create(name, c) })
}

func (g *guardFS) OpenReadWrite(name string, c vfs.DiskWriteCategory, opts ...vfs.OpenOption) (vfs.File, error) {
	return g.openGuarded(name, func() (vfs.File, error) { return g.FS.OpenReadWrite(name, c, opts...) })
}

func (g *guardFS) ReuseForWrite(from, to string, c vfs.DiskWriteCategory) (vfs.File, error) {
	return g.openGuarded(to, func() (vfs.File, error) { return g.FS.ReuseForWrite(from, to, c) })
}

func (g *guardFS) OpenDir(name string) (vfs.File, error) {
	return g.openGuarded("", func() (vfs.File, error) { return g.FS.OpenDir(name) })
}

// Link renames, which every file system can. Pebble links only to adopt a
// table, and then removes the old name.
func (g *guardFS) Link(from, to string) error { return g.Rename(from, to) }

func (g *guardFS) Rename(from, to string) error {
	return g.attempt(func() error { return g.FS.Rename(from, to) })
}

func (g *guardFS) MkdirAll(dir string, perm os.FileMode) error {
	return g.attempt(func() error { return g.FS.MkdirAll(dir, perm) })
}

func (g *guardFS) RemoveAll(name string) error {
	return g.attempt(func() error { return g.FS.RemoveAll(name) })
}

func (g *guardFS) Remove(name string) error {
	return g.attempt(func() error {
		if err := g.FS.Remove(name); !errors.Is(err, fs.ErrNotExist) {
			return err
		}
		return nil
	})
}

// Lock does nothing: the store holds a lock on the directory above.
func (g *guardFS) Lock(string) (io.Closer, error) { return io.NopCloser(nil), nil }

func (g *guardFS) Unwrap() vfs.FS { return g.FS }

// A guardFile is a file or directory that pebble opened in order to write.
type guardFile struct {
	vfs.File // nil if it was never opened
	guard    *guardFS

	// For a manifest only:
	written     *manifestSeal
	unsyncedDir string // its directory, until that has been synced
}

func (f *guardFile) Write(p []byte) (int, error) {
	if f.written != nil {
		f.written.size += int64(len(p))
		f.written.checksum = crc32.Update(f.written.checksum, castagnoliTable, p)
	}
	return len(p), f.guard.attempt(func() error {
		_, err := f.File.Write(p)
		return err
	})
}

func (f *guardFile) WriteAt(p []byte, offset int64) (int, error) {
	return len(p), f.guard.attempt(func() error {
		_, err := f.File.WriteAt(p, offset)
		return err
	})
}

func (f *guardFile) Sync() error { return f.sync(vfs.File.Sync) }

func (f *guardFile) SyncData() error { return f.sync(vfs.File.SyncData) }

func (f *guardFile) sync(how func(vfs.File) error) error {
	return f.guard.attempt(func() error {
		if err := how(f.File); err != nil || f.written == nil {
			return err
		}
		return f.manifestSynced()
	})
}

// manifestSynced makes a new manifest's name durable before pebble creates the
// marker that points to it. Pebble syncs the two names together, and a power
// loss could keep the marker alone.
func (f *guardFile) manifestSynced() error {
	if f.unsyncedDir != "" {
		if err := syncDirectory(f.guard.FS, f.unsyncedDir); err != nil {
			return err
		}
		f.unsyncedDir = ""
	}
	return f.guard.writeSeal(*f.written, false)
}

func (f *guardFile) SyncTo(length int64) (fullSync bool, err error) {
	err = f.guard.attempt(func() (err error) {
		fullSync, err = f.File.SyncTo(length)
		return err
	})
	return fullSync, err
}

// Preallocate does nothing: pebble would reserve a memtable's worth of disk for
// a single commit, and fail on a disk that has room for the commit.
func (f *guardFile) Preallocate(offset, length int64) error { return nil }

// Fd hides the descriptor, through which a write could pass the guard.
func (f *guardFile) Fd() uintptr { return vfs.InvalidFd }

// Stat must not fail either: pebble asks it of a log that it reuses.
func (f *guardFile) Stat() (info vfs.FileInfo, err error) {
	f.guard.attempt(func() error {
		info, err = f.File.Stat()
		return err
	})
	if f.guard.failure() != nil {
		return vfs.NewMemFile(nil).Stat()
	}
	return info, nil
}

func (f *guardFile) Close() error {
	if f.File != nil {
		f.guard.fail(f.File.Close())
	}
	return nil
}
