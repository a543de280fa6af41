package pointfile

import (
	"encoding/base64"
	"fmt"
	"io"
	"math"
	"slices"
	"strconv"
	"strings"
	"unicode/utf8"
)

// String returns the value as it stands in a CSV cell, before any quoting.
func (v Value) String() string {
	if v.Kind == Text {
		return v.Text
	}
	return string(v.appendTo(nil))
}

func (v Value) appendTo(b []byte) []byte {
	switch v.Kind {
	case Int:
		return strconv.AppendInt(b, v.Int, 10)
	case Float:
		return appendFloat(b, v.Float)
	case Bool:
		return strconv.AppendBool(b, v.Int != 0)
	case Bytes:
		return base64.StdEncoding.AppendEncode(b, []byte(v.Text))
	}
	return append(b, v.Text...)
}

// appendFloat writes the fewest digits that read back to the same bits.
func appendFloat(b []byte, x float64) []byte {
	switch size := math.Abs(x); {
	case math.IsNaN(x):
		return append(b, "nan"...)
	case math.IsInf(x, 1):
		return append(b, "inf"...)
	case math.IsInf(x, -1):
		return append(b, "-inf"...)
	case size != 0 && (size < 1e-6 || size >= 1e21):
		return strconv.AppendFloat(b, x, 'e', -1, 64)
	}
	return strconv.AppendFloat(b, x, 'f', -1, 64)
}

// isFormula reports whether a spreadsheet would run s, once any apostrophes
// before it were gone. Counting those too makes the escape reversible.
func isFormula(s string) bool {
	s = strings.TrimLeft(strings.TrimLeft(s, "'"), " ")
	if s == "" || !strings.ContainsRune("=+-@\t\r", rune(s[0])) {
		return false
	}
	x, number := parsePlain(s)
	return !number || x-x != 0
}

func unescapeFormula(s string) string {
	if strings.HasPrefix(s, "'") && isFormula(s) {
		return s[1:]
	}
	return s
}

const attrPrefix = "attr."

func trimAttrPrefixes(name string) string {
	for strings.HasPrefix(name, attrPrefix) {
		name = name[len(attrPrefix):]
	}
	return name
}

// AttrColumn returns the column for an attribute that is written beside some
// fixed columns: its name, with "attr." before it if it would clash with one.
// Reading removes the prefix again.
func AttrColumn(name string, fixed []string) string {
	bare := trimAttrPrefixes(name)
	if slices.ContainsFunc(fixed, func(f string) bool { return strings.EqualFold(f, bare) }) {
		return attrPrefix + name
	}
	return name
}

// Cell is a value to write.
type Cell struct {
	Value
	// Typed marks an attribute, whose kind must survive JSON: a whole float is
	// written 1.0, and infinity {"float":"inf"} where a result would be null.
	Typed bool
	// List, if not nil, stands in place of Value: one array in JSON, a column
	// for each number in CSV.
	List []float64
	// JSON, if not nil, is written in place of Value by a [JSONWriter].
	JSON []byte
}

// CSVWriter writes rows as CSV, making one call to the underlying writer for each.
type CSVWriter struct {
	w   io.Writer
	raw bool
	buf []byte
}

// NewCSVWriter writes the header. Unless raw is set, text that a spreadsheet
// would run as a formula gets a leading apostrophe.
func NewCSVWriter(w io.Writer, columns []string, raw bool) (*CSVWriter, error) {
	header := make([]Cell, len(columns))
	for i, name := range columns {
		header[i].Value = TextValue(name)
	}
	c := &CSVWriter{w: w, raw: raw}
	return c, c.Write(header)
}

