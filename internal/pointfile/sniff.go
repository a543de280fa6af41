package pointfile

import (
	"fmt"
	"slices"
	"strconv"
	"strings"
)

// record is a sampled row.
type record struct {
	cells    []string
	line     int
	afterGap bool     // a blank line or a comment is just above
	remark   []string // that comment, split like a row
}

func (r record) cell(i int) string {
	if i < len(r.cells) {
		return trim(r.cells[i])
	}
	return ""
}

// grid is the sample of a table under one delimiter.
type grid struct {
	delimiter byte
	records   []record
	width     int // the commonest
}

func splitSample(sample string, firstLine int, delimiter byte, limit int) *grid {
	g := &grid{delimiter: delimiter}
	r := recordReader{lines: &lineReader{rest: sample, line: firstLine, charset: &charset{}}, delimiter: delimiter}
	widths := make(map[int]int)
	var next record
	// A fault ends the sample; the real pass reports it in its turn.
	for len(g.records) < limit {
		if err := r.next(); err != nil && !isBadRow(err) {
			break
		}
		if isRemark(r.raw) {
			next = record{afterGap: true, remark: uncomment(r.cells, delimiter)}
		} else if filled(r.cells) == 0 {
			next.afterGap = true
		} else {
			next.cells, next.line = slices.Clone(r.cells), r.line
			g.records, next = append(g.records, next), record{}
			w := len(r.cells)
			if widths[w]++; widths[w] >= widths[g.width] {
				g.width = w
			}
		}
	}
	return g
}

// uncomment removes the comment mark from a row such as "# x y z".
func uncomment(cells []string, delimiter byte) []string {
	cells = slices.Clone(cells)
	cells[0] = trim(strings.TrimLeft(cells[0], "#/%"))
	if cells[0] == "" && delimiter == blanks {
		return cells[1:]
	}
	return cells
}

// score measures how well the delimiter fits, by the characters that it leaves
// in numbers. A header of the same width is strong evidence besides.
func (g *grid) score() (score int, onlyNumbers bool) {
	headed := false
	onlyNumbers = true
	for _, r := range g.records {
		if len(r.cells) != g.width || g.width == 1 {
			continue
		}
		chars, numbers := 0, 0
		for i := range r.cells {
			if c := r.cell(i); isNumber(c) {
				chars, numbers = chars+len(c), numbers+1
			}
		}
		headed = headed || score == 0 && numbers == 0 && filled(r.cells) > 1
		onlyNumbers = onlyNumbers && (numbers == 0 || numbers == g.width)
		score += chars
	}
	if headed && (score > 0 || g.delimiter != blanks) {
		score = 4*score + 1
	}
	return score, onlyNumbers
}

func detectDelimiter(sample string, opts Options) byte {
	if strings.HasPrefix(sample, "id,") {
		return ',' // as in every export, whatever its cells hold
	}
	best, bestScore := byte(0), 0
	for _, d := range []byte{'\t', ';', ',', '|', blanks} {
		if d != blanks && strings.IndexByte(sample, d) < 0 || d == blanks && opts.Strings || d == ',' && opts.Decimal == ',' && !strings.Contains(sample, `"`) {
			continue
		}
		score, onlyNumbers := splitSample(sample, 0, d, 60).score()
		// Blanks include tabs, and would also split the text in a TSV file.
		if score > bestScore && (d != blanks || best != '\t' || onlyNumbers) {
			best, bestScore = d, score
		}
	}
	switch {
	case best != 0:
		return best
	case opts.Strings || opts.Decimal != ',' && strings.Contains(sample, ","):
		return ','
	}
	return blanks
}

// tallies counts what each of width columns holds in some records.
func tallies(records []record, width int) []tally {
	t := make([]tally, width)
	for _, r := range records {
		for i := range min(width, len(r.cells)) {
			if c := r.cell(i); isNumber(c) {
				t[i].numbers++
			} else if !isMissing(c) {
				t[i].other++
			}
		}
	}
	return t
}

// numeric returns the columns that mostly hold numbers. It looks at the lower
// half of the sample, where there are no titles, and at three rows if it can.
func (g *grid) numeric() []int {
	var cols []int
	n := len(g.records)
	for i, t := range tallies(g.records[max(0, min(n/2, n-3)):], g.width) {
		if t.numbers > 0 && t.numbers+1 >= t.other {
			cols = append(cols, i)
		}
	}
	return cols
}

// count returns how many of a record's cells in cols pass a test.
func (r record) count(cols []int, test func(string) bool) int {
	n := 0
	for _, c := range cols {
		if test(r.cell(c)) {
			n++
		}
	}
	return n
}

// namesColumns reports whether cells include a name that only a header would hold.
func namesColumns(cells []string, opts Options) bool {
	return slices.ContainsFunc(cells, func(c string) bool {
		asked := func(ref string) bool { return strings.EqualFold(c, ref) && !isDigits(ref) }
		return c != "" && (strings.EqualFold(c, "id") || asked(opts.ID) || slices.ContainsFunc(opts.Columns, asked))
	})
}

