package persist

import (
	"bytes"
	"context"
	"encoding/binary"
	"errors"
	"fmt"
	"slices"

	"github.com/cockroachdb/pebble/v2"
	"github.com/cockroachdb/pebble/v2/objstorage/objstorageprovider"
	"github.com/cockroachdb/pebble/v2/sstable"
	"github.com/cockroachdb/pebble/v2/vfs"
)

// defaultIngestSize is the size from which a batch is written straight to
// tables. The way through the log writes it twice and copies it twice.
const defaultIngestSize = 2 << 20

// ingest writes b as tables, which pebble adopts with one edit of its manifest.
func (s *pebbleStore) ingest(b *Batch, ranges []batchRange) error {
	// Earlier commits must not be less durable than this one.
	if s.unflushed {
		if err := s.fail(s.db.Flush()); err != nil {
			return err
		}
		s.unflushed = false
	}
	options, err := s.tableOptions()
	if err != nil {
		return s.fail(err)
	}
	var paths []string
	defer func() {
		for _, path := range paths {
			s.Remove(path)
		}
	}()
	ranges = mergeRanges(ranges)
	var bounds batchRange
	for rest := b.sortedWrites(); len(paths) == 0 || len(rest) > 0; {
		var writes []batchWrite
		writes, rest = cutTable(rest)
		if bounds.start, bounds.end = bounds.end, nil; len(rest) > 0 {
			bounds.end = rest[0].key
		}
		// Pebble clears files of this name away when it opens.
		path := s.PathJoin(s.dir, fmt.Sprintf("temporary.%06d.dbtmp", len(paths)))
		paths = append(paths, path)
		if err := s.fail(s.writeTable(path, options, writes, clipRanges(ranges, bounds))); err != nil {
			return err
		}
	}
	return s.outcome(s.db.Ingest(context.Background(), paths))
}

// cutTable returns the writes that fill one table, and the rest.
func cutTable(writes []batchWrite) (table, rest []batchWrite) {
	n := 0
	for size := 0; n < len(writes) && size < tableSize; n++ {
		size += len(writes[n].key) + len(writes[n].value)
	}
	return writes[:n], writes[n:]
}

// writeTable puts ranges and writes in one table, where the ranges spare the writes.
func (s *pebbleStore) writeTable(path string, o sstable.WriterOptions, writes []batchWrite, ranges []batchRange) error {
	f, err := s.Create(path, vfs.WriteCategoryUnspecified)
	if err != nil {
		return err
	}
	table := sstable.NewWriter(objstorageprovider.NewFileWritable(f), o)
	for i := 0; i < len(ranges) && err == nil; i++ {
		err = table.DeleteRange(ranges[i].start, ranges[i].end)
	}
	var stored []byte
	for i := 0; i < len(writes) && err == nil; i++ {
		if w := writes[i]; w.value == nil {
			err = table.Delete(w.key)
		} else {
			stored = appendChecksummed(stored[:0], w.key, w.value)
			err = table.Set(w.key, stored)
		}
	}
	return errors.Join(err, table.Close())
}

// mergeRanges returns disjoint, ascending ranges that cover the same keys.
func mergeRanges(ranges []batchRange) (merged []batchRange) {
	slices.SortFunc(ranges, func(a, b batchRange) int { return bytes.Compare(a.start, b.start) })
	for _, r := range ranges {
		if last := len(merged) - 1; last < 0 || bytes.Compare(merged[last].end, r.start) < 0 {
			merged = append(merged, r)
		} else if bytes.Compare(merged[last].end, r.end) < 0 {
			merged[last].end = r.end
		}
	}
	return merged
}

func clipRanges(ranges []batchRange, bounds batchRange) (clipped []batchRange) {
	for _, r := range ranges {
		if bytes.Compare(r.start, bounds.start) < 0 {
			r.start = bounds.start
		}
		if !beforeEnd(r.end, bounds.end) {
			r.end = bounds.end
		}
		if !emptyRange(r.start, r.end) {
			clipped = append(clipped, r)
		}
	}
	return clipped
}

// tableOptions returns the options for the tables of the next commit.
func (s *pebbleStore) tableOptions() (sstable.WriterOptions, error) {
	// A batch that changes no key learns the next sequence number and leaves it unused.
	probe := s.db.NewBatch()
	defer probe.Close()
	err := errors.Join(probe.LogData(nil, nil), probe.Commit(pebble.NoSync))
	stamp := sequenceStamp(probe.SeqNum())

	o := pebbleOptions(s.guardFS)
	o.BlockPropertyCollectors = append(o.BlockPropertyCollectors, func() pebble.BlockPropertyCollector { return stamp })
	o.EnsureDefaults()
	return o.MakeWriterOptions(0, s.db.TableFormat()), err
}

// A sequenceStamp is a table property that holds the table's place among the
// commits. Pebble keeps that in the manifest only, which Salvage may not have.
type sequenceStamp pebble.SeqNum

const sequenceProperty = "tdadb.sequence"

// stampedSequence returns the stamp among a table's properties, or zero.
func stampedSequence(properties map[string]string) pebble.SeqNum {
	value := properties[sequenceProperty]
	if len(value) < 8 {
		return 0
	}
	return pebble.SeqNum(binary.BigEndian.Uint64([]byte(value[len(value)-8:])))
}

func (s sequenceStamp) FinishTable(buf []byte) ([]byte, error) {
	return binary.BigEndian.AppendUint64(buf, uint64(s)), nil
}

func (sequenceStamp) Name() string                                           { return sequenceProperty }
func (sequenceStamp) AddPointKey(sstable.InternalKey, []byte) error          { return nil }
func (sequenceStamp) AddRangeKeys(sstable.Span) error                        { return nil }
func (sequenceStamp) AddCollectedWithSuffixReplacement(_, _, _ []byte) error { return nil }
func (sequenceStamp) SupportsSuffixReplacement() bool                        { return false }
func (sequenceStamp) FinishDataBlock(buf []byte) ([]byte, error)             { return buf, nil }
func (sequenceStamp) AddPrevDataBlockToIndexBlock()                          {}
func (sequenceStamp) FinishIndexBlock(buf []byte) ([]byte, error)            { return buf, nil }
