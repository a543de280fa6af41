package pointfile

import (
	"bufio"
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
	if size := int64(binary.LittleEndian.Uint32(tail[:])); size > min(s.size-12, maxPage) {
		return fmt.Errorf("the Parquet footer claims %d bytes, past the file's end or the limit of %d", size, maxPage)
	}
	return nil
}

func checkParquetPages(s *Source, meta *format.FileMetaData) error {
	buffered := bufio.NewReaderSize(nil, 512)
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
			if err := checkParquetChunk(io.NewSectionReader(s, start, size), buffered); err != nil {
				return err
			}
		}
	}
	return nil
}

func checkParquetChunk(chunk *io.SectionReader, buffered *bufio.Reader) error {
	for at := int64(0); at < chunk.Size(); {
		buffered.Reset(io.NewSectionReader(chunk, at, chunk.Size()-at))
		r := new(thrift.CompactProtocol).NewReader(buffered)
		var h format.PageHeader
		if err := thrift.NewDecoder(r).Decode(&h); err != nil {
			return fmt.Errorf("the Parquet file is damaged: %v", err)
		}
		at += int64(r.BytesRead()) + int64(h.CompressedPageSize)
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
