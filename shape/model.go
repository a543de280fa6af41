package shape

import (
	"cmp"
	"encoding/json"
	"fmt"
	"math"
	"slices"
)

const (
	modelVersion = 1
	maxLayerSize = 1 << 10 // far above what training uses; bounds a damaged model's memory
)

// A Layer is the way in which a network reads a set of points.
type Layer string

const (
	// ImageLayer blurs 2-D points into a small image, with learned weights and width.
	ImageLayer Layer = "image"
	// SizesLayer is ImageLayer with three images, for the small, middling and
	// large clusters of a mergegram. It is not in the thesis.
	SizesLayer Layer = "sizes"
	// MaxLayer takes the largest values of learned functions of the points.
	MaxLayer Layer = "max"
)

// A Model is a trained classifier. It is safe for concurrent use.
type Model struct{ w weights }

// A Prediction is how likely a model finds one label.
type Prediction struct {
	Label       string
	Probability float64
}

// Classify returns every label that the model knows, most likely first. The
// invariant must be of the kind that the model was trained on. The probabilities
// add up to 1, even for a shape unlike any that it has seen.
func (m *Model) Classify(invariant Invariant) ([]Prediction, error) {
	if m.w.Version == 0 {
		return nil, ErrNoModel
	}
	if err := checkPoints(invariant, m.w.Dimension); err != nil {
		return nil, err
	}
	predictions := make([]Prediction, len(m.w.Labels))
	for i, p := range newNetwork(&m.w).predict(m.w.input(invariant)) {
		predictions[i] = Prediction{m.w.Labels[i], p}
	}
	slices.SortStableFunc(predictions, func(a, b Prediction) int { return cmp.Compare(b.Probability, a.Probability) })
	return predictions, nil
}

// input scales an invariant into the unit cube and flattens it. The points are
// sorted so that not even rounding depends on their order, and heaviest first
// because the max layer then finds its top values soonest.
func (w *weights) input(invariant Invariant) []float64 {
	sorted := slices.Clone(invariant)
	slices.SortFunc(sorted, func(p, q []float64) int {
		return cmp.Or(cmp.Compare(math.Abs(q[0]-q[1]), math.Abs(p[0]-p[1])), slices.Compare(p, q))
	})
	points := slices.Concat(sorted...)
	for i, x := range points {
		points[i] = min(max((x-w.Low)/(w.High-w.Low), 0), 1)
	}
	if w.Layer == SizesLayer {
		return withPlanes(points, clusterSizes(sorted))
	}
	return points
}

// MarshalBinary returns a versioned encoding that all later releases will read.
func (m *Model) MarshalBinary() ([]byte, error) {
	if m.w.Version == 0 {
		return nil, ErrNoModel
	}
	return json.Marshal(&m.w)
}

// UnmarshalBinary replaces m with a model that [Model.MarshalBinary] encoded.
func (m *Model) UnmarshalBinary(data []byte) error {
	var w weights
	err := json.Unmarshal(data, &w)
	if w.Version > modelVersion {
		return fmt.Errorf("%w: the model has version %d, and this release reads up to %d", ErrInvalid, w.Version, modelVersion)
	}
	if err != nil {
		return fmt.Errorf("%w: damaged model: %w", ErrInvalid, err)
	}
	if !w.consistent() {
		return fmt.Errorf("%w: damaged model: its parts do not fit together", ErrInvalid)
	}
	m.w = w
	return nil
}

func (w *weights) consistent() bool {
	inRange := func(n, least int) bool { return least <= n && n <= maxLayerSize }
	isImage := (w.Layer == ImageLayer || w.Layer == SizesLayer) && w.Dimension == 2
	isMax := w.Layer == MaxLayer && inRange(w.Dimension, 2) && inRange(w.Keep, 1)
	if w.Version != modelVersion || !isImage && !isMax || !inRange(w.Size, 1) || !(w.Low < w.High) || math.IsInf(w.High-w.Low, 0) {
		return false
	}
	parameters, features := w.newPooler().size()
	return len(w.Labels) >= 2 && len(w.Bias) == len(w.Labels) && len(w.Dense) == len(w.Labels)*features &&
		len(w.Pooling) == parameters && len(w.Mean) == features && len(w.Gain) == features &&
		(isMax || math.Abs(w.Pooling[0]) < 700) // σ is its exponential
}
