package pointfile

import (
	"context"
	"math"
	"math/rand/v2"
	"strconv"
	"strings"
	"testing"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/unicode"
)

func encode(e encoding.Encoding, s string) string {
	out, err := e.NewEncoder().String(s)
	if err != nil {
		panic(err)
	}
	return out
}

func TestTableAsPeopleSaveIt(t *testing.T) {
	const (
		clean = "id,x,y,name\n007,1.5,-2,Zoë\nNA,3,4.25,New York\n1e5,1234.5,6,b\n"
		want  = "007(1.5,-2)name=Zoë; NA(3,4.25)name=New York; 1e5(1234.5,6)name=b"
	)
	replace := func(pairs ...string) string { return strings.NewReplacer(pairs...).Replace(clean) }
	var cases []readCase
	for name, data := range map[string]string{
		"clean":               clean,
		"byte-order mark":     "\ufeff" + clean,
		"UTF-16LE":            encode(unicode.UTF16(unicode.LittleEndian, unicode.UseBOM), clean),
		"UTF-16BE":            encode(unicode.UTF16(unicode.BigEndian, unicode.UseBOM), clean),
		"UTF-16 unmarked":     encode(unicode.UTF16(unicode.LittleEndian, unicode.IgnoreBOM), clean),
		"Windows-1252":        encode(charmap.Windows1252, clean),
		"CRLF":                replace("\n", "\r\n"),
		"CR":                  replace("\n", "\r"),
		"no final line end":   strings.TrimSpace(clean),
		"tabs":                replace(",", "\t"),
		"bars":                replace(",", "|"),
		"semicolons":          replace(",", ";"),
		"decimal commas":      replace(",", ";", ".", ","),
		"tabs and commas":     replace(",", "\t", ".", ","),
		"quoted commas":       replace("1.5", `"1,5"`, "4.25", `"4,25"`, "1234.5", `"1.234,5"`),
		"sep line":            "sep=;\n" + replace(",", ";"),
		"all quoted":          `"` + strings.TrimSuffix(replace(",", `","`, "\n", "\"\n\""), `"`),
		"blanks":              replace(",", "  ", "New York", `"New York"`),
		"padded":              replace(",", " ,\u00a0 "),
		"exponents":           replace("1.5", "15E-1", "4.25", "+4.25e+00"),
		"typographic minus":   replace("-", "\u2212"),
		"thousands":           replace("1234.5", `"1,234.5"`),
		"header case":         replace("id,x,y", "ID,X,Y"),
		"title":               "Survey of 2024\n\n" + clean,
		"padded title":        "Survey,,,\n,,,\n" + clean,
		"metadata":            "Author,Ann\nRows,3\n\n" + clean,
		"comments":            "# made by \"us\n#more\n" + replace("NA,", "# a, \"remark\nNA,"),
		"commented header":    "# " + clean,
		"empty rows":          replace("\n", "\n\n,,,\n  \n"),
		"trailing separators": replace("\n", ",\n"),
		"trailing in rows":    replace("ë\n", "ë,\n", "k\n", "k,\n", "b\n", "b,\n"),
		"pandas index":        "," + replace("007", "0,007", "NA", "1,NA", "1e5", "2,1e5"),
		"pandas index again":  "Unnamed: 0," + replace("007", "0,007", "NA", "1,NA", "1e5", "2,1e5"),
		"end-of-file mark":    clean + "\x1a",
	} {
		cases = append(cases, readCase{name: name, data: data, want: want})
	}
	runCases(t, "f.csv", cases)
}

