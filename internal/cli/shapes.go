package cli

import (
	"context"
	"errors"
	"fmt"

	"github.com/spf13/pflag"

	"github.com/tdadb/tdadb/shape"
)

const defaultCatalog = "shapes"

const cloudDetails = `Each FILE is one cloud: a point file, a birth,death file, a PNG or JPEG (its corners), or a
database. With --from and no FILE, the cloud is that collection of DB.`

func shapesCommand() *command {
	return &command{
		name: "shapes", summary: "Recognise whole point clouds and images by their mergegrams",
		details: `A catalog is a collection of labelled mergegrams, named "shapes" unless -c says otherwise.
Rotation, position and the order of points make no difference to a shape; its size does.`,
		examples:    []string{"shapes add DB examples/sample.csv --label sample", "shapes match DB examples/sample.csv"},
		subcommands: []*command{shapesAddCommand(), shapesMatchCommand(), shapesTrainCommand(), shapesClassifyCommand()},
	}
}

func shapesAddCommand() *command {
	return &command{
		name: "add", args: "[FILE...]", summary: "Store labelled clouds in the catalog",
		details:  cloudDetails + "\nA cloud is labelled with its file's name unless a flag says otherwise. All are added, or none.",
		examples: []string{"shapes add DB cat.png dog.png", "shapes add DB clouds/*/*.csv --by-folder", "shapes add DB --from scan --label gear"},
		access:   creates, maxArgs: unlimited, prints: true, readsFiles: true,
		define: func(flags *pflag.FlagSet) func(*call) error {
			var f shapesAddFlags
			flags.StringVar(&f.label, "label", "", "the `LABEL` of all the clouds")
			flags.BoolVar(&f.byFolder, "by-folder", false, "label each cloud with the name of its folder")
			f.defineFrom(flags)
			f.defineCatalog(flags)
			return f.run
		},
	}
}

func shapesMatchCommand() *command {
	return &command{
		name: "match", args: "[FILE...]", summary: "Find the stored shapes nearest in the bottleneck distance",
		details:  cloudDetails,
		examples: []string{"shapes match DB unknown.png -k 3"},
		access:   readsDatabase, maxArgs: unlimited, prints: true, readsFiles: true,
		define: func(flags *pflag.FlagSet) func(*call) error {
			return defineRanking(flags, "shapes").match
		},
	}
}

func shapesTrainCommand() *command {
	return &command{
		name: "train", summary: "Train a classifier on the catalog, and store it",
		details: fmt.Sprintf("Needs two labels or more, with at least %d clouds each. A fifth of the clouds are held out,\n"+
			"and the accuracy is the fraction of those that the model names correctly.", shape.MinExamples),
		examples: []string{"shapes train DB", "shapes train DB --layer max --epochs 50"},
		access:   changes, prints: true,
		define: func(flags *pflag.FlagSet) func(*call) error {
			var f shapesTrainFlags
			layers := []string{string(shape.SizesLayer), string(shape.ImageLayer), string(shape.MaxLayer)}
			choiceVar(flags, &f.layer, "layer", layers, "how the network reads a mergegram, sizes unless given")
			flags.IntVar(&f.epochs, "epochs", 0, "make `N` passes over the clouds (default: 15, or more for few clouds)")
			flags.Uint64Var(&f.seed, "seed", 0, "the `NUMBER` that decides every random choice")
			f.defineCatalog(flags)
			return f.run
		},
	}
}

func shapesClassifyCommand() *command {
	return &command{
		name: "classify", args: "[FILE...]", summary: "Name clouds with the trained classifier",
		details:  cloudDetails,
		examples: []string{"shapes classify DB unknown.png -k 3"},
		access:   readsDatabase, maxArgs: unlimited, prints: true, readsFiles: true,
		define: func(flags *pflag.FlagSet) func(*call) error {
			return defineRanking(flags, "labels").classify
		},
	}
}

type catalogFlags struct{ catalog string }

func (f *catalogFlags) defineCatalog(flags *pflag.FlagSet) {
	flags.StringVarP(&f.catalog, "collection", "c", defaultCatalog, "the catalog's `NAME`")
}

// open opens the catalog. If it creates one and the command fails, it is dropped.
func (f *catalogFlags) open(c *call) (*shape.Catalog, error) {
	db, err := c.database()
	if err != nil {
		return nil, err
	}
	info, err := findCollection(db, f.catalog)
	switch {
	case err != nil:
		return nil, err
	case info != nil && info.Metric != shape.Metric().Name():
		return nil, fmt.Errorf("collection %q is not a catalog of shapes; -c names the catalog, and --from a collection of points", f.catalog)
	case info == nil && c.def.access != creates:
		return nil, fmt.Errorf("%s has no catalog %q; make one with shapes add", c.path, f.catalog)
	}
	catalog, err := shape.OpenCatalog(db, f.catalog)
	if err == nil && info == nil {
		c.cleanup = append(c.cleanup, func(failed bool) error {
			if info, _ := findCollection(db, f.catalog); failed && info != nil && info.Len == 0 {
				return db.Drop(context.WithoutCancel(c.ctx), f.catalog)
			}
			return nil
		})
	}
	return catalog, err
}

