package pointfile

import (
	"encoding/base64"
	"encoding/json"
	"fmt"
	"slices"
	"strconv"
	"strings"
)

// jsonDecoder reads records that are objects, arrays or single values. Keys
// and positions are its columns.
type jsonDecoder struct {
	scanner *jsonScanner
	layout  *layout
	guessed bool           // the coordinates were not listed by the user
	index   map[string]int // of the sampled keys
	fields  []field
	cells   []string // the record's values by column, "" where absent
}

// field is a member of a record, with its value still in JSON.
type field struct{ key, value string }

func openJSON(text *textSource, sample string, lines bool, opts Options) (decoder, error) {
	array, oneLine := jsonShape(sample, lines, opts)
	d := &jsonDecoder{guessed: len(opts.Columns) == 0, index: make(map[string]int)}
	rewind := func() error {
		r, err := text.open()
		d.scanner = &jsonScanner{r: r, charset: text.charset(), array: array, oneLine: oneLine, line: text.skip}
		return err
	}
	if err := rewind(); err != nil {
		return nil, err
	}
	columns, err := d.sampleColumns()
	if err != nil {
		return nil, err
	}
	if d.layout = (&layout{unit: "line", id: -1}); len(columns) > 0 {
		if d.layout, err = newLayout("line", columns, opts); err != nil {
			return nil, err
		}
	}
	d.cells = make([]string, len(columns))
	return d, rewind()
}

// jsonShape tells one array of records from a sequence of them, and whether
// such a sequence has one record a line.
func jsonShape(sample string, lines bool, opts Options) (array, oneLine bool) {
	first, rest := cutValue(sample)
	if strings.HasPrefix(first, "[") && trim(rest) == "" {
		element, _ := cutValue(first[1:])
		nested := element == "" || element[0] == '[' || element[0] == '{'
		if nested || !lines && opts.Dimension <= 1 && !opts.LatLon {
			return true, false
		}
	}
	line, _, _ := strings.Cut(trim(sample), "\n")
	return false, json.Valid([]byte(quoteNonFinite(line))) || lines && !json.Valid([]byte(first))
}

func (d *jsonDecoder) sampleColumns() ([]column, error) {
	var columns []column
	var counts []tally
	var firstBad error
	rows, size := 0, 0
	widths, width := make(map[int]int), 0
	for n := 0; n < sampleRows && (n < minSampleRows || size < sampleBytes); n++ {
		record, err := d.nextRecord()
		if isFault(err) {
			return nil, err
		} else if isBadRow(err) {
			if firstBad == nil {
				firstBad = err
			}
			continue
		} else if err != nil {
			break
		}
		rows, size = rows+1, size+len(record)
		if w := len(d.fields); record[0] != '{' {
			if widths[w]++; widths[w] > widths[width] {
				width = w
			}
		}
		for i, f := range d.fields {
			if record[0] == '{' {
				if i = d.column(f.key, columns); i < 0 {
					i, d.index[f.key] = len(columns), len(columns)
				}
			}
			if i == MaxColumns {
				return nil, tooManyValues(d.scanner.start)
			}
			if i == len(columns) {
				columns, counts = append(columns, column{name: strings.Clone(f.key)}), append(counts, tally{})
			}
			counts[i].addJSON(f.value)
		}
	}
	if rows == 0 {
		return nil, firstBad
	}
	if len(d.index) == 0 {
		columns, counts = columns[:width], counts[:width] // a longer array is a bad row, not a new column
	}
	for i := range columns {
		columns[i].content = counts[i].content(columns[i].name, rows)
		if len(d.index) == 0 && columns[i].content == holdsNothing {
			columns[i].content = holdsNumbers
		}
	}
	demoteQuoted(columns, counts)
	return columns, nil
}

func tooManyValues(line int) error {
	return &Error{Place: atLine(line), Problem: fmt.Sprintf("the record has more than the limit of %d values", MaxColumns)}
}

