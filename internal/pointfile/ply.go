package pointfile

import (
	"bufio"
	"bytes"
	"errors"
	"fmt"
	"io"
	"slices"
	"strconv"
	"strings"
)

type plyProperty struct {
	name   string
	scalar scalar
	length scalar // of a list; zero for a single value
}

type plyElement struct {
	name       string
	count      int
	properties []plyProperty
}

// plyDecoder reads the vertices of a PLY file. Their x, y and z are the
// coordinates, their other single values attributes.
type plyDecoder struct {
	r       *bufio.Reader
	records *recordReader // nil for a binary file
	gzipped bool
	vertex  plyElement
	layout  *layout
	done    int
	cells   []Value
}

func isPLY(head []byte) bool {
	head = bytes.TrimPrefix(head, []byte("\xef\xbb\xbf"))
	first, _, _ := bytes.Cut(bytes.ReplaceAll(head, []byte("\r"), []byte("\n")), []byte("\n"))
	return trim(string(first)) == "ply" && bytes.Contains(head, []byte("format "))
}

func openPLY(s *Source, opts Options) (decoder, error) {
	stream, err := s.stream()
	if err != nil {
		return nil, err
	}
	d := &plyDecoder{r: bufio.NewReaderSize(stream, 64<<10), gzipped: s.gzipped}
	elements, err := d.readHeader()
	if err != nil {
		return nil, err
	}
	at := slices.IndexFunc(elements, func(e plyElement) bool { return e.name == "vertex" })
	if at < 0 {
		return nil, errors.New("the PLY file has no vertex element")
	}
	for _, e := range elements[:at] {
		for i := 0; i < e.count && len(e.properties) > 0; i++ {
			if err := d.readElement(e); err != nil {
				return nil, err
			}
		}
	}
	d.vertex = elements[at]
	var columns []column
	var axes []string
	for _, p := range d.vertex.properties {
		if p.length.size == 0 {
			columns = append(columns, column{name: p.name, content: holdsNumbers})
			if axis := strings.ToLower(p.name); axis == "x" || axis == "y" || axis == "z" {
				axes = append(axes, axis)
			}
		}
	}
	if len(opts.Columns) == 0 {
		opts.Columns = slices.Sorted(slices.Values(axes))
	}
	unit := "vertex"
	if d.records != nil {
		unit = "line"
	}
	d.layout, err = newLayout(unit, columns, opts)
	return d, err
}

func (d *plyDecoder) readHeader() ([]plyElement, error) {
	var elements []plyElement
	var format string
	budget := maxHeader
	for n := 1; ; n++ {
		line, err := d.headerLine(&budget)
		if err != nil {
			return nil, err
		}
		ok := true
		switch f := strings.Fields(line); {
		case n == 1 || len(f) == 0 || f[0] == "comment" || f[0] == "obj_info":
		case f[0] == "format" && len(f) == 3:
			format = f[1]
			ok = format == "ascii" || format == "binary_little_endian" || format == "binary_big_endian"
		case f[0] == "element" && len(f) == 3 && format != "":
			count, err := strconv.Atoi(f[2])
			elements, ok = append(elements, plyElement{name: f[1], count: count}), err == nil && count >= 0
		case f[0] == "property" && len(elements) > 0:
			ok = elements[len(elements)-1].addProperty(f[1:], format == "binary_big_endian")
		case f[0] == "end_header":
			if format == "ascii" {
				d.records = &recordReader{lines: &lineReader{r: d.r, line: n, charset: &charset{}}, delimiter: blanks}
			}
			return elements, nil
		default:
			ok = false
		}
		if !ok {
			return nil, &Error{Place: atLine(n), Problem: excerpt(trim(line)) + " is not a line of a PLY header"}
		}
	}
}

func (d *plyDecoder) headerLine(budget *int) (string, error) {
	var line []byte
	for ; *budget > 0; *budget-- {
		c, err := d.r.ReadByte()
		if err == io.EOF && len(line) > 0 {
			return string(line), nil
		} else if err == io.EOF {
			return "", io.ErrUnexpectedEOF
		} else if err != nil {
			return "", err
		}
		if endsLine(c, d.r) {
			*budget--
			return string(line), nil
		}
		line = append(line, c)
	}
	return "", fmt.Errorf("the PLY header is longer than the limit of %d bytes", maxHeader)
}

