package cli

import (
	"slices"
	"strconv"
	"strings"

	"github.com/tdadb/tdadb/engine"
	"github.com/tdadb/tdadb/internal/pointfile"
)

const attrUsage = "an attribute: `K=V` for text, K:=V for a number, true or false; may be repeated"

func storedValue(v pointfile.Value) engine.Value {
	switch v.Kind {
	case pointfile.Int:
		return engine.Int(v.Int)
	case pointfile.Float:
		return engine.Float(v.Float)
	case pointfile.Bool:
		return engine.Bool(v.Int != 0)
	case pointfile.Bytes:
		return engine.Bytes([]byte(v.Text))
	}
	return engine.Text(v.Text)
}

func printedValue(v engine.Value) pointfile.Value {
	if s, ok := v.Text(); ok {
		return pointfile.TextValue(s)
	}
	if n, ok := v.Int(); ok {
		return pointfile.IntValue(n)
	}
	if x, ok := v.Float(); ok {
		return pointfile.FloatValue(x)
	}
	if b, ok := v.Bool(); ok {
		return pointfile.BoolValue(b)
	}
	b, _ := v.Bytes()
	return pointfile.BytesValue(b)
}

// parseAttrs reads the values of --attr.
func parseAttrs(pairs []string) ([]pointfile.Attr, error) {
	var attrs []pointfile.Attr
	for _, pair := range pairs {
		name, text, ok := strings.Cut(pair, "=")
		name, typed := strings.CutSuffix(name, ":")
		if !ok || name == "" {
			return nil, usagef("--attr takes K=V, not %q", pair)
		}
		value := pointfile.TextValue(text)
		if typed {
			if value, ok = parseTyped(text); !ok {
				return nil, usagef("--attr %s: after := comes a number, true or false; for text use =", pair)
			}
		}
		attrs = append(attrs, pointfile.Attr{Name: name, Value: value})
	}
	return attrs, nil
}

func parseTyped(text string) (pointfile.Value, bool) {
	if text == "true" || text == "false" {
		return pointfile.BoolValue(text == "true"), true
	}
	if n, err := strconv.ParseInt(text, 10, 64); err == nil {
		return pointfile.IntValue(n), true
	}
	x, err := strconv.ParseFloat(text, 64)
	return pointfile.FloatValue(x), err == nil
}

// A condition is one --where: it holds for text as printed, and for a number
// however it is spelled.
type condition struct {
	name, text string
	typed      pointfile.Value // absent if the text is only text
}

func parseConditions(pairs []string) ([]condition, error) {
	var conditions []condition
	for _, pair := range pairs {
		name, text, ok := strings.Cut(pair, "=")
		if !ok || name == "" {
			return nil, usagef("--where takes K=V, not %q", pair)
		}
		c := condition{name: name, text: text}
		if v, ok := parseTyped(text); ok {
			c.typed = v
		}
		conditions = append(conditions, c)
	}
	return conditions, nil
}

func (c condition) holds(attrs engine.Attrs) bool {
	stored, ok := attrs[c.name]
	if !ok {
		return false
	}
	switch v, want := printedValue(stored), c.typed; {
	case v.Kind == want.Kind && v == want:
		return true
	case v.Kind == pointfile.Int && want.Kind == pointfile.Float:
		return float64(v.Int) == want.Float
	case v.Kind == pointfile.Float && want.Kind == pointfile.Int:
		return v.Float == float64(want.Int)
	default:
		return v.String() == c.text
	}
}

// filter returns the search filter for all of the conditions, or nil for none.
func filter(conditions []condition) func(string, engine.Attrs) bool {
	if len(conditions) == 0 {
		return nil
	}
	return func(_ string, attrs engine.Attrs) bool {
		return !slices.ContainsFunc(conditions, func(c condition) bool { return !c.holds(attrs) })
	}
}

// withAttrColumns appends a column for each attribute to some fixed columns.
func withAttrColumns(fixed, attrNames []string) []string {
	columns := slices.Clone(fixed)
	for _, name := range attrNames {
		columns = append(columns, pointfile.AttrColumn(name, fixed))
	}
	return columns
}

func appendAttrCells(cells []cell, names []string, attrs engine.Attrs) []cell {
	for _, name := range names {
		if v, ok := attrs[name]; ok {
			cells = append(cells, cell{Value: printedValue(v), Typed: true})
		} else {
			cells = append(cells, cell{})
		}
	}
	return cells
}
