package record

import (
	"math"

	"github.com/vmihailenco/msgpack/v5/msgpcode"
)

// The kinds of attribute.
const (
	Text = iota
	Int
	Float
	Bool
	Bytes
)

// An Attr is a named value. Text and Bytes are in Data, the others in Bits.
type Attr struct {
	Name string
	Kind uint8
	Bits uint64
	Data string
}

// EncodeAttrs returns a msgpack map with native types, or nothing for no attributes.
func EncodeAttrs(attrs []Attr) []byte {
	if len(attrs) == 0 {
		return nil
	}
	size := 3
	for _, a := range attrs {
		size += len(a.Name) + len(a.Data) + 10
	}
	e := newEncoder(size)
	e.EncodeMapLen(len(attrs))
	for _, a := range attrs {
		e.EncodeString(a.Name)
		switch a.Kind {
		case Text:
			e.EncodeString(a.Data)
		case Int:
			e.EncodeInt(int64(a.Bits))
		case Float:
			e.EncodeFloat64(math.Float64frombits(a.Bits))
		case Bool:
			e.EncodeBool(a.Bits != 0)
		case Bytes:
			e.blob([]byte(a.Data))
		}
	}
	return e.finish()
}

func decodeAttrs(data []byte, visit func(Attr)) error {
	if len(data) == 0 {
		return nil
	}
	d := newDecoder(data)
	for n := read(d, d.DecodeMapLen); n > 0 && d.err == nil; n-- {
		a := Attr{Name: string(d.blob())}
		switch code := read(d, d.PeekCode); {
		case msgpcode.IsString(code):
			a.Kind, a.Data = Text, string(d.blob())
		case msgpcode.IsBin(code):
			a.Kind, a.Data = Bytes, string(d.blob())
		case code == msgpcode.Double:
			a.Kind, a.Bits = Float, math.Float64bits(read(d, d.DecodeFloat64))
		case code == msgpcode.True || code == msgpcode.False:
			if a.Kind = Bool; read(d, d.DecodeBool) {
				a.Bits = 1
			}
		default:
			a.Kind, a.Bits = Int, uint64(read(d, d.DecodeInt64))
		}
		if d.err == nil {
			visit(a)
		}
	}
	return d.finish()
}

// AttrNames returns the number of items that have each attribute.
func (c Collection) AttrNames() (map[string]int, error) {
	counts := map[string]int{}
	err := c.scanText(nameKind, func(name, data []byte) error {
		n, err := decodeNumber(data, MaxItems)
		counts[string(name)] = int(n)
		return damaged(err, "the count of attribute %q", name)
	})
	return counts, err
}
