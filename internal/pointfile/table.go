package pointfile

import (
	"fmt"
	"math"
	"slices"
	"strings"
)

// tableDecoder reads CSV, TSV and other delimited text.
type tableDecoder struct {
	records  recordReader
	layout   *layout
	notation notation
	raw      bool
	guessed  bool    // the coordinates were not listed by the user
	start    int     // the first line of data
	started  bool    // a good row has been read
	minWidth int     // the cells that a row must have
	sum      float64 // of the first coordinate so far
	remarks  []string
}

func openTable(text *textSource, sample string, opts Options) (decoder, error) {
	delimiter := opts.Delimiter
	// Excel reads and writes a first line such as "sep=;".
	if first, rest, _ := strings.Cut(sample, "\n"); len(first) == 5 && strings.EqualFold(first[:4], "sep=") {
		delimiter, sample = first[4], rest
		text.skip++
	}
	if delimiter == 0 {
		delimiter = detectDelimiter(sample, opts)
	}
	lines, err := text.lines()
	if err != nil {
		return nil, err
	}
	d := &tableDecoder{records: recordReader{lines: lines, delimiter: delimiter}, raw: opts.Raw, guessed: len(opts.Columns) == 0}
	g := splitSample(sample, text.skip, delimiter, sampleRows)
	if len(g.records) == 0 {
		return nil, d.whyNoRecords()
	}
	if err := d.plan(g, opts); err != nil {
		return nil, err
	}
	return d, nil
}

// whyNoRecords returns the fault that kept the sample from yielding a row.
func (d *tableDecoder) whyNoRecords() error {
	for range sampleRows {
		if err := d.records.next(); isFault(err) {
			return err
		} else if err != nil {
			return ErrEmpty
		}
	}
	return &Error{Problem: fmt.Sprintf("there is no row in the first %d lines", sampleRows), Hint: "pass over them with --skip-lines"}
}

// plan settles the header, the roles of the columns and the decimal mark.
func (d *tableDecoder) plan(g *grid, opts Options) error {
	names, first, err := g.findHeader(opts)
	if err != nil {
		return err
	}
	data := g.records[first:]
	titles := first
	if first > 0 {
		d.start = g.records[first-1].line + 1
		if slices.Equal(names, g.records[first-1].cells) {
			titles--
		}
	}
	if names == nil && len(data) > 0 {
		d.start = data[0].line
	}
	if titles > 0 {
		d.remarks = append(d.remarks, fmt.Sprintf("passed over a title that ends at line %d", g.records[titles-1].line))
	}
	if d.layout, err = newLayout("line", tableColumns(names, data, g.width, opts), opts); err != nil {
		return err
	}
	d.minWidth = max(slices.Max(d.layout.coords), d.layout.id) + 1
	if g.delimiter == blanks {
		d.minWidth = len(d.layout.columns) // a gap would shift the cells after it
	}
	d.notation = notation{opts.Decimal, true}
	if opts.Decimal == 0 && !opts.Strings {
		d.notation.stated = false
		d.notation.decimal, err = detectDecimal(data, d.layout, g.delimiter)
	}
	if d.notation.decimal == ',' {
		d.remarks = append(d.remarks, "decimal commas")
	}
	return err
}

func tableColumns(names []string, data []record, width int, opts Options) []column {
	if names != nil {
		width = len(names)
	}
	columns := make([]column, width)
	for i, name := range names {
		if name = trim(name); !opts.Raw {
			name = unescapeFormula(name)
		}
		columns[i].name = name
	}
	if first := &columns[0]; strings.EqualFold(first.name, "#id") || isAxisName(strings.TrimPrefix(first.name, "#")) {
		first.name = strings.TrimPrefix(first.name, "#")
	}
	for i, t := range tallies(data, width) {
		c := &columns[i]
		c.content = t.content(c.name, len(data))
		if len(data) == 0 && c.name != "" {
			c.content = holdsNumbers
		}
		unnamed := i == 0 && (c.name == "" || c.name == "#") || strings.HasPrefix(c.name, "Unnamed: 0")
		c.index = names != nil && unnamed && c.content == holdsNumbers &&
			!slices.ContainsFunc(data, func(r record) bool { return strings.ContainsAny(r.cell(i), ".,") })
	}
	return columns
}

