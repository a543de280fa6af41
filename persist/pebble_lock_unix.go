//go:build unix

package persist

import (
	"errors"
	"io"
	"os"

	"golang.org/x/sys/unix"
)

// lockOSDirectory uses flock on the directory itself. Unlike pebble's lock it
// writes nothing, holds under every name of the directory, and is not lost when
// the same process reads the files.
func lockOSDirectory(dir string) (io.Closer, error) {
	f, err := os.Open(dir)
	if err != nil {
		return nil, err
	}
	if err := unix.Flock(int(f.Fd()), unix.LOCK_EX|unix.LOCK_NB); err != nil {
		f.Close()
		return nil, os.NewSyscallError("flock", err)
	}
	return directoryLock{f}, nil
}

type directoryLock struct{ dir *os.File }

// Close unlocks first, as a child between fork and exec shares the descriptor.
func (l directoryLock) Close() error {
	return errors.Join(unix.Flock(int(l.dir.Fd()), unix.LOCK_UN), l.dir.Close())
}
