package record

import (
	"context"
	"errors"
	"math"
	"reflect"
	"strings"
	"testing"

	"github.com/tdadb/tdadb/internal/dendrogram"
	"github.com/tdadb/tdadb/internal/page"
	"github.com/tdadb/tdadb/internal/space"
	"github.com/tdadb/tdadb/metric"
	"github.com/tdadb/tdadb/persist"
)

// roundTrips decodes data as each kind of record, and encodes again whatever it accepts.
func roundTrips(data []byte) (again map[string][]byte) {
	again = map[string][]byte{}
	m := metric.Euclidean[float64]()
	pages, s := Pages[[]float64]{Collection{Store: persist.NewMemory()}, m}, space.New(space.GeometryOf(m), 2, nil)
	if pg, err := pages.decode(9, data, 2, s); err == nil {
		again["page"], _ = pages.encode(new(pageColumns), pg, s.Width)
	}
	if block, err := decodeBlock(nil, 1, data); err == nil {
		again["block"] = encodeBlock(block)
	}
	if chunk := new(dendrogram.Chunk); decodeEdges(data, 99, chunk) == nil {
		again["edges"] = encodeEdges(chunk)
	}
	if numbers, err := decodeNumbers(data); err == nil {
		again["numbers"] = numbers.encode()
	}
	var attrs []Attr
	if decodeAttrs(data, func(a Attr) { attrs = append(attrs, a) }) == nil {
		again["attrs"] = EncodeAttrs(attrs)
	}
	if h, err := decodeHeader("c", data); err == nil {
		var batch persist.Batch
		h.Put(&batch)
		for _, again["header"] = range batch.Writes() {
		}
	}
	if blob, err := decodeBlob(data); err == nil {
		again["blob"] = encodeBlob(blob)
	}
	if n, err := decodeNumber(data, MaxSeq); err == nil {
		again["number"] = encodeNumber(n)
	}
	if sketch, err := decodeSketch(data, 1); err == nil {
		again["sketch"] = encodeColumns(appendFloats(nil, sketch.Mean...), appendFloats(nil, sketch.Basis...))
	}
	return again
}

func samples() map[string][]byte {
	type slot = page.Slot[[]float64]
	pages := Pages[[]float64]{Metric: metric.Euclidean[float64]()}
	a, b := slot{ID: "a", Point: []float64{1, 2}, Size: 16, Level: -3, Span: 2}, slot{ID: "bc", Seq: 70, Point: []float64{1, 2}, Size: 16, Level: page.Duplicate, Span: 1}
	entry := page.Entry[[]float64]{Slot: a, Child: 3, Count: 2, Peak: 1023, Box: []float64{0, 1, 2, 3}}
	encode := func(pg *page.Page[[]float64]) []byte {
		data, _ := pages.encode(new(pageColumns), pg, 2)
		return data
	}
	all := map[string][]byte{
		"page":    encode(&page.Page[[]float64]{Slots: []slot{a, b}}),
		"page ":   encode(&page.Page[[]float64]{Entries: []page.Entry[[]float64]{entry}}),
		"block":   encodeBlock(Block{{"a", 64, []byte{1}, nil, 1, 999}, {"b", 70, nil, []byte{2}, 999, 1}}),
		"edges":   encodeEdges(&dendrogram.Chunk{3: {Edge: dendrogram.Edge{From: 1, To: 9, Length: 0.5}, Parent: 4, Under: [2]bool{false, true}}}),
		"numbers": (&numberChunk{offsets: []byte{1, 5}, seqs: []uint64{300, 2}}).encode(),
		"attrs":   EncodeAttrs([]Attr{{"t", Text, 0, "x"}, {"i", Int, math.MaxUint64, ""}, {"f", Float, 1, ""}, {"b", Bool, 1, ""}, {"y", Bytes, 0, "z"}}),
		"blob":    encodeBlob([]byte("blob")),
		"number":  encodeNumber(70000),
		"sketch":  encodeColumns(make([]byte, 8), make([]byte, 8*space.Axes)),
	}
	var batch persist.Batch
	(&Header{Metric: "m", Dim: 2, Head: page.Head{Root: 1, LastPage: 2, Count: 3}, NextSeq: 4, Behind: true}).Put(&batch)
	for _, all["header"] = range batch.Writes() {
	}
	return all
}

func TestRecordsRoundTripAndNoPrefixDoes(t *testing.T) {
	for kind, data := range samples() {
		kind = strings.TrimSpace(kind)
		if got := roundTrips(data)[kind]; !reflect.DeepEqual(got, data) {
			t.Errorf("%s: got %x, want %x", kind, got, data)
		}
		for n := 1; n < len(data); n++ {
			if _, ok := roundTrips(data[:n])[kind]; ok {
				t.Errorf("%s: %d of %d bytes were accepted", kind, n, len(data))
			}
		}
	}
}

func TestAMissingRecordIsDamage(t *testing.T) {
	_, err := Collection{Store: persist.NewMemory()}.Edges(context.Background(), &Header{Head: page.Head{Count: 5}, NextSeq: 5})
	if !errors.Is(err, persist.ErrCorrupt) {
		t.Errorf("got %v", err)
	}
}

// Any bytes are refused, or stand for a record that encodes and decodes to itself.
func FuzzDecoders(f *testing.F) {
	for _, data := range samples() {
		f.Add(data)
	}
	f.Add([]byte{0x92, 0xc6, 0xff, 0xff, 0xff, 0xff})
	f.Fuzz(func(t *testing.T, data []byte) {
		for kind, once := range roundTrips(data) {
			if twice, ok := roundTrips(once)[kind]; !ok || !reflect.DeepEqual(once, twice) {
				t.Errorf("%s: %x became %x and then %x", kind, data, once, twice)
			}
		}
	})
}
