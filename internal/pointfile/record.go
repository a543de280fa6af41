package pointfile

import (
	"errors"
	"fmt"
	"io"
	"strings"
)

// blanks is the delimiter that stands for any run of spaces and tabs.
const blanks = ' '

// recordReader splits lines into cells. It differs from encoding/csv in what
// it forgives (padding around quotes, bare CR line ends, runs of blanks as the
// delimiter), in keeping quoted text exactly, and in not allocating.
type recordReader struct {
	lines     *lineReader
	delimiter byte

	cells   []string // unquoted ones are trimmed
	line    int      // where the record starts
	raw     string   // its first line
	pending error    // a fault that spoils this record only
}

// next reads a record into r.cells, which are set even beside an error with BadRow.
func (r *recordReader) next() error {
	r.cells, r.pending = r.cells[:0], nil
	rest, err := r.nextLine()
	if err != nil {
		return err
	}
	r.line, r.raw = r.lines.line, rest
	quotes := strings.IndexByte(rest, '"') >= 0 && !isRemark(rest)
	for more := true; more; {
		if r.delimiter == blanks {
			if rest = skipBlanks(rest); rest == "" {
				break
			}
		}
		if len(r.cells) == MaxColumns {
			return &Error{Place: atLine(r.line), Problem: fmt.Sprintf("the row has more than the limit of %d columns", MaxColumns)}
		}
		var cell string
		if quotes && strings.HasPrefix(r.skipPadding(rest), `"`) {
			if cell, rest, more, err = r.cutQuoted(rest); err != nil {
				return err
			}
		} else {
			cell, rest, more = r.cut(rest)
			cell = trim(cell)
		}
		r.cells = append(r.cells, cell)
	}
	return r.pending
}

func (r *recordReader) nextLine() (string, error) {
	line, err := r.lines.next()
	if err != nil && isBadRow(err) {
		r.pending, err = err, nil
	}
	return line, err
}

func isBadRow(err error) bool {
	e, ok := errors.AsType[*Error](err)
	return ok && e.BadRow
}

func skipBlanks(s string) string {
	for s != "" && (s[0] == ' ' || s[0] == '\t') {
		s = s[1:]
	}
	return s
}

func (r *recordReader) skipPadding(s string) string {
	if r.delimiter == '\t' {
		return strings.TrimLeft(s, " ")
	}
	return skipBlanks(s)
}

func (r *recordReader) cut(s string) (cell, rest string, more bool) {
	i := strings.IndexByte(s, r.delimiter)
	if r.delimiter == blanks {
		i = indexBlank(s)
	}
	if i < 0 {
		return s, "", false
	}
	return s[:i], s[i+1:], true
}

func indexBlank(s string) int {
	for i := range len(s) {
		if s[i] <= ' ' && (s[i] == ' ' || s[i] == '\t') {
			return i
		}
	}
	return -1
}

// cutQuoted reads a cell that opens with a quote, and may run over several lines.
func (r *recordReader) cutQuoted(start string) (cell, rest string, more bool, err error) {
	var b strings.Builder
	firstLine := r.lines.line
	rest = r.skipPadding(start)[1:]
	for {
		before, after, closed := strings.Cut(rest, `"`)
		b.WriteString(before)
		if closed && strings.HasPrefix(after, `"`) {
			b.WriteByte('"')
			rest = after[1:]
			continue
		}
		if closed {
			rest = after
			break
		}
		b.WriteString(r.lines.end)
		if rest, err = r.nextLine(); err == io.EOF || b.Len() > MaxLine {
			return "", "", false, r.unclosed(firstLine)
		} else if err != nil {
			return "", "", false, err
		}
	}
	tail, rest, more := r.cut(rest)
	switch {
	case trim(tail) == "":
		return b.String(), rest, more, nil
	case r.lines.line > firstLine:
		return "", "", false, r.unclosed(firstLine)
	}
	// Text such as `"Big" Apple` was never quoted; it just starts with a quote.
	cell, rest, more = r.cut(start)
	return trim(cell), rest, more, nil
}

func (r *recordReader) unclosed(line int) error {
	return &Error{Place: fmt.Sprintf("line %d, column %d", line, len(r.cells)+1), Problem: "the quote that opens this cell is never closed"}
}

// isRemark reports whether a line starts as comments do and cells seldom do.
func isRemark(line string) bool {
	line = skipBlanks(line)
	return line == "#" || strings.HasPrefix(line, "# ") || strings.HasPrefix(line, "##") ||
		strings.HasPrefix(line, "// ") || strings.HasPrefix(line, "% ")
}

// filled counts the cells that are not empty.
func filled(cells []string) int {
	n := 0
	for _, c := range cells {
		if c != "" {
			n++
		}
	}
	return n
}

// isFault reports whether err is more than the end of the input or one bad row.
func isFault(err error) bool { return err != nil && err != io.EOF && !isBadRow(err) }
