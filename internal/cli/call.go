package cli

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"slices"
	"strings"

	"github.com/spf13/pflag"

	"github.com/tdadb/tdadb/engine"
	"github.com/tdadb/tdadb/persist"
)

const defaultCollection = "default"

// A call is one run of a command.
type call struct {
	*session
	ctx   context.Context
	def   *command
	flags *pflag.FlagSet
	path  string   // DB
	args  []string // after DB

	name   string // of the collection
	store  string
	files  fileFlags
	output outputFlags

	stopSignals func() // ends the listening for Ctrl-C, and cancels ctx

	opened map[string]*engine.DB
	// cleanup runs in reverse when the command ends. Each step learns whether
	// it has failed so far.
	cleanup []func(failed bool) error
}

// defineFlags adds the flags that follow from the kind of command.
func (c *call) defineFlags() {
	if c.name = defaultCollection; c.shell != nil {
		c.name = c.shell.collection
	}
	if c.def.access != noDatabase && !c.def.wholeDatabase && c.flags.Lookup("collection") == nil {
		c.flags.StringVarP(&c.name, "collection", "c", c.name, "the collection's `NAME`")
	}
	if c.def.access == creates && c.flags.Lookup("store") == nil {
		choiceVar(c.flags, &c.store, "store", storeNames, "the store of a new database")
	}
	if c.def.prints {
		c.output.define(c.flags, c.def.printsArrays)
	}
	if c.def.access == readsPoints || c.def.readsFiles {
		c.files.define(c.flags)
	}
}

// note tells the user something that is not a result.
func (c *call) note(format string, args ...any) {
	c.stdout.Flush() // keeps the order on a terminal; a failure sticks, and is seen later
	fmt.Fprintln(c.stderr, escapeControls(fmt.Sprintf(format, args...), ""))
}

// atEnd arranges for f to run when the command ends.
func (c *call) atEnd(f func() error) {
	c.cleanup = append(c.cleanup, func(bool) error { return f() })
}

func (c *call) finish(err error) error {
	if errors.Is(err, errCut) {
		err = nil
	}
	for _, step := range slices.Backward(c.cleanup) {
		if stepErr := step(err != nil); err == nil {
			err = stepErr
		}
	}
	return err
}

// oneOf requires exactly one of some flags, and returns its name.
func (c *call) oneOf(names ...string) (string, error) {
	var given, all []string
	for _, name := range names {
		if c.flags.Changed(name) {
			given = append(given, name)
		}
		if short := c.flags.Lookup(name).Shorthand; short != "" {
			all = append(all, "-"+short)
		} else {
			all = append(all, "--"+name)
		}
	}
	if len(given) != 1 {
		return "", usagef("%s needs exactly one of %s", c.def.name, strings.Join(all, ", "))
	}
	return given[0], nil
}

var storeNames = []string{"pebble", "bbolt"}

func storeKind(name string) persist.Kind {
	switch name {
	case "pebble":
		return persist.Pebble
	case "bbolt":
		return persist.Bolt
	}
	return persist.Auto
}

// database opens DB as the command's access says. It is closed when the
// command ends; if it was created and the command failed with nothing stored,
// it is removed.
func (c *call) database() (*engine.DB, error) { return c.databaseAt(c.path) }

func (c *call) databaseAt(path string) (*engine.DB, error) {
	if c.shell != nil && samePath(path, c.shell.path) {
		return c.shell.db, nil
	}
	for other, db := range c.opened {
		if samePath(path, other) {
			return db, nil
		}
	}
	opts := &engine.Options{
		Store:     storeKind(c.store),
		ReadOnly:  c.def.access != changes && c.def.access != creates,
		MustExist: c.def.access != creates,
	}
	_, err := os.Lstat(path)
	missing := errors.Is(err, fs.ErrNotExist)
	if missing && opts.MustExist {
		return nil, fmt.Errorf("%s: no such database or file", path)
	}
	db, err := engine.Open(path, opts)
	if err != nil {
		return nil, err
	}
	if c.opened == nil {
		c.opened = make(map[string]*engine.DB)
	}
	c.opened[path] = db
	c.cleanup = append(c.cleanup, func(failed bool) error {
		infos, err := db.Collections()
		if failed && missing && err == nil && len(infos) == 0 {
			return errors.Join(db.Close(), os.RemoveAll(path))
		}
		return db.Close()
	})
	return db, nil
}

func samePath(a, b string) bool {
	if a == b {
		return true
	}
	infoA, errA := os.Stat(a)
	infoB, errB := os.Stat(b)
	return errA == nil && errB == nil && os.SameFile(infoA, infoB)
}

