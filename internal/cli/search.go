package cli

import (
	"fmt"
	"iter"
	"math"
	"slices"

	"github.com/spf13/pflag"

	"github.com/tdadb/tdadb/engine"
	"github.com/tdadb/tdadb/internal/pointfile"
)

// queryBatchBytes keeps the memory for a file of queries flat.
const queryBatchBytes = 16 << 20

func knnCommand() *command {
	return &command{
		name: "knn", summary: "Find the k nearest neighbours",
		details: `Prints query, rank, id, distance and the attributes, with the text before those under
levenshtein. Equally distant neighbours come in insertion order. --id and --all leave
out the item itself, but not its duplicates.`,
		examples: []string{"knn DB -k 3 --point 2,2", "knn DB -k 3 --id a1 --where kind=oak", "knn DB -k 10 --all --output graph.csv"},
		access:   readsPoints, prints: true,
		define: func(flags *pflag.FlagSet) func(*call) error {
			s := &search{}
			flags.IntVarP(&s.k, "neighbors", "k", 0, "how many neighbours, `K`")
			s.defineQuery(flags)
			flags.BoolVar(&s.all, "all", false, "query with every stored item")
			flags.Float64Var(&s.options.Epsilon, "epsilon", 0, "allow each distance to be 1+`E` times the exact one, for speed")
			choiceVar(flags, &s.algorithm, "algorithm", []string{"auto", "levels"}, "the search, where levels is the thesis's")
			return s.runNearest
		},
	}
}

func withinCommand() *command {
	return &command{
		name: "within", summary: "Find or count the points within a radius",
		details:  "Prints the columns of knn, or with --count, query and count. A point at exactly the radius is within it.",
		examples: []string{"within DB --radius 0.5 --point 2,2", "within DB --radius 1 --id a1 --count"},
		access:   readsPoints, prints: true,
		define: func(flags *pflag.FlagSet) func(*call) error {
			s := &search{}
			flags.Float64Var(&s.radius, "radius", 0, "the largest distance, `R`")
			s.defineQuery(flags)
			flags.BoolVar(&s.count, "count", false, "print only how many there are")
			return s.runWithin
		},
	}
}

// search is the flags and state of knn or within.
type search struct {
	k                          int
	radius                     float64
	point, id, file, algorithm string
	where                      []string
	all, count                 bool
	options                    engine.SearchOptions

	*call
	by        string // the flag that gives the queries
	coll      collection
	attrNames []string
	out       *results
	cells     []cell
}

func (s *search) defineQuery(flags *pflag.FlagSet) {
	flags.StringVar(&s.point, "point", "", pointUsage)
	flags.StringVar(&s.id, "id", "", "query with the stored item of this `ID`")
	flags.StringVar(&s.file, "queries", "", "query with each point of a `FILE`; - is standard input")
	flags.StringArrayVar(&s.where, "where", nil, "consider only items with the attribute `K=V`; if repeated, all must hold")
}

func (s *search) runNearest(c *call) error {
	if s.k < 1 {
		return usagef("knn needs -k with a number of neighbours, at least 1")
	}
	if e := s.options.Epsilon; !(e >= 0) || math.IsInf(e, 0) {
		return usagef("--epsilon must be a finite number, at least 0")
	}
	if s.algorithm == "levels" {
		s.options.Algorithm = engine.Levels
	}
	if err := s.start(c, "point", "id", "queries", "all"); err != nil {
		return err
	}
	switch s.by {
	case "all":
		return s.printGraph()
	case "id":
		neighbors, err := s.coll.NearestTo(s.ctx, s.id, s.k, &s.options)
		return s.print(text(s.id), neighbors, err)
	}
	return s.printEach(func(b batch) iter.Seq2[[]engine.Neighbor, error] { return b.nearest(s.ctx, s.coll, s.k, &s.options) })
}

func (s *search) runWithin(c *call) error {
	if !c.flags.Changed("radius") || !(s.radius >= 0) {
		return usagef("within needs --radius with a distance, at least 0")
	}
	if err := s.start(c, "point", "id", "queries"); err != nil {
		return err
	}
	switch {
	case s.count:
		return s.printCounts()
	case s.by == "id":
		neighbors, err := s.coll.WithinOf(s.ctx, s.id, s.radius, &s.options)
		return s.print(text(s.id), neighbors, err)
	}
	return s.printEach(func(b batch) iter.Seq2[[]engine.Neighbor, error] {
		return b.within(s.ctx, s.coll, s.radius, &s.options)
	})
}

