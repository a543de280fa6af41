package space

import (
	"math"
	"slices"

	"github.com/tdadb/tdadb/internal/kernel"
)

const (
	sketchWidth = 2 * kernel.Lanes
	// Axes is the number of directions that a sketch keeps. Its last coordinate
	// is the length of what they leave out.
	Axes = sketchWidth - 1

	// SketchSlack bounds a sketch's rounding error, relative to the point's
	// distance from the mean. The residual is the root of a difference, so it
	// can be off by √(dimension·2⁻⁵³): 2.7e-6 at the highest dimension.
	SketchSlack = 2e-5

	trainingRounds = 5
)

// A Sketch maps a wide point to its coordinates on a few orthonormal axes and
// its distance from their span. That map never lengthens a Euclidean distance,
// so the sketches' distance is an exact lower bound, whatever the axes.
type Sketch struct {
	Mean []float64
	// Basis holds the axes one after another.
	Basis []float64

	columns []float64 // Basis in kernel blocks
}

// NewSketch returns the sketch with the given mean and Axes orthonormal axes.
func NewSketch(mean, basis []float64) *Sketch {
	dim := len(mean)
	s := &Sketch{Mean: mean, Basis: basis, columns: make([]float64, sketchWidth*dim)}
	for i, x := range basis {
		axis, j := i/dim, i%dim
		s.columns[(axis/kernel.Lanes*dim+j)*kernel.Lanes+axis%kernel.Lanes] = x
	}
	return s
}

// pooledSketch needs no data: each axis sums a run of coordinates.
func pooledSketch(dim int) *Sketch {
	basis := make([]float64, Axes*dim)
	for axis := range Axes {
		lo, hi := axis*dim/Axes, (axis+1)*dim/Axes
		for j := lo; j < hi; j++ {
			basis[axis*dim+j] = 1 / math.Sqrt(float64(hi-lo))
		}
	}
	return NewSketch(make([]float64, dim), basis)
}

// centre subtracts the mean from x and divides by the largest magnitude, which
// it returns, so that no square overflows or vanishes.
func (s *Sketch) centre(x []float64) float64 {
	var largest uint64
	for j, mean := range s.Mean {
		x[j] -= mean
		largest = max(largest, math.Float64bits(math.Abs(x[j])))
	}
	extent := max(math.Float64frombits(largest), 1e-300)
	scale := 1 / extent
	for j := range x {
		x[j] *= scale
	}
	return extent
}

func (s *Sketch) project(l *Locus) {
	if l.keys == nil {
		l.keys = new(kernel.Keys)
	}
	l.extent = s.centre(l.centred)
	kernel.Best.Products(l.centred, s.columns, sketchWidth/kernel.Lanes, 0, l.keys)
	whole := kernel.Fold(kernel.SumSquares, l.centred, l.centred, 1, 0)
	l.keys[Axes] = math.Sqrt(max(0, whole-kernel.Fold(kernel.SumSquares, l.keys[:Axes], l.keys[:Axes], 1, 0)))
	l.Coords = l.Coords[:0]
	for _, x := range l.keys[:sketchWidth] {
		l.Coords = append(l.Coords, x*l.extent)
	}
	l.Margin = 2 * SketchSlack * math.Sqrt(whole) * l.extent
	if !(l.extent < 1e300) {
		// Too far out to sketch. Seen from the centre, and with no limit on what
		// it sees, the point is still a candidate wherever it is a true answer.
		clear(l.Coords)
		l.Margin = math.Inf(1)
	}
}

// Train returns a sketch on the principal axes of a sample, found by subspace
// iteration. It overwrites the sample.
func Train(sample [][]float64) *Sketch {
	dim := len(sample[0])
	mean := make([]float64, dim)
	for _, x := range sample {
		addScaled(mean, x, 1/float64(len(sample)))
	}
	sketch := NewSketch(mean, pooledSketch(dim).Basis)
	for _, x := range sample {
		if !(sketch.centre(x) < 1e100) {
			return pooledSketch(dim)
		}
	}
	var keys kernel.Keys
	for range trainingRounds {
		// Keeping a little of the old axes leaves the new ones independent even
		// if the sample spans fewer dimensions.
		basis := slices.Clone(sketch.Basis)
		for _, x := range sample {
			kernel.Best.Products(x, sketch.columns, sketchWidth/kernel.Lanes, 0, &keys)
			for axis := range Axes {
				addScaled(basis[axis*dim:][:dim], x, keys[axis])
			}
		}
		orthonormalise(basis, dim)
		sketch = NewSketch(mean, basis)
	}
	return sketch
}

func addScaled(sum, x []float64, scale float64) {
	for j, v := range x[:len(sum)] {
		sum[j] += float64(v * scale)
	}
}

// orthonormalise is Gram-Schmidt, run twice on each axis to reach full precision.
func orthonormalise(basis []float64, dim int) {
	for at := 0; at < len(basis); at += dim {
		axis := basis[at : at+dim]
		for range 2 {
			for earlier := range slices.Chunk(basis[:at], dim) {
				dot := 0.0
				for j, x := range earlier {
					dot += float64(x * axis[j])
				}
				addScaled(axis, earlier, -dot)
			}
			length := math.Sqrt(kernel.Fold(kernel.SumSquares, axis, axis, 1, 0))
			for j := range axis {
				axis[j] /= length
			}
		}
	}
}
