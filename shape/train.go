package shape

import (
	"cmp"
	"context"
	"fmt"
	"maps"
	"math"
	"math/rand/v2"
	"slices"
	"unicode/utf8"

	"gonum.org/v1/gonum/floats"

	"github.com/tdadb/tdadb/internal/progress"
)

// MinExamples is how many examples each label needs, so that a fifth of them can
// be held out.
const MinExamples = 5

// These were tuned on noisy 3-D clouds, with other seeds than the tests and the
// experiments use. A stored model records its own sizes, so they may change.
const (
	imageSide     = 20
	maxChannels   = 16
	maxKeep       = 60
	batchSize     = 32
	learningRate  = 0.01 // at first; it falls evenly towards 0
	weightDecay   = 0.001
	featureSpread = 0.2
)

// An Example is the invariant of a cloud whose label is known.
type Example struct {
	Label     string
	Invariant Invariant
}

// TrainOptions configure training. The zero value, like nil, is the default.
type TrainOptions struct {
	Layer  Layer  // "" is SizesLayer
	Epochs int    // passes over the examples; 0 is 15, or more if there are few examples
	Seed   uint64 // decides what is held out, the first weights and the order of examples
}

// A Report tells how a model did on examples that training never saw.
type Report struct {
	Labels  int
	Trained int // examples learned from
	HeldOut int // examples kept for the test
	Correct int // of those held out
}

// Accuracy returns the fraction of the held-out examples that were named correctly.
func (r Report) Accuracy() float64 { return float64(r.Correct) / float64(r.HeldOut) }

// Train fits a model to four fifths of each label's examples and tests it on the
// rest. On one machine, the same examples and options give the same model. It uses
// one core, for a time in proportion to the epochs and the total number of points.
func Train(ctx context.Context, examples []Example, opts *TrainOptions) (*Model, Report, error) {
	if opts == nil {
		opts = &TrainOptions{}
	}
	if opts.Epochs < 0 {
		return nil, Report{}, fmt.Errorf("%w: %d epochs", ErrInvalid, opts.Epochs)
	}
	random := rand.New(rand.NewPCG(opts.Seed, 0))
	labels, training, heldOut, err := split(examples, random)
	if err != nil {
		return nil, Report{}, err
	}
	w, err := newWeights(cmp.Or(opts.Layer, SizesLayer), labels, examples)
	if err != nil {
		return nil, Report{}, err
	}
	if err := w.setRange(training); err != nil {
		return nil, Report{}, err
	}
	t := trainer{network: newNetwork(w), random: random, samples: w.samples(training)}
	t.initialise()
	if err := t.fit(ctx, opts); err != nil {
		return nil, Report{}, err
	}
	if err := t.blendDiscriminant(ctx); err != nil {
		return nil, Report{}, err
	}
	report := Report{Labels: len(labels), Trained: len(training), HeldOut: len(heldOut)}
	for _, s := range w.samples(heldOut) {
		if floats.MaxIdx(t.predict(s.points)) == s.label {
			report.Correct++
		}
	}
	return &Model{*w}, report, nil
}

// split holds out a random fifth of each label's examples.
func split(examples []Example, random *rand.Rand) (labels []string, training, heldOut []Example, err error) {
	byLabel := map[string][]Example{}
	for _, e := range examples {
		byLabel[e.Label] = append(byLabel[e.Label], e)
	}
	labels = slices.Sorted(maps.Keys(byLabel))
	if len(labels) < 2 {
		return nil, nil, nil, fmt.Errorf("%w: training needs at least 2 labels, and there are only %q", ErrTooFew, labels)
	}
	for _, label := range labels {
		group := byLabel[label]
		if err := checkLabel(label); err != nil {
			return nil, nil, nil, err
		}
		if len(group) < MinExamples {
			return nil, nil, nil, fmt.Errorf("%w: each label needs %d, and %q has %d", ErrTooFew, MinExamples, label, len(group))
		}
		random.Shuffle(len(group), func(i, j int) { group[i], group[j] = group[j], group[i] })
		heldOut = append(heldOut, group[:len(group)/5]...)
		training = append(training, group[len(group)/5:]...)
	}
	return labels, training, heldOut, nil
}

func checkLabel(label string) error {
	if label == "" || !utf8.ValidString(label) {
		return fmt.Errorf("%w: the label %q is empty or not UTF-8", ErrInvalid, label)
	}
	return nil
}

