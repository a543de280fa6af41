package persist

import "github.com/cockroachdb/pebble/v2/vfs"

// OpenPebbleFS opens a pebble store on a file system that can fail or crash.
func OpenPebbleFS(fs vfs.FS, dir string, opts *Options) (Store, error) {
	var o Options
	if opts != nil {
		o = *opts
	}
	b, err := openPebble(fs, dir, o)
	if err != nil {
		return nil, withPath(dir, err)
	}
	return &diskStore{path: dir, readOnly: o.ReadOnly, backend: b}, nil
}

// Injecting calls a function before each write to a file system.
var Injecting = injecting
