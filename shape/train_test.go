package shape

import (
	"context"
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"os"
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/tdadb/tdadb/engine"
	"github.com/tdadb/tdadb/internal/synth"
	"github.com/tdadb/tdadb/mergegram"
)

func seeded(seed uint64) *rand.Rand { return rand.New(rand.NewPCG(seed, 0)) }

// noisyExamples returns the mergegrams of noisy copies of random 3-D clouds.
func noisyExamples(t testing.TB, classes, copies, points int, noise float64) []Example {
	r := seeded(1)
	var examples []Example
	for class := range classes {
		original := synth.Ball(r, points, 3)
		for range copies {
			examples = append(examples, Example{fmt.Sprint("class ", class), FromDiagram(mergegramOf(t, synth.Noisy(r, original, noise)))})
		}
	}
	return examples
}

func TestGradientsEqualFiniteDifferences(t *testing.T) {
	for _, w := range []weights{
		{Layer: SizesLayer, Dimension: 2, Size: 5},
		{Layer: ImageLayer, Dimension: 2, Size: 9},
		{Layer: MaxLayer, Dimension: 2, Size: 5, Keep: 4},
		{Layer: MaxLayer, Dimension: 4, Size: 5, Keep: 30}, // more than there are points
	} {
		r := seeded(1)
		random := func(n int) []float64 {
			values := make([]float64, n)
			for i := range values {
				values[i] = r.Float64()
			}
			return values
		}
		w.Labels = []string{"a", "b", "c"}
		n := newNetwork(&w)
		parameters, features := n.pooler.size()
		w.Pooling, w.Dense, w.Bias = random(parameters), random(3*features), random(3)
		w.Mean, w.Gain = random(features), random(features)
		w.Pooling[0] = 0.2
		points := random(12 * w.Dimension)
		if w.Layer == SizesLayer {
			points = withPlanes(points, slices.Repeat([]float64{1, 4, 9}, 4))
		}
		label := slices.Index(n.predict(points), slices.Min(n.probabilities))
		loss := func() float64 { return -math.Log(n.predict(points)[label]) }

		gradient := w.zeroed()
		n.accumulate(points, label, gradient)
		for k, group := range w.trainable() {
			largest := 0.0
			for i, x := range group {
				const h = 1e-6
				group[i] = x + h
				above := loss()
				group[i] = x - h
				want := (above - loss()) / (2 * h)
				group[i] = x
				if got := gradient.trainable()[k][i]; !(math.Abs(got-want) < 1e-6*(1+math.Abs(want))) {
					t.Errorf("%s layer, group %d, parameter %d: got %v, want %v", w.Layer, k, i, got, want)
				}
				largest = max(largest, math.Abs(want))
			}
			if largest < 1e-3 {
				t.Errorf("%s layer, group %d: the gradient is too flat to test anything", w.Layer, k)
			}
		}
	}
}

func TestTrainSaveAndClassify(t *testing.T) {
	examples := noisyExamples(t, 4, 25, 24, 0.02)
	for _, layer := range []Layer{SizesLayer, ImageLayer, MaxLayer} {
		epochs := 0
		opts := TrainOptions{Layer: layer, Epochs: 8}
		model, report, err := Train(engine.WithProgress(t.Context(), func(p engine.Progress) { epochs = p.Done }), examples, &opts)
		if err != nil || report.Labels != 4 || report.Trained != 80 || report.HeldOut != 20 || report.Accuracy() < 0.95 || epochs != 8 {
			t.Fatalf("%s: got %+v, %v after %d epochs", layer, report, err, epochs)
		}
		data, err := model.MarshalBinary()
		var loaded Model
		if err := errors.Join(err, loaded.UnmarshalBinary(data)); err != nil {
			t.Fatal(err)
		}
		e := examples[60]
		want, _ := model.Classify(e.Invariant)
		backwards := slices.Clone(e.Invariant)
		slices.Reverse(backwards)
		if got, err := loaded.Classify(backwards); err != nil || !slices.Equal(got, want) || got[0].Label != e.Label {
			t.Errorf("%s: got %v, %v; want %v, led by %q", layer, got, err, want, e.Label)
		}
		for _, odd := range []Invariant{nil, {{-1e308, 1e308}}} {
			if got, err := model.Classify(odd); err != nil || !(got[0].Probability >= 0.25) {
				t.Errorf("%s, %v: got %v, %v", layer, odd, got, err)
			}
		}
		if _, err := model.Classify(Invariant{{1, 2, 3}}); !errors.Is(err, ErrInvalid) {
			t.Errorf("%s, wrong dimension: got %v", layer, err)
		}
	}
}

func TestAdamLowersTheLoss(t *testing.T) {
	examples := noisyExamples(t, 2, 8, 12, 0.02)
	for _, layer := range []Layer{SizesLayer, ImageLayer, MaxLayer} {
		w, err := newWeights(layer, []string{"class 0", "class 1"}, examples)
		if err := errors.Join(err, w.setRange(examples)); err != nil {
			t.Fatal(err)
		}
		tr := trainer{network: newNetwork(w), random: seeded(1), samples: w.samples(examples)}
		tr.initialise()
		if err := tr.fit(t.Context(), &TrainOptions{Epochs: 30}); err != nil {
			t.Fatal(err)
		}
		for i, s := range tr.samples {
			if p := tr.predict(s.points)[s.label]; !(p > 0.8) {
				t.Errorf("%s: example %d has probability %v, from 0.5 at first", layer, i, p)
			}
		}
	}
}

