package cli

import "github.com/spf13/pflag"

func deleteCommand() *command {
	return &command{
		name: "delete", args: "[ID...]", summary: "Remove items",
		details:  "All go in one commit. If an ID does not exist, nothing is removed.",
		examples: []string{"delete DB well", "delete DB --ids stale.txt"},
		access:   changes, maxArgs: unlimited, prints: true,
		define: func(flags *pflag.FlagSet) func(*call) error {
			file := flags.String("ids", "", "a `FILE` with one ID a line; - is standard input")
			changes := flags.Bool("changes", false, changesUsage)
			return func(c *call) error { return runDelete(c, *file, *changes) }
		},
	}
}

func runDelete(c *call, file string, changes bool) error {
	ids := c.args
	if file == "" && len(ids) == 0 {
		return usagef("delete needs IDs or --ids")
	}
	if file != "" {
		src, err := c.source(file)
		if err != nil {
			return err
		}
		lines, err := src.Lines(c.ctx)
		if err != nil {
			return err
		}
		ids = append(ids, lines...)
	}
	ids = distinct(ids)
	coll, err := c.collection()
	if err != nil {
		return err
	}
	if err := coll.space().needMetric(); err != nil {
		return err
	}
	if _, err := c.destination(); err != nil {
		return err
	}
	result, err := coll.delete(c.ctx, ids, changes)
	if err != nil {
		return err
	}
	if changes {
		return printChanges(c, "removed", ids, result.Changes)
	}
	c.note("deleted %s", plural(len(ids), "point"))
	return nil
}

// distinct returns ids without repeats, in the order of their first appearance.
func distinct(ids []string) []string {
	seen := make(map[string]bool, len(ids))
	var once []string
	for _, id := range ids {
		if !seen[id] {
			seen[id] = true
			once = append(once, id)
		}
	}
	return once
}
