package pointfile

import (
	"fmt"
	"slices"
	"strconv"
	"strings"
	"unicode"
)

// content is what a column was seen to hold.
type content uint8

const (
	holdsNothing content = iota
	holdsNumbers
	holdsLists // of numbers
	holdsOther
)

type column struct {
	name    string // empty without a header
	content content
	index   bool // row numbers left by a data frame
}

// tally counts what the sampled cells of a column hold. Empty cells and marks
// such as NA count for nothing.
type tally struct {
	numbers, lists, other int
	quoted                int // those of the numbers that were JSON strings
}

// content decides by majority, so that a bad cell is reported as a bad cell
// and does not demote its column. Where a single row leaves no majority, a
// coordinate's usual name decides.
func (t tally) content(name string, rows int) content {
	switch {
	case t.lists > 0 && t.lists >= t.other+t.numbers:
		return holdsLists
	case t.numbers > 0 && t.numbers >= t.other:
		return holdsNumbers
	case isAxisName(name) && (t.other == 0 || rows == 1):
		return holdsNumbers
	case t.other == 0:
		return holdsNothing
	}
	return holdsOther
}

// layout gives each column its role.
type layout struct {
	unit    string // "line" or "row"
	columns []column
	id      int   // -1 if there are no IDs
	coords  []int // in the point's order
	list    bool  // coords[0] holds the whole point
	strings bool
	attrs   []int
	names   []string // of attrs
}

const columnsHint = "if the column is not a coordinate, name those that are with --columns"

func newLayout(unit string, columns []column, opts Options) (*layout, error) {
	l := &layout{unit: unit, columns: columns, id: -1, strings: opts.Strings}
	var err error
	if opts.ID != "" {
		if l.id, err = l.find(opts.ID, "--id"); err != nil {
			return nil, err
		}
	} else {
		l.id = l.named("id")
	}
	switch {
	case len(opts.Columns) > 0:
		err = l.takeListed(opts)
	case opts.Strings:
		err = l.takeString()
	default:
		err = l.takeNumeric(opts)
	}
	if err != nil {
		return nil, err
	}
	l.list = !opts.Strings && len(l.coords) == 1 && columns[l.coords[0]].content == holdsLists
	return l, l.takeAttrs()
}

// named returns the column of that name, preferring the exact case, or -1.
func (l *layout) named(name string) int {
	if i := slices.IndexFunc(l.columns, func(c column) bool { return c.name == name }); i >= 0 {
		return i
	}
	return slices.IndexFunc(l.columns, func(c column) bool { return strings.EqualFold(c.name, name) })
}

// find resolves a flag's reference to a column: a name, or else a position.
func (l *layout) find(ref, flag string) (int, error) {
	ref = strings.TrimSpace(ref)
	if i := l.named(ref); i >= 0 && ref != "" {
		return i, nil
	}
	if n, err := strconv.Atoi(ref); err == nil && n >= 1 && n <= len(l.columns) {
		return n - 1, nil
	}
	return 0, fmt.Errorf("%s: there is no column %q; the columns are %s", flag, ref, l.join(l.all()))
}

func (l *layout) all() []int {
	all := make([]int, len(l.columns))
	for i := range all {
		all[i] = i
	}
	return all
}

func (l *layout) takeListed(opts Options) error {
	taken := make([]bool, len(l.columns))
	for _, ref := range opts.Columns {
		from, to, isRange := strings.Cut(ref, "..")
		if !isRange || l.named(ref) >= 0 {
			from, to = ref, ref
		}
		first, err := l.find(from, "--columns")
		if err != nil {
			return err
		}
		last, err := l.find(to, "--columns")
		if err != nil {
			return err
		}
		if last < first {
			return fmt.Errorf("--columns: the range %s runs backwards", ref)
		}
		for c := first; c <= last; c++ {
			if taken[c] {
				return fmt.Errorf("--columns: %s is named twice", l.label(c))
			}
			taken[c] = true
			l.coords = append(l.coords, c)
		}
	}
	if l.id >= 0 && taken[l.id] && opts.ID == "" {
		l.id = -1
	}
	if opts.Strings && len(l.coords) != 1 {
		return fmt.Errorf("--columns: a string metric takes one column, not %d", len(l.coords))
	}
	if pair := l.latLon(l.coords); opts.LatLon && len(l.coords) == 2 && pair != nil {
		l.coords = pair
	}
	return nil
}

