package cli

import (
	"cmp"
	"fmt"
	"os"
	"slices"
	"strings"

	"github.com/spf13/pflag"
	"golang.org/x/term"

	"github.com/tdadb/tdadb/internal/plot"
	"github.com/tdadb/tdadb/mergegram"
)

// pairsUnderDrawing is how many of the longest-lived pairs a drawing lists.
const pairsUnderDrawing = 8

func mergegramCommand() *command {
	return &command{
		name: "mergegram", summary: "Print the birth and death of every cluster",
		details: `Grow a ball around each point: a cluster is born at the radius where it forms, and dies at
the radius where it joins another. Long lives mark real clusters. As a table the diagram is
drawn, with the longest-lived pairs; CSV and JSON give every pair.`,
		examples: []string{"mergegram DB", "mergegram DB --top 5 --members", "mergegram DB --plot mergegram.svg"},
		access:   readsPoints, prints: true,
		define: func(flags *pflag.FlagSet) func(*call) error {
			var f mergegramFlags
			flags.BoolVar(&f.pd0, "pd0", false, "give the 0-dimensional persistence diagram instead")
			flags.IntVar(&f.top, "top", 0, "print the `N` longest-lived clusters with their sizes, longest first")
			flags.BoolVar(&f.members, "members", false, "with --top, print a row for each member")
			f.plot = plotFlag(flags, "the diagram")
			return f.run
		},
	}
}

type mergegramFlags struct {
	pd0, members bool
	top          int
	plot         *plotPath
}

func (f *mergegramFlags) run(c *call) error {
	if c.flags.Changed("top") && f.top < 1 {
		return usagef("--top must be at least 1")
	}
	if f.members && (f.top == 0 || f.pd0) {
		return usagef("--members goes with --top, and not with --pd0")
	}
	format, err := c.format()
	if err != nil {
		return err
	}
	coll, err := c.collection()
	if err != nil {
		return err
	}
	if f.top > 0 && !f.pd0 && *f.plot == "" {
		return f.printClusters(c, coll, f.top)
	}
	diagram, err := f.diagram(c, coll)
	if err != nil {
		return err
	}
	top := f.top
	if format == "table" && top == 0 && len(diagram) > 0 {
		top = pairsUnderDrawing
		if err := drawDiagram(c, diagram, top); err != nil {
			return err
		}
	}
	if top > 0 && !f.pd0 {
		return f.printClusters(c, coll, top)
	}
	if top > 0 {
		slices.SortStableFunc(diagram, func(a, b mergegram.Pair) int { return cmp.Compare(b.Life(), a.Life()) })
		diagram = diagram[:min(top, len(diagram))]
	}
	return c.printRows([]string{"birth", "death"}, len(diagram), func(i int, row []cell) []cell {
		return append(row, number(diagram[i].Birth), number(diagram[i].Death))
	})
}

// diagram returns the diagram that was asked for, and plots it if that was too.
func (f *mergegramFlags) diagram(c *call, coll collection) (mergegram.Diagram, error) {
	diagram, err := coll.Mergegram(c.ctx)
	draw := plot.Mergegram
	if err == nil && f.pd0 {
		diagram, err = diagram.Persistence()
		draw = plot.Persistence
	}
	if err == nil && *f.plot != "" {
		err = draw(string(*f.plot), c.plotTitle(), diagram)
	}
	return diagram, err
}

func drawDiagram(c *call, diagram mergegram.Diagram, listed int) error {
	w, err := c.destination()
	if err != nil {
		return err
	}
	width, height := 72, 16
	if columns, lines, err := term.GetSize(int(os.Stdout.Fd())); err == nil && columns > 0 {
		width, height = min(columns-1, 80), min(lines-listed-5, 20)
	}
	caption := plural(len(diagram), "pair") + ", longest-lived first:"
	if len(diagram) > listed {
		caption = fmt.Sprintf("The %d longest-lived of %d pairs (--top N lists more, --format csv all):", listed, len(diagram))
	}
	_, err = fmt.Fprintf(w, "%s\n\n%s\n", strings.TrimRight(plot.Text(diagram, width, height), "\n"), caption)
	return err
}

func (f *mergegramFlags) printClusters(c *call, coll collection, top int) error {
	dendrogram, ids, err := coll.Dendrogram(c.ctx)
	if err != nil {
		return err
	}
	clusters := dendrogram.LongestLived(top)
	if !f.members {
		return c.printRows([]string{"birth", "death", "size"}, len(clusters), func(i int, row []cell) []cell {
			return append(row, number(clusters[i].Birth), number(clusters[i].Death), integer(clusters[i].Size))
		})
	}
	out, err := c.results("birth", "death", "size", "rank", "id")
	if err != nil {
		return err
	}
	for i, cluster := range clusters {
		for _, member := range slices.Sorted(slices.Values(cluster.Members)) {
			if err := out.add(number(cluster.Birth), number(cluster.Death), integer(cluster.Size), integer(i+1), text(ids[member])); err != nil {
				return err
			}
		}
	}
	return nil
}
