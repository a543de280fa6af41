package record

import (
	"encoding/binary"
	"slices"

	"github.com/tdadb/tdadb/persist"
)

// The first byte of a key.
const (
	headerKey     = 'C' // + name
	formatKey     = 'F'
	numberKey     = 'N' // the next collection's number
	valueKey      = 'V' // + name
	collectionKey = 'c' // + number + one of the kinds below
)

// The kinds of record within a collection.
const (
	attrsKind   = 'a' // + seq: attributes too large for their block
	pointKind   = 'b' // + seq: a point too large for its block and its page
	labelKind   = 'd' // the name and the metric again, for repair
	edgesKind   = 'e' // + chunk
	itemsKind   = 'i' // + block
	nameKind    = 'k' // + an attribute's name: the number of items that have it
	numbersKind = 'n' // + chunk: the seqs of IDs that are decimal numbers
	pageKind    = 'p' // + page
	sketchKind  = 's'
	textKind    = 't' // + any other ID: its seq
)

// Limits on what a record may claim.
const (
	MaxItems = 1<<31 - 1<<10
	MaxSeq   = 1 << 42
	// inlineSize is the largest point or set of attributes that is stored with
	// its neighbours. A larger one has a record of its own, written once.
	inlineSize = 256
	maxSize    = 1 << 30
)

// A Collection reads the records of the collection with a given number.
type Collection struct {
	Store  persist.Store
	Number uint32
}

const prefixLen = 6

func (c Collection) prefix(kind byte, room int) []byte {
	key := append(make([]byte, 0, prefixLen+room), collectionKey)
	return append(binary.BigEndian.AppendUint32(key, c.Number), kind)
}

func (c Collection) key(kind byte, n uint64) []byte {
	return binary.BigEndian.AppendUint64(c.prefix(kind, 8), n)
}

func (c Collection) textKey(kind byte, text string) []byte {
	return append(c.prefix(kind, len(text)), text...)
}

func (c Collection) span(kind byte) (start, end []byte) {
	return c.prefix(kind, 0), c.prefix(kind+1, 0)
}

func (c Collection) whole() (start, end []byte) { return c.prefix(0, 0), c.prefix(0xff, 0) }

// scan visits the numbered records of a kind.
func (c Collection) scan(kind byte, visit func(n uint64, value []byte) error) error {
	return c.scanText(kind, func(suffix, value []byte) error {
		if len(suffix) != 8 {
			return damaged(errMalformed, "key %q of kind %c", suffix, kind)
		}
		return visit(binary.BigEndian.Uint64(suffix), value)
	})
}

func (c Collection) scanText(kind byte, visit func(suffix, value []byte) error) error {
	start, end := c.span(kind)
	return c.Store.Scan(start, end, func(key, value []byte) error { return visit(key[prefixLen:], value) })
}

// CopyTo copies every record of the collection, but its header, to another.
func (c Collection) CopyTo(to Collection) error {
	batch := new(persist.Batch)
	start, end := c.whole()
	err := c.Store.Scan(start, end, func(key, value []byte) (err error) {
		if batch.Set(append(to.prefix(key[prefixLen-1], len(key)), key[prefixLen:]...), slices.Clone(value)); batch.Size() > 64<<20 {
			err, batch = to.Store.Apply(batch), new(persist.Batch)
		}
		return err
	})
	if err != nil {
		return err
	}
	return to.Store.Apply(batch)
}
