package persist

import (
	"bytes"
	"encoding/binary"
	"errors"
	"hash/crc32"
	"iter"
	"os"
	"path/filepath"
	"slices"

	"github.com/cockroachdb/pebble/v2"
	"github.com/cockroachdb/pebble/v2/sstable"
	"github.com/cockroachdb/pebble/v2/sstable/block"
	"github.com/cockroachdb/pebble/v2/sstable/colblk"
	"github.com/cockroachdb/pebble/v2/vfs"
	"github.com/golang/snappy"
)

// A table begins with its data blocks, each followed by a byte that names its
// compression and by a checksum. Its index and range deletions come last.
const tableTrailerSize = 5

var tableSchema = colblk.DefaultKeySchema(pebble.DefaultComparer, 16)

// readTable notes a table's range deletions at once, and reads its blocks as
// the result is consumed.
func (p *pebbleSalvager) readTable(path string) iter.Seq[keyVersion] {
	name := filepath.Base(path)
	var blocks []block.Handle
	err := catchDamage(nil, func() (err error) {
		blocks, err = p.readTableIndex(path)
		return err
	})
	guessed := err != nil && blocks == nil
	if err != nil && !errors.Is(err, os.ErrNotExist) {
		p.notef("%s has lost its end, and with it any records and deletions stored there: %v", name, pebbleError(err))
	}
	if guessed {
		blocks = findBlocks(p.readWhole(path))
	}
	return func(yield func(keyVersion) bool) {
		for _, h := range blocks {
			versions, err := readBlock(path, h)
			if guessed && (err != nil || !holdsRecords(versions)) {
				return // the data blocks are over
			}
			if err != nil {
				p.notef("%s has lost the block at byte %d, and older versions may stand in for its records: %v", name, h.Offset, err)
			}
			for _, v := range versions {
				if v.sequence = max(v.sequence, p.sequences[name]); !yield(v) {
					return
				}
			}
		}
	}
}

func holdsRecords(versions []keyVersion) bool {
	return !slices.ContainsFunc(versions, func(v keyVersion) bool {
		_, err := verifyChecksum(v.key, v.stored)
		return err != nil && !v.deleted
	})
}

// readTableIndex returns the places of the data blocks.
func (p *pebbleSalvager) readTableIndex(path string) (blocks []block.Handle, err error) {
	f, err := vfs.Default.Open(path)
	if err != nil {
		return nil, err
	}
	defer f.Close()
	readable, err := sstable.NewSimpleReadable(f)
	if err != nil {
		return nil, err
	}
	r, err := sstable.NewReader(p.ctx, readable, sstable.ReaderOptions{})
	if err != nil {
		return nil, err
	}
	defer r.Close()
	name := filepath.Base(path)
	p.sequences[name] = max(p.sequences[name], stampedSequence(r.UserProperties))
	deletionsErr := p.readRangeDeletions(r, p.sequences[name])
	layout, err := r.Layout()
	if err != nil {
		return nil, err
	}
	for _, h := range layout.Data {
		blocks = append(blocks, h.Handle)
	}
	return blocks, deletionsErr
}

func (p *pebbleSalvager) readRangeDeletions(r *sstable.Reader, sequence pebble.SeqNum) error {
	it, err := r.NewRawRangeDelIter(p.ctx, sstable.NoFragmentTransforms, sstable.NoReadEnv)
	if err != nil || it == nil {
		return err
	}
	defer it.Close()
	span, err := it.First()
	for ; span != nil; span, err = it.Next() {
		bounds := batchRange{bytes.Clone(span.Start), bytes.Clone(span.End)}
		p.deletions = append(p.deletions, rangeDeletion{bounds, max(sequence, span.LargestSeqNum())})
	}
	return err
}

// findBlocks does without the index: a block ends where the checksum of the
// bytes so far is what follows them.
func findBlocks(table []byte) (blocks []block.Handle) {
	start, summed, sum := 0, 0, uint32(0)
	for i := 0; i+tableTrailerSize <= len(table); i++ {
		if table[i] > byte(block.SnappyCompressionIndicator) {
			continue
		}
		sum, summed = crc32.Update(sum, castagnoliTable, table[summed:i+1]), i+1
		if maskChecksum(sum) == binary.LittleEndian.Uint32(table[i+1:]) {
			blocks = append(blocks, block.Handle{Offset: uint64(start), Length: uint64(i - start)})
			start = i + tableTrailerSize
			i, summed, sum = start-1, start, 0
		}
	}
	return blocks
}

// readBlock opens the file anew, as a large store has more tables than a
// process may have open files.
func readBlock(path string, h block.Handle) (versions []keyVersion, err error) {
	f, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	defer f.Close()
	raw := make([]byte, (h.Length+tableTrailerSize+15)&^15)[:h.Length+tableTrailerSize] // aligned, for the decoder
	if _, err := f.ReadAt(raw, int64(h.Offset)); err != nil {
		return nil, err
	}
	data, trailer := raw[:h.Length], raw[h.Length:]
	if maskChecksum(crc32.Checksum(raw[:h.Length+1], castagnoliTable)) != binary.LittleEndian.Uint32(trailer[1:]) {
		return nil, errors.New("it fails its checksum")
	}
	if trailer[0] == byte(block.SnappyCompressionIndicator) {
		if data, err = snappy.Decode(nil, data); err != nil {
			return nil, err
		}
	}
	err = catchDamage(nil, func() (err error) {
		versions, err = decodeBlock(data)
		return err
	})
	return versions, err
}

func decodeBlock(data []byte) (versions []keyVersion, err error) {
	var decoder colblk.DataBlockDecoder
	decoder.Init(&tableSchema, data)
	var it colblk.DataBlockIter
	it.InitOnce(&tableSchema, pebble.DefaultComparer, nil)
	if err := it.Init(&decoder, sstable.NoTransforms); err != nil {
		return nil, err
	}
	for kv := it.First(); kv != nil; kv = it.Next() {
		isSet := kv.Kind() == pebble.InternalKeyKindSet || kv.Kind() == pebble.InternalKeyKindSetWithDelete
		versions = append(versions, keyVersion{bytes.Clone(kv.K.UserKey), kv.InPlaceValue(), kv.SeqNum(), !isSet})
	}
	return versions, it.Close()
}