// findHeader returns the names of the columns, if any, and the index of the
// first record of data.
func (g *grid) findHeader(opts Options) (names []string, first int, err error) {
	if opts.Header == NoHeader {
		return nil, 0, nil
	}
	numeric := g.numeric()
	if opts.Strings || len(numeric) == 0 {
		return g.headerOfText(opts)
	}
	// Above the first row that is surely data there may be titles, a header,
	// and rows of data with a bad cell.
	data := slices.IndexFunc(g.records, func(r record) bool { return r.count(numeric, isNumber) == len(numeric) })
	if data < 0 {
		data = len(g.records)
	}
	if h := g.headerAbove(data, numeric); h >= 0 {
		return g.records[h].cells, h + 1, nil
	}
	for first < data && g.isTitle(g.records[first], numeric) {
		first++
	}
	if first == len(g.records) {
		return nil, 0, nil
	}
	top := g.records[first]
	switch {
	case len(top.remark) == g.width && !slices.ContainsFunc(top.remark, isNumber) &&
		(namesColumns(top.remark, opts) || slices.ContainsFunc(top.remark, isAxisName)):
		return top.remark, first, nil
	case opts.Header == HasHeader, g.namesByNumber(top, opts), top.count(numeric, isNumber) == 0 && top.count(numeric, isMissing) < len(numeric):
		return top.cells, first + 1, nil
	case first > 0 && !top.afterGap && opts.Decimal == 0 && opts.Delimiter == 0 && g.mayBeOneColumn(first):
		return nil, 0, &Error{Place: atLine(top.line), Problem: "under a single name, this row could be two numbers or one with a decimal comma", Hint: "set --decimal point or --decimal comma"}
	case g.mayBeNumberedHeader(first):
		return nil, 0, &Error{Place: atLine(top.line), Problem: "this row could be a point or the numbers of the columns", Hint: "say which with --header or --no-header"}
	}
	return nil, first, nil
}

// headerAbove finds the header among the first n records: the first row that
// names every numeric column, in the last block of rows that has one.
func (g *grid) headerAbove(n int, numeric []int) int {
	found, open := -1, true
	for i, r := range g.records[:n] {
		open = open || r.afterGap
		unnamed := r.count(numeric, func(c string) bool { return c == "" })
		if r.cell(0) == "" && numeric[0] == 0 {
			unnamed-- // a data frame's index
		}
		if open && unnamed == 0 && r.count(numeric, isNumber) == 0 && r.count(numeric, isMissing) < len(numeric) &&
			(g.delimiter != blanks || len(r.cells) == g.width) {
			found, open = i, false
		}
	}
	return found
}

// isTitle reports whether a record above the data cannot be a row or a header.
func (g *grid) isTitle(r record, numeric []int) bool {
	if g.delimiter == blanks {
		return len(r.cells) != g.width && !isNumber(r.cell(0)) && r.count(numeric, isNumber) < (len(numeric)+1)/2
	}
	return g.width > 1 && filled(r.cells) == 1 && !isNumber(r.cell(0)) && !isMissing(r.cell(0))
}

// namesByNumber recognises headers that hold numbers: "id,2019,2020" and ",0,1".
func (g *grid) namesByNumber(r record, opts Options) bool {
	return namesColumns(r.cells, opts) || len(r.cells) > 1 && r.cells[0] == "" && countsFromZero(r.cells[1:])
}

func countsFromZero(cells []string) bool {
	for i, c := range cells {
		if c != strconv.Itoa(i) {
			return false
		}
	}
	return true
}

// mayBeNumberedHeader recognises "0,1,2" above rows without a whole number.
func (g *grid) mayBeNumberedHeader(first int) bool {
	below := g.records[first+1:]
	if g.width < 2 || len(below) < 3 || !countsFromZero(g.records[first].cells) {
		return false
	}
	return !slices.ContainsFunc(below, func(r record) bool {
		return slices.ContainsFunc(r.cells, func(c string) bool { return isDigits(strings.TrimPrefix(c, "-")) })
	})
}

// mayBeOneColumn recognises rows such as "1,5" below a line of one word.
func (g *grid) mayBeOneColumn(first int) bool {
	return g.delimiter == ',' && g.width == 2 && indexBlank(g.records[first-1].cell(0)) < 0 &&
		!slices.ContainsFunc(g.records[first:], func(r record) bool { return !isNumber(strings.Join(r.cells, ",")) })
}

// headerOfText finds the header where no numbers show it.
func (g *grid) headerOfText(opts Options) (names []string, first int, err error) {
	first = max(0, slices.IndexFunc(g.records, func(r record) bool { return filled(r.cells) >= min(2, g.width) }))
	top := g.records[first]
	familiar := slices.ContainsFunc(top.cells, func(c string) bool {
		return slices.Contains([]string{"text", "word", "name", "string", "point"}, strings.ToLower(c))
	})
	if !opts.Strings || opts.Header == HasHeader || familiar || namesColumns(top.cells, opts) {
		return top.cells, first + 1, nil
	}
	return nil, 0, &Error{Place: atLine(top.line), Problem: "this row could be a string or the names of the columns", Hint: "say which with --header or --no-header"}
}

// detectDecimal finds the decimal mark of the coordinates. Most numbers can be
// read only one way; "1,234" can be read both.
func detectDecimal(records []record, l *layout, delimiter byte) (byte, error) {
	var points, commas int
	var unclear *Error
	unclearPoint := false
	for _, r := range records {
		for _, col := range l.coords {
			c := r.cell(col)
			if !strings.ContainsAny(c, ".,") {
				continue
			}
			_, point := notation{'.', true}.parse(c)
			_, comma := notation{',', true}.parse(c)
			switch {
			case point && !comma:
				points++
			case comma && !point:
				commas++
			case point && strings.Contains(c, "."):
				unclearPoint = true
			case point && unclear == nil:
				unclear = &Error{Place: l.place(r.line, col), Hint: "set --decimal comma or --decimal point",
					Problem: fmt.Sprintf("the comma in %s could be a decimal mark or separate thousands", excerpt(c))}
			}
		}
	}
	switch {
	case commas > points:
		return ',', nil
	case points > 0 || unclear == nil:
		return '.', nil
	case delimiter == ';' && !unclearPoint:
		return ',', nil // semicolons are used where the comma is taken
	}
	return 0, unclear
}
