package space

import (
	"math"
	"slices"

	"github.com/tdadb/tdadb/internal/kernel"
)

// A Code describes a wide point rounded to small integers. By the triangle
// inequality, the distance between two rounded points less both errors is an
// exact lower bound, and it costs a quarter of the bytes of a float32 point.
// It prunes where a sketch cannot: on data with no dominant axes.
type Code struct {
	// Step is the length that the integer 1 stands for, and Squares the rounded
	// point's squared length.
	kernel.TilePoint
	err float64 // its distance from the point, or a little more
}

// CodeLen returns the number of integers in a code.
func (s *Sketch) CodeLen() int {
	return (len(s.Mean) + kernel.CodeAlign - 1) &^ (kernel.CodeAlign - 1)
}

// PointCode rounds a stored point into dst, which has CodeLen zeros.
func (l *Locus) PointCode(dst []int8) Code { return quantise(l, dst, math.MaxInt8) }

// QueryCode rounds a query as finely as a 32-bit dot product allows.
func (l *Locus) QueryCode(dst []int16, s *Sketch) ([]int16, Code) {
	dst = slices.Grow(dst[:0], s.CodeLen())[:s.CodeLen()]
	clear(dst[len(l.centred):])
	return dst, quantise(l, dst, min(math.MaxInt16, math.MaxInt32/math.MaxInt8/len(dst)))
}

func quantise[I int8 | int16](l *Locus, dst []I, top int) Code {
	if !(l.extent > 1e-100 && l.extent < 1e100) {
		return Code{err: math.Inf(1)} // squares are not safe here; exclude nothing
	}
	const rounder = 3 << 51 // adding and subtracting it rounds to a whole number
	var sum, squares, lost float64
	dst = dst[:len(l.centred)]
	for j, x := range l.centred {
		x = float64(x * float64(top))
		whole := (x + rounder) - rounder
		dst[j] = I(whole)
		sum += whole
		squares += whole * whole
		lost += (x - whole) * (x - whole)
	}
	step := l.extent / float64(top)
	// The second term covers the cancellation in Exceeds.
	point := kernel.TilePoint{Squares: squares * step * step, Step: step, Sum: int32(sum)}
	return Code{point, (math.Sqrt(lost) + Slack*math.Sqrt(squares)) * step}
}

// Exceeds reports whether two points, whose integers have the given dot
// product, are certainly more than bound apart.
func (a *Code) Exceeds(b *Code, dot int32, bound float64) bool {
	reach := bound + a.err + b.err
	return a.Squares+b.Squares-2*a.Step*b.Step*float64(dot) > reach*reach
}

// WorstError returns the greatest error among some codes.
func WorstError(codes []Code) (worst float64) {
	for i := range codes {
		if codes[i].err > worst {
			worst = codes[i].err
		}
	}
	return worst
}

// TileRow returns the scale and the limit with which a kernel.Tile passes every
// point that Exceeds would, among those of at most the given error.
func (a *Code) TileRow(bound, err float64) (scale, limit float64) {
	reach := bound + a.err + err
	return 2 * a.Step, reach*reach - a.Squares
}