func TestSeedDecidesTheModel(t *testing.T) {
	examples := noisyExamples(t, 2, 10, 12, 0.05)
	train := func(seed uint64) *Model {
		model, _, err := Train(t.Context(), examples, &TrainOptions{Epochs: 2, Seed: seed})
		if err != nil {
			t.Fatal(err)
		}
		return model
	}
	if first := train(1); !reflect.DeepEqual(first, train(1)) || reflect.DeepEqual(first, train(2)) {
		t.Error("equal seeds must give equal models, and others different ones")
	}
}

// With labels that mean nothing, only a leak into training could score well.
func TestHeldOutExamplesAreUnseen(t *testing.T) {
	examples := noisyExamples(t, 200, 1, 10, 0)
	for i := range examples {
		examples[i].Label = fmt.Sprint(i % 4)
	}
	if _, report, err := Train(t.Context(), examples, &TrainOptions{Epochs: 10}); err != nil || report.Accuracy() > 0.5 {
		t.Errorf("got %+v, %v", report, err)
	}
}

func TestClusterSizes(t *testing.T) {
	c := Cloud(synth.Ball(seeded(1), 80, 2))
	d, err := mergegram.SingleLinkage(len(c), c.prim())
	if err != nil {
		t.Fatal(err)
	}
	var pairs Invariant
	var want []float64
	for _, cluster := range d.LongestLived(1000)[1:] {
		pairs, want = append(pairs, []float64{cluster.Birth, cluster.Death}), append(want, float64(cluster.Size))
	}
	if got := clusterSizes(pairs); !slices.Equal(got, want) {
		t.Errorf("got %v, want %v", got, want)
	}
	tied := FromDiagram(mergegramOf(t, Cloud{{0}, {1}, {9}, {10}, {11}, {12}}))
	if got := clusterSizes(tied); !slices.Equal(got, []float64{1, 1, 1, 1, 1, 1, 3, 3}) {
		t.Errorf("with a tie: got %v", got)
	}
}

func TestTrainRefusals(t *testing.T) {
	good := noisyExamples(t, 2, 5, 8, 0.01)
	all := func(invariant Invariant) []Example {
		return slices.Repeat([]Example{{"a", invariant}, {"b", invariant}}, 5)
	}
	for want, c := range map[string]struct {
		examples []Example
		opts     TrainOptions
		kind     error
	}{
		"only []":         {kind: ErrTooFew},
		"2 labels":        {examples: good[:5], kind: ErrTooFew},
		`"class 1" has 4`: {examples: good[:9], kind: ErrTooFew},
		"-1 epochs":       {good, TrainOptions{Epochs: -1}, ErrInvalid},
		`"dense"`:         {good, TrainOptions{Layer: "dense"}, ErrInvalid},
		"is empty":        {examples: append(all(nil), Example{}), kind: ErrInvalid},
		"dimension 3":     {examples: all(Invariant{{1, 2, 3}}), kind: ErrInvalid},
		"NaN":             {examples: all(Invariant{{1, math.NaN()}}), kind: ErrInvalid},
		"must differ":     {examples: all(nil), kind: ErrInvalid},
	} {
		if _, _, err := Train(t.Context(), c.examples, &c.opts); !errors.Is(err, c.kind) || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %v with %q", err, c.kind, want)
		}
	}
	ctx, cancel := context.WithCancel(t.Context())
	if _, _, err := Train(engine.WithProgress(ctx, func(engine.Progress) { cancel() }), good, nil); !errors.Is(err, context.Canceled) {
		t.Errorf("cancelled: got %v", err)
	}
}

// The fixtures are small models in version 1 of the encoding. They must never be
// changed. The probabilities come from the layers' formulas, computed with NumPy.
func TestVersion1Models(t *testing.T) {
	for layer, want := range map[string]float64{"sizes": 0.6157490212349505, "image": 0.7603698945717027, "max": 0.8638553968550516} {
		data, err := os.ReadFile("testdata/model-v1-" + layer + ".json")
		var model Model
		if err := errors.Join(err, model.UnmarshalBinary(data)); err != nil {
			t.Fatal(err)
		}
		invariant := Invariant{{0, 1}, {0, 1.5}, {0.5, 1.9}, {1.2, 3}}
		if layer == "sizes" { // a cluster that gains a point at each of 0.2, 0.4, ..., 1.8
			invariant = nil
			for k := 0.0; k < 9; k++ {
				invariant = append(invariant, []float64{0, (k + 1) / 5}, []float64{k / 5, (k + 1) / 5})
			}
		}
		got, err := model.Classify(invariant)
		if err != nil || got[0].Label != "cat" || math.Abs(got[0].Probability-want) > 1e-12 {
			t.Errorf("%s: got %v, %v; want cat at %v", layer, got, err, want)
		}
		for _, damage := range [][3]string{
			{`"version":1`, `"version":2`, "version 2"},
			{`"size":`, `"size":1`, "damaged"},
			{`"dense":[`, `"dense":[1,`, "damaged"},
			{`"high":2`, `"high":0`, "damaged"},
			{`}`, ``, "damaged"},
		} {
			err := model.UnmarshalBinary([]byte(strings.Replace(string(data), damage[0], damage[1], 1)))
			if !errors.Is(err, ErrInvalid) || !strings.Contains(err.Error(), damage[2]) {
				t.Errorf("%s with %s: got %v", layer, damage[1], err)
			}
		}
	}
}

func BenchmarkTrain(b *testing.B) {
	examples := noisyExamples(b, 10, 100, 100, 0.05)
	for _, layer := range []Layer{SizesLayer, ImageLayer, MaxLayer} {
		b.Run(string(layer), func(b *testing.B) {
			for b.Loop() {
				_, report, err := Train(b.Context(), examples, &TrainOptions{Layer: layer})
				if err != nil {
					b.Fatal(err)
				}
				b.ReportMetric(100*report.Accuracy(), "%correct")
			}
		})
	}
}