// start checks the call, and opens the collection and the output.
func (s *search) start(c *call, sources ...string) (err error) {
	s.call = c
	if s.by, err = c.oneOf(sources...); err != nil {
		return err
	}
	conditions, err := parseConditions(s.where)
	if err != nil {
		return err
	}
	if s.coll, err = c.collection(); err != nil {
		return err
	}
	if err := s.coll.space().needMetric(); err != nil {
		return err
	}
	if s.attrNames, err = s.coll.AttrNames(c.ctx); err != nil {
		return err
	}
	for _, cond := range conditions {
		if !slices.Contains(s.attrNames, cond.name) {
			c.note("no item has the attribute %q", cond.name)
		}
	}
	s.options.Filter, s.options.Attrs = filter(conditions), len(s.attrNames) > 0
	columns := []string{"query", "rank", "id", "distance"}
	if s.coll.space().form() == texts {
		columns = append(columns, "text")
	}
	if s.count {
		s.out, err = c.results("query", "count")
	} else {
		s.out, err = c.results(withAttrColumns(columns, s.attrNames)...)
	}
	return err
}

// print writes one query's answer, or passes its error on.
func (s *search) print(query cell, neighbors []engine.Neighbor, err error) error {
	if err != nil {
		return err
	}
	for i, n := range neighbors {
		s.cells = append(s.cells[:0], query, integer(i+1), text(n.ID), number(n.Distance))
		if s.coll.space().form() == texts {
			found, err := s.coll.selected(s.ctx, []string{n.ID})
			if err != nil {
				return err
			}
			s.cells = append(s.cells, text(found[0].Point.Text))
		}
		s.cells = appendAttrCells(s.cells, s.attrNames, n.Attrs)
		if err := s.out.add(s.cells...); err != nil {
			return err
		}
	}
	return nil
}

func (s *search) printGraph() error {
	info, err := s.coll.Info()
	if err != nil {
		return err
	}
	done := 0
	for n, err := range s.coll.Graph(s.ctx, s.k, &s.options) {
		if err := s.print(text(n.ID), n.Neighbors, err); err != nil {
			return err
		}
		done++
		s.progress.step("searching", done, info.Len)
	}
	return nil
}

func (s *search) printEach(answers func(batch) iter.Seq2[[]engine.Neighbor, error]) error {
	return s.queries(func(b batch, nextQuery func() cell) error {
		for neighbors, err := range answers(b) {
			if err := s.print(nextQuery(), neighbors, err); err != nil {
				return err
			}
		}
		return nil
	})
}

func (s *search) printCounts() error {
	if s.by == "id" {
		n, err := s.coll.CountOf(s.ctx, s.id, s.radius, &s.options)
		if err != nil {
			return err
		}
		return s.out.add(text(s.id), integer(n))
	}
	return s.queries(func(b batch, nextQuery func() cell) error {
		for i := range b.len() {
			n, err := b.count(s.ctx, s.coll, i, s.radius, &s.options)
			if err == nil {
				err = s.out.add(nextQuery(), integer(n))
			}
			if err != nil {
				return err
			}
		}
		return nil
	})
}

// queries hands over the points of --point or --queries, with a function that
// gives each its row number in turn.
func (s *search) queries(answer func(b batch, nextQuery func() cell) error) error {
	info, err := s.coll.Info()
	if err != nil {
		return err
	}
	if s.by == "point" {
		b, err := s.givenPoint(info.Dimension)
		if err != nil {
			return err
		}
		return answer(b, func() cell { return integer(0) })
	}
	in, err := s.queryFile(info.Dimension)
	if err != nil {
		return err
	}
	row, skipped := -1, in.skipped
	nextQuery := func() cell {
		for row++; len(skipped) > 0 && skipped[0] == row; row++ {
			skipped = skipped[1:]
		}
		s.progress.step("searching", row+1, in.rows+len(in.skipped))
		return integer(row)
	}
	return in.batches(func(b batch, _ bool) error { return answer(b, nextQuery) })
}

func (s *search) givenPoint(dimension int) (batch, error) {
	sp := s.coll.space()
	if p, err := parsePoint(sp, s.point); err == nil && dimension != 0 && len(p.Coords) != dimension {
		return nil, fmt.Errorf("--point has %s, and the collection's dimension is %d", plural(len(p.Coords), "coordinate"), dimension)
	}
	return onePoint(sp, s.point, pointfile.Row{})
}

func (s *search) queryFile(dimension int) (*input, error) {
	src, err := s.source(s.file)
	if err != nil {
		return nil, err
	}
	in, err := s.newInput(s.coll.space(), dimension, src)
	if err != nil {
		return nil, err
	}
	in.maxBytes, in.mayBeVoid = queryBatchBytes, true
	// Beside a point file, the flags describe that file; they hold for the
	// queries too as far as those have the same columns.
	if s.isPointFile(s.path) {
		if _, err := src.Read(s.ctx, in.options); err != nil {
			in.options.ID = ""
		}
		if _, err := src.Read(s.ctx, in.options); err != nil {
			in.options.Columns = nil
		}
	}
	return in, in.check()
}