// isPointFile reports whether path is a file other than a database. A damaged
// database is a database.
func (c *call) isPointFile(path string) bool {
	if c.shell != nil && samePath(path, c.shell.path) {
		return false
	}
	if path == "-" {
		return true
	}
	info, err := os.Stat(path)
	if err != nil || info.IsDir() {
		return false
	}
	// Looking into a pipe would consume it.
	if !info.Mode().IsRegular() || info.Size() == 0 {
		return true
	}
	_, err = persist.Detect(path)
	return errors.Is(err, persist.ErrNotDatabase)
}

// collection opens the collection that the command is about, which must exist.
func (c *call) collection() (collection, error) { return c.collectionAt(c.path, c.name) }

func (c *call) collectionAt(path, name string) (collection, error) {
	if c.def.access == readsPoints && c.isPointFile(path) {
		sp, err := c.files.space(nil)
		if err != nil {
			return nil, err
		}
		return c.load(path, sp)
	}
	db, err := c.databaseAt(path)
	if err != nil {
		return nil, err
	}
	info, err := requireCollection(db, path, name)
	if err != nil {
		return nil, err
	}
	sp, err := c.files.space(info)
	if err != nil {
		return nil, err
	}
	return sp.open(db, name, &engine.CollectionOptions{MustExist: true})
}

// findCollection returns nil if there is no collection of that name.
func findCollection(db *engine.DB, name string) (*engine.CollectionInfo, error) {
	infos, err := db.Collections()
	for _, info := range infos {
		if info.Name == name {
			return &info, nil
		}
	}
	return nil, err
}

// requireCollection is like findCollection, but says what there is in place of a missing one.
func requireCollection(db *engine.DB, path, name string) (*engine.CollectionInfo, error) {
	info, err := findCollection(db, name)
	if info != nil || err != nil {
		return info, err
	}
	names := collectionNames(db)
	if len(names) == 0 {
		return nil, fmt.Errorf("%s has no collection %q, nor any other; import or insert some points", path, name)
	}
	return nil, fmt.Errorf("%s has no collection %q; choose with -c (in the shell, use) among: %s", path, name, strings.Join(names, ", "))
}

// collectionNames is for hints, which can do without an error.
func collectionNames(db *engine.DB) []string {
	infos, _ := db.Collections()
	names := make([]string, len(infos))
	for i, info := range infos {
		names[i] = info.Name
	}
	return names
}

// A target is a collection to write to. It is created only by [target.open],
// so that input can be checked first.
type target struct {
	call     *call
	space    space
	info     engine.CollectionInfo
	existing collection // nil if there is none yet
}

func (c *call) target() (*target, error) {
	if c.isPointFile(c.path) {
		if info, err := os.Stat(c.path); err != nil || info.Size() > 0 {
			return nil, fmt.Errorf("%s is not a tdadb database; the database comes first, before any point file", c.path)
		}
	}
	t := &target{call: c}
	var info *engine.CollectionInfo
	var db *engine.DB
	_, err := persist.Detect(c.path)
	if c.shell != nil || !errors.Is(err, fs.ErrNotExist) {
		if db, err = c.database(); err != nil {
			return nil, err
		}
		if info, err = findCollection(db, c.name); err != nil {
			return nil, err
		}
	}
	if t.space, err = c.files.space(info); err != nil {
		return nil, err
	}
	if info != nil {
		t.info = *info
		if t.existing, err = t.space.open(db, c.name, &engine.CollectionOptions{MustExist: true}); err != nil {
			return nil, err
		}
	}
	return t, t.space.needMetric()
}

// open creates the collection if need be. Should the command then fail before
// storing anything, the new collection is dropped.
func (t *target) open(mode engine.MSTMode) (collection, error) {
	c := t.call
	if t.existing != nil && mode == engine.KeepMode {
		return t.existing, nil
	}
	db, err := c.database()
	if err != nil {
		return nil, err
	}
	before, err := findCollection(db, c.name)
	if err != nil {
		return nil, err
	}
	coll, err := t.space.open(db, c.name, &engine.CollectionOptions{MST: mode})
	if err == nil && before == nil {
		c.cleanup = append(c.cleanup, func(failed bool) error {
			if info, err := coll.Info(); failed && err == nil && info.Len == 0 {
				return db.Drop(context.WithoutCancel(c.ctx), c.name)
			}
			return nil
		})
	}
	return coll, err
}
