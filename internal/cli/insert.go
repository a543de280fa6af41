package cli

import (
	"fmt"
	"maps"

	"github.com/spf13/pflag"

	"github.com/tdadb/tdadb/engine"
	"github.com/tdadb/tdadb/internal/pointfile"
	"github.com/tdadb/tdadb/mergegram"
)

const (
	pointUsage   = "the `POINT`: numbers separated by commas, or the text under a string metric"
	changesUsage = "print the MST edges and mergegram pairs that were removed and added"
)

func insertCommand() *command {
	return &command{
		name: "insert", summary: "Add one point",
		details:  "Prints the ID once the point is on disk. Without --id it is the next unused number.",
		examples: []string{"insert DB --id well --point 4.5,3 --attr kind=water --attr depth:=12", "insert DB --point 9,9 --changes"},
		access:   creates, prints: true,
		define: func(flags *pflag.FlagSet) func(*call) error {
			var f insertFlags
			flags.StringVar(&f.point, "point", "", pointUsage)
			flags.StringVar(&f.id, "id", "", "the item's `ID`")
			flags.StringArrayVar(&f.attrs, "attr", nil, attrUsage)
			flags.BoolVar(&f.replace, "replace", false, "overwrite the item if the ID exists")
			flags.BoolVar(&f.changes, "changes", false, changesUsage)
			f.metric.defineMetric(flags)
			return f.run
		},
	}
}

type insertFlags struct {
	point, id string
	attrs     []string
	metric    fileFlags
	commitOptions
}

func (f *insertFlags) run(c *call) error {
	if !c.flags.Changed("point") {
		return usagef("insert needs --point")
	}
	if c.flags.Changed("id") && f.id == "" {
		return usagef("--id must not be empty")
	}
	attrs, err := parseAttrs(f.attrs)
	if err != nil {
		return err
	}
	c.files = f.metric
	t, err := c.target()
	if err != nil {
		return err
	}
	b, err := onePoint(t.space, f.point, pointfile.Row{ID: f.id, Attrs: attrs})
	if err != nil {
		return err
	}
	// A file for the results must not turn out unwritable after the commit.
	if _, err := c.destination(); err != nil {
		return err
	}
	coll, err := t.open(engine.KeepMode)
	if err != nil {
		return err
	}
	result, err := b.commit(c.ctx, coll, f.commitOptions)
	if err != nil {
		return err
	}
	if f.changes {
		return printChanges(c, "added", result.IDs, result.Changes)
	}
	return c.printRow([]string{"id"}, text(result.IDs[0]))
}

// onePoint returns a batch of row with the point that --point gives.
func onePoint(sp space, point string, row pointfile.Row) (batch, error) {
	var err error
	if row.Point, err = parsePoint(sp, point); err != nil {
		return nil, err
	}
	b := sp.newBatch()
	if err := b.add(&row); err != nil && row.ID != "" {
		return nil, fmt.Errorf("--point of %q: %w", row.ID, err)
	} else if err != nil {
		return nil, fmt.Errorf("--point: %w", err)
	}
	return b, nil
}

func printChanges(c *call, verb string, ids []string, changes *engine.Changes) error {
	out, err := c.results("id", "change", "kind", "from", "to", "length", "birth", "death")
	if err != nil {
		return err
	}
	var none cell
	for _, id := range ids {
		out.add(text(id), text(verb), text("item"), none, none, none, none, none)
	}
	cause := none
	if len(ids) == 1 {
		cause = text(ids[0])
	}
	edges := func(change string, edges []engine.Edge) {
		for _, e := range edges {
			out.add(cause, text(change), text("edge"), text(e.From), text(e.To), number(e.Length), none, none)
		}
	}
	pairs := func(change string, pairs mergegram.Diagram) {
		for _, p := range pairs {
			out.add(cause, text(change), text("pair"), none, none, none, number(p.Birth), number(p.Death))
		}
	}
	if changes != nil {
		edges("removed", changes.RemovedEdges)
		edges("added", changes.AddedEdges)
		pairs("removed", changes.RemovedPairs)
		pairs("added", changes.AddedPairs)
	}
	return out.err
}

func setCommand() *command {
	return &command{
		name: "set", args: "ID", summary: "Change an item's attributes",
		details:  "Attributes that are not named stay as they are. The point, the tree and the MST are not touched.",
		examples: []string{"set DB well --attr kind=spring --unset depth"},
		access:   changes, minArgs: 1, maxArgs: 1,
		define: func(flags *pflag.FlagSet) func(*call) error {
			set := flags.StringArray("attr", nil, attrUsage)
			unset := flags.StringArray("unset", nil, "remove the attribute `K`; may be repeated")
			return func(c *call) error { return runSet(c, *set, *unset) }
		},
	}
}

func runSet(c *call, set, unset []string) error {
	if len(set)+len(unset) == 0 {
		return usagef("set needs --attr or --unset")
	}
	given, err := parseAttrs(set)
	if err != nil {
		return err
	}
	coll, err := c.collection()
	if err != nil {
		return err
	}
	items, err := coll.selected(c.ctx, c.args)
	if err != nil {
		return err
	}
	attrs := engine.Attrs{}
	maps.Copy(attrs, items[0].Attrs)
	for _, name := range unset {
		delete(attrs, name)
	}
	for _, a := range given {
		attrs[a.Name] = storedValue(a.Value)
	}
	return coll.SetAttrs(c.ctx, c.args[0], attrs)
}
