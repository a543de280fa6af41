package pointfile

import (
	"bufio"
	"bytes"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"
	"unicode/utf8"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/japanese"
	"golang.org/x/text/encoding/korean"
	"golang.org/x/text/encoding/simplifiedchinese"
	"golang.org/x/text/encoding/traditionalchinese"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"
)

// textSource is a Source whose content is text.
type textSource struct {
	src      *Source
	encoding encoding.Encoding // nil: UTF-8 or Windows-1252, to be seen
	bom      int
	stated   bool // the file or the user said that it is UTF-8
	skip     int
}

func newTextSource(s *Source, head []byte, opts Options) (*textSource, error) {
	t := &textSource{src: s, skip: opts.SkipLines}
	has := func(bom string) bool { return bytes.HasPrefix(head, []byte(bom)) }
	var err error
	switch {
	case has("\xef\xbb\xbf"):
		t.bom, t.stated = 3, true
	case has("\xff\xfe\x00\x00"), has("\x00\x00\xfe\xff"):
		t.encoding = utf32.UTF32(utf32.LittleEndian, utf32.ExpectBOM)
	case has("\xff\xfe"), has("\xfe\xff"):
		t.encoding = unicode.UTF16(unicode.LittleEndian, unicode.ExpectBOM)
	case foldEncoding(opts.Encoding) == "utf8":
		t.stated = true
	case opts.Encoding != "":
		t.encoding, err = lookupEncoding(opts.Encoding)
	case startsWithPlainLine(head):
	case isUTF16(head, 1):
		t.encoding = unicode.UTF16(unicode.LittleEndian, unicode.IgnoreBOM)
	case isUTF16(head, 0):
		t.encoding = unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM)
	case !isText(head):
		err = errors.New("this is a binary file, but not .npy, Parquet or PLY")
	}
	return t, err
}

// startsWithPlainLine recognises a header, below which cells may hold any bytes.
func startsWithPlainLine(head []byte) bool {
	first, _, _ := bytes.Cut(head, []byte("\n"))
	return len(first) > 3 && !slices.ContainsFunc(first, func(c byte) bool { return c < ' ' || c > '~' })
}

// isUTF16 reports whether head looks like mostly Latin UTF-16 whose high bytes
// are at the given parity.
func isUTF16(head []byte, high int) bool {
	latin := 0
	for i := 0; i+1 < len(head); i += 2 {
		if head[i+high] == 0 && head[i+1-high] >= '\t' {
			latin++
		}
	}
	return latin > len(head)/4
}

// isText tolerates the odd control character, which a cell may hold.
func isText(head []byte) bool {
	control := 0
	for _, c := range head {
		if c < '\t' || c > '\r' && c < ' ' && c != '\x1b' {
			control++
		}
	}
	return control <= 4+len(head)/20
}

func foldEncoding(name string) string {
	return strings.NewReplacer(" ", "", "-", "", "_", "", "cp", "windows").Replace(strings.ToLower(name))
}

func lookupEncoding(name string) (encoding.Encoding, error) {
	want := foldEncoding(name)
	switch want {
	case "latin1":
		return charmap.ISO8859_1, nil
	case "utf16", "utf16le":
		return unicode.UTF16(unicode.LittleEndian, unicode.IgnoreBOM), nil
	case "utf16be":
		return unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM), nil
	}
	for _, e := range slices.Concat(charmap.All, japanese.All, korean.All, simplifiedchinese.All, traditionalchinese.All) {
		if foldEncoding(fmt.Sprint(e)) == want {
			return e, nil
		}
	}
	return nil, fmt.Errorf("--encoding: unknown character set %q; try utf-8, utf-16le, windows-1251, iso-8859-2, shift-jis, gbk or the like", name)
}

