package persist

import (
	"errors"
	"fmt"
	"hash/crc32"
	"io"
	"io/fs"

	"github.com/cockroachdb/pebble/v2"
	"github.com/cockroachdb/pebble/v2/vfs"
)

// Pebble takes damage in its manifest for a torn tail: it opens an older state
// and deletes the newer tables. So after each sync of the manifest the guard
// notes how much of it is durable in a file of its own, the seal. The seal
// needs no sync, as an old one claims less and a torn one claims nothing.
const (
	sealFileName = "SEAL"
	sealFormat   = "%32s %16x %8x %8x\n" // of one length, to be overwritten in place
)

// A manifestSeal says that the named manifest begins with size bytes that have
// this checksum.
type manifestSeal struct {
	name     string
	size     int64
	checksum uint32
}

func (s manifestSeal) ownChecksum() uint32 {
	return crc32.Checksum(fmt.Append(nil, s.name, " ", s.size, s.checksum), castagnoliTable)
}

func (g *guardFS) writeSeal(s manifestSeal, sync bool) error {
	f, err := g.FS.OpenReadWrite(g.sealPath, vfs.WriteCategoryUnspecified)
	if err != nil {
		return err
	}
	_, err = f.WriteAt(fmt.Appendf(nil, sealFormat, s.name, s.size, s.checksum, s.ownChecksum()), 0)
	if err == nil && sync {
		err = f.Sync()
	}
	return errors.Join(err, f.Close())
}

// readSeal returns the zero seal if there is no valid one.
func (g *guardFS) readSeal() (manifestSeal, error) {
	f, err := g.Open(g.sealPath)
	if errors.Is(err, fs.ErrNotExist) {
		return manifestSeal{}, nil
	}
	if err != nil {
		return manifestSeal{}, err
	}
	defer f.Close()
	text, err := io.ReadAll(io.LimitReader(f, 256))
	if err != nil {
		return manifestSeal{}, err
	}
	var s manifestSeal
	var own uint32
	if _, err := fmt.Sscanf(string(text), sealFormat, &s.name, &s.size, &s.checksum, &own); err != nil || own != s.ownChecksum() {
		return manifestSeal{}, nil
	}
	return s, nil
}

// checkSeal verifies the current manifest in dir. A writer voids a seal for any
// other manifest, whose name pebble might use again.
func (g *guardFS) checkSeal(dir string, writer bool) error {
	seal, err := g.readSeal()
	if err != nil || seal.size == 0 {
		return err
	}
	current, err := pebble.Peek(dir, g)
	switch {
	case err != nil:
		return pebbleError(err)
	case !current.Exists:
		return damagef("the manifest is missing")
	case g.PathBase(current.ManifestFilename) == seal.name:
		return g.checkManifest(current.ManifestFilename, seal)
	case writer:
		return g.fail(g.writeSeal(manifestSeal{name: "none"}, true))
	}
	return nil
}

func (g *guardFS) checkManifest(path string, seal manifestSeal) error {
	f, err := g.Open(path)
	if err != nil {
		return pebbleError(err)
	}
	defer f.Close()
	sum := crc32.New(castagnoliTable)
	switch _, err := io.CopyN(sum, f, seal.size); {
	case err == io.EOF:
		return damagef("%s is truncated", seal.name)
	case err != nil:
		return err
	case sum.Sum32() != seal.checksum:
		return damagef("%s fails its checksum", seal.name)
	}
	return nil
}
