package shape

import (
	"math"

	"gonum.org/v1/gonum/floats"
)

// weights is all that a trained network knows. Its fields, with their JSON
// names, are version 1 of the stored model and must keep their meaning.
type weights struct {
	Version   int      `json:"version"`
	Layer     Layer    `json:"layer"`
	Labels    []string `json:"labels"`
	Dimension int      `json:"dimension"`
	Size      int      `json:"size"` // channels of a max layer, or the side of an image
	Keep      int      `json:"keep"` // values kept by each channel of a max layer

	// Low and High are the input values that become 0 and 1.
	Low  float64 `json:"low"`
	High float64 `json:"high"`

	Pooling []float64 `json:"pooling"` // the parameters of the layer
	Mean    []float64 `json:"mean"`    // by feature: subtracted from it
	Gain    []float64 `json:"gain"`    // by feature: then multiplies it
	Dense   []float64 `json:"dense"`   // a row of features for each label
	Bias    []float64 `json:"bias"`    // by label
}

func (w *weights) newPooler() pooler {
	switch w.Layer {
	case MaxLayer:
		return newMaxPooler(w.Dimension, w.Size, w.Keep)
	case SizesLayer:
		return &imagePooler{side: w.Size, planes: len(sizeLimits) + 1}
	}
	return &imagePooler{side: w.Size, planes: 1}
}

// trainable returns the parameters that training changes.
func (w *weights) trainable() [][]float64 { return [][]float64{w.Pooling, w.Dense, w.Bias} }

// zeroed returns room for a number for each trainable parameter.
func (w *weights) zeroed() *weights {
	return &weights{Pooling: make([]float64, len(w.Pooling)), Dense: make([]float64, len(w.Dense)), Bias: make([]float64, len(w.Bias))}
}

// A network evaluates weights: a pooling layer, a dense layer and softmax. It
// serves one goroutine.
type network struct {
	*weights
	pooler                             pooler
	features, byFeature, probabilities []float64
}

func newNetwork(w *weights) *network {
	n := &network{weights: w, pooler: w.newPooler(), probabilities: make([]float64, len(w.Labels))}
	_, features := n.pooler.size()
	n.features, n.byFeature = make([]float64, features), make([]float64, features)
	return n
}

func (n *network) row(dense []float64, label int) []float64 {
	return dense[label*len(n.features):][:len(n.features)]
}

// predict returns the probability of each label, valid until the next call.
func (n *network) predict(points []float64) []float64 {
	n.pooler.forward(n.Pooling, points, n.features)
	floats.Sub(n.features, n.Mean)
	floats.Mul(n.features, n.Gain)
	p := n.probabilities
	for label := range p {
		p[label] = floats.Dot(n.row(n.Dense, label), n.features) + n.Bias[label]
	}
	total := floats.LogSumExp(p)
	for label := range p {
		p[label] = math.Exp(p[label] - total)
	}
	return p
}

// accumulate adds the gradient of one example's cross-entropy loss.
func (n *network) accumulate(points []float64, label int, gradient *weights) {
	byScore := n.predict(points)
	byScore[label]--
	clear(n.byFeature)
	for i, g := range byScore {
		gradient.Bias[i] += g
		floats.AddScaled(n.row(gradient.Dense, i), g, n.features)
		floats.AddScaled(n.byFeature, g, n.row(n.Dense, i))
	}
	floats.Mul(n.byFeature, n.Gain)
	n.pooler.backward(n.Pooling, points, n.byFeature, gradient.Pooling)
}

// adam is the optimiser of Kingma and Ba, with their default decay rates.
type adam struct {
	first, second *weights // moments of the gradient
	steps         float64
}

func (a *adam) step(w, gradient *weights, rate float64) {
	const decay1, decay2, tiny = 0.9, 0.999, 1e-8
	a.steps++
	rate *= math.Sqrt(1-math.Pow(decay2, a.steps)) / (1 - math.Pow(decay1, a.steps))
	rates := [...]float64{rate / 10, rate, rate} // at the full rate, the pooling layer overfits
	for k, parameters := range w.trainable() {
		first, second := a.first.trainable()[k], a.second.trainable()[k]
		for i, g := range gradient.trainable()[k] {
			first[i] = decay1*first[i] + (1-decay1)*g
			second[i] = decay2*second[i] + (1-decay2)*g*g
			parameters[i] -= rates[k] * first[i] / (math.Sqrt(second[i]) + tiny)
		}
	}
}
