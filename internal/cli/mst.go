package cli

import (
	"fmt"
	"path/filepath"
	"slices"

	"github.com/spf13/pflag"

	"github.com/tdadb/tdadb/engine"
	"github.com/tdadb/tdadb/internal/plot"
	"github.com/tdadb/tdadb/mergegram"
)

// plotPath is the value of --plot, which is checked before any long work.
type plotPath string

func plotFlag(flags *pflag.FlagSet, what string) *plotPath {
	p := new(plotPath)
	flags.Var(p, "plot", "also draw "+what+" in a `FILE`: .svg, .png or .pdf")
	return p
}

func (p *plotPath) String() string { return string(*p) }
func (p *plotPath) Type() string   { return "string" }

func (p *plotPath) Set(path string) error {
	*p = plotPath(path)
	return plot.CheckPath(path)
}

// plotTitle names the points in a plot.
func (c *call) plotTitle() string {
	if c.name == defaultCollection {
		return filepath.Base(c.path)
	}
	return c.name
}

// plotPoints returns the coordinates and the place of each ID, in insertion order.
func plotPoints(c *call, coll collection) (plot.Points, map[string]int, error) {
	form := coll.space().form()
	points := plot.Points{LatLon: form == places}
	if form == texts || form == encoded {
		return points, nil, fmt.Errorf("--plot needs coordinates, which the points of %s lack; the linkage and the mergegram can be plotted", coll.space().metricName())
	}
	index := make(map[string]int)
	for it, err := range coll.items(c.ctx) {
		if err != nil {
			return points, nil, err
		}
		index[it.ID] = len(points.Coordinates)
		points.Coordinates = append(points.Coordinates, slices.Clone(it.Point.Coords))
	}
	if len(index) > 0 {
		points.Names = coordinateNames(form, len(points.Coordinates[0]))
	}
	return points, index, nil
}

func mstCommand() *command {
	return &command{
		name: "mst", summary: "Print the minimum spanning tree, shortest edge first",
		examples: []string{"mst DB", "mst DB --top 3", "mst DB --plot tree.svg"},
		access:   readsPoints, prints: true,
		define: func(flags *pflag.FlagSet) func(*call) error {
			top := flags.Int("top", 0, "print only the `N` longest edges")
			path := plotFlag(flags, "the tree")
			return func(c *call) error { return runMST(c, *top, string(*path)) }
		},
	}
}

func runMST(c *call, top int, path string) error {
	if c.flags.Changed("top") && top < 1 {
		return usagef("--top must be at least 1")
	}
	coll, err := c.collection()
	if err != nil {
		return err
	}
	edges, err := coll.MST(c.ctx)
	if err != nil {
		return err
	}
	if path != "" {
		if err := plotMST(c, coll, edges, path); err != nil {
			return err
		}
	}
	if top > 0 {
		edges = edges[max(0, len(edges)-top):]
	}
	return c.printRows([]string{"from", "to", "length"}, len(edges), func(i int, row []cell) []cell {
		return append(row, text(edges[i].From), text(edges[i].To), number(edges[i].Length))
	})
}

func plotMST(c *call, coll collection, edges []engine.Edge, path string) error {
	points, index, err := plotPoints(c, coll)
	if err != nil {
		return err
	}
	numbered := make([]mergegram.Edge, len(edges))
	for i, e := range edges {
		numbered[i] = mergegram.Edge{From: index[e.From], To: index[e.To], Length: e.Length}
	}
	return plot.MST(path, c.plotTitle(), points, numbered)
}
