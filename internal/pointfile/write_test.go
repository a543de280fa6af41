package pointfile

import (
	"encoding/csv"
	"encoding/json"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"unicode/utf8"
)

var awkward = []string{"plain", "007", "NA", "1e5", "-5", "'-5", "=1+1", "'=1", "''@a", " =1", "+x", "-", "-inf", "\tx", "\r",
	"a,b", `"`, `"a" b`, "a\nb", "a\r\nb", " padded ", "#", "# c", "// c", "é;ü", "\ufeffx", "\x00", "sep=;", "x\u00a0", "id", `\`}

func exact(xs []float64) string { return fmt.Sprintf("%x", xs) }

// checkRoundTrip writes rows made of some texts and numbers, and reads them again.
func checkRoundTrip(t *testing.T, texts []string, point []float64) {
	t.Helper()
	var asCSV, asJSON strings.Builder
	c, _ := NewCSVWriter(&asCSV, []string{"id", "x", "y", "note"}, false)
	j := NewJSONWriter(&asJSON, []string{"id", "point", "note"})
	for _, s := range texts {
		cells := []Cell{{Value: TextValue(s)}, {List: point}, {Value: TextValue(s), Typed: true}}
		if err := c.Write(cells); err != nil {
			t.Fatal(err)
		}
		if err := j.Write(cells); err != nil {
			t.Fatal(err)
		}
	}
	for data, opts := range map[string]Options{asCSV.String(): {Columns: []string{"x", "y"}}, asJSON.String(): {}} {
		rows, bad, err := readRows("f", data, opts)
		if err != nil || len(bad) > 0 || len(rows) != len(texts) {
			t.Fatalf("%q: %d rows, %v, %v", data, len(rows), bad, err)
		}
		for i, row := range rows {
			if row.ID != texts[i] || exact(row.Coords) != exact(point) || !slices.Equal(row.Attrs, []Attr{{"note", TextValue(texts[i])}}) {
				t.Fatalf("%q: got %+v, want %q %v", data, row, texts[i], point)
			}
		}
	}
}

func checkStringRoundTrip(t *testing.T, texts ...string) {
	t.Helper()
	var b strings.Builder
	w, _ := NewCSVWriter(&b, []string{"id", "text"}, false)
	for _, s := range texts {
		w.Write([]Cell{{Value: TextValue(s)}, {Value: TextValue(s)}})
	}
	rows, bad, err := readRows("f", b.String(), Options{Strings: true})
	if err != nil || len(bad) > 0 || !slices.EqualFunc(rows, texts, func(r Row, s string) bool { return r.ID == s && r.Text == s }) {
		t.Fatalf("%q: got %+v, %v, %v", b.String(), rows, bad, err)
	}
}

func TestRoundTrip(t *testing.T) {
	checkRoundTrip(t, awkward, []float64{math.Copysign(0, -1), math.MaxFloat64})
	for _, s := range awkward {
		checkStringRoundTrip(t, s)
		checkRoundTrip(t, []string{s}, []float64{1.234, math.SmallestNonzeroFloat64})
	}
	rng := rand.New(rand.NewPCG(3, 4))
	for range 300 {
		checkRoundTrip(t, []string{"a"}, []float64{math.Float64frombits(rng.Uint64() &^ (1 << 52)), rng.NormFloat64()})
	}
}

func FuzzRoundTrip(f *testing.F) {
	for _, s := range awkward {
		f.Add(s, "b", 1.5)
	}
	f.Fuzz(func(t *testing.T, a, b string, x float64) {
		if a == "" || b == "" || !utf8.ValidString(a) || !utf8.ValidString(b) || x-x != 0 {
			t.Skip()
		}
		checkRoundTrip(t, []string{a, b}, []float64{x, 1})
		checkStringRoundTrip(t, a, b)
	})
}

func TestJSONKeepsTypes(t *testing.T) {
	values := []Value{TextValue("1"), TextValue(""), IntValue(math.MinInt64), FloatValue(1), FloatValue(1e21), FloatValue(math.Inf(-1)), BoolValue(true), BytesValue([]byte{0, 255})}
	names := []string{"id", "ID", "point", "attr.id", "attr.other", "x", "X", "a\"b"}
	fixed := []string{"id", "point"}
	keys, cells := slices.Clone(fixed), []Cell{{Value: TextValue("a")}, {List: []float64{1}}}
	var want []Attr
	for i, v := range values {
		keys, cells, want = append(keys, AttrColumn(names[i], fixed)), append(cells, Cell{Value: v, Typed: true}), append(want, Attr{names[i], v})
	}
	var b strings.Builder
	if err := NewJSONWriter(&b, keys).Write(cells); err != nil || !json.Valid([]byte(b.String())) {
		t.Fatal(b.String(), err)
	}
	rows, bad, err := readRows("f", b.String(), Options{})
	if err != nil || len(bad) > 0 || !slices.Equal(rows[0].Attrs, want) {
		t.Errorf("%s: got %+v, %v, %v", b.String(), rows, bad, err)
	}
}

func TestFormulasAreGuarded(t *testing.T) {
	cells := []Cell{{Value: TextValue("=A1")}, {Value: TextValue("-1+2")}, {Value: TextValue("-1")}, {Value: FloatValue(-1)}, {Value: FloatValue(math.Inf(1))}}
	for raw, want := range map[bool]string{false: "'@h '=A1 '-1+2 -1 -1 inf", true: "@h =A1 -1+2 -1 -1 inf"} {
		var b strings.Builder
		w, _ := NewCSVWriter(&b, []string{"@h", "b", "c", "d", "e"}, raw)
		w.Write(cells)
		records, err := csv.NewReader(strings.NewReader(b.String())).ReadAll()
		if err != nil || records[0][0]+" "+strings.Join(records[1], " ") != want {
			t.Errorf("raw %v: got %q, %v", raw, records, err)
		}
	}
}

func TestNPYRoundTrip(t *testing.T) {
	for _, single := range []bool{false, true} {
		var b strings.Builder
		w, _ := NewNPYWriter(&b, 2, 2, single)
		if b.Len()%64 != 0 {
			t.Errorf("the header has %d bytes", b.Len())
		}
		w.Write([]float64{0.5, -1})
		w.Write([]float64{3, 4})
		if got := render("f", b.String(), Options{}); got != "(0.5,-1); (3,4)" {
			t.Error(got)
		}
	}
}
