package cli

import (
	"errors"
	"fmt"

	"github.com/spf13/pflag"

	"github.com/tdadb/tdadb/engine"
	"github.com/tdadb/tdadb/persist"
	"github.com/tdadb/tdadb/shape"
)

func isDatabase(path string) bool {
	_, err := persist.Detect(path)
	return err == nil
}

// databaseOrFile is like database, but makes one in memory of a point file.
func (c *call) databaseOrFile() (*engine.DB, error) {
	if !c.isPointFile(c.path) {
		return c.database()
	}
	sp, err := c.files.space(nil)
	if err != nil {
		return nil, err
	}
	src, err := c.source(c.path)
	if err != nil {
		return nil, err
	}
	db := engine.OpenMemory()
	c.atEnd(db.Close)
	_, err = c.loadInto(db, src, sp, engine.LiveMST)
	return db, err
}

func checkCommand() *command {
	return &command{
		name: "check", summary: "Verify the records, trees, MSTs and dendrograms",
		details:  "Checks every collection. Prints a row for each problem, and then exits with status 1.",
		examples: []string{"check DB"},
		access:   readsPoints, prints: true,
		define: func(*pflag.FlagSet) func(*call) error { return runCheck },
	}
}

func runCheck(c *call) error {
	db, err := c.databaseOrFile()
	if err != nil {
		return err
	}
	if c.flags.Changed("collection") {
		if _, err := requireCollection(db, c.path, c.name); err != nil {
			return err
		}
	}
	report, err := db.Check(c.ctx, engine.Any(shape.Metric()))
	if err != nil {
		return err
	}
	for _, note := range report.Notes {
		c.note("%s", note)
	}
	columns := []string{"status", "detail"}
	if len(report.Problems) == 0 {
		return c.printRow(columns, text("ok"), cell{})
	}
	err = c.printRows(columns, len(report.Problems), func(i int, row []cell) []cell {
		return append(row, text("problem"), text(report.Problems[i]))
	})
	if err != nil && !errors.Is(err, errCut) && !isClosedPipe(err) {
		return err
	}
	c.output.complete = true
	return fmt.Errorf("%s has %s; repair copies what is readable into a new database", c.path, plural(len(report.Problems), "problem"))
}

func backupCommand() *command {
	return &command{
		name: "backup", args: "DEST", summary: "Copy the database, into either store",
		details:  "DEST must not exist.",
		examples: []string{"backup DB copy.tdadb --store bbolt"},
		access:   readsDatabase, minArgs: 1, maxArgs: 1, wholeDatabase: true,
		define: func(flags *pflag.FlagSet) func(*call) error {
			var store string
			choiceVar(flags, &store, "store", storeNames, "the store of the copy, the same unless given")
			return func(c *call) error {
				db, err := c.database()
				if err == nil {
					err = db.Backup(c.ctx, c.args[0], storeKind(store))
				}
				if err == nil {
					c.note("copied %s to %s", c.path, c.args[0])
				}
				return err
			}
		},
	}
}

func repairCommand() *command {
	return &command{
		name: "repair", args: "DEST", summary: "Build a new database from every readable point",
		details:  "Leaves the damaged database as it is, and prints what was recovered and lost. DEST must not exist.",
		examples: []string{"repair DB mended.tdadb"},
		access:   readsDatabase, minArgs: 1, maxArgs: 1, wholeDatabase: true, prints: true,
		define: func(*pflag.FlagSet) func(*call) error { return runRepair },
	}
}

func runRepair(c *call) error {
	var report engine.RepairReport
	repair := func() (err error) {
		report, err = engine.Repair(c.ctx, c.path, c.args[0], engine.Any(shape.Metric()))
		return err
	}
	var err error
	if c.shell != nil {
		err = c.shell.whileClosed(repair)
	} else {
		err = repair()
	}
	if err != nil {
		return err
	}
	for _, problem := range report.Problems {
		c.note("%s", problem)
	}
	return c.printRows([]string{"collection", "recovered", "lost", "lost_attributes"}, len(report.Collections), func(i int, row []cell) []cell {
		r := report.Collections[i]
		return append(row, text(r.Name), integer(r.Recovered), integer(r.Lost), integer(r.LostAttrs))
	})
}

func compactCommand() *command {
	return &command{
		name: "compact", summary: "Give back the space of deleted data",
		examples: []string{"compact DB"},
		access:   changes, wholeDatabase: true,
		define: func(*pflag.FlagSet) func(*call) error {
			return func(c *call) error {
				db, err := c.database()
				if err != nil {
					return err
				}
				return db.Compact(c.ctx)
			}
		},
	}
}

func dropCommand() *command {
	return &command{
		name: "drop", summary: "Remove a collection with all of its points",
		examples: []string{"drop DB -c scratch"},
		access:   changes,
		define: func(flags *pflag.FlagSet) func(*call) error {
			ifExists := flags.Bool("if-exists", false, "do nothing if there is no such collection")
			return func(c *call) error { return runDrop(c, *ifExists) }
		},
	}
}

func runDrop(c *call, ifExists bool) error {
	db, err := c.database()
	if err != nil {
		return err
	}
	if info, err := findCollection(db, c.name); ifExists && info == nil {
		return err
	}
	info, err := requireCollection(db, c.path, c.name)
	if err == nil {
		err = db.Drop(c.ctx, c.name)
	}
	if err == nil {
		c.note("dropped %s and its %s", c.name, plural(info.Len, "point"))
	}
	return err
}
