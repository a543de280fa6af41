package pointfile

import (
	"encoding/binary"
	"errors"
	"fmt"
	"io"

	"github.com/parquet-go/parquet-go/encoding/thrift"
	"github.com/parquet-go/parquet-go/format"
)

// The Parquet library allocates the sizes that a file claims, so these checks
// hold the claims against the file and our limits first.

func checkParquetFooter(s *Source) error {
	var tail [8]byte
	if n, _ := s.ReadAt(tail[:], max(0, s.size-8)); n < 8 || string(tail[4:]) != "PAR1" {
		return errors.New("the Parquet file is truncated or encrypted")
	}
	size := int64(binary.LittleEndian.Uint32(tail[:]))
	if size > min(s.size-12, maxPage) {
		return fmt.Errorf("the Parquet footer claims %d bytes, past the file's end or the limit of %d", size, maxPage)
	}
	footer := make([]byte, size)
	if _, err := s.ReadAt(footer, s.size-8-size); err != nil {
		return err
	}
	// Decoding into nothing walks every list without allocating it.
	if err := thrift.NewDecoder(new(thrift.CompactProtocol).NewReaderFromBytes(footer)).Decode(&struct{}{}); err != nil {
		return fmt.Errorf("the Parquet footer is damaged: %v", err)
	}
	return nil
}

func checkParquetPages(s *Source, meta *format.FileMetaData) error {
	for _, group := range meta.RowGroups {
		if len(group.Columns) > MaxColumns {
			return fmt.Errorf("the file has more than the limit of %d columns", MaxColumns)
		}
		for _, chunk := range group.Columns {
			start, size := chunk.MetaData.DataPageOffset, chunk.MetaData.TotalCompressedSize
			if dict := chunk.MetaData.DictionaryPageOffset; dict > 0 {
				start = dict
			}
			if start < 0 || size < 0 || size > s.size-start {
				return errors.New("the Parquet file is damaged: a column lies past its end")
			}
			if err := checkParquetChunk(io.NewSectionReader(s, start, size)); err != nil {
				return err
			}
		}
	}
	return nil
}

func checkParquetChunk(chunk *io.SectionReader) error {
	for at := int64(0); at < chunk.Size(); {
		h, size, err := readPageHeader(chunk, at)
		if err != nil {
			return fmt.Errorf("the Parquet file is damaged: %v", err)
		}
		at += int64(size) + int64(h.CompressedPageSize)
		if h.CompressedPageSize < 0 || h.UncompressedPageSize < 0 || at > chunk.Size() {
			return errors.New("the Parquet file is damaged: a page lies past the end of its column")
		}
		values := max(h.DataPageHeader.V.NumValues, h.DataPageHeaderV2.V.NumValues, h.DictionaryPageHeader.V.NumValues)
		if size := max(int64(h.UncompressedPageSize), 8*int64(values)); size > maxPage {
			return fmt.Errorf("a Parquet page claims %d bytes, past the limit of %d", size, maxPage)
		}
	}
	return nil
}

// readPageHeader tries longer reads until one holds the header, whose length is not stored.
func readPageHeader(chunk io.ReaderAt, at int64) (h format.PageHeader, size int, err error) {
	for window := 256; ; window *= 16 {
		buf := make([]byte, window)
		n, _ := chunk.ReadAt(buf, at) // a short read fails to decode
		r := new(thrift.CompactProtocol).NewReaderFromBytes(buf[:n])
		if err = thrift.NewDecoder(r).Decode(&h); err == nil || n < window || window >= MaxLine {
			return h, r.BytesRead(), err
		}
	}
}
