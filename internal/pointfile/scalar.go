package pointfile

import (
	"encoding/binary"
	"math"
	"slices"
	"strconv"
)

// scalar is a binary number type.
type scalar struct {
	kind      byte // as in NumPy: 'f', 'i', 'u' or 'b'
	size      int
	bigEndian bool
}

func (s scalar) valid() bool {
	sized := s.size == 1 || s.size == 2 || s.size == 4 || s.size == 8
	return sized && (s.kind == 'i' || s.kind == 'u' || s.kind == 'b' && s.size == 1 || s.kind == 'f' && s.size > 1)
}

// value decodes the number at the start of b.
func (s scalar) value(b []byte) Value {
	var buf [8]byte
	copy(buf[:], b[:s.size])
	if s.bigEndian {
		slices.Reverse(buf[:s.size])
	}
	bits := binary.LittleEndian.Uint64(buf[:])
	switch {
	case s.kind == 'i':
		unused := 64 - 8*s.size
		return IntValue(int64(bits) << unused >> unused)
	case s.kind != 'f':
		return unsignedValue(bits)
	case s.size == 2:
		return FloatValue(float16(uint16(bits)))
	case s.size == 4:
		return FloatValue(float64(math.Float32frombits(uint32(bits))))
	}
	return FloatValue(math.Float64frombits(bits))
}

// unsignedValue keeps as text what an int64 cannot hold, so that no digit is lost.
func unsignedValue(n uint64) Value {
	if n > math.MaxInt64 {
		return TextValue(strconv.FormatUint(n, 10))
	}
	return IntValue(int64(n))
}

// decode fills dst from consecutive numbers in b.
func (s scalar) decode(dst []float64, b []byte) {
	switch s {
	case scalar{kind: 'f', size: 4}:
		for i := range dst {
			dst[i] = float64(math.Float32frombits(binary.LittleEndian.Uint32(b)))
			b = b[4:]
		}
	case scalar{kind: 'f', size: 8}:
		for i := range dst {
			dst[i] = math.Float64frombits(binary.LittleEndian.Uint64(b))
			b = b[8:]
		}
	case scalar{kind: 'u', size: 1}:
		for i := range dst {
			dst[i] = float64(b[i])
		}
	default:
		for i := range dst {
			dst[i], _ = s.value(b[i*s.size:]).number()
		}
	}
}

func float16(bits uint16) float64 {
	exponent, fraction := int(bits>>10&31), float64(bits&1023)
	x := math.Ldexp(1024+fraction, exponent-25)
	switch {
	case exponent == 0:
		x = math.Ldexp(fraction, -24)
	case exponent == 31 && fraction == 0:
		x = math.Inf(1)
	case exponent == 31:
		x = math.NaN()
	}
	if bits>>15 == 1 {
		return -x
	}
	return x
}

// number returns v as a coordinate.
func (v Value) number() (float64, bool) {
	switch v.Kind {
	case Float:
		return v.Float, true
	case Int, Bool:
		return float64(v.Int), true
	case Text:
		return parsePlain(trim(v.Text))
	}
	return 0, false
}

// fillTyped completes a row from one value for each column. With a list
// layout, the caller has already set the coordinates.
func (l *layout) fillTyped(row *Row, cells []Value) error {
	for _, c := range l.coords {
		if l.strings && cells[c].Kind == Absent {
			return l.bad(row.Line, c, "the string is missing", "")
		} else if l.strings {
			row.Text = cells[c].String()
		} else if !l.list {
			x, ok := cells[c].number()
			if !ok {
				problem, hint := notANumber(cells[c].String())
				return l.bad(row.Line, c, problem, hint)
			}
			row.Coords = append(row.Coords, x)
		}
	}
	if l.id >= 0 {
		if row.ID = cells[l.id].String(); row.ID == "" {
			return l.bad(row.Line, l.id, "the ID is missing or empty", "")
		}
	}
	for i, c := range l.attrs {
		if cells[c].Kind != Absent {
			row.Attrs = append(row.Attrs, Attr{l.names[i], cells[c]})
		}
	}
	return nil
}