func TestTableColumns(t *testing.T) {
	columns := func(names ...string) Options { return Options{Columns: names} }
	runCases(t, "f.csv", []readCase{
		{"no header", "1 2\n3\t4\n", Options{}, "(1,2); (3,4)"},
		{"one column", "0\n1\n3\n", Options{}, "(0); (1); (3)"},
		{"one named column", "x\n0\n1\n", Options{}, "(0); (1)"},
		{"one row", "1,2", Options{}, "(1,2)"},
		{"header only", "id,x,y\n", Options{}, ""},
		{"comma and space", "1, 2\n3, 4\n", Options{}, "(1,2); (3,4)"},
		{"blanks and decimal commas", "1,5 2,5\n3,5 4\n", Options{}, "(1.5,2.5); (3.5,4)"},
		{"three decimals", "1,234;2,345\n", Options{}, "(1.234,2.345)"},
		{"title and no header", "My scan\n1 2 3\n4 5 6\n", Options{}, "(1,2,3); (4,5,6)"},
		{"labels and no header", "a,1,2\nb,3,4\n", Options{}, "(1,2)column1=a; (3,4)column1=b"},
		{"numbered columns", ",0,1\n0,1.5,2\n1,3,4\n", Options{}, "(1.5,2); (3,4)"},
		{"years", "id,2019,2020\na,1,2\n", Options{}, "a(1,2)"},
		{"stated header", "1,2\n3,4\n", Options{Header: HasHeader}, "(3,4)"},
		{"skipped lines", "2\r\nx\r\n1 2\r\n", Options{SkipLines: 2}, "(1,2)"},
		{"by name", "a,b,c\n1,2,3\n", columns("C", "a"), "(3,1)b=2"},
		{"by range", "1,2,3,4\n", Options{ID: "1", Columns: []string{"2..3"}}, "1(2,3)column4=4"},
		{"lon and lat", "Longitude,pop,lat_deg\n2,9,48\n", Options{LatLon: true}, "(48,2)pop=9"},
		{"lon and lat listed", "lon,lat\n2,48\n", Options{LatLon: true, Columns: []string{"lon", "lat"}}, "(48,2)"},
		{"axes out of order", "Y,x\n2,1\n", Options{}, "(1,2)"},
		{"order of an earlier file", "b,a\n2,1\n", Options{Order: []string{"a", "b"}}, "(1,2)"},
		{"numeric name", "name,x\na,1\n1770,2\nc,3\n", Options{}, "(1)name=a; (2)name=1770; (3)name=c"},
		{"colours", "name,r,g\n#f00,255,0\n#0f0,0,255\n", Options{}, "(255,0)name=#f00; (0,255)name=#0f0"},
		{"commented-out row", "x,y\n1,2\n#3,4\n5,6 \n", Options{}, "(1,2); (5,6)"},
		{"inline comment", "1 2\n3 4 # far\n5 6\n", Options{}, "(1,2); (3,4); (5,6)"},
		{"quotes", "x,t\n1,\"a\"\"\r\nb\"\n2,\"Big\" Apple\n3,5\" disk\n", Options{}, "(1)t=a\"\r\nb; (2)t=\"Big\" Apple; (3)t=5\" disk"},
		{"formula", "id,x\n'=1,2\n'a,3\n", Options{}, "=1(2); 'a(3)"},
		{"raw formula", "id,x\n'=1,2\n", Options{Raw: true}, "'=1(2)"},
		{"stated decimal", "\"1,234\",2\n", Options{Decimal: '.'}, "(1234,2)"},
		{"one column of commas", "x\n1,5\n2,25\n", Options{Decimal: ','}, "(1.5); (2.25)"},
		{"stated encoding", encode(charmap.Windows1251, "x,t\n1,Москва\n"), Options{Encoding: "cp1251"}, "(1)t=Москва"},
		{"strings", "id,word\n1,cat\n", Options{Strings: true}, "1(cat)"},
	})
}