// holding returns the columns with the given contents, other than IDs and row numbers.
func (l *layout) holding(contents ...content) []int {
	return slices.DeleteFunc(l.all(), func(i int) bool {
		return i == l.id || l.columns[i].index || !slices.Contains(contents, l.columns[i].content)
	})
}

func (l *layout) takeString() error {
	for _, name := range []string{"text", "point"} {
		if i := l.named(name); i >= 0 && i != l.id {
			l.coords = []int{i}
			return nil
		}
	}
	if l.coords = l.holding(holdsOther); len(l.coords) == 0 {
		l.coords = l.holding(holdsNumbers, holdsNothing)
	}
	if len(l.coords) == 0 && l.id >= 0 {
		l.coords = []int{l.id}
	}
	if len(l.coords) != 1 {
		return fmt.Errorf("which column holds the strings? Choose one of %s with --columns", l.join(l.all()))
	}
	return nil
}

func (l *layout) takeNumeric(opts Options) error {
	lists := l.holding(holdsLists)
	if i := l.named("point"); slices.Contains(lists, i) {
		lists = []int{i}
	}
	if len(lists) > 1 {
		return fmt.Errorf("which list holds the coordinates? Choose one of %s with --columns", l.join(lists))
	}
	if l.coords = lists; len(lists) == 1 {
		return nil
	}
	l.coords = l.holding(holdsNumbers)
	l.reorder([]string{"x", "y", "z"}[:min(3, len(l.coords))])
	l.reorder(opts.Order)
	if pair := l.latLon(l.coords); opts.LatLon && pair != nil {
		l.coords = pair
	}
	if len(l.coords) == 0 {
		return fmt.Errorf("no column holds numbers (found %s); name the coordinates with --columns, "+
			"set --delimiter, or for strings use --metric levenshtein", l.join(l.all()))
	}
	return nil
}

// reorder puts the coordinates in the order of names, if those are their names.
func (l *layout) reorder(names []string) {
	if len(names) != len(l.coords) {
		return
	}
	byName := make(map[string]int)
	for _, c := range l.coords {
		byName[strings.ToLower(l.columns[c].name)] = c
	}
	var ordered []int
	for _, name := range names {
		c, ok := byName[strings.ToLower(name)]
		if !ok {
			return
		}
		delete(byName, strings.ToLower(name))
		ordered = append(ordered, c)
	}
	l.coords = ordered
}

// latLon returns the latitude and the longitude among some columns, or nil if
// their names do not single out one of each.
func (l *layout) latLon(among []int) []int {
	var lat, lon []int
	for _, c := range among {
		for _, word := range words(l.columns[c].name) {
			switch word {
			case "lat", "latitude":
				lat = append(lat, c)
			case "lon", "lng", "long", "longitude":
				lon = append(lon, c)
			}
		}
	}
	if len(lat) != 1 || len(lon) != 1 || lat[0] == lon[0] {
		return nil
	}
	return []int{lat[0], lon[0]}
}

// words splits a name such as "pickup_lat" or "decimalLatitude", in lower case.
func words(name string) []string {
	var b strings.Builder
	prev := ' '
	for _, r := range name {
		if !unicode.IsLetter(r) || unicode.IsUpper(r) && unicode.IsLower(prev) {
			b.WriteByte(' ')
		}
		if unicode.IsLetter(r) {
			b.WriteRune(unicode.ToLower(r))
		}
		prev = r
	}
	return strings.Fields(b.String())
}

func isAxisName(name string) bool {
	switch strings.ToLower(name) {
	case "x", "y", "z", "lat", "latitude", "lon", "lng", "longitude":
		return true
	}
	return false
}

func (l *layout) takeAttrs() error {
	taken := make([]bool, len(l.columns))
	for _, c := range l.coords {
		taken[c] = true
	}
	seen := make(map[string]int)
	for i, c := range l.columns {
		if taken[i] || i == l.id || c.index {
			continue
		}
		name := l.attrName(c.name)
		if name == "" {
			name = "column" + strconv.Itoa(i+1)
		}
		if first, ok := seen[name]; ok {
			return fmt.Errorf("columns %d and %d are both named %q; rename one", first+1, i+1, name)
		}
		seen[name] = i
		l.attrs, l.names = append(l.attrs, i), append(l.names, name)
	}
	return nil
}

// attrName undoes the prefix that [AttrColumn] gives to a clashing name.
func (l *layout) attrName(name string) string {
	if rest, ok := strings.CutPrefix(name, attrPrefix); ok && l.named(trimAttrPrefixes(rest)) >= 0 {
		return rest
	}
	return name
}
