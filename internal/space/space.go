// Package space is a metric as the index sees it: a true distance and, where
// the metric has them, coordinates whose norm bounds that distance from below.
package space

import (
	"math"

	"github.com/tdadb/tdadb/internal/fault"
	"github.com/tdadb/tdadb/internal/kernel"
)

// Slack is the relative error that every use of the triangle inequality allows
// for. It is wide enough for a distance computed in float32.
const Slack = 1e-6

// Geometry is what a built-in metric knows beyond its distance.
type Geometry[P any] struct {
	// Distance obeys the triangle inequality. It is nil if the metric is absent.
	Distance func(a, b P) float64
	// HalfSquare says that users see Distance²/2, as under cosine.
	HalfSquare bool
	// Integral says that every distance is a whole number.
	Integral bool
	// Validate is the metric's.
	Validate func(p P) error
	// Size is the length of a point's encoding.
	Size func(p P) int
	// Dimension is nil if points have none.
	Dimension func(p P) int

	// Embed appends a point's coordinates to dst. It is nil if there are none.
	Embed func(dst []float64, p P) []float64
	// Clone copies a point, or is nil if a copy would be no nearer in memory.
	Clone func(p P) P
	// Embedded is the number of coordinates, or 0 for the point's dimension.
	Embedded int
	Norm     kernel.Norm
	// Chord bounds the norm between points at most d apart. If it is nil, the
	// norm is the distance.
	Chord func(d float64) float64
}

// A Metric is the part of a metric.Metric that a space needs.
type Metric[P any] interface {
	Distance(a, b P) float64
	Validate(p P) error
	Encode(dst []byte, p P) []byte
}

// GeometryOf returns what is known about m.
func GeometryOf[P any](m Metric[P]) Geometry[P] {
	g := Geometry[P]{Distance: m.Distance, Size: func(p P) int { return len(m.Encode(nil, p)) }}
	if builtin, ok := m.(interface{ Geometry() Geometry[P] }); ok {
		g = builtin.Geometry()
	}
	g.Validate = m.Validate
	return g
}

// A Space is a geometry at one dimension.
type Space[P any] struct {
	Geometry[P]
	// Dim is the dimension of every point, or 0 if they have none or none came yet.
	Dim int
	// Width is the number of coordinates that pages keep for each point. At 0,
	// searches prune by the triangle inequality alone.
	Width int
	// Sketch reduces points of more than kernel.Narrow coordinates, or is nil.
	Sketch *Sketch
}

// New returns the space of g's points of dimension dim. A nil sketch stands for
// the untrained one.
func New[P any](g Geometry[P], dim int, sketch *Sketch) *Space[P] {
	s := &Space[P]{Geometry: g, Dim: dim}
	switch {
	case g.Embed == nil:
	case g.Embedded > 0:
		s.Width = g.Embedded
	case dim <= kernel.Narrow:
		s.Width = dim
	case g.Norm == kernel.SumSquares:
		s.Width, s.Sketch = sketchWidth, sketch
		if sketch == nil {
			s.Sketch = pooledSketch(dim)
		}
	}
	return s
}

// IsNarrow reports whether points have so few coordinates that a search looks
// at little but their neighbourhood.
func (s *Space[P]) IsNarrow() bool { return s.Width > 0 && s.Width <= 4 }

// Fits returns an error unless p has the space's dimension.
func (s *Space[P]) Fits(p P) error {
	if s.Dim != 0 && s.Dimension != nil && s.Dimension(p) != s.Dim {
		return fault.Invalid("the point has %d coordinates, the collection %d", s.Dimension(p), s.Dim)
	}
	return nil
}

// Admits returns an error unless q can be searched for.
func (s *Space[P]) Admits(q P) error {
	if err := s.Validate(q); err != nil {
		return fault.Invalid("the query: %w", err)
	}
	return s.Fits(q)
}

// Measure is Distance, with an error for a value that no metric gives.
func (s *Space[P]) Measure(a, b P) (float64, error) {
	if s.Distance == nil {
		return 0, fault.ErrNoMetric
	}
	d := s.Distance(a, b)
	if !(d >= 0 && d <= math.MaxFloat64) {
		return 0, fault.Invalid("a distance is %v, not a finite number from 0 up", d)
	}
	return d + 0, nil // adding 0 turns −0 into 0
}

// Report turns a distance of the index into the one users see.
func (g *Geometry[P]) Report(d float64) float64 {
	if g.HalfSquare {
		return float64(d*d) / 2
	}
	return d
}

// Radius returns the greatest distance that is reported as at most r.
func (g *Geometry[P]) Radius(r float64) float64 {
	if !g.HalfSquare {
		return r
	}
	// Non-negative floats are ordered as their bits are.
	lo, hi := uint64(0), math.Float64bits(math.Inf(1))
	for lo < hi {
		if mid := hi - (hi-lo)/2; g.Report(math.Float64frombits(mid)) <= r {
			lo = mid
		} else {
			hi = mid - 1
		}
	}
	return math.Float64frombits(lo)
}

// Factor returns the ratio of distances that is reported as a ratio of 1+epsilon.
func (g *Geometry[P]) Factor(epsilon float64) float64 {
	if g.HalfSquare {
		return math.Sqrt(1 + epsilon)
	}
	return 1 + epsilon
}

// Below returns the greatest distance less than d, negative if there is none.
func (g *Geometry[P]) Below(d float64) float64 {
	switch {
	case d <= 0:
		return -1
	case g.Integral:
		return math.Ceil(d) - 1
	case d > math.MaxFloat64:
		return d
	}
	return math.Float64frombits(math.Float64bits(d) - 1)
}

// A Locus is a point prepared for the kernels. Its buffers are reused.
type Locus struct {
	// Coords has Width coordinates.
	Coords []float64
	// Margin is added to a distance to cover the rounding in Coords.
	Margin float64

	centred []float64 // the point less the sketch's mean, divided by extent
	extent  float64
	keys    *kernel.Keys
}

// Locate prepares p. Width must not be 0.
func (s *Space[P]) Locate(l *Locus, p P) {
	if s.Sketch == nil {
		l.Coords, l.Margin = s.Embed(l.Coords[:0], p), 0
		return
	}
	l.centred = s.Embed(l.centred[:0], p)
	s.Sketch.project(l)
}

// KeyIsDistance reports whether a scan's key gives the reference distance.
func (s *Space[P]) KeyIsDistance() bool { return s.Chord == nil && s.Sketch == nil }

// Scales returns the mergegram pair of a cluster that one edge forms and another
// merges. Scales are half of the reported lengths.
func (g *Geometry[P]) Scales(formed, merged float64) (birth, death float64) {
	return g.Report(formed) / 2, g.Report(merged) / 2
}
