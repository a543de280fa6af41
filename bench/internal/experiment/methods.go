package experiment

import (
	"context"
	"fmt"
	"math"
	"strconv"

	"github.com/tdadb/tdadb/mergegram"
	"github.com/tdadb/tdadb/shape"
)

// A Method is one way to tell the class of a cloud.
type Method struct {
	name     string
	accuracy func(context.Context, []Class, shape.TrainOptions) (float64, error)
}

type invariantFunc func(context.Context, shape.Cloud) (shape.Invariant, error)

// Methods returns the layers on each invariant that they can read, and then
// matching without training. The max layer reads NN(k). The image layer takes
// only 2-D points, so it reads NN(2) and no raw cloud.
func Methods(k int) []Method {
	return []Method{
		trained("mergegram", shape.SizesLayer, mergegramOf),
		trained("mergegram", shape.ImageLayer, mergegramOf),
		trained("0D persistence", shape.ImageLayer, persistenceOf),
		trained("NN(2)", shape.ImageLayer, neighborsOf(2)),
		trained("mergegram", shape.MaxLayer, mergegramOf),
		trained("0D persistence", shape.MaxLayer, persistenceOf),
		trained(fmt.Sprintf("NN(%d)", k), shape.MaxLayer, neighborsOf(k)),
		trained("raw cloud", shape.MaxLayer, rawCloud),
		{"nearest original by bottleneck", matchAccuracy},
	}
}

func mergegramOf(ctx context.Context, c shape.Cloud) (shape.Invariant, error) {
	d, err := c.Mergegram(ctx)
	return shape.FromDiagram(d), err
}

func persistenceOf(ctx context.Context, c shape.Cloud) (shape.Invariant, error) {
	d, err := c.Mergegram(ctx)
	if err == nil {
		d, err = d.Persistence()
	}
	return shape.FromDiagram(d), err
}

func neighborsOf(k int) invariantFunc {
	return func(ctx context.Context, c shape.Cloud) (shape.Invariant, error) {
		if len(c) <= k {
			return nil, nil // no point has k neighbours
		}
		return c.NeighborDistances(ctx, k)
	}
}

func rawCloud(_ context.Context, c shape.Cloud) (shape.Invariant, error) {
	return shape.Invariant(c), nil
}

func trained(name string, layer shape.Layer, invariantOf invariantFunc) Method {
	accuracy := func(ctx context.Context, classes []Class, opts shape.TrainOptions) (float64, error) {
		var examples []shape.Example
		for i, class := range classes {
			for _, c := range class.Copies {
				invariant, err := invariantOf(ctx, c)
				if err != nil {
					return 0, err
				}
				examples = append(examples, shape.Example{Label: strconv.Itoa(i), Invariant: invariant})
			}
		}
		opts.Layer = layer
		_, report, err := shape.Train(ctx, examples, &opts)
		return report.Accuracy(), err
	}
	return Method{fmt.Sprintf("%s, %s layer", name, layer), accuracy}
}

// matchAccuracy names a fifth of the copies after the nearest clean original.
func matchAccuracy(ctx context.Context, classes []Class, _ shape.TrainOptions) (float64, error) {
	originals := make([]mergegram.Diagram, len(classes))
	for i, class := range classes {
		var err error
		if originals[i], err = class.Original.Mergegram(ctx); err != nil {
			return 0, err
		}
	}
	var correct, total float64
	for i, class := range classes {
		for _, c := range class.Copies[:len(class.Copies)/5] {
			found, err := nearest(ctx, originals, c)
			if err != nil {
				return 0, err
			}
			if total++; found == i {
				correct++
			}
		}
	}
	return correct / total, nil
}

func nearest(ctx context.Context, originals []mergegram.Diagram, c shape.Cloud) (int, error) {
	d, err := c.Mergegram(ctx)
	if err != nil {
		return 0, err
	}
	best, least := 0, math.Inf(1)
	for i, original := range originals {
		distance, err := mergegram.Bottleneck(ctx, d, original)
		if err != nil {
			return 0, err
		}
		if distance < least {
			best, least = i, distance
		}
	}
	return best, nil
}