type shapesAddFlags struct {
	catalogFlags
	cloudFlags
	label    string
	byFolder bool
}

func (f *shapesAddFlags) run(c *call) error {
	if c.flags.Changed("label") && (f.label == "" || f.byFolder) {
		return usagef("--label must not be empty, and does not go with --by-folder")
	}
	if _, err := c.destination(); err != nil {
		return err
	}
	var shapes []shape.Shape
	var sources []string
	err := f.eachCloud(c, func(cloud namedCloud) error {
		label, err := f.labelOf(cloud)
		shapes, sources = append(shapes, shape.Shape{Label: label, Mergegram: cloud.diagram}), append(sources, cloud.name)
		return err
	})
	if err != nil {
		return err
	}
	catalog, err := f.open(c)
	if err != nil {
		return err
	}
	ids, err := catalog.Add(c.ctx, shapes...)
	if err != nil {
		return err
	}
	return c.printRows([]string{"id", "label", "source", "pairs"}, len(ids), func(i int, row []cell) []cell {
		return append(row, text(ids[i]), text(shapes[i].Label), text(sources[i]), integer(len(shapes[i].Mergegram)))
	})
}

func (f *shapesAddFlags) labelOf(cloud namedCloud) (string, error) {
	switch {
	case f.label != "":
		return f.label, nil
	case cloud.path == "-":
		return "", usagef("standard input has no name; give --label")
	case f.byFolder:
		return cloud.folder()
	}
	return cloud.stem(), nil
}

type shapesTrainFlags struct {
	catalogFlags
	layer  string
	epochs int
	seed   uint64
}

func (f *shapesTrainFlags) run(c *call) error {
	if c.flags.Changed("epochs") && f.epochs < 1 {
		return usagef("--epochs must be at least 1")
	}
	if _, err := c.destination(); err != nil {
		return err
	}
	catalog, err := f.open(c)
	if err != nil {
		return err
	}
	_, report, err := catalog.Train(c.ctx, &shape.TrainOptions{Layer: shape.Layer(f.layer), Epochs: f.epochs, Seed: f.seed})
	if errors.Is(err, shape.ErrTooFew) {
		return fmt.Errorf("%w; add more, or use shapes match, which needs no training", err)
	} else if err != nil {
		return err
	}
	return c.printRow([]string{"labels", "trained", "held_out", "accuracy"},
		integer(report.Labels), integer(report.Trained), integer(report.HeldOut), number(report.Accuracy()))
}

// rankingFlags are those of the commands that list the best answers for each cloud.
type rankingFlags struct {
	catalogFlags
	cloudFlags
	k int
}

func defineRanking(flags *pflag.FlagSet, answers string) *rankingFlags {
	f := new(rankingFlags)
	flags.IntVarP(&f.k, "count", "k", 1, "list the best `K` "+answers+" for each cloud")
	f.defineFrom(flags)
	f.defineCatalog(flags)
	return f
}

func (f *rankingFlags) start(c *call, columns ...string) (*shape.Catalog, *results, error) {
	if f.k < 1 {
		return nil, nil, usagef("-k must be at least 1")
	}
	catalog, err := f.open(c)
	if err != nil {
		return nil, nil, err
	}
	out, err := c.results(columns...)
	return catalog, out, err
}

func (f *rankingFlags) match(c *call) error {
	catalog, out, err := f.start(c, "query", "rank", "id", "label", "distance")
	if err != nil {
		return err
	}
	return f.eachCloud(c, func(cloud namedCloud) error {
		matches, err := catalog.Match(c.ctx, cloud.diagram, f.k)
		for i, m := range matches {
			err = out.add(text(cloud.name), integer(i+1), text(m.ID), text(m.Label), number(m.Distance))
		}
		return err
	})
}

func (f *rankingFlags) classify(c *call) error {
	catalog, out, err := f.start(c, "query", "rank", "label", "probability")
	if err != nil {
		return err
	}
	model, err := catalog.Model()
	if errors.Is(err, shape.ErrNoModel) {
		return fmt.Errorf("%w; run shapes train first", err)
	} else if err != nil {
		return err
	}
	return f.eachCloud(c, func(cloud namedCloud) error {
		predictions, err := model.Classify(shape.FromDiagram(cloud.diagram))
		for i, p := range predictions[:min(f.k, len(predictions))] {
			err = out.add(text(cloud.name), integer(i+1), text(p.Label), number(p.Probability))
		}
		return err
	})
}
