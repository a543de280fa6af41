package pointfile

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"math"
	"strings"
)

// A decoder reads the rows of one format.
type decoder interface {
	// next fills in an emptied row, or returns io.EOF.
	next(row *Row) error
	// describe returns the roles of the columns, and remarks on what was assumed.
	describe() (*layout, []string)
}

// Reader streams the rows of a Source.
type Reader struct {
	name string
	dec  decoder
	row  Row
}

// Read starts a pass over the source. It returns [ErrEmpty] for an input that
// holds nothing at all.
func (s *Source) Read(ctx context.Context, opts Options) (*Reader, error) {
	r := &Reader{name: s.name}
	var err error
	if r.dec, err = s.decoder(ctx, opts); err != nil {
		return nil, r.locate(err)
	}
	return r, nil
}

func (s *Source) decoder(ctx context.Context, opts Options) (decoder, error) {
	head, err := s.head()
	if err != nil {
		return nil, err
	}
	switch {
	case bytes.HasPrefix(head, []byte(npyMagic)):
		return openNPY(ctx, s, opts)
	case bytes.HasPrefix(head, []byte("PAR1\x15")), bytes.HasPrefix(head, []byte("PAR1")) && !isText(head):
		return openParquet(ctx, s, opts)
	case isPLY(head) && !opts.Strings:
		return openPLY(s, opts)
	}
	if err := refuseForeign(head); err != nil {
		return nil, err
	}
	text, err := newTextSource(s, head, opts)
	if err != nil {
		return nil, err
	}
	sample, err := text.sample()
	if err != nil {
		return nil, err
	}
	format := opts.Format
	if format == "" {
		format = detectFormat(s.extension(), sample, opts)
	}
	switch format {
	case "json", "jsonl":
		return openJSON(text, sample, format == "jsonl", opts)
	case "lines":
		return openStrings(text, opts)
	case "text":
		return openTable(text, sample, opts)
	}
	return nil, fmt.Errorf("unknown input format %q: use text, json, jsonl or lines", format)
}

// detectFormat chooses among the text formats. Any line can be a string
// point, so strings are read as something else only on firm evidence.
func detectFormat(ext, sample string, opts Options) string {
	start := strings.TrimLeft(sample, " \t\r\n")
	first, _, _ := strings.Cut(start, "\n")
	bracket := strings.HasPrefix(start, "{") || strings.HasPrefix(start, "[")
	switch {
	case ext == ".jsonl" || ext == ".ndjson":
		return "jsonl"
	case ext == ".json":
		return "json"
	case bracket && ext != ".txt" && json.Valid([]byte(first)), bracket && !opts.Strings && startsLikeJSON(start):
		return "json"
	case !opts.Strings, ext == ".csv", ext == ".tsv", strings.HasPrefix(start, "id,text"),
		opts.ID != "", len(opts.Columns) > 0, opts.Delimiter != 0:
		return "text"
	}
	return "lines"
}

// startsLikeJSON tells JSON from a title such as "[Survey 3]".
func startsLikeJSON(s string) bool {
	rest := strings.TrimLeft(s[1:], " \t\r\n")
	return rest == "" || strings.ContainsRune(`[]{}"-0123456789`, rune(rest[0]))
}

// Next returns the next row, which is valid until the following call; its
// strings may be kept. The error is io.EOF at the end. After an [Error] with
// BadRow set, reading can go on.
func (r *Reader) Next() (*Row, error) {
	row := &r.row
	row.ID, row.Text, row.Coords, row.Attrs = "", "", row.Coords[:0], row.Attrs[:0]
	if err := r.dec.next(row); err != nil {
		if err == io.EOF {
			return nil, err
		}
		return nil, r.locate(err)
	}
	for i, x := range row.Coords {
		if x-x != 0 {
			return nil, r.BadCoordinate(i, fmt.Sprintf("%s is not a finite number", nonFinite(x)), "")
		}
	}
	return row, nil
}

func nonFinite(x float64) string {
	if math.IsNaN(x) {
		return "NaN"
	}
	return "infinity"
}

// locate adds the file's name to an error.
func (r *Reader) locate(err error) error {
	if e, ok := errors.AsType[*Error](err); ok {
		e.File = r.name
		return e
	}
	return fmt.Errorf("%s: %w", r.name, describeRead(err))
}

// BadID returns an error that blames the ID of the latest row.
func (r *Reader) BadID(problem, hint string) *Error {
	l, _ := r.dec.describe()
	return r.bad(l.place(r.row.Line, l.id), problem, hint)
}

// BadCoordinate returns an error that blames coordinate i of the latest row.
func (r *Reader) BadCoordinate(i int, problem, hint string) *Error {
	l, _ := r.dec.describe()
	if l.list {
		return r.bad(fmt.Sprintf("%s, element %d", l.place(r.row.Line, l.coords[0]), i+1), problem, hint)
	}
	return r.bad(l.place(r.row.Line, l.coords[i]), problem, hint)
}

// BadPoint returns an error that blames the point of the latest row.
func (r *Reader) BadPoint(problem, hint string) *Error {
	l, _ := r.dec.describe()
	if len(l.coords) > 1 {
		return r.bad(l.place(r.row.Line, -1)+", columns "+l.join(l.coords), problem, hint)
	}
	if len(l.coords) == 1 {
		return r.bad(l.place(r.row.Line, l.coords[0]), problem, hint)
	}
	return r.BadRow(problem, hint)
}

// BadRow returns an error that blames the latest row as a whole.
func (r *Reader) BadRow(problem, hint string) *Error {
	l, _ := r.dec.describe()
	return r.bad(l.place(r.row.Line, -1), problem, hint)
}

func (r *Reader) bad(place, problem, hint string) *Error {
	return &Error{File: r.name, Place: place, Problem: problem, Hint: hint, BadRow: true}
}

// Summary says what was taken as IDs, coordinates and attributes, and what was
// assumed. It is complete once the last row has been read.
func (r *Reader) Summary() string {
	l, remarks := r.dec.describe()
	return strings.Join(append(l.summary(), remarks...), "; ")
}

// Names returns the names of the coordinates' columns, empty where the file has none.
func (r *Reader) Names() []string {
	l, _ := r.dec.describe()
	names := make([]string, len(l.coords))
	for i, c := range l.coords {
		names[i] = l.columns[c].name
	}
	return names
}

// Unit returns what [Row.Line] counts: "line", "row" or "vertex".
func (r *Reader) Unit() string {
	l, _ := r.dec.describe()
	return l.unit
}