// newWeights chooses the shape of a network for the examples.
func newWeights(layer Layer, labels []string, examples []Example) (*weights, error) {
	w := &weights{Version: modelVersion, Layer: layer, Labels: labels, Dimension: 2}
	if i := slices.IndexFunc(examples, func(e Example) bool { return len(e.Invariant) > 0 }); i >= 0 {
		w.Dimension = len(examples[i].Invariant[0])
	}
	switch layer {
	case SizesLayer, ImageLayer:
		w.Size = imageSide
	case MaxLayer:
		w.Size, w.Keep = maxChannels, maxKeep
	default:
		return nil, fmt.Errorf("%w: the layer is %q, not %q, %q or %q", ErrInvalid, layer, SizesLayer, ImageLayer, MaxLayer)
	}
	if w.Dimension < 2 || w.Dimension > maxLayerSize || layer != MaxLayer && w.Dimension != 2 {
		return nil, fmt.Errorf("%w: the %s layer cannot read points of dimension %d", ErrInvalid, layer, w.Dimension)
	}
	for i, e := range examples {
		if err := checkPoints(e.Invariant, w.Dimension); err != nil {
			return nil, fmt.Errorf("example %d: %w", i, err)
		}
	}
	return w, nil
}

// setRange finds the one scale that takes all coordinates into [0, 1].
func (w *weights) setRange(examples []Example) error {
	w.Low, w.High = math.Inf(1), math.Inf(-1)
	for _, e := range examples {
		for _, p := range e.Invariant {
			w.Low, w.High = min(w.Low, slices.Min(p)), max(w.High, slices.Max(p))
		}
	}
	if !(w.Low < w.High) || math.IsInf(w.High-w.Low, 0) {
		return fmt.Errorf("%w: the examples' values must differ, and by a finite amount", ErrInvalid)
	}
	return nil
}

// A sample is an example as the network reads it.
type sample struct {
	points []float64
	label  int
}

func (w *weights) samples(examples []Example) []sample {
	samples := make([]sample, len(examples))
	for i, e := range examples {
		label, _ := slices.BinarySearch(w.Labels, e.Label)
		samples[i] = sample{w.input(e.Invariant), label}
	}
	return samples
}

type trainer struct {
	*network
	random  *rand.Rand
	samples []sample
}

// initialise sets the first weights, and a fixed standardisation of the features
// under them. That is an affine map, which the dense layer could have learned, but
// only in many more epochs.
func (t *trainer) initialise() {
	parameters, features := t.pooler.size()
	t.Pooling, t.Dense, t.Bias = make([]float64, parameters), make([]float64, features*len(t.Labels)), make([]float64, len(t.Labels))
	t.Mean, t.Gain = make([]float64, features), make([]float64, features)
	t.pooler.initialise(t.Pooling, t.random)
	variance := make([]float64, features)
	for seen, s := range t.samples {
		t.pooler.forward(t.Pooling, s.points, t.features)
		for i, x := range t.features { // Welford's running moments
			change := x - t.Mean[i]
			t.Mean[i] += change / float64(seen+1)
			variance[i] += change * (x - t.Mean[i]) / float64(len(t.samples))
		}
	}
	// A floor keeps features that hardly vary from being magnified into noise.
	floor := 0.1*floats.Sum(variance)/float64(features) + 1e-12
	for i, v := range variance {
		t.Gain[i] = featureSpread / math.Sqrt(v+floor)
	}
}

func (t *trainer) fit(ctx context.Context, opts *TrainOptions) error {
	batches := (len(t.samples) + batchSize - 1) / batchSize
	epochs := cmp.Or(opts.Epochs, max(15, 300/batches))
	optimiser := adam{first: t.zeroed(), second: t.zeroed()}
	gradient := t.zeroed()
	advance := progress.Stage(ctx, "training", epochs)
	for epoch := range epochs {
		t.random.Shuffle(len(t.samples), func(i, j int) { t.samples[i], t.samples[j] = t.samples[j], t.samples[i] })
		rate := learningRate * (1 - float64(epoch)/float64(epochs))
		for batch := range slices.Chunk(t.samples, batchSize) {
			for _, g := range gradient.trainable() {
				clear(g)
			}
			for _, s := range batch {
				if err := ctx.Err(); err != nil {
					return err
				}
				t.accumulate(s.points, s.label, gradient)
			}
			floats.AddScaled(gradient.Dense, weightDecay*float64(len(batch)), t.Dense)
			optimiser.step(t.weights, gradient, rate)
		}
		advance(1)
	}
	return nil
}
