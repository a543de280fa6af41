// Package synth makes the random clouds on which shape recognition is tested
// and measured.
package synth

import (
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/floats"
)

// Ball returns n points drawn uniformly from the unit ball.
func Ball(r *rand.Rand, n, dimension int) [][]float64 {
	var points [][]float64
	for len(points) < n {
		if p := shifted(r, make([]float64, dimension), 1); floats.Norm(p, 2) <= 1 {
			points = append(points, p)
		}
	}
	return points
}

// Noisy returns a copy of a cloud as in the thesis's first experiment. Every
// coordinate moves by up to noise, a quarter as many points again are added
// within noise of original ones, and the whole is turned or reflected at random.
func Noisy(r *rand.Rand, cloud [][]float64, noise float64) [][]float64 {
	dimension := len(cloud[0])
	var points [][]float64
	for _, p := range cloud {
		points = append(points, shifted(r, p, noise))
	}
	for _, offset := range Ball(r, len(cloud)/4, dimension) {
		points = append(points, floats.AddScaledTo(offset, cloud[r.IntN(len(cloud))], noise, offset))
	}
	axes := randomBasis(r, dimension)
	for i, p := range points {
		points[i] = make([]float64, dimension)
		for j, axis := range axes {
			points[i][j] = floats.Dot(p, axis)
		}
	}
	return points
}

func shifted(r *rand.Rand, p []float64, bound float64) []float64 {
	q := slices.Clone(p)
	for i := range q {
		q[i] += bound * (2*r.Float64() - 1)
	}
	return q
}

// randomBasis is Gram–Schmidt on Gaussian vectors, which favours no direction.
func randomBasis(r *rand.Rand, dimension int) [][]float64 {
	var axes [][]float64
	for range dimension {
		v := make([]float64, dimension)
		for i := range v {
			v[i] = r.NormFloat64()
		}
		for _, axis := range axes {
			floats.AddScaled(v, -floats.Dot(v, axis), axis)
		}
		floats.Scale(1/floats.Norm(v, 2), v)
		axes = append(axes, v)
	}
	return axes
}
