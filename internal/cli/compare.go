package cli

import (
	"math"

	"github.com/spf13/pflag"

	"github.com/tdadb/tdadb/internal/pointfile"
	"github.com/tdadb/tdadb/mergegram"
)

const comparisonDetails = `A point file takes the metric of a database beside it. With -c twice, the first names a
collection of DB and the second one of OTHER, which is DB again if it is left out.`

func bottleneckCommand() *command {
	return &command{
		name: "bottleneck", args: "[OTHER]", summary: "Print the bottleneck distance between two mergegrams",
		details:  "Each side is a database, a point file, or a birth,death file as mergegram writes it.\n" + comparisonDetails,
		examples: []string{"bottleneck DB examples/sample.csv", "bottleneck DB -c before -c after"},
		access:   readsPoints, maxArgs: 2, prints: true,
		define: func(flags *pflag.FlagSet) func(*call) error {
			names := collectionsFlag(flags)
			epsilon := flags.Float64("epsilon", 0, "allow a result of up to 1+`E` times the distance, for speed")
			return func(c *call) error { return runBottleneck(c, *names, *epsilon) }
		},
	}
}

func hausdorffCommand() *command {
	return &command{
		name: "hausdorff", args: "[OTHER]", summary: "Print the Hausdorff distance between two sets of points",
		details:  "Each side is a database or a point file.\n" + comparisonDetails,
		examples: []string{"hausdorff DB examples/sample.csv", "hausdorff DB -c before -c after"},
		access:   readsPoints, maxArgs: 2, prints: true,
		define: func(flags *pflag.FlagSet) func(*call) error {
			names := collectionsFlag(flags)
			return func(c *call) error { return runHausdorff(c, *names) }
		},
	}
}

func collectionsFlag(flags *pflag.FlagSet) *[]string {
	return flags.StringArrayP("collection", "c", nil, "the collection's `NAME`; once for both sides, or twice")
}

// A side is one operand of a comparison: a stored collection or a file.
type side struct {
	coll collection
	file *pointfile.Source
}

// sides opens the operands, and returns the space in which to read the files among them.
func (c *call) sides(names []string) (sides [2]side, sp space, err error) {
	paths := append([]string{c.path}, c.args...)
	switch {
	case len(paths) == 3 && c.shell != nil:
		paths = paths[1:]
	case len(paths) == 1 && len(names) == 2:
		paths = append(paths, c.path)
	case len(paths) != 2 || len(names) > 2:
		return sides, nil, usagef("%s compares two things: two paths, or two collections with -c twice", c.def.name)
	}
	if len(names) == 0 {
		names = []string{c.name}
	}
	for i, path := range paths {
		if c.isPointFile(path) {
			sides[i].file, err = c.source(path)
		} else if sides[i].coll, err = c.collectionAt(path, names[min(i, len(names)-1)]); err == nil {
			sp = sides[i].coll.space()
		}
		if err != nil {
			return sides, nil, err
		}
	}
	if sp == nil {
		sp, err = c.files.space(nil)
	}
	return sides, sp, err
}

func (s side) collection(c *call, sp space) (collection, error) {
	if s.file != nil {
		return c.loadSource(s.file, sp)
	}
	return s.coll, nil
}

func (s side) diagram(c *call, sp space) (mergegram.Diagram, error) {
	if s.file != nil {
		opts, err := c.readOptions(sp, 0)
		if err != nil {
			return nil, err
		}
		if pairs, ok, err := s.file.Pairs(c.ctx, opts); ok || err != nil {
			diagram := make(mergegram.Diagram, len(pairs))
			for i, p := range pairs {
				diagram[i] = mergegram.Pair{Birth: p[0], Death: p[1]}
			}
			return diagram, err
		}
	}
	coll, err := s.collection(c, sp)
	if err != nil {
		return nil, err
	}
	return coll.Mergegram(c.ctx)
}

func runBottleneck(c *call, names []string, epsilon float64) error {
	if !(epsilon >= 0) || math.IsInf(epsilon, 0) {
		return usagef("--epsilon must be a finite number, at least 0")
	}
	sides, sp, err := c.sides(names)
	if err != nil {
		return err
	}
	var diagrams [2]mergegram.Diagram
	for i, s := range sides {
		if diagrams[i], err = s.diagram(c, sp); err != nil {
			return err
		}
	}
	return c.printDistance(mergegram.BottleneckWithin(c.ctx, diagrams[0], diagrams[1], epsilon))
}

func runHausdorff(c *call, names []string) error {
	sides, sp, err := c.sides(names)
	if err != nil {
		return err
	}
	var colls [2]collection
	for i, s := range sides {
		if colls[i], err = s.collection(c, sp); err != nil {
			return err
		}
		if err := colls[i].space().needMetric(); err != nil {
			return err
		}
	}
	return c.printDistance(colls[0].hausdorff(c.ctx, colls[1]))
}