// open returns the text after the skipped lines, in UTF-8 or Windows-1252.
func (t *textSource) open() (*bufio.Reader, error) {
	r, err := t.src.stream()
	if err != nil {
		return nil, err
	}
	if t.encoding != nil {
		r = t.encoding.NewDecoder().Reader(r)
	}
	b := bufio.NewReaderSize(r, 64<<10)
	if _, err := b.Discard(t.bom); err != nil {
		return nil, err
	}
	for left := t.skip; left > 0; {
		c, err := b.ReadByte()
		if err == io.EOF {
			break
		} else if err != nil {
			return nil, err
		}
		if endsLine(c, b) {
			left--
		}
	}
	return b, nil
}

// endsLine reports whether c, just read from r, completes a line end.
func endsLine(c byte, r *bufio.Reader) bool {
	if c != '\r' {
		return c == '\n'
	}
	next, _ := r.Peek(1) // a failure recurs at the next read
	return len(next) == 0 || next[0] != '\n'
}

func (t *textSource) charset() *charset {
	return &charset{utf8: t.stated || t.encoding != nil}
}

func (t *textSource) lines() (*lineReader, error) {
	r, err := t.open()
	if err != nil {
		return nil, err
	}
	return &lineReader{r: r, line: t.skip, charset: t.charset()}, nil
}

// sample returns the first lines. One too long to be a line, as a whole JSON
// array may be, is cut short.
func (t *textSource) sample() (string, error) {
	lines, err := t.lines()
	if err != nil {
		return "", err
	}
	var b strings.Builder
	for n := 0; n < sampleRows && (n < minSampleRows || b.Len() < sampleBytes) && b.Len() < MaxLine; {
		line, err := lines.next()
		if e, ok := errors.AsType[*Error](err); ok && !e.BadRow {
			if n == 0 {
				return lines.rest, nil
			}
			break
		} else if err == io.EOF {
			break
		} else if !ok && err != nil {
			return "", err
		}
		b.WriteString(line)
		b.WriteByte('\n')
		if trim(line) != "" {
			n++
		}
	}
	if trim(b.String()) == "" {
		return "", ErrEmpty
	}
	return b.String(), nil
}

// charset tells UTF-8 from Windows-1252 at the first text that is not ASCII,
// and holds the rest of the file to that.
type charset struct{ utf8, western bool }

func (c *charset) decode(s string, line int) (string, error) {
	if isASCII(s) {
		return s, nil
	}
	valid := utf8.ValidString(s)
	problem := "the file mixes UTF-8 with another character set"
	switch {
	case valid && !c.western:
		c.utf8 = true
		return s, nil
	case valid || c.utf8 || hasUTF8Letter(s):
	case !looksWestern(s):
		problem = "the text is neither UTF-8 nor Windows-1252"
	default:
		c.western = true
		return charmap.Windows1252.NewDecoder().String(s)
	}
	return s, &Error{Place: atLine(line), Problem: problem, Hint: "name the character set with --encoding", BadRow: true}
}

// hasUTF8Letter finds a letter such as é in UTF-8. Read as Windows-1252 it
// would be "Ã©", which nobody writes.
func hasUTF8Letter(s string) bool {
	return strings.ContainsFunc(s, func(r rune) bool { return r >= 'À' && r <= 'ÿ' })
}

// looksWestern rejects bytes that Windows-1252 does not define, and the long
// runs of high bytes that other alphabets make.
func looksWestern(s string) bool {
	run := 0
	for _, c := range []byte(s) {
		if run++; c < utf8.RuneSelf || c == 0xa0 {
			run = 0
		}
		if run > 4 || c == 0x81 || c == 0x8d || c == 0x8f || c == 0x90 || c == 0x9d {
			return false
		}
	}
	return true
}

func (c *charset) remarks() []string {
	if c.western {
		return []string{"read as Windows-1252 (see --encoding)"}
	}
	return nil
}

func isASCII(s string) bool {
	var bits byte
	for ; len(s) >= 8; s = s[8:] {
		bits |= s[0] | s[1] | s[2] | s[3] | s[4] | s[5] | s[6] | s[7]
	}
	for i := range len(s) {
		bits |= s[i]
	}
	return bits < utf8.RuneSelf
}
