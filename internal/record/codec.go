// Package record is the storage format: the keys in a persist.Store, and the
// msgpack records under them. docs/format.md describes it. Any change here must
// keep the databases in engine/testdata opening.
package record

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"math"

	"github.com/vmihailenco/msgpack/v5"

	"github.com/tdadb/tdadb/persist"
)

// An encoder writes one record. Writing to a buffer cannot fail, so the errors
// of msgpack.Encoder are ignored.
type encoder struct {
	*msgpack.Encoder
	out *bytes.Buffer
}

// encodeArray starts a record of the given number of fields and about size bytes.
func encodeArray(fields, size int) encoder {
	e := newEncoder(size + 8*fields)
	e.EncodeArrayLen(fields)
	return e
}

func newEncoder(size int) encoder {
	e := encoder{msgpack.GetEncoder(), bytes.NewBuffer(make([]byte, 0, size))}
	e.Reset(e.out)
	return e
}

func (e encoder) blob(data []byte) {
	e.EncodeBytesLen(len(data))
	e.out.Write(data)
}

func (e encoder) finish() []byte {
	msgpack.PutEncoder(e.Encoder)
	return e.out.Bytes()
}

// encodeColumns returns the record whose fields are the given blobs.
func encodeColumns(columns ...[]byte) []byte {
	size := 0
	for _, c := range columns {
		size += len(c)
	}
	e := encodeArray(len(columns), size)
	for _, c := range columns {
		e.blob(c)
	}
	return e.finish()
}

// A decoder reads one record. The first error sticks, and later reads give
// zeros. No length is trusted beyond the bytes that are left.
type decoder struct {
	*msgpack.Decoder
	in   bytes.Reader
	data []byte
	err  error
}

func newDecoder(data []byte) *decoder {
	d := &decoder{Decoder: msgpack.GetDecoder(), data: data}
	d.in.Reset(data)
	d.Reset(&d.in)
	return d
}

func decodeArray(data []byte, fields int) *decoder {
	d := newDecoder(data)
	d.require(read(d, d.DecodeArrayLen) == fields)
	return d
}

var errMalformed = errors.New("it is malformed")

func (d *decoder) require(ok bool) {
	if !ok && d.err == nil {
		d.err = errMalformed
	}
}

func read[T any](d *decoder, decode func() (T, error)) (value T) {
	if d.err == nil {
		value, d.err = decode()
	}
	return value
}

// number reads an unsigned integer of at most the given size.
func (d *decoder) number(most uint64) uint64 {
	n := read(d, d.DecodeUint64)
	d.require(n <= most)
	return min(n, most)
}

// blob reads bytes or a string, without copying.
func (d *decoder) blob() []byte {
	n := read(d, d.DecodeBytesLen)
	if d.require(n >= 0 && n <= d.in.Len()); d.err != nil {
		return nil
	}
	start := len(d.data) - d.in.Len()
	d.in.Reset(d.data[start+n:])
	return d.data[start : start+n : start+n]
}

func (d *decoder) finish() error {
	d.require(d.in.Len() == 0)
	msgpack.PutDecoder(d.Decoder)
	return d.err
}

// A column is a blob being read as packed values. Reading past its end gives
// zeros and marks it as broken.
type column struct {
	data   []byte
	broken bool
}

// decodeColumns reads a record whose fields are all blobs.
func decodeColumns(data []byte, columns ...*column) error {
	d := decodeArray(data, len(columns))
	for _, c := range columns {
		*c = column{data: d.blob()}
	}
	return d.finish()
}

// consumed returns an error unless every column was read exactly.
func consumed(columns ...*column) error {
	for _, c := range columns {
		if c.broken || len(c.data) > 0 {
			return errMalformed
		}
	}
	return nil
}

func (c *column) uint(most uint64) uint64 {
	n, size := binary.Uvarint(c.data)
	if size <= 0 || n > most {
		c.broken = true
		return 0
	}
	c.data = c.data[size:]
	return n
}

func (c *column) take(n int) []byte {
	if n > len(c.data) {
		c.broken = true
		return nil
	}
	taken := c.data[:n:n]
	c.data = c.data[n:]
	return taken
}

func (c *column) float() float64 {
	if b := c.take(8); b != nil {
		return math.Float64frombits(binary.LittleEndian.Uint64(b))
	}
	return 0
}

// distance reads a float that is not negative.
func (c *column) distance() float64 {
	d := c.float()
	c.broken = c.broken || math.Signbit(d) || d != d
	return d
}

func (c *column) floats(n int) []float64 {
	if n > len(c.data)/8 {
		c.broken = true
		return nil
	}
	values := make([]float64, n)
	for i := range values {
		values[i] = c.float()
	}
	return values
}

func appendFloats(dst []byte, values ...float64) []byte {
	for _, x := range values {
		dst = binary.LittleEndian.AppendUint64(dst, math.Float64bits(x))
	}
	return dst
}

// damaged wraps the error from reading a record that must exist.
func damaged(err error, format string, args ...any) error {
	what := fmt.Sprintf(format, args...)
	switch {
	case err == nil:
		return nil
	case errors.Is(err, persist.ErrNotFound):
		return fmt.Errorf("%w: %s is missing", persist.ErrCorrupt, what)
	case errors.As(err, new(storeError)) || errors.Is(err, persist.ErrCorrupt):
		return fmt.Errorf("%s: %w", what, err)
	}
	return fmt.Errorf("%w: %s: %v", persist.ErrCorrupt, what, err)
}

// A storeError comes from the store, and is no evidence of a malformed record.
type storeError struct{ error }

func (e storeError) Unwrap() error { return e.error }

func get(store persist.Store, key []byte) ([]byte, error) {
	value, err := store.Get(key)
	if err != nil {
		return nil, storeError{err}
	}
	return value, nil
}
