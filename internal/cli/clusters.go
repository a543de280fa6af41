package cli

import (
	"slices"

	"github.com/spf13/pflag"

	"github.com/tdadb/tdadb/internal/plot"
)

func clustersCommand() *command {
	return &command{
		name: "clusters", summary: "Label each item with its single-linkage cluster",
		details:  "Clusters are numbered from 0 in the order of their first items. Tied merges happen together, so -k may give fewer.",
		examples: []string{"clusters DB -k 4", "clusters DB --distance 1.5 --plot clusters.svg"},
		access:   readsPoints, prints: true,
		define: func(flags *pflag.FlagSet) func(*call) error {
			var f clustersFlags
			flags.Float64Var(&f.distance, "distance", 0, "join points that are at most `D` apart")
			flags.IntVarP(&f.count, "count", "k", 0, "cut into at most `N` clusters")
			f.plot = plotFlag(flags, "the clusters")
			return f.run
		},
	}
}

type clustersFlags struct {
	distance float64
	count    int
	plot     *plotPath
}

func (f *clustersFlags) run(c *call) error {
	by, err := c.oneOf("distance", "count")
	switch {
	case err != nil:
		return err
	case by == "count" && f.count < 1:
		return usagef("-k must be at least 1")
	case !(f.distance >= 0):
		return usagef("--distance must be at least 0")
	}
	coll, err := c.collection()
	if err != nil {
		return err
	}
	dendrogram, ids, err := coll.Dendrogram(c.ctx)
	if err != nil {
		return err
	}
	var labels []int
	if by == "count" {
		labels, err = dendrogram.CutInto(f.count)
	} else {
		labels, err = dendrogram.CutAt(f.distance)
	}
	if err != nil {
		return err
	}
	if len(labels) > 0 && slices.Max(labels)+1 < min(f.count, len(labels)) {
		c.note("tied merges leave %s, not %d", plural(slices.Max(labels)+1, "cluster"), f.count)
	}
	if *f.plot != "" {
		points, _, err := plotPoints(c, coll)
		if err == nil {
			err = plot.Clusters(string(*f.plot), c.plotTitle(), points, labels)
		}
		if err != nil {
			return err
		}
	}
	return c.printRows([]string{"id", "cluster"}, len(ids), func(i int, row []cell) []cell {
		return append(row, text(ids[i]), integer(labels[i]))
	})
}

func linkageCommand() *command {
	return &command{
		name: "linkage", summary: "Print the single-linkage matrix, as SciPy has it",
		details:  "With n items, clusters 0 to n-1 are the items in export's order, and row i makes cluster n+i.",
		examples: []string{"linkage DB --output linkage.csv", "linkage DB --plot dendrogram.svg"},
		access:   readsPoints, prints: true,
		define: func(flags *pflag.FlagSet) func(*call) error {
			path := plotFlag(flags, "the dendrogram")
			return func(c *call) error { return runLinkage(c, string(*path)) }
		},
	}
}

func runLinkage(c *call, path string) error {
	coll, err := c.collection()
	if err != nil {
		return err
	}
	dendrogram, ids, err := coll.Dendrogram(c.ctx)
	if err == nil && path != "" {
		err = plot.Dendrogram(path, c.plotTitle(), dendrogram, ids)
	}
	if err != nil {
		return err
	}
	merges := dendrogram.Linkage()
	return c.printRows([]string{"left", "right", "distance", "size"}, len(merges), func(i int, row []cell) []cell {
		m := merges[i]
		return append(row, integer(m.Left), integer(m.Right), number(m.Distance), integer(m.Size))
	})
}

func mergeDistanceCommand() *command {
	return &command{
		name: "merge-distance", args: "ID ID", summary: "Print the distance at which two items join one cluster",
		details:  "This is the longest edge on the MST's path between them.",
		examples: []string{"merge-distance DB a1 b2"},
		access:   readsPoints, minArgs: 2, maxArgs: 2, prints: true,
		define: func(*pflag.FlagSet) func(*call) error {
			return func(c *call) error {
				coll, err := c.collection()
				if err != nil {
					return err
				}
				return c.printDistance(coll.MergeDistance(c.ctx, c.args[0], c.args[1]))
			}
		},
	}
}