func TestTableRefusals(t *testing.T) {
	runCases(t, "f.csv", []readCase{
		{"empty file", "\n \n", Options{}, "error: empty"},
		{"text cell", "x,w\n1,2\n3,abc\n", Options{}, `error: line 3, column 2 (w) … "abc" … --columns`},
		{"text in the first row", "a,b\n1,abc\n3,4\n", Options{}, "error: line 2, column 2 (b)"},
		{"text in the only row", "x,y\n1,abc\n", Options{}, "error: line 2, column 2 (y)"},
		{"text and no header", "abc,1\n2,3\n4,5\n", Options{}, "error: line 1, column 1 … --header"},
		{"empty and no header", ",1\n2,3\n4,5\n", Options{}, "error: line 1, column 1 … empty"},
		{"empty cell", "x,y\n1,2\n,4\n", Options{}, "error: line 3, column 1 (x) … empty"},
		{"mostly missing", "a,b\n1,NA\n2,NA\n3,4\n", Options{}, "error: line 2, column 2"},
		{"error cell", "x,y\n1,2\n#N/A,4\n", Options{}, "error: line 3, column 1"},
		{"NaN", "1 2\nnan 4\n", Options{}, "error: line 2, column 1 … NaN"},
		{"overflow", "1 2\n3 1e999\n", Options{}, "error: line 2, column 2 … infinity"},
		{"Go literals", "1 2\n3 4\n5 0x1p2\n", Options{}, "error: line 3, column 2"},
		{"short row", "1 2 3\n4 5\n6 7 8\n", Options{}, "error: line 2, column 3"},
		{"short first row", "1 2\n4 5 6\n6 7 8\n", Options{}, "error: line 1"},
		{"long row", "x,y\n1,2\n3,4,5\n6,7\n", Options{}, "error: line 3 … 3 columns"},
		{"units row", "x,y\nm,m\n1,2\n3,4\n", Options{}, "error: line 2 … --skip-lines"},
		{"empty ID", "id,x\n,1\na,2\n", Options{}, "error: line 2, column 1 (id) … ID"},
		{"unclear comma", "x,y\n\"1,234\",2\n", Options{}, "error: line 2, column 1 … --decimal"},
		{"one column or two", "x\n1,5\n2,25\n", Options{}, "error: line 2 … --decimal"},
		{"mixed marks", "x;y\n1,5;2,5\n1.234;3,5\n", Options{}, "error: line 3, column 1 … --decimal"},
		{"unclear header", "0,1\n.5,.5\n1.5,.5\n2.5,.5\n", Options{}, "error: line 1 … --no-header"},
		{"late numbers", "a,b\n" + strings.Repeat("1,\n", sampleRows) + "1,2\n", Options{}, "error: line 1002, column 2 … --columns"},
		{"no numbers", "a,b\nc,d\n", Options{}, "error: --columns … levenshtein"},
		{"unknown column", "a,b\n1,2\n", Options{Columns: []string{"c"}}, `error: no column "c" … a, b`},
		{"repeated name", "x,t,t\n1,a,b\n", Options{}, "error: both named"},
		{"open quote", "x,t\n1,a\n2,\"b\n3,c\n", Options{}, "error: line 3, column 2 … quote"},
		{"other alphabet", encode(charmap.Windows1251, "x,t\n1,Москва\n"), Options{}, "error: line 2 … --encoding"},
		{"stray byte", "x,t\n1,é\n2,\xe9\n", Options{}, "error: line 3 … --encoding"},
		{"stray byte in a line", "x,t\n1,é\xe9\n", Options{}, "error: line 2 … --encoding"},
		{"row of totals", "t,x\na,1\nb,2\nTotal,3\n", Options{}, "error: line 4 … total"},
		{"workbook", "PK\x03\x04[Content_Types].xml", Options{}, "error: workbook … CSV"},
		{"old workbook", "\xd0\xcf\x11\xe0\xa1\xb1", Options{}, "error: workbook … CSV"},
		{"binary", strings.Repeat("\x00\x01\x02", 50), Options{}, "error: binary"},
		{"wide row", strings.Repeat("1,", MaxColumns+1), Options{Delimiter: ','}, "error: line 1 … limit"},
		{"unclear strings", "cat\ndog\n", Options{Strings: true}, "error: --no-header"},
	})
}

