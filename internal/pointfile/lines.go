package pointfile

import (
	"context"
	"errors"
	"fmt"
	"io"
	"strings"
	"unicode"
)

// lineReader splits text at LF, CRLF and CR. It turns a block at a time into a
// string and hands out pieces of that, so a line costs no allocation, and a
// piece that is kept must be cloned.
type lineReader struct {
	r       io.Reader // nil once exhausted
	charset *charset
	block   []byte
	rest    string
	hasCR   bool
	line    int    // the number of the latest line
	end     string // its terminator
}

// next returns a line without its terminator, even beside an error with BadRow set.
func (l *lineReader) next() (string, error) {
	for {
		i := l.findEnd()
		switch {
		case i > MaxLine || i < 0 && len(l.rest) > MaxLine:
			return "", &Error{Place: atLine(l.line + 1), Problem: fmt.Sprintf("the line is longer than the limit of %d MiB", MaxLine>>20)}
		case l.r != nil && (i < 0 || l.rest[i:] == "\r"):
			if err := l.fill(); err != nil {
				return "", err
			}
			continue
		case l.rest == "":
			return "", io.EOF
		case i < 0:
			i, l.end = len(l.rest), ""
		case l.hasCR && strings.HasPrefix(l.rest[i:], "\r\n"):
			l.end = "\r\n"
		default:
			l.end = l.rest[i : i+1]
		}
		line := l.rest[:i]
		l.rest = l.rest[i+len(l.end):]
		l.line++
		return l.charset.decode(line, l.line)
	}
}

func (l *lineReader) findEnd() int {
	if !l.hasCR {
		return strings.IndexByte(l.rest, '\n')
	}
	for i, c := range []byte(l.rest) {
		if c == '\n' || c == '\r' {
			return i
		}
	}
	return -1
}

func (l *lineReader) fill() error {
	if size := max(32<<10, 2*len(l.rest)); len(l.block) < size {
		l.block = make([]byte, min(size, MaxLine+2))
	}
	n := copy(l.block, l.rest)
	for n < len(l.block) && l.r != nil {
		m, err := l.r.Read(l.block[n:])
		n += m
		if err == io.EOF {
			l.r = nil
		} else if err != nil {
			return err
		}
	}
	l.rest = string(l.block[:n])
	l.hasCR = strings.IndexByte(l.rest, '\r') >= 0
	return nil
}

// trim removes padding: white space, and the stray byte-order marks and
// end-of-file characters of joined files.
func trim(s string) string {
	if s == "" || s[0]-'!' < 0x5e && s[len(s)-1]-'!' < 0x5e {
		return s
	}
	return strings.TrimFunc(s, func(r rune) bool { return unicode.IsSpace(r) || r == '\ufeff' || r == '\x1a' })
}

// stringsDecoder reads one string a line, exactly as written.
type stringsDecoder struct {
	lines  *lineReader
	padded int // the first line with space at an end
}

func openStrings(text *textSource, opts Options) (decoder, error) {
	if !opts.Strings {
		return nil, errors.New("lines of text need a string metric, such as --metric levenshtein")
	}
	if opts.Header == HasHeader {
		text.skip++
	}
	lines, err := text.lines()
	return &stringsDecoder{lines: lines}, err
}

func (d *stringsDecoder) next(row *Row) error {
	for {
		line, err := d.lines.next()
		if err != nil {
			return err
		}
		if trim(line) != "" {
			if d.padded == 0 && trim(line) != line {
				d.padded = d.lines.line
			}
			row.Text, row.Line = strings.Clone(line), d.lines.line
			return nil
		}
	}
}

func (d *stringsDecoder) describe() (*layout, []string) {
	remarks := []string{"one string a line"}
	if d.padded > 0 {
		remarks = append(remarks, fmt.Sprintf("spaces at the ends count, as in line %d", d.padded))
	}
	return &layout{unit: "line", id: -1}, append(remarks, d.lines.charset.remarks()...)
}

// Lines returns every line that is not blank, exactly as written.
func (s *Source) Lines(ctx context.Context) ([]string, error) {
	r, err := s.Read(ctx, Options{Format: "lines", Strings: true})
	var lines []string
	for err == nil {
		var row *Row
		if row, err = r.Next(); err == nil {
			lines = append(lines, row.Text)
		}
	}
	if err == io.EOF || errors.Is(err, ErrEmpty) {
		return lines, nil
	}
	return nil, err
}
