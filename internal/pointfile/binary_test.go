package pointfile

import (
	"bytes"
	"encoding/binary"
	"fmt"
	"math"
	"strings"
	"testing"

	"github.com/parquet-go/parquet-go"
)

func pack(order binary.ByteOrder, values ...any) string {
	var b bytes.Buffer
	for _, v := range values {
		if err := binary.Write(&b, order, v); err != nil {
			panic(err)
		}
	}
	return b.String()
}

var le, be = binary.LittleEndian, binary.BigEndian

func npy(descr, fortran, shape, data string) string {
	dict := fmt.Sprintf("{'descr': '%s', 'fortran_order': %s, 'shape': (%s), }\n", descr, fortran, shape)
	return npyMagic + "\x01\x00" + pack(le, uint16(len(dict))) + dict + data
}

func TestNPY(t *testing.T) {
	defer func(n int) { transposeBytes = n }(transposeBytes)
	transposeBytes = 4
	const want = "(1,-2); (3,4)"
	runCases(t, "f.npy", []readCase{
		{"float64", npy("<f8", "False", "2, 2", pack(le, []float64{1, -2, 3, 4})), Options{}, want},
		{"float32", npy("<f4", "False", "2, 2", pack(le, []float32{1, -2, 3, 4})), Options{}, want},
		{"float16", npy("<f2", "False", "2, 2", pack(le, []uint16{0x3c00, 0xc000, 0x4200, 0x4400})), Options{}, want},
		{"big-endian", npy(">f4", "False", "2, 2", pack(be, []float32{1, -2, 3, 4})), Options{}, want},
		{"int16", npy(">i2", "False", "2, 2", pack(be, []int16{1, -2, 3, 4})), Options{}, want},
		{"int64", npy("<i8", "False", "2L, 2L", pack(le, []int64{1, -2, 3, 4})), Options{}, want},
		{"uint64", npy("<u8", "False", "1,", pack(le, uint64(1<<63))), Options{}, "(9.223372036854776e+18)"},
		{"Fortran", npy("|u1", "True", "3, 2", "\x01\x03\x05\x02\x04\xff"), Options{}, "(1,2); (3,4); (5,255)"},
		{"Fortran images", npy("|u1", "True", "1, 2, 3", "\x01\x04\x02\x05\x03\x06"), Options{}, "(1,2,3,4,5,6)"},
		{"one vector", npy("|i1", "False", "2,", "\x01\xfe"), Options{Dimension: 2}, "(1,-2)"},
		{"columns", npy("<f8", "False", "1, 3", pack(le, []float64{7, 1, 2})), Options{ID: "1", Columns: []string{"3"}}, "7(2)column2=1"},
		{"no rows", npy("<f8", "False", "0, 0", ""), Options{}, ""},

		{"NaN", npy("<f8", "False", "1, 2", pack(le, []float64{1, math.NaN()})), Options{}, "error: row 1, column 2 … NaN"},
		{"truncated", npy("<f8", "False", "1000000000000, 3", "abc"), Options{}, "error: truncated"},
		{"overlong", npy("|u1", "False", "1, 1", "ab"), Options{}, "error: more data"},
		{"too wide", npy("<f8", "False", "1, 99999999999, 99999999999", ""), Options{}, "error: limit"},
		{"huge header", npyMagic + "\x02\x00\xff\xff\xff\xff", Options{}, "error: limit"},
		{"objects", npy("|O", "False", "1,", ""), Options{}, "error: type"},
		{"complex", npy("<c8", "False", "1,", ""), Options{}, "error: type"},
	})
}

func ply(format, data string) string {
	return "ply\nformat " + format + " 1.0\ncomment x\nelement face 1\nproperty list uchar int vertex_indices\n" +
		"element vertex 2\nproperty float y\nproperty double x\nproperty uchar red\nend_header\n" + data
}

func binaryPLY(order binary.ByteOrder) string {
	return pack(order, uint8(2), []int32{0, 1}, float32(2), 1.5, uint8(255), float32(4), 3.0, uint8(0))
}

