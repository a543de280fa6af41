package pointfile

import (
	"context"
	"errors"
	"fmt"
	"io"
	"math/big"
	"slices"
	"strings"
	"time"
	"unicode/utf8"

	"github.com/parquet-go/parquet-go"
	"github.com/parquet-go/parquet-go/format"
)

// parquetDecoder reads the leaf columns of a Parquet file. A list that is not
// the point becomes an attribute in JSON notation.
type parquetDecoder struct {
	layout  *layout
	leaves  []parquetLeaf
	groups  []parquet.RowGroup // not yet started
	rows    parquet.Rows
	left    int64 // rows that it has yet to give
	buf     []parquet.Row
	pending []parquet.Row
	done    int
	cells   []Value
}

type parquetLeaf struct {
	logical  format.LogicalTypeValue
	repeated bool
}

// recoverParquet turns the library's panics on damaged input into errors.
func recoverParquet(err *error) {
	if r := recover(); r != nil {
		*err = fmt.Errorf("the Parquet file is damaged: %v", r)
	}
}

func openParquet(ctx context.Context, s *Source, opts Options) (_ decoder, err error) {
	defer recoverParquet(&err)
	if err := s.inflate(ctx); err != nil {
		return nil, err
	}
	if err := checkParquetFooter(s); err != nil {
		return nil, err
	}
	f, err := parquet.OpenFile(s, s.size, parquet.SkipPageIndex(true), parquet.SkipBloomFilters(true))
	if err != nil {
		return nil, fmt.Errorf("the Parquet file is damaged: %w", err)
	}
	if err := checkParquetPages(s, f.Metadata()); err != nil {
		return nil, err
	}
	s.offset = 0
	d := &parquetDecoder{groups: f.RowGroups(), buf: make([]parquet.Row, 64)}
	var columns []column
	for _, path := range f.Schema().Columns() {
		node, _ := f.Schema().Lookup(path...)
		leaf := parquetLeaf{repeated: node.MaxRepetitionLevel > 0}
		if t := node.Node.Type().LogicalType(); t != nil {
			leaf.logical = t.Value
		}
		c := column{name: parquetName(path), content: holdsOther}
		if leaf.isNumeric(node.Node.Type().Kind()) {
			if c.content = holdsNumbers; leaf.repeated {
				c.content = holdsLists
			}
		}
		c.index = strings.HasPrefix(c.name, "__index_level_") && c.content == holdsNumbers
		columns, d.leaves = append(columns, c), append(d.leaves, leaf)
	}
	d.cells = make([]Value, len(columns))
	d.layout, err = newLayout("row", columns, opts)
	return d, err
}

// parquetName joins a leaf's path, without the levels that only encode a list.
func parquetName(path []string) string {
	for n := len(path); n > 2 && (path[n-2] == "list" || path[n-2] == "bag"); n -= 2 {
		path = path[:n-2]
	}
	return strings.Join(path, ".")
}

func (l parquetLeaf) isNumeric(kind parquet.Kind) bool {
	switch l.logical.(type) {
	case *format.IntType, *format.DecimalType, *format.Float16Type:
		return true
	case nil:
		return kind == parquet.Int32 || kind == parquet.Int64 || kind == parquet.Float || kind == parquet.Double
	}
	return false
}

func (l parquetLeaf) value(v parquet.Value) Value {
	if v.IsNull() {
		return Value{}
	}
	switch v.Kind() {
	case parquet.Float:
		return FloatValue(float64(v.Float()))
	case parquet.Double:
		return FloatValue(v.Double())
	case parquet.Boolean:
		return BoolValue(v.Boolean())
	case parquet.Int32:
		return l.integer(int64(v.Int32()), uint64(v.Uint32()))
	case parquet.Int64:
		return l.integer(v.Int64(), v.Uint64())
	}
	return l.binary(v.Bytes())
}

