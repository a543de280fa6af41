// Package experiment measures how well each invariant recognises shapes as
// noise grows, and reports it as a Markdown table and a plot.
package experiment

import (
	"context"
	"flag"
	"fmt"
	"io"
	"math"
	"math/rand/v2"
	"path/filepath"
	"slices"
	"strconv"
	"strings"

	"gonum.org/v1/gonum/stat"

	"github.com/tdadb/tdadb/internal/plot"
	"github.com/tdadb/tdadb/shape"
)

// Settings are the flags that the experiments share.
type Settings struct {
	Seeds, Copies, Epochs int
	Noise                 []float64
	Plots, Only           string
}

// Register defines the flags, with the values in s as their defaults.
func (s *Settings) Register(flags *flag.FlagSet) {
	flags.IntVar(&s.Seeds, "seeds", s.Seeds, "repeat with the seeds 1 to `N`")
	flags.IntVar(&s.Copies, "copies", s.Copies, "noisy copies of each class, of which a fifth are held out")
	flags.IntVar(&s.Epochs, "epochs", s.Epochs, "epochs of training (default: the library's)")
	flags.StringVar(&s.Plots, "plots", s.Plots, "write an SVG plot of each table to this `folder`")
	flags.StringVar(&s.Only, "only", s.Only, "run only the methods whose names contain this `text`")
	flags.Func("noise", fmt.Sprintf("comma-separated noise `levels` (default %v)", s.Noise), func(list string) error {
		s.Noise = nil
		for field := range strings.SplitSeq(list, ",") {
			level, err := strconv.ParseFloat(field, 64)
			if err != nil || !(0 <= level && level < 0.5) {
				return fmt.Errorf("%q is not a number from 0 to below 0.5", field)
			}
			s.Noise = append(s.Noise, level)
		}
		return nil
	})
}

// A Class is a clean cloud and its noisy copies.
type Class struct {
	Original shape.Cloud
	Copies   []shape.Cloud
}

// An Experiment compares methods on the classes that Generate makes.
type Experiment struct {
	Name, Title string // of the plot's file, and for people
	Methods     []Method
	Generate    func(r *rand.Rand, noise float64, copies int) ([]Class, error)
}

// Run writes a table of the mean accuracy and its standard deviation over the seeds.
func (e Experiment) Run(ctx context.Context, s Settings, out io.Writer) error {
	methods := slices.DeleteFunc(slices.Clone(e.Methods), func(m Method) bool { return !strings.Contains(m.name, s.Only) })
	if s.Seeds < 2 || s.Copies < shape.MinExamples || len(methods) == 0 {
		return fmt.Errorf("need at least 2 seeds, %d copies and one method", shape.MinExamples)
	}
	curves := make([]plot.Curve, len(methods))
	rows := make([]string, len(methods))
	header, rule := "| "+e.Title+" |", "|---|"
	for _, noise := range s.Noise {
		percents, err := e.measure(ctx, s, methods, noise)
		if err != nil {
			return fmt.Errorf("%s, noise %v: %w", e.Title, noise, err)
		}
		header, rule = fmt.Sprintf("%s %v |", header, noise), rule+"--:|"
		for i, m := range methods {
			mean, variance := stat.MeanVariance(percents[i], nil)
			rows[i] += fmt.Sprintf(" %.1f ± %.1f |", mean, math.Sqrt(variance))
			curves[i] = plot.Curve{Name: m.name, Percent: append(curves[i].Percent, mean)}
		}
	}
	fmt.Fprintf(out, "%s\n%s\n", header, rule)
	for i, m := range methods {
		fmt.Fprintf(out, "| %s |%s\n", m.name, rows[i])
	}
	if _, err := fmt.Fprintln(out); err != nil || s.Plots == "" {
		return err
	}
	return plot.Curves(filepath.Join(s.Plots, e.Name+".svg"), e.Title, "noise", "held-out accuracy (%)", s.Noise, curves)
}

// measure returns the accuracy by method and then by seed.
func (e Experiment) measure(ctx context.Context, s Settings, methods []Method, noise float64) ([][]float64, error) {
	percents := make([][]float64, len(methods))
	for seed := uint64(1); seed <= uint64(s.Seeds); seed++ {
		classes, err := e.Generate(rand.New(rand.NewPCG(seed, 0)), noise, s.Copies)
		if err != nil {
			return nil, err
		}
		for i, m := range methods {
			accuracy, err := m.accuracy(ctx, classes, shape.TrainOptions{Seed: seed, Epochs: s.Epochs})
			if err != nil {
				return nil, fmt.Errorf("%s: %w", m.name, err)
			}
			percents[i] = append(percents[i], 100*accuracy)
		}
	}
	return percents, nil
}
