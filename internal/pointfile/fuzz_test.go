package pointfile

import (
	"math"
	"strconv"
	"strings"
	"testing"
)

// fuzzReader requires that any input ends in rows or in errors that name the
// file, and that no row has a coordinate that is not finite.
func fuzzReader(f *testing.F, name string, seeds ...string) {
	for _, seed := range seeds {
		f.Add(seed, byte(0))
	}
	f.Fuzz(func(t *testing.T, data string, flags byte) {
		opts := Options{Header: Header(flags & 3 % 3), Strings: flags&4 != 0, LatLon: flags&8 != 0, Dimension: int(flags >> 6)}
		if flags&16 != 0 {
			opts.ID = "1"
		}
		if flags&32 != 0 {
			opts.Columns = []string{"2"}
		}
		rows, bad, err := readRows(name, data, opts)
		for _, err := range append(bad, err) {
			if err != nil && !strings.HasPrefix(err.Error(), name+": ") {
				t.Errorf("the error does not name the file: %v", err)
			}
		}
		for _, row := range rows {
			for _, x := range row.Coords {
				if math.IsNaN(x) || math.IsInf(x, 0) {
					t.Errorf("line %d has the coordinate %v", row.Line, x)
				}
			}
		}
	})
}

func FuzzTable(f *testing.F) {
	fuzzReader(f, "f.csv", "id,x,y\na,1,2\n", "sep=;\n# x;y\n\"1,5\";2\r\n", "title\n\n,0,1\n0,1,2\n", "1 2 # c\n\"a\nb\" 3\n", "\xff\xfe1\x00", "#\n#\t\n1\t2")
}

func FuzzJSON(f *testing.F) {
	fuzzReader(f, "f.json", `[[1,2],[3,4]]`, "{\"id\":\"a\\\"\",\"p\":[1,NaN],\"b\":{\"base64\":\"AA==\"}}\n{}", `["a",1]`, "[]\n[1]\n{\"\":1}")
}

func FuzzNPY(f *testing.F) {
	fuzzReader(f, "f.npy", npy("<f2", "False", "2, 1", "abcd"), npy(">i1", "True", "1, 2, 2", "abcd"), npy("|u1", "True", "2,", "ab"))
}

func FuzzPLY(f *testing.F) {
	fuzzReader(f, "f.ply", ply("ascii", "2 0 1\n2 1.5 255\n4 3 0\n"), ply("binary_big_endian", binaryPLY(be)))
}

func FuzzDecimal(f *testing.F) {
	// Among these are exact ties, which round to even, and their neighbours.
	for _, s := range []string{"0", "-0.0", "1.", ".1", "9007199254740993", "9007199254740993.001", "4503599627370496.5", "4503599627370497.5", "9999999999999999999", ".000000000000000000000000001"} {
		f.Add(s)
	}
	f.Fuzz(func(t *testing.T, s string) {
		got, ok := parseDecimal(s)
		if want, err := strconv.ParseFloat(s, 64); ok && (err != nil || math.Float64bits(got) != math.Float64bits(want)) {
			t.Errorf("%q: got %v, want %v, %v", s, got, want, err)
		}
	})
}