func TestLongLine(t *testing.T) {
	if got := render("f", "1\n"+strings.Repeat("1", MaxLine+1)+"\n", Options{}); !strings.Contains(got, "line 2: the line is longer than the limit") {
		t.Error(got)
	}
}

func TestTruncatedGzip(t *testing.T) {
	z := gzipped(strings.Repeat("1.5,2.5\n", 50000))
	for _, n := range []int{5, len(z) / 2, len(z) - 1} {
		if got := render("f", z[:n], Options{}); !strings.Contains(got, "truncated") {
			t.Errorf("cut at %d: %.100s", n, got)
		}
	}
}

func TestLineEndsAcrossBlocks(t *testing.T) {
	for pad := range 5 {
		rows, bad, err := readRows("f", strings.Repeat(" ", pad)+strings.Repeat("1 2\r\n", 20000), Options{})
		if err != nil || len(bad) > 0 || len(rows) != 20000 || rows[19999].Line != 20000 {
			t.Fatalf("pad %d: %d rows, %v, %v", pad, len(rows), bad, err)
		}
	}
}

func TestReadingGoesOnAfterBadRows(t *testing.T) {
	rows, bad, err := readRows("f", "x,y\n1,2\n3,oops\n4\n5,6\n7,inf\n", Options{})
	if err != nil || len(rows) != 2 || len(bad) != 3 || rows[1].Line != 5 {
		t.Errorf("rows %v, bad %v, err %v", rows, bad, err)
	}
}

func TestStrings(t *testing.T) {
	text := Options{Strings: true}
	runCases(t, "words.txt", []readCase{
		{"exact", "\ufeffcat\r\n\r\n a,b \n# c\n[1]\n\"d\"", text, `(cat); ( a,b ); (# c); ([1]); ("d")`},
		{"header", "word\ncat\n", Options{Strings: true, Header: HasHeader}, "(cat)"},
		{"exported", "id,text,n\n0,cat,1\n", text, "0(cat)n=1"},
	})
}

func TestParseAgreesWithStrconv(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 2))
	for range 100000 {
		s := strconv.FormatFloat(rng.NormFloat64()*math.Pow(10, float64(rng.IntN(20)-6)), 'f', rng.IntN(26)-1, 64)
		want, _ := strconv.ParseFloat(s, 64)
		if got, ok := parsePlain(s); !ok || math.Float64bits(got) != math.Float64bits(want) {
			t.Fatalf("%s: got %v", s, got)
		}
	}
}

func TestSpoolIsReadTwice(t *testing.T) {
	s, err := Spool(t.Context(), "in", strings.NewReader(gzipped("a\nb\n")))
	if err != nil {
		t.Fatal(err)
	}
	defer s.Close()
	for range 2 {
		if lines, err := s.Lines(t.Context()); err != nil || strings.Join(lines, " ") != "a b" {
			t.Errorf("got %q, %v", lines, err)
		}
	}
}

func TestPairs(t *testing.T) {
	for data, want := range map[string]int{
		"birth,death\n0,1\n1,inf\n": 2,
		"Death,Birth,size\n1,0,5\n": 1,
		"birth,death\n":             0,
		"{\"birth\":0,\"death\":1}\n{\"birth\":1,\"death\":null}\n": 2,
		"{\"birth\":0,\"death\":null}\n":                            1,
		"x,y\n0,1\n":                                                -1,
		"birth,death,x\n0,1,2\n":                                    -1,
	} {
		pairs, ok, err := source("f", data).Pairs(context.Background(), Options{})
		if err != nil || ok != (want >= 0) || len(pairs) != max(0, want) {
			t.Errorf("%q: got %v, %v, %v", data, pairs, ok, err)
		}
	}
	if _, _, err := source("f", "birth,death\n2,1\n").Pairs(t.Context(), Options{}); err == nil || !strings.Contains(err.Error(), "line 2") {
		t.Errorf("a death before its birth: %v", err)
	}
}
