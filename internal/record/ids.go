package record

import (
	"errors"
	"slices"
	"strconv"

	"github.com/tdadb/tdadb/persist"
)

// chunkNumbers is the range of decimal IDs that share a record. Most IDs are
// row numbers, and a key for each would cost more than their points.
const chunkNumbers = 128

// number returns the value of an ID that is a plain decimal number.
func number(id string) (n uint64, ok bool) {
	if id == "" || len(id) > 18 || id[0] == '0' && len(id) > 1 {
		return 0, false
	}
	for i := range len(id) {
		digit := id[i] - '0'
		if digit > 9 {
			return 0, false
		}
		n = 10*n + uint64(digit)
	}
	return n, true
}

// A numberChunk lists IDs, as offsets in their range, in order, with their seqs.
type numberChunk struct {
	offsets []byte
	seqs    []uint64
	changed bool
}

func (c *numberChunk) search(n uint64) (int, bool) {
	offset := byte(n % chunkNumbers)
	if last := len(c.offsets) - 1; last < 0 || c.offsets[last] < offset {
		return last + 1, false
	}
	return slices.BinarySearch(c.offsets, offset)
}

func (c *numberChunk) encode() []byte {
	seqs := column{data: make([]byte, 0, 4*len(c.seqs))}
	for _, seq := range c.seqs {
		seqs.putUint(seq)
	}
	return encodeColumns(c.offsets, seqs.data)
}

func decodeNumbers(data []byte) (*numberChunk, error) {
	var offsets, seqs column
	if err := decodeColumns(data, &offsets, &seqs); err != nil {
		return nil, err
	}
	c := &numberChunk{offsets: offsets.data, seqs: make([]uint64, len(offsets.data), len(offsets.data)+1)}
	for i := range c.seqs {
		c.seqs[i] = seqs.uint(MaxSeq)
	}
	return c, consumed(&seqs)
}

func (c Collection) numbers(chunk uint64) (*numberChunk, error) {
	data, err := c.Store.Get(c.key(numbersKind, chunk))
	if errors.Is(err, persist.ErrNotFound) {
		return new(numberChunk), nil
	}
	if err != nil {
		return nil, err
	}
	numbers, err := decodeNumbers(data)
	return numbers, damaged(err, "a chunk of the ID index")
}

// Seq returns the sequence number of the item with an ID, if there is one.
func (c Collection) Seq(id string) (seq uint64, found bool, err error) {
	if n, ok := number(id); ok {
		chunk, err := c.numbers(n / chunkNumbers)
		if err != nil {
			return 0, false, err
		}
		if i, found := chunk.search(n); found {
			return chunk.seqs[i], true, nil
		}
		return 0, false, nil
	}
	data, err := c.Store.Get(c.textKey(textKind, id))
	if errors.Is(err, persist.ErrNotFound) {
		return 0, false, nil
	}
	if err != nil {
		return 0, false, err
	}
	seq, err = decodeNumber(data, MaxSeq)
	return seq, err == nil, damaged(err, "the index entry of an ID")
}

// IDs visits every entry of the ID index.
func (c Collection) IDs(visit func(id string, seq uint64) error) error {
	err := c.scan(numbersKind, func(number uint64, data []byte) error {
		chunk, err := decodeNumbers(data)
		if err != nil {
			return damaged(err, "chunk %d of the ID index", number)
		}
		for i := 0; err == nil && i < len(chunk.seqs); i++ {
			err = visit(strconv.FormatUint(number*chunkNumbers+uint64(chunk.offsets[i]), 10), chunk.seqs[i])
		}
		return err
	})
	if err != nil {
		return err
	}
	return c.scanText(textKind, func(id, data []byte) error {
		seq, err := decodeNumber(data, MaxSeq)
		if err != nil {
			return damaged(err, "the index entry of %q", id)
		}
		return visit(string(id), seq)
	})
}
