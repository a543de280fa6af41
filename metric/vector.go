package metric

import (
	"encoding/binary"
	"errors"
	"fmt"
	"math"
	"slices"
	"unsafe"

	"github.com/tdadb/tdadb/internal/kernel"
	"github.com/tdadb/tdadb/internal/space"
)

// Euclidean returns the straight-line distance. It is right also where the
// squares of the coordinates overflow or vanish.
//
// Like every metric on vectors, it is named "euclidean" for float64 and
// "euclidean/float32" for float32, and gives NaN for unequal dimensions.
func Euclidean[F Float]() Metric[[]F] {
	m := newVector[F]("euclidean", kernel.SumSquares)
	m.geometry.Distance = func(a, b []F) float64 { return length(a, b, 1, 1) }
	return m
}

// Manhattan returns the sum of the coordinates' absolute differences.
func Manhattan[F Float]() Metric[[]F] { return newVector[F]("manhattan", kernel.SumAbs) }

// Chebyshev returns the largest of the coordinates' absolute differences.
func Chebyshev[F Float]() Metric[[]F] { return newVector[F]("chebyshev", kernel.MaxAbs) }

// Hamming returns the number of coordinates that differ.
func Hamming[F Float]() Metric[[]F] {
	m := newVector[F]("hamming", kernel.CountNonzero)
	m.geometry.Integral = true
	return m
}

// vector is a metric on slices of finite numbers.
type vector[F Float] struct {
	name     string
	geometry space.Geometry[[]F]
	restrict func(p []F) error // further conditions on a point, or nil
}

func newVector[F Float](name string, norm kernel.Norm) *vector[F] {
	if sizeOf[F]() == 4 {
		name += "/float32"
	}
	return &vector[F]{name: name, geometry: space.Geometry[[]F]{
		Distance:  func(a, b []F) float64 { return kernel.Fold(norm, a, b, 1, 1) },
		Size:      func(p []F) int { return len(p) * sizeOf[F]() },
		Dimension: func(p []F) int { return len(p) },
		Embed:     func(dst []float64, p []F) []float64 { return appendScaled(dst, p, 1) },
		Clone:     slices.Clone[[]F],
		Norm:      norm,
	}}
}

func sizeOf[F Float]() int { return int(unsafe.Sizeof(F(0))) }

func appendScaled[F Float](dst []float64, p []F, scale float64) []float64 {
	for _, x := range p {
		dst = append(dst, float64(x)*scale)
	}
	return dst
}

// length returns the Euclidean length of a·scaleA − b·scaleB.
func length[F Float](a, b []F, scaleA, scaleB float64) float64 {
	squares := kernel.Fold(kernel.SumSquares, a, b, scaleA, scaleB)
	if squares >= kernel.MinSquares && squares <= math.MaxFloat64 {
		return math.Sqrt(squares)
	}
	largest := kernel.Fold(kernel.MaxAbs, a, b, scaleA, scaleB)
	if largest == 0 || largest > math.MaxFloat64 {
		return largest
	}
	_, exponent := math.Frexp(largest)
	squares = 0
	for i := range a {
		gap := math.Ldexp(float64(float64(a[i])*scaleA)-float64(float64(b[i])*scaleB), -exponent)
		squares += float64(gap * gap)
	}
	return math.Ldexp(math.Sqrt(squares), exponent)
}

func (m *vector[F]) Name() string { return m.name }

// Geometry tells the index what it can assume.
func (m *vector[F]) Geometry() space.Geometry[[]F] { return m.geometry }

func (m *vector[F]) Distance(a, b []F) float64 {
	if len(a) != len(b) {
		return math.NaN()
	}
	return m.geometry.Report(m.geometry.Distance(a, b))
}

func (m *vector[F]) Validate(p []F) error {
	if len(p) == 0 {
		return errors.New("the point has no coordinates")
	}
	if len(p) > MaxDimension {
		return fmt.Errorf("the point has %d coordinates, and the limit is %d", len(p), MaxDimension)
	}
	for i, x := range p {
		if x-x != 0 {
			return fmt.Errorf("coordinate %d is %v, not a finite number", i+1, x)
		}
	}
	if m.restrict != nil {
		return m.restrict(p)
	}
	return nil
}

func (m *vector[F]) Encode(dst []byte, p []F) []byte {
	dst = slices.Grow(dst, len(p)*sizeOf[F]())
	for _, x := range p {
		if sizeOf[F]() == 4 {
			dst = binary.LittleEndian.AppendUint32(dst, math.Float32bits(float32(x)))
		} else {
			dst = binary.LittleEndian.AppendUint64(dst, math.Float64bits(float64(x)))
		}
	}
	return dst
}

func (m *vector[F]) Decode(data []byte) ([]F, error) {
	if len(data)%sizeOf[F]() != 0 {
		return nil, fmt.Errorf("%d bytes are not a vector of %d-byte numbers", len(data), sizeOf[F]())
	}
	p := make([]F, len(data)/sizeOf[F]())
	for i := range p {
		if sizeOf[F]() == 4 {
			p[i] = F(math.Float32frombits(binary.LittleEndian.Uint32(data[4*i:])))
		} else {
			p[i] = F(math.Float64frombits(binary.LittleEndian.Uint64(data[8*i:])))
		}
	}
	return p, nil
}