func (d *tableDecoder) describe() (*layout, []string) {
	return d.layout, slices.Concat(d.remarks, d.records.lines.charset.remarks())
}

func (d *tableDecoder) next(row *Row) error {
	r := &d.records
	for {
		err := r.next()
		if err != nil && (!isBadRow(err) || r.line >= d.start) {
			return err
		}
		if r.line < d.start || len(r.cells) == 0 || r.cells[0] == "" && filled(r.cells) == 0 {
			continue
		}
		row.Line = r.line
		bad := d.fill(row, r.cells)
		if bad == nil {
			d.started = true
			return nil
		}
		if !d.isComment() {
			if bad.BadRow && d.mayBeHeading() {
				bad.Hint = strings.TrimPrefix(bad.Hint+"; if the row is not data, see --header and --skip-lines", "; ")
			}
			return bad
		}
		row.ID, row.Coords, row.Attrs = "", row.Coords[:0], row.Attrs[:0]
	}
}

// mayBeHeading reports whether a bad record, above any good one, could be a
// header, a row of units or the like.
func (d *tableDecoder) mayBeHeading() bool {
	r, l := record{cells: d.records.cells}, d.layout
	numbers := r.count(l.coords, isNumber)
	return !d.started && (numbers == 0 || numbers < len(l.coords) && l.columns[l.coords[0]].name == "")
}

// isComment judges a record that failed as a row. A row that merely starts
// with "#", as a colour or "#N/A" does, is still a row.
func (d *tableDecoder) isComment() bool {
	r := &d.records
	if isRemark(r.raw) {
		return true
	}
	return strings.HasPrefix(skipBlanks(r.raw), "#") && !isMissing(r.cells[0]) &&
		(len(r.cells) == 1 || slices.Contains(d.layout.coords, 0))
}

func (d *tableDecoder) fill(row *Row, cells []string) *Error {
	l := d.layout
	if n := len(l.columns); len(cells) > n && filled(cells[n:]) > 0 {
		if d.records.delimiter != blanks || !strings.HasPrefix(cells[n], "#") {
			return l.bad(row.Line, -1, fmt.Sprintf("the row has %d columns, not %d", len(cells), n), "quote text that holds the delimiter, or set --delimiter")
		}
	} else if len(cells) < d.minWidth {
		return l.bad(row.Line, len(cells), fmt.Sprintf("the row ends after %d of %d columns", len(cells), n), "")
	}
	if l.strings {
		row.Text = d.text(cells[l.coords[0]])
	} else {
		for _, c := range l.coords {
			x, ok := d.notation.parse(trim(cells[c]))
			if !ok {
				problem, hint := notANumber(trim(cells[c]))
				return l.bad(row.Line, c, problem, hint)
			}
			row.Coords = append(row.Coords, x)
		}
	}
	if d.guessed && !l.strings {
		if d.isTotal(row.Coords[0], cells) {
			return l.bad(row.Line, -1, "the row is a total of those above", "if it is a point, name the coordinates with --columns")
		}
		d.sum += row.Coords[0]
	}
	if l.id >= 0 {
		if row.ID = d.text(cells[l.id]); row.ID == "" {
			return l.bad(row.Line, l.id, "the ID is empty", "")
		}
	}
	for i, c := range l.attrs {
		if c >= len(cells) || cells[c] == "" {
			continue
		}
		if l.columns[c].content == holdsNothing && d.guessed && !l.strings && isNumber(cells[c]) {
			return &Error{Place: l.place(row.Line, c), Problem: "the column was empty in the first rows and now holds a number", Hint: "name the coordinates with --columns"}
		}
		row.Attrs = append(row.Attrs, Attr{l.names[i], TextValue(d.text(cells[c]))})
	}
	return nil
}

// isTotal recognises a spreadsheet's row of totals by its label and its sum.
func (d *tableDecoder) isTotal(first float64, cells []string) bool {
	return math.Abs(first-d.sum) < 1e-6*math.Abs(d.sum) && slices.ContainsFunc(cells, func(c string) bool {
		return slices.Contains([]string{"total", "totals", "grand total", "sum"}, strings.ToLower(strings.TrimSuffix(c, ":")))
	})
}

// text returns a cell's text in memory of its own.
func (d *tableDecoder) text(cell string) string {
	if !d.raw {
		cell = unescapeFormula(cell)
	}
	return strings.Clone(cell)
}
