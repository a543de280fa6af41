package record

import (
	"encoding/binary"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/tdadb/tdadb/internal/page"
	"github.com/tdadb/tdadb/metric"
	"github.com/tdadb/tdadb/persist"
)

// Version is the format that this code writes.
const Version = 1

// ErrVersion is returned for a format newer than Version.
var ErrVersion = errors.New("the database has a newer format")

var errStop = errors.New("stop")

// CheckFormat reports whether the store is still empty, or why it cannot be read.
func CheckFormat(store persist.Store) (empty bool, err error) {
	data, err := get(store, []byte{formatKey})
	if errors.Is(err, persist.ErrNotFound) {
		if err := store.Scan(nil, nil, func(_, _ []byte) error { return errStop }); err != errStop {
			return true, err
		}
	}
	if err != nil {
		return false, damaged(err, "the format version")
	}
	d := newDecoder(data)
	version := d.number(math.MaxUint64)
	if d.require(version > 0); d.err == nil && version > Version {
		return false, fmt.Errorf("%w: version %d, and this release reads up to %d", ErrVersion, version, Version)
	}
	return false, damaged(d.finish(), "the format version")
}

// PutFormat marks a store as being of this format.
func PutFormat(batch *persist.Batch) { batch.Set([]byte{formatKey}, encodeNumber(Version)) }

func encodeNumber(n uint64) []byte {
	e := newEncoder(9)
	e.EncodeUint(n)
	return e.finish()
}

func decodeNumber(data []byte, most uint64) (uint64, error) {
	d := newDecoder(data)
	n := d.number(most)
	return n, d.finish()
}

// A Header is all that opening a collection must read.
type Header struct {
	Name, Metric string
	Number       uint32
	Dim          int
	page.Head
	// NextSeq is the next sequence number, and NextID the next number to try as an ID.
	NextSeq, NextID uint64
	// Deferred is the MST's mode. Behind says that no edges are stored.
	Deferred, Behind bool
}

// Put writes the header.
func (h *Header) Put(batch *persist.Batch) {
	e := encodeArray(10, len(h.Metric))
	e.EncodeString(h.Metric)
	for _, n := range []uint64{uint64(h.Number), uint64(h.Dim), h.Root, h.LastPage, uint64(h.Count), h.NextSeq, h.NextID} {
		e.EncodeUint(n)
	}
	e.EncodeBool(h.Deferred)
	e.EncodeBool(h.Behind)
	batch.Set(append([]byte{headerKey}, h.Name...), e.finish())
}

func decodeHeader(name string, data []byte) (Header, error) {
	d := decodeArray(data, 10)
	h := Header{
		Name: name, Metric: string(d.blob()), Number: uint32(d.number(math.MaxUint32)), Dim: int(d.number(metric.MaxDimension)),
		Head:    page.Head{Root: d.number(math.MaxInt64), LastPage: d.number(math.MaxInt64), Count: int(d.number(MaxItems))},
		NextSeq: d.number(MaxSeq), NextID: d.number(math.MaxInt64),
		Deferred: read(d, d.DecodeBool), Behind: read(d, d.DecodeBool),
	}
	d.require(h.Root <= h.LastPage && (h.Root == 0) == (h.Count == 0) && uint64(h.Count) <= h.NextSeq)
	return h, damaged(d.finish(), "the header of collection %q", name)
}

// Create numbers a new collection and writes its records. No number is used
// twice, so that damage can bring no dropped record into another collection.
func (h *Header) Create(batch *persist.Batch, store persist.Store) error {
	var next uint64
	data, err := get(store, []byte{numberKey})
	if err == nil {
		next, err = decodeNumber(data, math.MaxUint32)
	} else if errors.Is(err, persist.ErrNotFound) {
		var others []Header
		if others, err = Labels(store); len(others) > 0 {
			err = persist.ErrNotFound
		}
	}
	if err != nil {
		return damaged(err, "the count of collections")
	}
	h.Number = uint32(next)
	h.Put(batch)
	batch.Set([]byte{numberKey}, encodeNumber(next+1))
	batch.Set(Collection{Number: h.Number}.prefix(labelKind, 0), encodeColumns([]byte(h.Name), []byte(h.Metric)))
	return nil
}

// Drop deletes every record of the collection.
func (h *Header) Drop(batch *persist.Batch) {
	batch.Delete(append([]byte{headerKey}, h.Name...))
	batch.DeleteRange(Collection{Number: h.Number}.whole())
}

// Headers returns every collection's header, in order of name.
func Headers(store persist.Store) (headers []Header, err error) {
	err = store.Scan([]byte{headerKey}, []byte{headerKey + 1}, func(key, value []byte) error {
		h, err := decodeHeader(string(key[1:]), value)
		headers = append(headers, h)
		return err
	})
	return headers, err
}

// ReadHeader returns one header, or persist.ErrNotFound.
func ReadHeader(store persist.Store, name string) (Header, error) {
	data, err := store.Get(append([]byte{headerKey}, name...))
	if err != nil {
		return Header{}, err
	}
	return decodeHeader(name, data)
}

// Labels returns a header with only a number, a name and a metric for every
// collection that has any record. Name and metric are empty if they are lost.
func Labels(store persist.Store) (labels []Header, err error) {
	for start := []byte{collectionKey}; ; {
		var h Header
		err := store.Scan(start, []byte{collectionKey + 1}, func(key, _ []byte) error {
			if len(key) < prefixLen {
				return nil
			}
			h.Number = binary.BigEndian.Uint32(key[1:])
			return errStop
		})
		if err != errStop {
			return labels, err
		}
		c := Collection{store, h.Number}
		var name, metric column
		if data, err := store.Get(c.prefix(labelKind, 0)); err == nil && decodeColumns(data, &name, &metric) == nil {
			h.Name, h.Metric = string(name.data), string(metric.data)
		}
		labels = append(labels, h)
		start = append(binary.BigEndian.AppendUint32([]byte{collectionKey}, h.Number), 0xff, 0xff)
	}
}

// Value returns an application's named value, or persist.ErrNotFound.
func Value(store persist.Store, name string) ([]byte, error) {
	data, err := store.Get(append([]byte{valueKey}, name...))
	if err != nil {
		return nil, err
	}
	value, err := decodeBlob(data)
	return value, damaged(err, "value %q", name)
}

// PutValue sets a named value, or deletes it if value is nil.
func PutValue(batch *persist.Batch, name string, value []byte) {
	if key := append([]byte{valueKey}, name...); value == nil {
		batch.Delete(key)
	} else {
		batch.Set(key, encodeBlob(value))
	}
}

// CopyValues adds every named value of a store to a batch.
func CopyValues(batch *persist.Batch, store persist.Store) error {
	return store.Scan([]byte{valueKey}, []byte{valueKey + 1}, func(key, value []byte) error {
		batch.Set(slices.Clone(key), slices.Clone(value))
		return nil
	})
}

func encodeBlob(data []byte) []byte {
	e := newEncoder(len(data) + 5)
	e.blob(data)
	return e.finish()
}

func decodeBlob(data []byte) ([]byte, error) {
	d := newDecoder(data)
	blob := d.blob()
	return blob, d.finish()
}
