package persist

import (
	"bytes"
	"encoding/binary"
	"hash/fnv"
)

// bbolt trusts its pages: one flipped bit can hide records or send it into a
// recursion that no recover survives. So bbolt writes the file, and this code,
// which checks every step, reads it. These are the facts of bbolt's format 2.
const (
	boltPageSize    = 4096
	boltHeaderSize  = 16 // id uint64, flags, count uint16, overflow uint32
	boltElementSize = 16
	boltMetaSize    = 64
	boltMagic       = 0xED0CDAED

	boltBranchFlag   = 0x01
	boltLeafFlag     = 0x02
	boltFreelistFlag = 0x10
	boltBucketFlag   = 0x01 // on a leaf's element
)

var boltOrder = binary.NativeEndian

// A boltMeta is one of the two roots of the file, which commits take turns to replace.
type boltMeta struct{ pageSize, root, freelist, pages, commit uint64 }

func parseBoltMeta(b []byte) (m boltMeta, ok bool) {
	sum := fnv.New64a()
	sum.Write(b[:boltMetaSize-8])
	m = boltMeta{
		pageSize: uint64(boltOrder.Uint32(b[8:])),
		root:     boltOrder.Uint64(b[16:]),
		freelist: boltOrder.Uint64(b[32:]),
		pages:    boltOrder.Uint64(b[40:]),
		commit:   boltOrder.Uint64(b[48:]),
	}
	return m, boltOrder.Uint32(b) == boltMagic && boltOrder.Uint64(b[56:]) == sum.Sum64()
}

// A boltPage is a header, an array of elements, and then their keys and values.
type boltPage []byte

func (p boltPage) id() uint64    { return boltOrder.Uint64(p) }
func (p boltPage) flags() uint16 { return boltOrder.Uint16(p[8:]) }
func (p boltPage) count() int    { return int(boltOrder.Uint16(p[10:])) }
func (p boltPage) span() uint64  { return uint64(boltOrder.Uint32(p[12:])) + 1 }
func (p boltPage) isLeaf() bool  { return p.flags() == boltLeafFlag }

// A boltElement is a record in a leaf, or a child and its first key in a branch.
type boltElement struct {
	key, value []byte
	flags      uint32
	child      uint64
	keyOffset  uint64
}

func (p boltPage) element(i int) (e boltElement, err error) {
	at := boltHeaderSize + i*boltElementSize
	if at+boltElementSize > len(p) {
		return e, damagef("page %d has too many entries", p.id())
	}
	field := func(n int) uint64 { return uint64(boltOrder.Uint32(p[at+4*n:])) }
	var keySize, valueSize uint64
	if p.isLeaf() {
		e.flags, e.keyOffset, keySize, valueSize = uint32(field(0)), uint64(at)+field(1), field(2), field(3)
	} else {
		e.keyOffset, keySize, e.child = uint64(at)+field(0), field(1), boltOrder.Uint64(p[at+8:])
	}
	keyEnd := e.keyOffset + keySize
	if keyEnd+valueSize > uint64(len(p)) {
		return boltElement{}, damagef("an entry of page %d lies outside it", p.id())
	}
	e.key, e.value = p[e.keyOffset:keyEnd:keyEnd], p[keyEnd:keyEnd+valueSize]
	return e, nil
}

// record returns the verified key and value of a leaf's element.
func (p boltPage) record(i int) (key, value []byte, err error) {
	e, err := p.element(i)
	if err != nil {
		return nil, nil, err
	}
	if e.flags != 0 {
		return nil, nil, damagef("an entry of page %d is not a record", p.id())
	}
	value, err = verifyChecksum(e.key, e.value)
	return e.key, value, err
}

// checkHeader verifies the kind and the count of a tree page, and returns its
// first key. The first key follows the last element, which confirms the count.
func (p boltPage) checkHeader() (firstKey []byte, err error) {
	if !p.isLeaf() && p.flags() != boltBranchFlag {
		return nil, damagef("page %d is not part of a tree", p.id())
	}
	if p.count() == 0 {
		unused := p[boltHeaderSize:min(len(p), boltHeaderSize+boltElementSize)]
		if !p.isLeaf() || bytes.Count(unused, []byte{0}) != len(unused) {
			return nil, damagef("page %d has lost its entries", p.id())
		}
		return nil, nil
	}
	first, err := p.element(0)
	if err == nil && first.keyOffset != uint64(boltHeaderSize+p.count()*boltElementSize) {
		err = damagef("page %d miscounts its entries", p.id())
	}
	return first.key, err
}

// floor returns the last element whose key is at most key, or else the first.
func (p boltPage) floor(key []byte) (int, error) {
	low, high := 0, p.count()
	for high-low > 1 {
		mid := (low + high) / 2
		e, err := p.element(mid)
		if err != nil {
			return 0, err
		}
		if bytes.Compare(e.key, key) <= 0 {
			low = mid
		} else {
			high = mid
		}
	}
	return low, nil
}
