package cli

import (
	"fmt"
	"io"
	"math"
	"strconv"
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/mattn/go-runewidth"

	"github.com/tdadb/tdadb/internal/pointfile"
)

const (
	tableBlock     = 1000 // rows that are aligned together
	widestPadding  = 60   // a longer cell does not widen its column
	numbersInTable = 16   // of a point's coordinates
)

// table aligns rows for people to read, a block at a time so that memory stays flat.
type table struct {
	w      io.Writer
	single bool
	rows   [][]string
	widths []int
	right  []bool // the column holds numbers
}

func newTable(w io.Writer, columns []string, single bool) *table {
	t := &table{w: w, single: single, widths: make([]int, len(columns)), right: make([]bool, len(columns))}
	header := make([]string, len(columns))
	for i, name := range columns {
		header[i] = escapeControls(name, "")
	}
	t.rows = append(t.rows, header)
	return t
}

func (t *table) Write(cells []cell) error {
	row := make([]string, len(cells))
	for i, c := range cells {
		row[i] = t.format(c)
		t.right[i] = t.right[i] || c.Kind == pointfile.Int || c.Kind == pointfile.Float
	}
	if t.rows = append(t.rows, row); len(t.rows) > tableBlock {
		return t.flush()
	}
	return nil
}

// format rounds computed numbers to six digits, but shows what was stored in full.
func (t *table) format(c cell) string {
	switch size := math.Abs(c.Float); {
	case c.List != nil:
		return t.formatPoint(c.List)
	case c.Kind != pointfile.Float || c.Typed || math.IsInf(size, 0):
		return escapeControls(c.String(), "")
	case size >= 1e5 && size < 1e15:
		return strconv.FormatFloat(c.Float, 'f', 0, 64)
	}
	return strconv.FormatFloat(c.Float, 'g', 6, 64)
}

func (t *table) formatPoint(coords []float64) string {
	var parts []string
	for _, x := range coords[:min(len(coords), numbersInTable)] {
		if t.single {
			parts = append(parts, strconv.FormatFloat(x, 'g', -1, 32))
		} else {
			parts = append(parts, pointfile.FloatValue(x).String())
		}
	}
	if len(coords) > numbersInTable {
		parts = append(parts, fmt.Sprintf("... (%d in all)", len(coords)))
	}
	return strings.Join(parts, ",")
}

func (t *table) flush() error {
	for _, row := range t.rows {
		for i, s := range row {
			t.widths[i] = max(t.widths[i], min(runewidth.StringWidth(s), widestPadding))
		}
	}
	var b strings.Builder
	for _, row := range t.rows {
		owed := 0 // padding is written only before more text, so no line ends in it
		for i, s := range row {
			padding := max(0, t.widths[i]-runewidth.StringWidth(s))
			if t.right[i] {
				owed, padding = owed+padding, 0
			}
			if s != "" {
				b.WriteString(strings.Repeat(" ", owed) + s)
				owed = 0
			}
			owed += padding + 2
		}
		b.WriteByte('\n')
	}
	t.rows = t.rows[:0]
	_, err := io.WriteString(t.w, b.String())
	return err
}

// escapeControls spells out whatever could move the cursor, recolour the
// terminal or reorder text, other than the characters in keep.
func escapeControls(s, keep string) string {
	var b strings.Builder
	for len(s) > 0 {
		r, size := utf8.DecodeRuneInString(s)
		unsafe := unicode.In(r, unicode.Cc, unicode.Bidi_Control, unicode.Zl, unicode.Zp) || r == utf8.RuneError && size == 1
		if unsafe && !strings.ContainsRune(keep, r) {
			quoted := strconv.QuoteToASCII(s[:size])
			b.WriteString(quoted[1 : len(quoted)-1])
		} else {
			b.WriteString(s[:size])
		}
		s = s[size:]
	}
	return b.String()
}
