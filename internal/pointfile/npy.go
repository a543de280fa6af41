package pointfile

import (
	"bufio"
	"context"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"math"
	"slices"
	"strconv"
	"strings"
)

const npyMagic = "\x93NUMPY"

// npyHeader describes a NumPy array. Its first axis counts the points, and the
// others are flattened in C order.
type npyHeader struct {
	scalar  scalar
	fortran bool
	shape   []int
	rows    int
	width   int
	offset  int64 // of the data
}

// readNPYHeader parses the header here because the libraries that do so
// allocate whatever size a file claims, and read an array only as a whole.
func readNPYHeader(r io.Reader) (h npyHeader, err error) {
	var lead [12]byte
	n := 10
	if err := readFull(r, lead[:n]); err != nil {
		return h, err
	}
	if version := lead[6]; version == 2 || version == 3 {
		n = 12
		if err := readFull(r, lead[10:]); err != nil {
			return h, err
		}
	} else if version != 1 {
		return h, fmt.Errorf("unknown .npy version %d", version)
	}
	size := binary.LittleEndian.Uint32(lead[8:])
	if size > maxHeader {
		return h, fmt.Errorf("the header claims %d bytes, past the limit of %d", size, maxHeader)
	}
	dict := make([]byte, size)
	if err := readFull(r, dict); err != nil {
		return h, err
	}
	h.offset = int64(n) + int64(size)
	err = h.parse(strings.NewReplacer(" ", "", `"`, "'").Replace(string(dict)))
	return h, err
}

func (h *npyHeader) parse(dict string) error {
	between := func(start, end string) (string, bool) {
		_, rest, started := strings.Cut(dict, start)
		value, _, ended := strings.Cut(rest, end)
		return value, started && ended
	}
	if strings.Contains(dict, "'descr':[") {
		return errors.New("the array has named fields; save a plain array of numbers")
	}
	descr, hasDescr := between("'descr':'", "'")
	shape, hasShape := between("'shape':(", ")")
	h.fortran = strings.Contains(dict, "'fortran_order':True")
	if !hasDescr || !hasShape || len(descr) < 2 || !h.fortran && !strings.Contains(dict, "'fortran_order':False") {
		return errors.New("the .npy header is damaged")
	}
	size, _ := strconv.Atoi(descr[2:])
	h.scalar = scalar{kind: descr[1], size: size, bigEndian: descr[0] == '>'}
	if !h.scalar.valid() {
		return fmt.Errorf("the array's type is %s; convert it to floats or integers", excerpt(descr))
	}
	h.width = 1
	for axis := range strings.SplitSeq(strings.TrimSuffix(shape, ","), ",") {
		n, err := strconv.Atoi(strings.TrimSuffix(axis, "L"))
		if err != nil || n < 0 {
			return fmt.Errorf("the shape %s is not that of a list of points", excerpt(shape))
		}
		if h.shape = append(h.shape, n); len(h.shape) == 1 {
			h.rows = n
		} else if h.width *= min(n, MaxColumns+1); h.width > MaxColumns {
			return fmt.Errorf("the shape %s has more than the limit of %d columns", excerpt(shape), MaxColumns)
		}
	}
	if h.width == 0 && h.rows > 0 {
		return errors.New("the array has no columns")
	}
	h.width = max(h.width, 1)
	return nil
}

// readFull is io.ReadFull for data that must be there.
func readFull(r io.Reader, p []byte) error {
	_, err := io.ReadFull(r, p)
	if err == io.EOF {
		return io.ErrUnexpectedEOF
	}
	return err
}

type npyDecoder struct {
	npyHeader
	r      io.Reader // the data in C order
	layout *layout
	whole  bool // every column is a coordinate, in order
	done   int
	buf    []byte
	cells  []Value
}

func openNPY(ctx context.Context, s *Source, opts Options) (decoder, error) {
	if opts.Strings {
		return nil, errors.New("a .npy file holds numbers, and the metric needs strings")
	}
	stream, err := s.stream()
	if err != nil {
		return nil, err
	}
	d := &npyDecoder{r: bufio.NewReaderSize(stream, 256<<10)}
	if d.npyHeader, err = readNPYHeader(d.r); err != nil {
		return nil, err
	}
	if len(d.shape) == 1 && d.rows > 1 && d.rows == opts.Dimension && d.rows <= MaxColumns {
		d.rows, d.width, d.fortran = 1, d.rows, false
	}
	if d.fortran {
		if err := s.inflate(ctx); err != nil {
			return nil, err
		}
		d.r = &transposer{src: s, h: d.npyHeader}
	}
	rowSize := int64(d.width * d.scalar.size)
	if room := (s.size - d.offset) / rowSize; !s.gzipped && int64(d.rows) > room {
		return nil, fmt.Errorf("the file is truncated: its header claims %d rows, and there is room for %d", d.rows, room)
	}
	if d.layout, err = newLayout("row", slices.Repeat([]column{{content: holdsNumbers}}, d.width), opts); err != nil {
		return nil, err
	}
	d.whole = opts.ID == "" && len(opts.Columns) == 0
	d.buf, d.cells = make([]byte, rowSize), make([]Value, d.width)
	return d, nil
}

