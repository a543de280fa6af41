package metric

import "math"

// The functions of package math round differently where the compiler fuses
// multiply-adds, and a stored tree needs the same bits everywhere. These are
// Taylor series on a reduced range, with every product rounded.

var (
	sinSeries  = []float64{1, -1. / 6, 1. / 120, -1. / 5040, 1. / 362880, -1. / 39916800, 1. / 6227020800, -1. / 1307674368000, 1. / 355687428096000}
	cosSeries  = []float64{1, -1. / 2, 1. / 24, -1. / 720, 1. / 40320, -1. / 3628800, 1. / 479001600, -1. / 87178291200, 1. / 20922789888000}
	atanSeries = []float64{1, -1. / 3, 1. / 5, -1. / 7, 1. / 9, -1. / 11, 1. / 13, -1. / 15}
)

func polynomial(coefficients []float64, x float64) float64 {
	sum := 0.0
	for i := len(coefficients) - 1; i >= 0; i-- {
		sum = float64(sum*x) + coefficients[i]
	}
	return sum
}

// sincosDegrees is exact at multiples of 90, so that each pole is one point and
// longitudes 180 and −180 are one line.
func sincosDegrees(degrees float64) (sin, cos float64) {
	quarter := math.Floor(degrees/90 + 0.5)
	x := float64((degrees - float64(90*quarter)) * (math.Pi / 180))
	sin, cos = float64(x*polynomial(sinSeries, x*x)), polynomial(cosSeries, x*x)
	switch int(quarter) & 3 {
	case 1:
		return cos, -sin
	case 2:
		return -sin, -cos
	case 3:
		return -cos, sin
	}
	return sin, cos
}

// angle returns the angle between unit vectors u and v from |u−v| and |u+v|.
// Unlike an arc cosine, this keeps its precision near 0 and near π.
func angle(difference, sum float64) float64 {
	if difference > sum {
		return math.Pi - angle(sum, difference)
	}
	tangent, factor := difference/sum, 2.0
	for tangent > 0.1 {
		tangent /= 1 + math.Sqrt(1+float64(tangent*tangent)) // halves the angle
		factor *= 2
	}
	return float64(factor * tangent * polynomial(atanSeries, tangent*tangent))
}
