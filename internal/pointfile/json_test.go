package pointfile

import (
	"strings"
	"testing"
)

func TestJSON(t *testing.T) {
	runCases(t, "f", []readCase{
		{"array of arrays", "[[1,2],\n [3,4e0]]", Options{}, "(1,2); (3,4)"},
		{"lines of arrays", "[1,2]\r\n\r\n[3,4]\r\n", Options{}, "(1,2); (3,4)"},
		{"numbers", "[1,2,3]", Options{}, "(1); (2); (3)"},
		{"one vector", "[1,2,3]", Options{Dimension: 3}, "(1,2,3)"},
		{"empty", " [ ] ", Options{}, ""},
		{"objects", `[{"ID":7,"x":1,"y":2,"t":"a\u00e9\"]"},{"y":4,"x":3,"id":"b","t":null}]`, Options{}, `7(1,2)t=aé"]; b(3,4)`},
		{"pretty", "{\n \"x\": 1\n}\n{\n \"x\": 2\n}", Options{}, "(1); (2)"},
		{"list", `{"id":1e5,"embedding":[1,2],"n":3,"o":{"a":[1]}}`, Options{}, `1e5(1,2)n=3,o={"a":[1]}`},
		{"chosen list", `{"a":[1],"b":[2]}`, Options{Columns: []string{"b"}}, "(2)a=[1]"},
		{"quoted numbers", `{"a":"1","b":"2"}`, Options{}, "(1,2)"},
		{"postal code", `{"a":1,"zip":"02134"}`, Options{}, "(1)zip=02134"},
		{"lon and lat", `{"lon":2,"lat":48}`, Options{LatLon: true}, "(48,2)"},
		{"strings", `["cat","dog"]`, Options{Strings: true}, "(cat); (dog)"},
		{"late key", strings.Repeat("{\"x\":1}\n", sampleRows) + `{"x":2,"t":"a"}`, Options{}, strings.Repeat("(1); ", sampleRows) + "(2)t=a"},

		{"two lists", `{"a":[1],"b":[2]}`, Options{}, "error: a, b with --columns"},
		{"null", "[[1,2],\n[3,null]]", Options{}, "error: line 2, column 2"},
		{"missing key", "{\"a\":1,\"b\":2}\n{\"a\":3}", Options{}, "error: line 2, column 2 (b)"},
		{"text in a list", "{\"p\":[1,2]}\n{\"p\":[3,\"x\"]}", Options{}, `error: line 2, column 1 (p) … "x"`},
		{"NaN", "{\"p\":[1,2]}\n{\"p\":[3,NaN]}", Options{}, "error: line 2 … element 2 … NaN"},
		{"ragged", "[1,2]\n[1,2,3]\n[3,4]", Options{}, "error: line 2 … 3 values"},
		{"repeated key", `{"x":1,"x":2}`, Options{}, "error: twice"},
		{"broken line", "{\"x\":1}\n{\"x\":\n{\"x\":2}", Options{}, "error: line 2 … not valid JSON"},
		{"cut", "[[1,2],\n[3,4]", Options{}, "error: line 2 … never closed"},
		{"no comma", "[[1,2] [3,4]]", Options{}, "error: comma"},
	})
}

func TestJSONLinesGoOnAfterABrokenLine(t *testing.T) {
	rows, bad, err := readRows("f.jsonl", "{\"x\":\n{\"x\":1}\n{\"x\n{\"x\":2}\n", Options{})
	if err != nil || len(rows) != 2 || len(bad) != 2 {
		t.Errorf("rows %v, bad %v, err %v", rows, bad, err)
	}
}

func TestJSONRecordLimit(t *testing.T) {
	if got := render("f.json", `[{"x":"`+strings.Repeat("a", MaxLine), Options{}); !strings.Contains(got, "limit") {
		t.Error(got)
	}
}
