package cli

import (
	"cmp"
	"fmt"
	"strings"

	"github.com/spf13/pflag"

	"github.com/tdadb/tdadb/engine"
	"github.com/tdadb/tdadb/internal/pointfile"
)

// fileFlags say what points are and how to read a file of them.
type fileFlags struct {
	metric           string
	float32          bool
	skipBad          bool
	header, noHeader bool
	delimiter        string
	decimal          string
	options          pointfile.Options
}

// defineMetric declares the flags that choose the metric of a new collection.
func (f *fileFlags) defineMetric(flags *pflag.FlagSet) {
	choiceVar(flags, &f.metric, "metric", metricNames, "the metric of a new collection, euclidean unless given")
	flags.BoolVar(&f.float32, "float32", false, "keep a new collection's coordinates in 32 bits")
}

// define declares those of the flags whose names the command has not taken.
func (f *fileFlags) define(command *pflag.FlagSet) {
	flags, o := pflag.NewFlagSet("", pflag.ContinueOnError), &f.options
	flags.SortFlags = false
	f.defineMetric(flags)
	flags.StringVar(&o.ID, "id", "", "the `COLUMN` of IDs, by name or position from 1 (default: one named id)")
	flags.StringVar(&o.ID, "id-column", "", "the same `COLUMN`, for commands whose --id names an item")
	flags.StringSliceVar(&o.Columns, "columns", nil, "the coordinates `A,B`, by name, position or range A..B (default: the numeric columns)")
	flags.BoolVar(&f.header, "header", false, "the first row names the columns")
	flags.BoolVar(&f.noHeader, "no-header", false, "the first row is a point")
	flags.BoolVar(&f.skipBad, "skip-bad", false, "leave out bad rows and count them")
	flags.IntVar(&o.SkipLines, "skip-lines", 0, "pass over the first `N` lines")
	flags.StringVar(&f.delimiter, "delimiter", "", "the `CHARACTER` between cells, or tab or space")
	choiceVar(flags, &f.decimal, "decimal", []string{"point", "comma"}, "the decimal mark")
	flags.StringVar(&o.Encoding, "encoding", "", "the character set's `NAME`, such as windows-1251")
	choiceVar(flags, &o.Format, "input-format", []string{"text", "json", "jsonl", "lines"}, "the format of a text file")
	flags.BoolVar(&o.Raw, "raw", false, "keep apostrophes that guard formulas")
	flags.VisitAll(func(flag *pflag.Flag) {
		if command.Lookup(flag.Name) == nil {
			flag.Annotations = map[string][]string{fileFlag: {}}
			command.AddFlag(flag)
		}
	})
}

// space returns the space of a stored collection, which the flags must not
// contradict, or with nil the one that they ask for.
func (f *fileFlags) space(stored *engine.CollectionInfo) (space, error) {
	if stored != nil {
		base, single := strings.CutSuffix(stored.Metric, float32Suffix)
		if f.metric != "" && f.metric != base {
			return nil, fmt.Errorf("collection %q has the metric %s, not %s; choose another collection with -c", stored.Name, stored.Metric, f.metric)
		}
		if f.float32 && !single {
			return nil, fmt.Errorf("collection %q does not hold float32; leave out --float32, or choose another collection with -c", stored.Name)
		}
		return lookupSpace(stored.Metric), nil
	}
	name := cmp.Or(f.metric, "euclidean")
	if !f.float32 {
		return lookupSpace(name), nil
	}
	if sp := lookupSpace(name + float32Suffix); sp.form() == singles {
		return sp, nil
	}
	return nil, usagef("--float32 does not go with --metric %s", name)
}

// readOptions returns the options for reading points of a space. A dimension of 0 is unknown.
func (c *call) readOptions(sp space, dimension int) (pointfile.Options, error) {
	f := &c.files
	o := f.options
	o.Strings, o.LatLon, o.Dimension = sp.form() == texts, sp.form() == places, dimension
	o.Raw = o.Raw || c.output.raw
	switch {
	case o.SkipLines < 0:
		return o, usagef("--skip-lines must not be negative")
	case f.header && f.noHeader:
		return o, usagef("--header and --no-header contradict each other")
	case f.header:
		o.Header = pointfile.HasHeader
	case f.noHeader:
		o.Header = pointfile.NoHeader
	}
	switch f.decimal {
	case "point":
		o.Decimal = '.'
	case "comma":
		o.Decimal = ','
	}
	switch d := f.delimiter; {
	case d == "tab" || d == `\t`:
		o.Delimiter = '\t'
	case d == "space":
		o.Delimiter = ' '
	case len(d) == 1 && !strings.ContainsAny(d, "\"\r\n") && d[0] < 0x80:
		o.Delimiter = d[0]
	case d != "":
		return o, usagef("--delimiter takes one ASCII character, tab or space, not %q", d)
	}
	return o, nil
}

// source opens a file, or for "-" standard input, until the command ends.
func (c *call) source(path string) (*pointfile.Source, error) {
	var src *pointfile.Source
	var err error
	switch {
	case path != "-":
		src, err = pointfile.Open(c.ctx, path)
	case c.shell != nil:
		err = usagef("the shell reads its commands from standard input; name a file in place of -")
	case c.stdin == nil:
		err = usagef("standard input can be read only once")
	default:
		src, err = pointfile.Spool(c.ctx, "standard input", c.stdin)
		c.stdin = nil
	}
	if err == nil {
		c.atEnd(src.Close)
	}
	return src, err
}