func (l parquetLeaf) integer(n int64, unsigned uint64) Value {
	switch t := l.logical.(type) {
	case *format.IntType:
		if !t.IsSigned {
			return unsignedValue(unsigned)
		}
	case *format.DecimalType:
		return decimalValue(big.NewInt(n), t.Scale)
	case *format.DateType:
		return TextValue(time.Unix(n*24*60*60, 0).UTC().Format(time.DateOnly))
	case *format.TimestampType:
		at := time.Unix(0, n)
		switch t.Unit.Value.(type) {
		case *format.MilliSeconds:
			at = time.UnixMilli(n)
		case *format.MicroSeconds:
			at = time.UnixMicro(n)
		}
		text := at.UTC().Format(time.RFC3339Nano)
		if !t.IsAdjustedToUTC {
			text = strings.TrimSuffix(text, "Z")
		}
		return TextValue(text)
	}
	return IntValue(n)
}

func (l parquetLeaf) binary(b []byte) Value {
	switch t := l.logical.(type) {
	case *format.StringType, *format.EnumType, *format.JsonType:
		if utf8.Valid(b) {
			return TextValue(string(b))
		}
	case *format.Float16Type:
		return scalar{kind: 'f', size: 2}.value(b)
	case *format.UUIDType:
		return TextValue(fmt.Sprintf("%x-%x-%x-%x-%x", b[:4], b[4:6], b[6:8], b[8:10], b[10:]))
	case *format.DecimalType:
		n := new(big.Int).SetBytes(b)
		if len(b) > 0 && b[0] >= 0x80 {
			n.Sub(n, new(big.Int).Lsh(big.NewInt(1), uint(8*len(b))))
		}
		return decimalValue(n, t.Scale)
	}
	return BytesValue(b)
}

// decimalValue keeps whole decimals exact, since databases use them as keys.
func decimalValue(n *big.Int, scale int32) Value {
	if scale == 0 {
		return jsonValue(n.String())
	}
	x, _ := parsePlain(fmt.Sprintf("%de%d", n, -scale))
	return FloatValue(x)
}

func (d *parquetDecoder) describe() (*layout, []string) { return d.layout, nil }

func (d *parquetDecoder) next(row *Row) (err error) {
	defer recoverParquet(&err)
	if err := d.fill(); err != nil {
		return err
	}
	values := d.pending[0]
	d.pending = d.pending[1:]
	d.done++
	row.Line = d.done
	l := d.layout
	for len(values) > 0 {
		c := values[0].Column()
		n := slices.IndexFunc(values, func(v parquet.Value) bool { return v.Column() != c })
		if n < 0 {
			n = len(values)
		}
		if n > MaxColumns {
			return l.bad(row.Line, c, fmt.Sprintf("the list has more than the limit of %d values", MaxColumns), "")
		}
		switch leaf := d.leaves[c]; {
		case l.list && c == l.coords[0]:
			for _, v := range values[:n] {
				x, ok := leaf.value(v).number()
				if !ok {
					return l.bad(row.Line, c, "the list is empty or holds a null", "")
				}
				row.Coords = append(row.Coords, x)
			}
		case leaf.repeated:
			d.cells[c] = leaf.list(values[:n])
		default:
			d.cells[c] = leaf.value(values[0])
		}
		values = values[n:]
	}
	return l.fillTyped(row, d.cells)
}

func (l parquetLeaf) list(values []parquet.Value) Value {
	if len(values) == 1 && values[0].IsNull() {
		return Value{}
	}
	b := []byte{'['}
	for _, v := range values {
		if v.IsNull() {
			b = append(b, "null,"...)
		} else {
			b = append(appendJSON(b, Cell{Value: l.value(v)}), ',')
		}
	}
	b[len(b)-1] = ']'
	return TextValue(string(b))
}

// fill makes a row pending, or returns io.EOF.
func (d *parquetDecoder) fill() error {
	for len(d.pending) == 0 {
		if d.rows == nil {
			if len(d.groups) == 0 {
				return io.EOF
			}
			d.rows, d.left, d.groups = d.groups[0].Rows(), d.groups[0].NumRows(), d.groups[1:]
		}
		n, err := d.rows.ReadRows(d.buf)
		d.pending, d.left = d.buf[:n], d.left-int64(n)
		if err != nil && err != io.EOF {
			return fmt.Errorf("the Parquet file is damaged after row %d: %w", d.done, err)
		}
		// Closing releases the pages that pending rows point into.
		if n == 0 {
			d.rows.Close()
			d.rows = nil
		}
		if d.left < 0 || n == 0 && d.left > 0 {
			return errors.New("the Parquet file is damaged: a row group does not have the rows that it claims")
		}
	}
	return nil
}
