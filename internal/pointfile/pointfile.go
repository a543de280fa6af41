// Package pointfile reads and writes files of points: delimited text, JSON,
// NumPy arrays, Parquet, PLY and lists of strings, gzipped or not.
//
// A [Source] is an input that can be read more than once. Its [Reader] works
// out the format and the role of each column from the first rows, then streams
// the rest in bounded memory. What cannot be worked out is an [Error] that
// names the place and the command-line flag that settles it; nothing is
// guessed silently, and [Reader.Summary] says what was taken.
package pointfile

import (
	"errors"
	"fmt"
	"strings"
)

// Limits on input, each checked before memory is spent on it.
const (
	MaxLine    = 16 << 20 // bytes in a line, a quoted record or a JSON record
	MaxColumns = 1 << 17  // cells in a row, or numbers in a list
	maxHeader  = 1 << 20  // bytes in the header of a .npy or PLY file
	maxPage    = 1 << 30  // bytes in a Parquet page or footer
)

// The roles of columns are decided from this many rows, or from fewer if they
// fill sampleBytes.
const (
	sampleRows    = 1000
	minSampleRows = 20
	sampleBytes   = 1 << 20
)

// ErrEmpty reports an input with neither a header nor a row.
var ErrEmpty = errors.New("the file is empty")

// Header says whether a table's first row names its columns.
type Header int

// The choices for [Options.Header].
const (
	DetectHeader Header = iota
	HasHeader
	NoHeader
)

// Options settle what a file leaves open. The zero value detects everything.
type Options struct {
	Format    string   // text, json, jsonl or lines; binary formats identify themselves
	ID        string   // the column of IDs, by name or by position from 1
	Columns   []string // the coordinates, by name, position or range A..B
	Header    Header
	SkipLines int    // lines of text to pass over first
	Delimiter byte   // ' ' stands for any run of blanks
	Decimal   byte   // '.' or ','
	Encoding  string // the character set of text without a byte-order mark
	Raw       bool   // keep the apostrophes that guard formulas

	Strings bool // points are strings, not vectors
	LatLon  bool // take latitude and longitude by name
	// Order is the names of the coordinates in a file read before. Columns with
	// just these names are taken in this order, as x, y and z always are.
	Order     []string
	Dimension int // expected, if known: tells one vector from a list of 1-D points
}

// Kind is the type of an attribute's value.
type Kind uint8

// The kinds of [Value].
const (
	Absent Kind = iota
	Text
	Int
	Float
	Bool
	Bytes
)

// Value is a typed cell. The zero Value is absent.
type Value struct {
	Kind  Kind
	Text  string  // Text and Bytes
	Int   int64   // Int, and Bool as 0 or 1
	Float float64 // Float
}

// TextValue returns s as a Value.
func TextValue(s string) Value { return Value{Kind: Text, Text: s} }

// IntValue returns n as a Value.
func IntValue(n int64) Value { return Value{Kind: Int, Int: n} }

// FloatValue returns x as a Value.
func FloatValue(x float64) Value { return Value{Kind: Float, Float: x} }

// BytesValue returns a copy of b as a Value.
func BytesValue(b []byte) Value { return Value{Kind: Bytes, Text: string(b)} }

// BoolValue returns b as a Value.
func BoolValue(b bool) Value {
	if b {
		return Value{Kind: Bool, Int: 1}
	}
	return Value{Kind: Bool}
}

// Attr is a named value.
type Attr struct {
	Name  string
	Value Value
}

// Point is a vector or, under [Options.Strings], a string.
type Point struct {
	Coords []float64 // finite
	Text   string
}

// Row is one point of a file.
type Row struct {
	ID string // empty if the file gives none
	Point
	Attrs []Attr
	Line  int // from 1; in a binary file, the row
}

// Error is a fault at a known place in a file.
type Error struct {
	File    string
	Place   string // such as "line 3, column 2 (y)"
	Problem string
	Hint    string // what settles it, other than skipping the row
	BadRow  bool   // only this row is affected, and reading can go on
}

func (e *Error) Error() string {
	var b strings.Builder
	for _, part := range []string{e.File, e.Place} {
		if part != "" {
			b.WriteString(part + ": ")
		}
	}
	b.WriteString(e.Problem)
	if e.Hint != "" {
		b.WriteString("; " + e.Hint)
	}
	return b.String()
}

func atLine(n int) string { return fmt.Sprintf("line %d", n) }

// excerpt quotes a cell for a message, cutting a long one short.
func excerpt(s string) string {
	if len(s) > 40 {
		return fmt.Sprintf("%.40q…", s)
	}
	return fmt.Sprintf("%q", s)
}

// Slab copies vectors into large shared arrays, so that holding a million of
// them costs the collector a few objects. The zero Slab is ready to use.
type Slab[F float32 | float64] struct {
	free []F
	size int
}

// Copy returns coords converted to F, in memory of its own.
func (s *Slab[F]) Copy(coords []float64) []F {
	n := len(coords)
	if len(s.free) < n {
		s.size = max(n, min(2*s.size, 1<<20))
		s.free = make([]F, s.size)
	}
	p := s.free[:n:n]
	s.free = s.free[n:]
	for i, x := range coords {
		p[i] = F(x)
	}
	return p
}
