package metric

import (
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/tdadb/tdadb/internal/kernel"
)

// Cosine returns 1 − cos of the angle between two non-zero vectors, from 0 to 2.
//
// That is no metric, so a collection indexes the chord between the unit
// vectors, which is one and orders pairs alike, and reports chord²/2. Results
// are exact, but the mergegram's stability bound holds only for [Angular].
func Cosine[F Float]() Metric[[]F] {
	m := newDirection[F]("cosine")
	m.geometry.HalfSquare = true
	m.geometry.Distance = func(a, b []F) float64 {
		a, scaleA := unit(a)
		b, scaleB := unit(b)
		return min(2, length(a, b, scaleA, scaleB))
	}
	m.geometry.Chord = func(d float64) float64 { return d }
	return m
}

// Angular returns the angle between two non-zero vectors, in radians.
func Angular[F Float]() Metric[[]F] {
	m := newDirection[F]("angular")
	m.geometry.Distance = func(a, b []F) float64 {
		a, scaleA := unit(a)
		b, scaleB := unit(b)
		return angle(length(a, b, scaleA, scaleB), length(a, b, scaleA, -scaleB))
	}
	m.geometry.Chord = chord
	return m
}

func newDirection[F Float](name string) *vector[F] {
	m := newVector[F](name, kernel.SumSquares)
	m.geometry.Embed = func(dst []float64, p []F) []float64 {
		p, scale := unit(p)
		return appendScaled(dst, p, scale)
	}
	m.restrict = func(p []F) error {
		if !slices.ContainsFunc(p, func(x F) bool { return x != 0 }) {
			return errors.New("a zero vector has no direction")
		}
		return nil
	}
	return m
}

// unit returns a vector parallel to p and the factor that gives it length 1.
func unit[F Float](p []F) ([]F, float64) {
	if size := length(p, p, 1, 0); size > 1e-300 && size < 1e300 {
		return p, 1 / size
	}
	_, exponent := math.Frexp(kernel.Fold(kernel.MaxAbs, p, p, 1, 0))
	p = slices.Clone(p)
	for i, x := range p {
		p[i] = F(math.Ldexp(float64(x), -exponent))
	}
	return p, 1 / length(p, p, 1, 0)
}

// chord returns the chord of an angle. It only sets a filter's limit, which has
// slack, so the platform's sine will do.
func chord(angle float64) float64 {
	if angle < 0.1 {
		return angle
	}
	return 2 * math.Sin(min(angle, math.Pi)/2)
}

// earthRadius is the mean radius in kilometres.
const earthRadius = 6371.0088

// Haversine returns the great-circle distance in kilometres between points
// given as latitude and longitude in degrees, on a sphere of radius 6371.0088.
// Longitudes run from −360 to 360, so both usual ranges are accepted.
func Haversine() Metric[[]float64] {
	m := newVector[float64]("haversine", kernel.SumSquares)
	m.geometry.Distance = func(a, b []float64) float64 {
		if len(a) != 2 {
			return math.NaN()
		}
		u, v := onSphere(a), onSphere(b)
		return earthRadius * angle(length3(u[0]-v[0], u[1]-v[1], u[2]-v[2]), length3(u[0]+v[0], u[1]+v[1], u[2]+v[2]))
	}
	m.geometry.Embedded = 3
	m.geometry.Embed = func(dst, p []float64) []float64 {
		u := onSphere(p)
		return append(dst, u[:]...)
	}
	m.geometry.Chord = func(d float64) float64 { return chord(d / earthRadius) }
	m.restrict = validatePlace
	return m
}

func validatePlace(p []float64) error {
	switch {
	case len(p) != 2:
		return fmt.Errorf("a place has 2 coordinates, latitude then longitude, not %d", len(p))
	case math.Abs(p[0]) > 90:
		return fmt.Errorf("latitude %v is outside -90 to 90; latitude and longitude may be swapped", p[0])
	case math.Abs(p[1]) > 360:
		return fmt.Errorf("longitude %v is outside -360 to 360", p[1])
	}
	return nil
}

func onSphere(p []float64) [3]float64 {
	sinLat, cosLat := sincosDegrees(p[0])
	sinLon, cosLon := sincosDegrees(p[1])
	return [3]float64{float64(cosLat * cosLon), float64(cosLat * sinLon), sinLat}
}

func length3(x, y, z float64) float64 {
	if squares := float64(x*x) + float64(y*y) + float64(z*z); squares > 1e-200 {
		return math.Sqrt(squares)
	}
	v := []float64{x, y, z}
	return length(v, v, 1, 0)
}