// demoteQuoted leaves numbers in quotes, such as postal codes, as text in a
// file that writes its other numbers bare.
func demoteQuoted(columns []column, counts []tally) {
	bare := false
	for i, t := range counts {
		bare = bare || t.numbers > t.quoted && !strings.EqualFold(columns[i].name, "id")
	}
	for i, t := range counts {
		if bare && t.quoted > 0 && t.quoted == t.numbers && !isAxisName(columns[i].name) {
			columns[i].content = holdsOther
		}
	}
}

func (t *tally) addJSON(value string) {
	_, number := jsonNumber(value)
	switch {
	case number:
		t.numbers++
		if value[0] == '"' {
			t.quoted++
		}
	case value[0] == '[' && holdsNumber(value):
		t.lists++
	case value == "null", value[0] == '"' && isMissing(unquote(value)):
	default:
		t.other++
	}
}

func holdsNumber(list string) bool {
	for value, rest := cutValue(list[1:]); value != ""; value, rest = cutValue(rest) {
		if _, ok := jsonNumber(value); ok {
			return true
		}
	}
	return false
}

// column finds a key's column, or -1. The names with a meaning match in any case.
func (d *jsonDecoder) column(key string, columns []column) int {
	if i, ok := d.index[key]; ok {
		return i
	}
	if !strings.EqualFold(key, "id") && !isAxisName(key) {
		return -1
	}
	i := slices.IndexFunc(columns, func(c column) bool { return strings.EqualFold(c.name, key) })
	if i >= 0 && slices.ContainsFunc(d.fields, func(f field) bool { return f.key == columns[i].name }) {
		return -1
	}
	return i
}

// nextRecord reads a record and splits it into d.fields.
func (d *jsonDecoder) nextRecord() (string, error) {
	record, err := d.scanner.next()
	if err != nil {
		return "", err
	}
	d.fields = d.fields[:0]
	if record[0] != '{' && record[0] != '[' {
		d.fields = append(d.fields, field{value: record})
		return record, nil
	}
	for value, rest := cutValue(record[1:]); value != ""; value, rest = cutValue(rest) {
		f := field{value: value}
		if record[0] == '{' {
			f.key = unquote(value)
			f.value, rest = cutValue(rest)
		}
		if len(d.fields) == MaxColumns {
			return "", tooManyValues(d.scanner.start)
		}
		d.fields = append(d.fields, f)
	}
	return record, nil
}

func (d *jsonDecoder) describe() (*layout, []string) { return d.layout, d.scanner.charset.remarks() }

func (d *jsonDecoder) next(row *Row) error {
	record, err := d.nextRecord()
	if err != nil {
		return err
	}
	l := d.layout
	row.Line = d.scanner.start
	if keyed := len(d.index) > 0; keyed != (record[0] == '{') || len(l.coords) == 0 {
		return l.bad(row.Line, -1, excerpt(record)+" is not shaped like a point of this file", "")
	} else if !keyed && len(d.fields) != len(d.cells) {
		return l.bad(row.Line, -1, fmt.Sprintf("the record has %d values, not %d", len(d.fields), len(d.cells)), "")
	}
	clear(d.cells)
	for i, f := range d.fields {
		if record[0] == '{' {
			i = d.column(f.key, l.columns)
		}
		if i >= 0 && d.cells[i] != "" {
			return l.bad(row.Line, i, "the key appears twice", "")
		} else if i >= 0 {
			d.cells[i] = f.value
		} else if err := d.lateKey(row, f); err != nil {
			return err
		}
	}
	if err := d.fillPoint(row); err != nil {
		return err
	}
	if l.id >= 0 {
		if row.ID = jsonText(d.cells[l.id]); row.ID == "" {
			return l.bad(row.Line, l.id, "the ID is missing or empty", "")
		}
	}
	for i, c := range l.attrs {
		if v := jsonValue(d.cells[c]); v.Kind != Absent {
			row.Attrs = append(row.Attrs, Attr{l.names[i], v})
		}
	}
	return nil
}