func (e *plyElement) addProperty(f []string, bigEndian bool) bool {
	var p plyProperty
	if len(f) == 4 && f[0] == "list" {
		if p.length = plyScalar(f[1], bigEndian); !p.length.valid() || p.length.kind == 'f' {
			return false
		}
		f = f[2:]
	}
	if len(f) != 2 {
		return false
	}
	p.name, p.scalar = f[1], plyScalar(f[0], bigEndian)
	e.properties = append(e.properties, p)
	return p.scalar.valid()
}

func plyScalar(name string, bigEndian bool) scalar {
	s := scalar{kind: 'i', bigEndian: bigEndian}
	if rest, ok := strings.CutPrefix(name, "u"); ok {
		s.kind, name = 'u', rest
	}
	switch name {
	case "char", "int8":
		s.size = 1
	case "short", "int16":
		s.size = 2
	case "int", "int32":
		s.size = 4
	case "float", "float32":
		s.kind, s.size = 'f', 4
	case "double", "float64":
		s.kind, s.size = 'f', 8
	}
	return s
}

// readElement reads one element's single values into d.cells, passing over its lists.
func (d *plyDecoder) readElement(e plyElement) error {
	d.cells = d.cells[:0]
	if d.records != nil {
		return d.readText(e)
	}
	for _, p := range e.properties {
		s := p.scalar
		if p.length.size > 0 {
			s = p.length
		}
		b, err := d.r.Peek(s.size)
		if err == nil {
			v, skip := s.value(b), int64(s.size)
			if p.length.size == 0 {
				d.cells = append(d.cells, v)
			} else if skip += v.Int * int64(p.scalar.size); v.Int < 0 {
				return errors.New("the file is damaged: a list has a negative length")
			}
			_, err = d.r.Discard(int(skip))
		}
		if err == io.EOF {
			return io.ErrUnexpectedEOF
		} else if err != nil {
			return err
		}
	}
	return nil
}

func (d *plyDecoder) readText(e plyElement) error {
	r := d.records
	for r.cells = r.cells[:0]; len(r.cells) == 0; {
		if err := r.next(); err == io.EOF {
			return io.ErrUnexpectedEOF
		} else if err != nil {
			return err
		}
	}
	mismatch := func() error {
		return &Error{Place: atLine(r.line), Problem: "the values do not match the header's properties", BadRow: true}
	}
	rest := r.cells
	for _, p := range e.properties {
		if len(rest) == 0 {
			return mismatch()
		}
		cell := rest[0]
		rest = rest[1:]
		if p.length.size == 0 {
			d.cells = append(d.cells, plyValue(cell, p.scalar))
		} else if n, err := strconv.Atoi(cell); err == nil && n >= 0 && n <= len(rest) {
			rest = rest[n:]
		} else {
			return mismatch()
		}
	}
	if len(rest) > 0 {
		return mismatch()
	}
	return nil
}

func plyValue(cell string, s scalar) Value {
	if s.kind != 'f' {
		if n, err := strconv.ParseInt(cell, 10, 64); err == nil {
			return IntValue(n)
		}
	}
	if x, ok := parsePlain(cell); ok {
		return FloatValue(x)
	}
	return TextValue(strings.Clone(cell))
}

func (d *plyDecoder) describe() (*layout, []string) { return d.layout, nil }

func (d *plyDecoder) next(row *Row) error {
	if d.done == d.vertex.count {
		// The faces are of no use, but a gzip checksum comes after them.
		if d.gzipped {
			if _, err := io.Copy(io.Discard, d.r); err != nil {
				return err
			}
		}
		return io.EOF
	}
	d.done++
	if err := d.readElement(d.vertex); err != nil {
		return err
	}
	if row.Line = d.done; d.records != nil {
		row.Line = d.records.line
	}
	return d.layout.fillTyped(row, d.cells)
}
