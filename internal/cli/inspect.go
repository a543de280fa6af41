package cli

import (
	"encoding/json"
	"fmt"
	"strconv"
	"strings"

	"github.com/spf13/pflag"

	"github.com/tdadb/tdadb/engine"
	"github.com/tdadb/tdadb/tree"
)

func collectionsCommand() *command {
	return &command{
		name: "collections", summary: "List the collections",
		examples: []string{"collections DB"},
		access:   readsPoints, wholeDatabase: true, prints: true,
		define: func(*pflag.FlagSet) func(*call) error { return runCollections },
	}
}

func runCollections(c *call) error {
	db, err := c.databaseOrFile()
	if err != nil {
		return err
	}
	infos, err := db.Collections()
	if err != nil {
		return err
	}
	return c.printRows([]string{"name", "metric", "dimension", "points", "mst"}, len(infos), func(i int, row []cell) []cell {
		info := infos[i]
		return append(row, text(info.Name), text(info.Metric), integer(info.Dimension), integer(info.Len), text(mstState(info)))
	})
}

func mstState(info engine.CollectionInfo) string {
	if info.MSTBehind {
		return info.MST.String() + " (behind)"
	}
	return info.MST.String()
}

func statsCommand() *command {
	return &command{
		name: "stats", summary: "Print the figures that govern a collection's cost",
		details: `The aspect ratio is the diameter over the smallest distance. The expansion constant is the
factor by which a ball's count grows when its radius doubles. Where query_distances nears the
number of points, the tree prunes little.`,
		examples: []string{"stats DB"},
		access:   readsPoints, prints: true,
		define: func(*pflag.FlagSet) func(*call) error { return runStats },
	}
}

func runStats(c *call) error {
	coll, err := c.collection()
	if err != nil {
		return err
	}
	s, err := coll.Stats(c.ctx)
	if err != nil {
		return err
	}
	info, err := coll.Info()
	if err != nil {
		return err
	}
	out, err := c.results("statistic", "value", "estimate")
	if err != nil {
		return err
	}
	add := func(name string, value cell, estimate bool) { out.add(text(name), value, boolean(estimate)) }
	add("metric", text(info.Metric), false)
	add("dimension", integer(info.Dimension), false)
	add("points", integer(s.Items), false)
	add("mst", text(mstState(info)), false)
	add("nodes", integer(s.Nodes), false)
	add("pages", integer(s.Pages), false)
	add("height", integer(s.Height), false)
	add("min_level", integer(s.MinLevel), false)
	add("max_level", integer(s.MaxLevel), false)
	if err := coll.space().needMetric(); err != nil {
		c.note("the figures on distances are left out: %v", err)
		return out.err
	}
	add("min_distance", number(s.MinDistance), !s.ExactMinDistance)
	add("diameter", number(s.Diameter), true)
	add("aspect_ratio", number(s.AspectRatio), true)
	add("expansion_constant", number(s.Expansion), true)
	add("query_distances", number(s.QueryDistances), true)
	return out.err
}

func treeCommand() *command {
	return &command{
		name: "tree", summary: "Print the cover tree, parents first",
		details: `For each level at which a node has children, the children column gives the level, their IDs,
and the size of the node's distinctive descendant set that ends with them: "level 2: a b (7)".`,
		examples: []string{"tree DB", "tree DB --id a1"},
		access:   readsPoints, prints: true,
		define: func(flags *pflag.FlagSet) func(*call) error {
			id := flags.String("id", "", "print only the subtree of this `ID`")
			return func(c *call) error { return runTree(c, *id) }
		},
	}
}

func runTree(c *call, id string) error {
	coll, err := c.collection()
	if err != nil {
		return err
	}
	out, err := c.results("id", "level", "parent", "descendants", "children", "duplicates")
	if err != nil {
		return err
	}
	for node, err := range coll.Nodes(c.ctx, id) {
		if err != nil {
			return err
		}
		var parent, children, duplicates cell
		if node.Parent != "" {
			parent = text(node.Parent)
		}
		if out.format == "json" {
			children, duplicates, err = nodeAsJSON(node)
		} else {
			children, duplicates = nodeAsText(node)
		}
		if err == nil {
			err = out.add(text(node.ID), integer(node.Level), parent, integer(node.Descendants), children, duplicates)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

func nodeAsJSON(node tree.Node) (children, duplicates cell, err error) {
	type level struct {
		Level int      `json:"level"`
		IDs   []string `json:"ids"`
		Count int      `json:"count"`
	}
	levels := make([]level, len(node.Children))
	for i, l := range node.Children {
		levels[i] = level{l.Level, l.IDs, l.Count}
	}
	if children.JSON, err = json.Marshal(levels); err == nil {
		duplicates.JSON, err = json.Marshal(append([]string{}, node.Duplicates...))
	}
	return children, duplicates, err
}

func nodeAsText(node tree.Node) (children, duplicates cell) {
	var levels []string
	for _, l := range node.Children {
		levels = append(levels, fmt.Sprintf("level %d: %s (%d)", l.Level, joinIDs(l.IDs), l.Count))
	}
	if len(levels) > 0 {
		children = text(strings.Join(levels, "; "))
	}
	if len(node.Duplicates) > 0 {
		duplicates = text(joinIDs(node.Duplicates))
	}
	return children, duplicates
}

// joinIDs separates IDs by spaces, quoting those that could be misread.
func joinIDs(ids []string) string {
	words := make([]string, len(ids))
	for i, id := range ids {
		if words[i] = id; strings.ContainsAny(id, " \t\r\n\";()") {
			words[i] = strconv.Quote(id)
		}
	}
	return strings.Join(words, " ")
}
