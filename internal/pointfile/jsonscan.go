package pointfile

import (
	"bufio"
	"encoding/json"
	"fmt"
	"io"
	"strings"
)

// jsonScanner cuts a JSON array, or a sequence of JSON values, into records.
// Unlike json.Decoder it bounds a record's size, counts lines, and can go on
// after a broken line of JSON Lines.
type jsonScanner struct {
	r       *bufio.Reader
	charset *charset
	array   bool // the records are the elements of one array
	oneLine bool // no record runs over a line end
	opened  bool
	line    int // line ends passed
	start   int // the line of the latest record
	buf     []byte
}

// token returns the next byte that is not white space.
func (s *jsonScanner) token() (byte, error) {
	for {
		c, err := s.r.ReadByte()
		if err != nil || c > ' ' {
			return c, err
		}
		if endsLine(c, s.r) {
			s.line++
		}
	}
}

func (s *jsonScanner) fault(problem string) error {
	return &Error{Place: atLine(s.line + 1), Problem: problem}
}

// first returns the first byte of the next record.
func (s *jsonScanner) first() (byte, error) {
	c, err := s.token()
	if !s.array {
		return c, err
	}
	if err == nil && (c == ',' && s.opened || c == '[' && !s.opened) {
		s.opened = true
		c, err = s.token()
	} else if err == nil && c != ']' {
		return 0, s.fault("the JSON array lacks a comma or its closing bracket")
	}
	if err == io.EOF {
		return 0, s.fault("the JSON array is never closed; the file may be truncated")
	}
	if err == nil && c == ']' {
		s.array = false
		if _, err = s.token(); err == nil {
			err = s.fault("there is more after the JSON array; for one record a line use --input-format jsonl")
		}
	}
	return c, err
}

// next returns the next record, which is valid JSON.
func (s *jsonScanner) next() (string, error) {
	c, err := s.first()
	if err != nil {
		return "", err
	}
	s.start, s.buf = s.line+1, s.buf[:0]
	for n := (nesting{}); ; {
		s.buf = append(s.buf, c)
		if len(s.buf) > MaxLine {
			return "", &Error{Place: atLine(s.start), Problem: fmt.Sprintf("the JSON record is longer than the limit of %d MiB", MaxLine>>20)}
		}
		if n.closedBy(c) && !s.oneLine {
			break
		}
		if c, err = s.r.ReadByte(); err == io.EOF {
			break
		} else if err != nil {
			return "", err
		}
		if s.oneLine && (c == '\n' || c == '\r') || !s.oneLine && n.endsScalar(c) {
			s.r.UnreadByte() // cannot fail after a ReadByte
			break
		}
		if c <= '\r' && endsLine(c, s.r) {
			s.line++
		}
	}
	return s.checked()
}

func (s *jsonScanner) checked() (string, error) {
	record, err := s.charset.decode(strings.TrimRight(string(s.buf), " \t"), s.start)
	if err != nil || json.Valid(s.buf) {
		return record, err
	}
	if lenient := quoteNonFinite(record); json.Valid([]byte(lenient)) {
		return lenient, nil
	}
	err = json.Unmarshal(s.buf, new(json.RawMessage))
	return "", &Error{Place: atLine(s.start), Problem: "not valid JSON: " + err.Error(), BadRow: s.oneLine}
}

// quoteNonFinite rewrites the bare NaN and Infinity of Python's json module in
// our own spelling, so that they are judged as numbers and not as syntax.
func quoteNonFinite(record string) string {
	var b strings.Builder
	var n nesting
scan:
	for i := 0; i < len(record); i++ {
		for _, word := range []string{"NaN", "Infinity", "-Infinity"} {
			if !n.inString && strings.HasPrefix(record[i:], word) {
				b.WriteString(`{"float":"` + word + `"}`)
				i += len(word) - 1
				continue scan
			}
		}
		n.closedBy(record[i])
		b.WriteByte(record[i])
	}
	return b.String()
}

// nesting follows brackets and strings through JSON text.
type nesting struct {
	depth             int
	inString, escaped bool
}

// closedBy takes a byte and reports whether it ends the outermost array, object or string.
func (n *nesting) closedBy(c byte) bool {
	switch {
	case n.escaped:
		n.escaped = false
	case c == '"':
		n.inString = !n.inString
		return !n.inString && n.depth == 0
	case n.inString:
		n.escaped = c == '\\'
	case c == '[' || c == '{':
		n.depth++
	case c == ']' || c == '}':
		n.depth--
		return n.depth <= 0
	}
	return false
}

// endsScalar reports whether c is the first byte after a number or a literal.
func (n *nesting) endsScalar(c byte) bool {
	return n.depth == 0 && !n.inString && (c <= ' ' || c == ',' || c == ']' || c == '}')
}

// cutValue splits the first value, or key, from the inside of an array or object.
func cutValue(s string) (value, rest string) {
	for s != "" && (s[0] <= ' ' || s[0] == ',' || s[0] == ':') {
		s = s[1:]
	}
	var n nesting
	for i := range len(s) {
		if n.endsScalar(s[i]) {
			return s[:i], s[i:]
		}
		if n.closedBy(s[i]) {
			return s[:i+1], s[i+1:]
		}
	}
	return s, ""
}

// unquote decodes a valid JSON string. The result may share its memory.
func unquote(s string) string {
	if !strings.Contains(s, `\`) {
		return s[1 : len(s)-1]
	}
	var text string
	json.Unmarshal([]byte(s), &text) // the record was validated
	return text
}