// Write writes one row.
func (c *CSVWriter) Write(cells []Cell) error {
	b := c.buf[:0]
	for _, cell := range cells {
		switch {
		case cell.List != nil:
			for _, x := range cell.List {
				b = append(appendFloat(b, x), ',')
			}
			continue
		case cell.Kind == Text || cell.Kind == Bytes:
			b = c.appendText(b, cell.String())
		default:
			b = cell.appendTo(b)
		}
		b = append(b, ',')
	}
	c.buf = append(b[:max(0, len(b)-1)], '\n')
	_, err := c.w.Write(c.buf)
	return err
}

func (c *CSVWriter) appendText(b []byte, s string) []byte {
	if !c.raw && isFormula(s) {
		s = "'" + s
	}
	// Quotes also keep padding, and keep text from passing for a comment or
	// from being split by a spreadsheet that expects another delimiter.
	if s != "" && trim(s) == s && !strings.ContainsAny(s, "\",;\t\r\n") && s[0] != '#' && !isRemark(s) {
		return append(b, s...)
	}
	b = append(b, '"')
	b = append(b, strings.ReplaceAll(s, `"`, `""`)...)
	return append(b, '"')
}

// JSONWriter writes one object a line, leaving out absent values.
type JSONWriter struct {
	w    io.Writer
	keys []string
	buf  []byte
}

// NewJSONWriter returns a writer of objects with the given keys.
func NewJSONWriter(w io.Writer, keys []string) *JSONWriter {
	j := &JSONWriter{w: w}
	for _, key := range keys {
		j.keys = append(j.keys, string(appendString(nil, key))+":")
	}
	return j
}

// Write writes one object. It refuses text that is not UTF-8, which JSON cannot hold.
func (j *JSONWriter) Write(cells []Cell) error {
	b := append(j.buf[:0], '{')
	for i, cell := range cells {
		if cell.Kind == Absent && cell.List == nil && cell.JSON == nil {
			continue
		}
		if len(b) > 1 {
			b = append(b, ',')
		}
		b = appendJSON(append(b, j.keys[i]...), cell)
	}
	j.buf = append(b, '}', '\n')
	if !utf8.Valid(b) {
		return fmt.Errorf("the row %s holds text that is not UTF-8, which JSON cannot express; use CSV", excerpt(string(b)))
	}
	_, err := j.w.Write(j.buf)
	return err
}

func appendJSON(b []byte, cell Cell) []byte {
	finite := cell.Float-cell.Float == 0
	switch {
	case cell.JSON != nil:
		return append(b, cell.JSON...)
	case cell.List != nil:
		b = append(b, '[')
		for i, x := range cell.List {
			if i > 0 {
				b = append(b, ',')
			}
			b = appendJSONFloat(b, x, false)
		}
		return append(b, ']')
	case cell.Kind == Text:
		return appendString(b, cell.Text)
	case cell.Kind == Bytes:
		return append(cell.appendTo(append(b, `{"base64":"`...)), `"}`...)
	case cell.Kind != Float:
		return cell.appendTo(b)
	case finite:
		return appendJSONFloat(b, cell.Float, cell.Typed)
	case cell.Typed:
		return append(cell.appendTo(append(b, `{"float":"`...)), `"}`...)
	}
	return append(b, "null"...)
}

// appendJSONFloat adds ".0" to a whole number that is typed, and to -0, whose
// sign a reader of integers would drop.
func appendJSONFloat(b []byte, x float64, typed bool) []byte {
	b = appendFloat(b, x)
	if x == math.Trunc(x) && math.Abs(x) < 1e21 && (typed || x == 0 && math.Signbit(x)) {
		b = append(b, ".0"...)
	}
	return b
}

func appendString(b []byte, s string) []byte {
	b = append(b, '"')
	for _, c := range []byte(s) {
		switch {
		case c == '"' || c == '\\':
			b = append(b, '\\', c)
		case c == '\n':
			b = append(b, `\n`...)
		case c < ' ' || c == 0x7f:
			b = fmt.Appendf(b, `\u%04x`, c)
		default:
			b = append(b, c)
		}
	}
	return append(b, '"')
}
