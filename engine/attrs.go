package engine

import (
	"encoding/hex"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/tdadb/tdadb/internal/record"
)

// Attrs are an item's attributes by name. No name may be empty.
type Attrs map[string]Value

// A Value is text, an integer, a float, a boolean or bytes, and comes back from
// the database as the kind it went in. Two values are == if they have the same
// kind and the same bits. The zero Value is empty text.
type Value struct {
	kind ValueKind
	bits uint64
	data string
}

// A ValueKind is the type of a [Value].
type ValueKind uint8

// The kinds of value.
const (
	TextKind  ValueKind = record.Text
	IntKind   ValueKind = record.Int
	FloatKind ValueKind = record.Float
	BoolKind  ValueKind = record.Bool
	BytesKind ValueKind = record.Bytes
)

// Text returns a value of TextKind.
func Text(s string) Value { return Value{kind: TextKind, data: s} }

// Int returns a value of IntKind.
func Int(n int64) Value { return Value{kind: IntKind, bits: uint64(n)} }

// Float returns a value of FloatKind.
func Float(x float64) Value { return Value{kind: FloatKind, bits: math.Float64bits(x)} }

// Bool returns a value of BoolKind.
func Bool(b bool) Value {
	if b {
		return Value{kind: BoolKind, bits: 1}
	}
	return Value{kind: BoolKind}
}

// Bytes returns a value of BytesKind with a copy of b.
func Bytes(b []byte) Value { return Value{kind: BytesKind, data: string(b)} }

// Kind returns the value's type.
func (v Value) Kind() ValueKind { return v.kind }

// as returns v if it is of the given kind, and otherwise the zero value.
func (v Value) as(kind ValueKind) Value {
	if v.kind != kind {
		return Value{}
	}
	return v
}

// Text returns the text, and whether the value is text.
func (v Value) Text() (string, bool) { return v.as(TextKind).data, v.kind == TextKind }

// Int returns the integer, and whether the value is one.
func (v Value) Int() (int64, bool) { return int64(v.as(IntKind).bits), v.kind == IntKind }

// Float returns the float, and whether the value is one.
func (v Value) Float() (float64, bool) {
	return math.Float64frombits(v.as(FloatKind).bits), v.kind == FloatKind
}

// Bool returns the boolean, and whether the value is one.
func (v Value) Bool() (b, ok bool) { return v.as(BoolKind).bits != 0, v.kind == BoolKind }

// Bytes returns a copy of the bytes, and whether the value is bytes.
func (v Value) Bytes() ([]byte, bool) { return []byte(v.as(BytesKind).data), v.kind == BytesKind }

// String returns the value for a person to read, with bytes in hexadecimal.
func (v Value) String() string {
	switch v.kind {
	case IntKind:
		return strconv.FormatInt(int64(v.bits), 10)
	case FloatKind:
		return strconv.FormatFloat(math.Float64frombits(v.bits), 'g', -1, 64)
	case BoolKind:
		return strconv.FormatBool(v.bits != 0)
	case BytesKind:
		return hex.EncodeToString([]byte(v.data))
	}
	return v.data
}

// encode checks and encodes the attributes, and counts their names.
func (attrs Attrs) encode(names map[string]int) ([]byte, error) {
	if len(attrs) == 0 {
		return nil, nil
	}
	list, size := make([]record.Attr, 0, 8), 0
	for name, v := range attrs {
		if err := checkName("an attribute's name", name); err != nil {
			return nil, err
		}
		list = append(list, record.Attr{Name: name, Kind: uint8(v.kind), Bits: v.bits, Data: v.data})
		size += len(name) + len(v.data) + 10
		names[name]++
	}
	if err := checkSize("the set of attributes", size, MaxAttrsSize); err != nil {
		return nil, err
	}
	slices.SortFunc(list, func(a, b record.Attr) int { return strings.Compare(a.Name, b.Name) })
	return record.EncodeAttrs(list), nil
}

func readAttrs(from record.Collection, item *record.Item) (attrs Attrs, err error) {
	err = from.Attrs(item, func(a record.Attr) {
		if attrs == nil {
			attrs = Attrs{}
		}
		attrs[a.Name] = Value{ValueKind(a.Kind), a.Bits, a.Data}
	})
	return attrs, err
}