// lateKey takes a key that the sample did not have as an attribute, unless it
// could as well be an ID or a coordinate.
func (d *jsonDecoder) lateKey(row *Row, f field) error {
	l, v := d.layout, jsonValue(f.value)
	if l.id < 0 && strings.EqualFold(f.key, "id") {
		return l.bad(row.Line, -1, "the record has an ID, but the first records have none", "")
	}
	if d.guessed && !l.list && !l.strings && (v.Kind == Int || v.Kind == Float) {
		return l.bad(row.Line, -1, fmt.Sprintf("the first records have no key %s", excerpt(f.key)), "name the coordinates with --columns")
	}
	if v.Kind != Absent {
		row.Attrs = append(row.Attrs, Attr{l.attrName(strings.Clone(f.key)), v})
	}
	return nil
}

func (d *jsonDecoder) fillPoint(row *Row) error {
	l := d.layout
	add := func(col int, value string) error {
		x, ok := jsonNumber(value)
		if !ok {
			problem, hint := notANumber(jsonText(value))
			return l.bad(row.Line, col, problem, hint)
		}
		row.Coords = append(row.Coords, x)
		return nil
	}
	for _, c := range l.coords {
		switch cell := d.cells[c]; {
		case l.strings && (cell == "" || cell == "null"):
			return l.bad(row.Line, c, "the string is missing", "")
		case l.strings:
			row.Text = jsonText(cell)
		case !l.list:
			if err := add(c, cell); err != nil {
				return err
			}
		case !strings.HasPrefix(cell, "["):
			return l.bad(row.Line, c, "the list of coordinates is missing", "")
		default:
			for value, rest := cutValue(cell[1:]); value != ""; value, rest = cutValue(rest) {
				if len(row.Coords) == MaxColumns {
					return tooManyValues(row.Line)
				}
				if err := add(c, value); err != nil {
					return err
				}
			}
		}
	}
	return nil
}

// jsonNumber reads a number, in quotes or not.
func jsonNumber(value string) (float64, bool) {
	switch {
	case value == "" || value[0] == '[':
		return 0, false
	case value[0] == '"':
		return notation{decimal: '.'}.parse(trim(unquote(value)))
	case value[0] == '{':
		v := jsonValue(value)
		return v.Float, v.Kind == Float
	}
	return parsePlain(value)
}

// jsonText returns a string's text, "" for null, and anything else as written.
func jsonText(value string) string {
	if value == "null" {
		return ""
	}
	if strings.HasPrefix(value, `"`) {
		value = unquote(value)
	}
	return strings.Clone(value)
}

// jsonValue is the inverse of appendJSON. Nested values are kept as text.
func jsonValue(value string) Value {
	switch {
	case value == "" || value == "null":
		return Value{}
	case value == "true" || value == "false":
		return BoolValue(value == "true")
	case value[0] == '{':
		if v, ok := taggedValue(value); ok {
			return v
		}
	case value[0] == '"' || value[0] == '[':
	case strings.ContainsAny(value, ".eE"):
		x, _ := parsePlain(value)
		return FloatValue(x)
	default:
		// An integer too long for int64 stays text, which loses no digit.
		if n, err := strconv.ParseInt(value, 10, 64); err == nil {
			return IntValue(n)
		}
	}
	return TextValue(jsonText(value))
}

// taggedValue reads {"base64":"…"} and {"float":"inf"}, which JSON has no other way to say.
func taggedValue(object string) (Value, bool) {
	key, rest := cutValue(object[1:])
	value, rest := cutValue(rest)
	if more, _ := cutValue(rest); more != "" || !strings.HasPrefix(value, `"`) {
		return Value{}, false
	}
	switch key {
	case `"base64"`:
		b, err := base64.StdEncoding.DecodeString(unquote(value))
		return BytesValue(b), err == nil
	case `"float"`:
		x, ok := parsePlain(unquote(value))
		return FloatValue(x), ok
	}
	return Value{}, false
}