func (d *npyDecoder) describe() (*layout, []string) { return d.layout, nil }

func (d *npyDecoder) next(row *Row) error {
	if d.done == d.rows {
		// Reading to the end also verifies a gzip checksum.
		if _, err := io.ReadFull(d.r, d.buf[:1]); err != nil {
			return err
		}
		return errors.New("there is more data than the header describes; save one array to a file")
	}
	if err := readFull(d.r, d.buf); err != nil {
		return err
	}
	d.done++
	row.Line = d.done
	if d.whole {
		row.Coords = slices.Grow(row.Coords, d.width)[:d.width]
		d.scalar.decode(row.Coords, d.buf)
		return nil
	}
	for i := range d.cells {
		d.cells[i] = d.scalar.value(d.buf[i*d.scalar.size:])
	}
	// A float array can hold IDs only as whole floats.
	if id := d.layout.id; id >= 0 && d.cells[id].Kind == Float {
		if x := d.cells[id].Float; x == math.Trunc(x) && math.Abs(x) <= 1<<53 {
			d.cells[id] = IntValue(int64(x))
		}
	}
	return d.layout.fillTyped(row, d.cells)
}

// transposeBytes bounds the rows of a Fortran-order array held at once.
var transposeBytes = 8 << 20

// transposer reads a Fortran-order array in C order, a block of rows at a time.
type transposer struct {
	src          io.ReaderAt
	h            npyHeader
	done         int
	block, strip []byte
	unread       []byte
}

func (t *transposer) Read(p []byte) (int, error) {
	if len(t.unread) == 0 {
		if err := t.fill(); err != nil {
			return 0, err
		}
	}
	n := copy(p, t.unread)
	t.unread = t.unread[n:]
	return n, nil
}

func (t *transposer) fill() error {
	size, width := t.h.scalar.size, t.h.width
	rows := min(t.h.rows-t.done, max(1, transposeBytes/(width*size)))
	if rows == 0 {
		return io.EOF
	}
	if t.block == nil {
		t.block, t.strip = make([]byte, rows*width*size), make([]byte, rows*size)
	}
	for col := range width {
		first := int64(t.stored(col))*int64(t.h.rows) + int64(t.done)
		if n, err := t.src.ReadAt(t.strip[:rows*size], t.h.offset+first*int64(size)); n < rows*size {
			return errors.Join(io.ErrUnexpectedEOF, err)
		}
		for r := range rows {
			copy(t.block[(r*width+col)*size:], t.strip[r*size:][:size])
		}
	}
	t.done += rows
	t.unread = t.block[:rows*width*size]
	return nil
}

// stored returns where Fortran order puts a column that is counted in C order.
func (t *transposer) stored(col int) int {
	place := 0
	for _, n := range slices.Backward(t.h.shape[1:]) {
		place = place*n + col%n
		col /= n
	}
	return place
}

// NPYWriter writes a two-dimensional NumPy array a row at a time.
type NPYWriter struct {
	w      io.Writer
	single bool
	buf    []byte
}

// NewNPYWriter writes the header of an array of float64 or, if single, float32.
// The caller must go on to write exactly that many rows.
func NewNPYWriter(w io.Writer, rows, width int, single bool) (*NPYWriter, error) {
	descr := "<f8"
	if single {
		descr = "<f4"
	}
	dict := fmt.Sprintf("{'descr': '%s', 'fortran_order': False, 'shape': (%d, %d), }", descr, rows, width)
	dict += strings.Repeat(" ", 63-(10+len(dict))%64) + "\n" // the data is aligned to 64 bytes
	header := binary.LittleEndian.AppendUint16([]byte(npyMagic+"\x01\x00"), uint16(len(dict)))
	_, err := w.Write(append(header, dict...))
	return &NPYWriter{w: w, single: single}, err
}

// Write writes one row.
func (w *NPYWriter) Write(coords []float64) error {
	w.buf = w.buf[:0]
	for _, x := range coords {
		if w.single {
			w.buf = binary.LittleEndian.AppendUint32(w.buf, math.Float32bits(float32(x)))
		} else {
			w.buf = binary.LittleEndian.AppendUint64(w.buf, math.Float64bits(x))
		}
	}
	_, err := w.w.Write(w.buf)
	return err
}
