package persist

import (
	"bytes"
	"errors"
	"fmt"
	"hash/crc32"
	"io"
	"os"
	"sort"
)

// The records are in one bucket. The upper half of its sequence number is a tag
// that identifies it when the name is damaged; the lower is a checksum of its
// first and last key, which tells its root from any other page of its tree.
const (
	boltBucketName = "tdadb"
	boltBucketTag  = 0x74646162
)

func boltSequence(first, last []byte) uint64 {
	return boltBucketTag<<32 | uint64(crc32.Update(crc32.Checksum(first, castagnoliTable), castagnoliTable, last))
}

// A boltFile is a read-only view of one commit in a bbolt file.
type boltFile struct {
	mapped []byte      // the whole file, or nil to go through reader
	reader io.ReaderAt // for files that bbolt cannot or need not map
	size   uint64

	meta     boltMeta
	free     []byte // sorted page numbers, eight bytes each
	root     boltPage
	rootID   uint64 // zero for a small bucket, which lies within its parent's page
	sequence uint64
}

func readBoltFile(f *os.File) (*boltFile, error) {
	info, err := f.Stat()
	if err != nil {
		return nil, err
	}
	return &boltFile{reader: f, size: uint64(info.Size())}, nil
}

func (f *boltFile) read(offset, n uint64) ([]byte, error) {
	if offset > f.size || n > f.size-offset {
		return nil, damagef("page %d reaches beyond the end of the file", offset/boltPageSize)
	}
	if f.mapped != nil {
		return f.mapped[offset : offset+n : offset+n], nil
	}
	b := make([]byte, n)
	_, err := f.reader.ReadAt(b, int64(offset))
	return b, err
}

func (f *boltFile) metaBytes(id uint64) ([]byte, error) {
	return f.read(id*boltPageSize+boltHeaderSize, boltMetaSize)
}

// page returns a page that is in use, with the pages that it overflows into.
func (f *boltFile) page(id uint64) (boltPage, error) {
	if id < 2 || id >= f.meta.pages || f.isFree(id) {
		return nil, damagef("page %d is referred to but not in use", id)
	}
	header, err := f.read(id*boltPageSize, boltHeaderSize)
	if err != nil {
		return nil, err
	}
	p := boltPage(header)
	if p.id() != id || id+p.span() > f.meta.pages {
		return nil, damagef("page %d has a wrong header", id)
	}
	return f.read(id*boltPageSize, p.span()*boltPageSize)
}

func (f *boltFile) freeCount() int        { return len(f.free) / 8 }
func (f *boltFile) freePage(i int) uint64 { return boltOrder.Uint64(f.free[8*i:]) }

// isFree matters to reads because free pages hold old records with good checksums.
func (f *boltFile) isFree(id uint64) bool {
	i := sort.Search(f.freeCount(), func(i int) bool { return f.freePage(i) >= id })
	return i < f.freeCount() && f.freePage(i) == id
}

// load finds the newest commit and the root of its records.
func (f *boltFile) load() error {
	if err := f.loadMeta(); err != nil {
		return err
	}
	if err := f.loadBucket(); err != nil {
		return err
	}
	if want := f.meta.pages * boltPageSize; f.size < want {
		return damagef("the file is truncated to %d of %d bytes", f.size, want)
	}
	if err := f.loadFreelist(); err != nil {
		return err
	}
	if f.isFree(f.rootID) {
		return damagef("the root page %d is not in use", f.rootID)
	}
	return nil
}

// loadMeta insists on both meta pages. bbolt would fall back on the other one,
// and so undo a commit; but a meta lies within one sector and cannot be torn.
func (f *boltFile) loadMeta() error {
	for id := range uint64(2) {
		b, err := f.metaBytes(id)
		if err != nil {
			return err
		}
		m, ok := parseBoltMeta(b)
		if !ok {
			return damagef("meta page %d fails its checksum", id)
		}
		if m.pageSize != boltPageSize {
			return errForeignBolt
		}
		if id == 0 || m.commit > f.meta.commit {
			f.meta = m
		}
	}
	return nil
}

var errForeignBolt = fmt.Errorf("%w: a bbolt file of another application", ErrNotDatabase)

func (f *boltFile) loadFreelist() error {
	p, err := f.page(f.meta.freelist)
	if err != nil {
		return err
	}
	count, ids := uint64(p.count()), p[boltHeaderSize:]
	if count == 0xffff { // the count is too large for the header
		count, ids = boltOrder.Uint64(ids), ids[8:]
	}
	if p.flags() != boltFreelistFlag || count > uint64(len(ids)/8) {
		return damagef("the list of free pages has a wrong header")
	}
	f.free = ids[:8*count]
	return nil
}

func (f *boltFile) loadBucket() error {
	bucket, err := f.findBucket()
	if err != nil {
		return err
	}
	f.rootID, f.sequence = boltOrder.Uint64(bucket), boltOrder.Uint64(bucket[8:])
	if f.rootID != 0 {
		f.root, err = f.page(f.rootID)
	} else if f.root = bucket[16:]; len(f.root) < boltHeaderSize {
		err = damagef("the bucket has no root")
	}
	if err == nil {
		_, err = f.root.checkHeader()
	}
	return err
}

// findBucket returns the bucket's root, its sequence, and its page if it is small.
func (f *boltFile) findBucket() ([]byte, error) {
	p, err := f.page(f.meta.root)
	if err != nil {
		return nil, err
	}
	if _, err := p.checkHeader(); err != nil {
		return nil, err
	}
	if !p.isLeaf() || p.count() != 1 {
		return nil, errForeignBolt
	}
	e, err := p.element(0)
	if err != nil || e.flags != boltBucketFlag || len(e.value) < 16 {
		return nil, damagef("page %d holds no bucket", p.id())
	}
	named := string(e.key) == boltBucketName
	tagged := bytes.Contains(p[:128], boltOrder.AppendUint32(nil, boltBucketTag))
	if !named && !tagged {
		return nil, errForeignBolt
	}
	if !named {
		return nil, damagef("the bucket has a wrong name")
	}
	return e.value, nil
}

// detectBolt returns nil if path is a bbolt file that may be ours.
func detectBolt(path string) error {
	file, err := os.Open(path)
	if err != nil {
		return err
	}
	defer file.Close()
	f, err := readBoltFile(file)
	if err != nil {
		return err
	}
	if f.size == 0 {
		return fmt.Errorf("%w: the file is empty", ErrNotDatabase)
	}
	if !f.hasMagic(0) && !f.hasMagic(1) {
		return ErrNotDatabase
	}
	if f.loadMeta() == errForeignBolt {
		return errForeignBolt
	}
	if _, err := f.findBucket(); errors.Is(err, ErrNotDatabase) {
		// Without a lock, that page may have been reused since the meta was read.
		if seen := f.meta; f.loadMeta() == nil && f.meta == seen {
			return err
		}
	}
	return nil
}

func (f *boltFile) hasMagic(id uint64) bool {
	b, err := f.read(id*boltPageSize+boltHeaderSize, 4)
	return err == nil && boltOrder.Uint32(b) == boltMagic
}
