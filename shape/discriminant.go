package shape

import (
	"context"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
)

// shrinkage is added to the covariance's diagonal, in units of a feature's variance.
const shrinkage = 0.3

// blendDiscriminant averages the dense layer with the linear discriminant of the
// learned features. This is not in the thesis. Cross-entropy stops learning once
// the examples are told apart, while the discriminant uses them all to estimate
// the noise that the labels share.
func (t *trainer) blendDiscriminant(ctx context.Context) error {
	labels, features := len(t.Labels), len(t.features)
	residuals, means := mat.NewDense(len(t.samples), features, nil), mat.NewDense(labels, features, nil)
	counts := make([]float64, labels)
	for _, s := range t.samples {
		counts[s.label]++
	}
	for i, s := range t.samples {
		if err := ctx.Err(); err != nil {
			return err
		}
		t.predict(s.points)
		residuals.SetRow(i, t.features)
		floats.AddScaled(means.RawRowView(s.label), 1/counts[s.label], t.features)
	}
	for i, s := range t.samples {
		floats.Sub(residuals.RawRowView(i), means.RawRowView(s.label))
	}
	var covariance mat.SymDense
	covariance.SymOuterK(1/float64(len(t.samples)), residuals.T())
	for i := range features {
		covariance.SetSym(i, i, covariance.At(i, i)+shrinkage*featureSpread*featureSpread)
	}
	var cholesky mat.Cholesky
	var directions mat.Dense
	if !cholesky.Factorize(&covariance) || cholesky.SolveTo(&directions, means.T()) != nil {
		return nil // too ill-conditioned to improve on the dense layer as it is
	}
	for label := range labels {
		direction, row := mat.Col(nil, label, &directions), t.row(t.Dense, label)
		floats.Add(row, direction)
		floats.Scale(0.5, row)
		t.Bias[label] = (t.Bias[label] - floats.Dot(direction, means.RawRowView(label))/2) / 2
	}
	return nil
}
