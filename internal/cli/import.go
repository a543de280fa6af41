package cli

import (
	"errors"
	"fmt"
	"runtime/debug"

	"github.com/spf13/pflag"

	"github.com/tdadb/tdadb/engine"
	"github.com/tdadb/tdadb/internal/pointfile"
)

func importCommand() *command {
	return &command{
		name: "import", args: "FILE...", summary: "Add the points of files",
		details: `Reads CSV, TSV, whitespace-separated text, JSON, JSON Lines, .npy, Parquet, PLY or one
string a line, gzipped or not; - is standard input. A column named id gives the IDs, the
numeric columns are the coordinates, and the rest are attributes. All the input is checked
before anything is written.`,
		examples: []string{"import DB examples/sample.csv", "import DB cities.csv -c cities --metric haversine --columns lat,lon"},
		access:   creates, minArgs: 1, maxArgs: unlimited, readsFiles: true,
		define: func(flags *pflag.FlagSet) func(*call) error {
			var f importFlags
			flags.BoolVar(&f.replace, "replace", false, "overwrite items whose IDs exist")
			flags.IntVar(&f.batch, "batch", defaultBatchRows, "commit at most `N` rows at a time")
			choiceVar(flags, &f.mst, "mst", []string{"live", "deferred"}, "update the MST with each commit, or when it is next read")
			return f.run
		},
	}
}

type importFlags struct {
	replace bool
	batch   int
	mst     string
}

func (f *importFlags) mode() engine.MSTMode {
	switch f.mst {
	case "live":
		return engine.LiveMST
	case "deferred":
		return engine.DeferredMST
	}
	return engine.KeepMode
}

func (f *importFlags) run(c *call) error {
	if f.batch < 1 {
		return usagef("--batch must be at least 1")
	}
	t, err := c.target()
	if err != nil {
		return err
	}
	in, err := f.checkedInput(c, t)
	if err != nil {
		return err
	}
	coll, err := t.open(f.mode())
	if err != nil {
		return err
	}
	if in.whole == nil {
		// A large import trades a little time for a third less memory.
		defer debug.SetGCPercent(debug.SetGCPercent(40))
	}
	done, err := in.commit(coll, f.replace)
	if err != nil {
		if done > 0 {
			c.note("the first %d of %d points were imported", done, in.rows)
		} else if c.ctx.Err() != nil {
			c.note("nothing was imported")
		}
		return err
	}
	info, err := coll.Info()
	if err == nil && in.whole == nil {
		err = c.reclaim(done)
	}
	if err == nil {
		c.note("imported %s into %s (%s), which now has %d", plural(done, "point"), c.name, info.Metric, info.Len)
	}
	return err
}

func (f *importFlags) checkedInput(c *call, t *target) (*input, error) {
	in, err := c.newInput(t.space, t.info.Dimension)
	if err != nil {
		return nil, err
	}
	for _, path := range c.args {
		if path != "-" && !c.isPointFile(path) && isDatabase(path) {
			return nil, fmt.Errorf("%s is a database; export it to a file, and import that", path)
		}
		src, err := c.source(path)
		if err != nil {
			return nil, err
		}
		in.sources = append(in.sources, src)
	}
	in.maxRows, in.ids = f.batch, newIDChecker(c.ctx, nil)
	if t.info.Len > 0 && !f.replace {
		in.ids.stored = t.existing
	}
	if err := in.check(); err != nil {
		return nil, err
	}
	if in.whole == nil && in.ids.mayTake {
		return nil, errors.New("rows without IDs get numbers, which later rows use as IDs; name the files with IDs first")
	}
	in.ids.lines = nil
	return in, nil
}

// reclaim compacts after an import of several batches that makes up much of the
// database, since each batch has rewritten the pages of those before it.
func (c *call) reclaim(imported int) error {
	db, err := c.database()
	if err != nil {
		return err
	}
	infos, err := db.Collections()
	total := 0
	for _, info := range infos {
		total += info.Len
	}
	if err != nil || 2*imported < total {
		return err
	}
	return db.Compact(c.ctx)
}

// commit stores the checked input, and returns how many rows that has made durable.
func (in *input) commit(coll collection, replace bool) (done int, err error) {
	err = in.batches(func(b batch, last bool) error {
		_, err := b.commit(in.call.ctx, coll, commitOptions{replace: replace, deferMST: !last})
		if err == nil {
			done += b.len()
		}
		return err
	})
	return done, err
}

// load reads a point file into a collection in memory.
func (c *call) load(path string, sp space) (collection, error) {
	src, err := c.source(path)
	if err != nil {
		return nil, err
	}
	return c.loadSource(src, sp)
}

func (c *call) loadSource(src *pointfile.Source, sp space) (collection, error) {
	db := engine.OpenMemory()
	c.atEnd(db.Close)
	return c.loadInto(db, src, sp, engine.DeferredMST)
}

func (c *call) loadInto(db *engine.DB, src *pointfile.Source, sp space, mode engine.MSTMode) (collection, error) {
	if err := sp.needMetric(); err != nil {
		return nil, err
	}
	in, err := c.newInput(sp, 0, src)
	if err != nil {
		return nil, err
	}
	in.ids = newIDChecker(c.ctx, nil)
	if err := in.check(); err != nil {
		return nil, err
	}
	c.files.options.Order = in.options.Order // for the queries, or the other side
	coll, err := sp.open(db, c.name, &engine.CollectionOptions{MST: mode})
	if err != nil {
		return nil, err
	}
	_, err = in.commit(coll, false)
	return coll, err
}
