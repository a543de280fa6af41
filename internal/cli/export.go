package cli

import (
	"fmt"
	"iter"

	"github.com/spf13/pflag"

	"github.com/tdadb/tdadb/internal/pointfile"
)

func getCommand() *command {
	return &command{
		name: "get", args: "ID...", summary: "Print some items",
		examples: []string{"get DB a1 b2"},
		access:   readsPoints, minArgs: 1, maxArgs: unlimited, prints: true,
		define: func(*pflag.FlagSet) func(*call) error { return runGet },
	}
}

func runGet(c *call) error {
	coll, err := c.collection()
	if err != nil {
		return err
	}
	items, err := coll.selected(c.ctx, distinct(c.args))
	if err != nil {
		return err
	}
	return printItems(c, coll, func(yield func(item, error) bool) {
		for _, it := range items {
			if !yield(it, nil) {
				return
			}
		}
	})
}

func exportCommand() *command {
	return &command{
		name: "export", args: "[FILE]", summary: "Write every item, in insertion order",
		details: `The extension of FILE chooses the format: .csv, .jsonl or .npy, and .gz after it compresses.
JSON Lines keeps the types of attributes. A .npy file holds the coordinates only.`,
		examples: []string{"export DB points.jsonl", "export DB --format csv"},
		access:   readsPoints, maxArgs: 1, prints: true, printsArrays: true,
		define: func(*pflag.FlagSet) func(*call) error { return runExport },
	}
}

func runExport(c *call) error {
	if len(c.args) == 1 {
		if c.output.path != "" {
			return usagef("give either FILE or --output")
		}
		c.output.path = c.args[0]
	}
	format, err := c.format()
	if err != nil {
		return err
	}
	coll, err := c.collection()
	if err != nil {
		return err
	}
	if format == "npy" {
		return exportArray(c, coll)
	}
	return printItems(c, coll, coll.items(c.ctx))
}

func printItems(c *call, coll collection, items iter.Seq2[item, error]) error {
	info, err := coll.Info()
	if err != nil {
		return err
	}
	names, err := coll.AttrNames(c.ctx)
	if err != nil {
		return err
	}
	format, err := c.format()
	if err != nil {
		return err
	}
	form := coll.space().form()
	point := coordinateNames(form, info.Dimension)
	if format != "csv" && form != texts {
		point = []string{"point"}
	}
	out, err := c.results(withAttrColumns(append([]string{"id"}, point...), names)...)
	if err != nil {
		return err
	}
	out.single = form == singles
	var cells []cell
	done := 0
	for it, err := range items {
		if err != nil {
			return err
		}
		cells = appendAttrCells(append(cells[:0], text(it.ID), pointCell(form, it.Point)), names, it.Attrs)
		if err := out.add(cells...); err != nil {
			return err
		}
		done++
		c.progress.step("exporting", done, info.Len)
	}
	return nil
}

func pointCell(f form, p pointfile.Point) cell {
	switch f {
	case texts:
		return text(p.Text)
	case encoded:
		return cell{Value: pointfile.BytesValue([]byte(p.Text))}
	}
	return cell{List: p.Coords}
}

func exportArray(c *call, coll collection) error {
	form := coll.space().form()
	if form == texts || form == encoded {
		return fmt.Errorf("a .npy file holds numbers, and the points of %s are not; use .csv or .jsonl", coll.space().metricName())
	}
	if c.terminal && !c.output.toFile() {
		return usagef("a .npy file is binary; name a FILE or redirect the output")
	}
	info, err := coll.Info()
	if err != nil {
		return err
	}
	w, err := c.destination()
	if err != nil {
		return err
	}
	array, err := pointfile.NewNPYWriter(w, info.Len, info.Dimension, form == singles)
	if err != nil {
		return err
	}
	done := 0
	for it, err := range coll.items(c.ctx) {
		if err == nil {
			err = array.Write(it.Point.Coords)
		}
		if err != nil {
			return err
		}
		done++
		c.progress.step("exporting", done, info.Len)
	}
	return nil
}