func TestPLY(t *testing.T) {
	const want = "(1.5,2)red=255; (3,4)red=0"
	text := ply("ascii", "2 0 1\n2 1.5 255\n4 3 0\n")
	runCases(t, "f.ply", []readCase{
		{"text", text, Options{}, want},
		{"CRLF", strings.ReplaceAll(text, "\n", "\r\n"), Options{}, want},
		{"little-endian", ply("binary_little_endian", binaryPLY(le)), Options{}, want},
		{"big-endian", ply("binary_big_endian", binaryPLY(be)), Options{}, want},
		{"columns", text, Options{Columns: []string{"red"}}, "(255)y=2,x=1.5; (0)y=4,x=3"},

		{"bad cell", strings.Replace(text, "1.5", "oops", 1), Options{}, "error: line 12, column 2 (x)"},
		{"short line", strings.Replace(text, " 255", "", 1), Options{}, "error: line 12"},
		{"claims too many", strings.Replace(text, "vertex 2", "vertex 99999999999", 1), Options{}, "error: truncated"},
		{"cut", ply("binary_big_endian", binaryPLY(be)[:20]), Options{}, "error: truncated"},
		{"unknown type", strings.Replace(text, "double", "quad", 1), Options{}, "error: line 8"},
		{"endless header", "ply\nformat ascii 1.0\ncomment " + strings.Repeat("x", maxHeader), Options{}, "error: limit"},
	})
}

func parquetFile[T any](rows ...T) string {
	var b bytes.Buffer
	if err := parquet.Write(&b, rows, parquet.MaxRowsPerRowGroup(100), parquet.Compression(&parquet.Snappy)); err != nil {
		panic(err)
	}
	return b.String()
}

type flatRow struct {
	ID    int64    `parquet:"id"`
	X     float32  `parquet:"x"`
	Y     *float64 `parquet:"y,optional"`
	Name  string   `parquet:"name"`
	Day   int32    `parquet:"day,date"`
	Index int64    `parquet:"__index_level_0__"`
}

type listRow struct {
	Vector []float32 `parquet:"vector,list"`
	Count  int32     `parquet:"count"`
	Tags   []string  `parquet:"tags,list"`
}

func TestParquet(t *testing.T) {
	flat := parquetFile(flatRow{ID: 7, X: 1.5, Y: new(2.0), Name: "a", Day: 1})
	var many []listRow
	var want []string
	for i := range 250 {
		many, want = append(many, listRow{Vector: []float32{float32(i), 2}}), append(want, fmt.Sprintf("(%d,2)count=0", i))
	}
	runCases(t, "f.parquet", []readCase{
		{"columns", flat, Options{}, "7(1.5,2)name=a,day=1970-01-02"},
		{"strings", flat, Options{Strings: true, Columns: []string{"name"}}, "7(a)x=1.5,y=2,day=1970-01-02"},
		{"list", parquetFile(listRow{[]float32{1, 2}, 3, []string{"a", "b"}}), Options{}, `(1,2)count=3,tags=["a","b"]`},
		{"row groups", parquetFile(many...), Options{}, strings.Join(want, "; ")},

		{"null", parquetFile(flatRow{Y: new(1.0)}, flatRow{}), Options{}, "error: row 2, column 3 (y) … empty"},
		{"empty list", parquetFile(listRow{}), Options{}, "error: row 1, column 1 (vector)"},
		{"cut", flat[:len(flat)-3], Options{}, "error: truncated"},
		{"huge schema", "PAR1\x00\x00\x00\x00\x15\x02\x19\xfc\xff\xff\xff\xff\x07\x00\x0a\x00\x00\x00PAR1", Options{}, "error: footer is damaged"},
		{"huge footer", flat[:len(flat)-8] + "\xff\xff\xff\x7fPAR1", Options{}, "error: claims"},
	})
}

// Damage may go unseen where Parquet has no checksum, but must never crash.
func TestDamagedParquet(t *testing.T) {
	file, refused := parquetFile(listRow{[]float32{1, 2}, 3, []string{"a"}}), 0
	for i := range file {
		damaged := []byte(file)
		damaged[i] ^= 0x7e
		if _, _, err := readRows("f", string(damaged), Options{}); err != nil {
			refused++
		}
	}
	if refused < len(file)/4 {
		t.Errorf("only %d of %d damaged files were refused", refused, len(file))
	}
}
