// Package metric defines the distances that a collection can be built on.
//
// The built-in metrics give the same bits on every CPU, so a database can move
// between machines. An application brings its own point type by implementing
// [Metric], and tests it with [Check].
package metric

import "slices"

// A Metric measures, validates and encodes points of type P. Its methods are
// called from many goroutines at once.
type Metric[P any] interface {
	// Name identifies the metric and its encoding. It is stored with a
	// collection, which opens under no other name. Those of the built-in metrics
	// are taken, and future ones will start with "tdadb.".
	Name() string

	// Distance returns d(a, b) for valid points. For all a, b and c:
	//
	//	0 ≤ d(a, b) < ∞
	//	d(a, a) = 0
	//	d(a, b) = d(b, a)
	//	d(a, c) ≤ d(a, b) + d(b, c), to a relative 1e-6
	//
	// Points at distance 0 are duplicates, and equally far from every other.
	// The result must never change, since a stored tree rests on it.
	Distance(a, b P) float64

	// Validate says why p cannot be stored or searched for, or returns nil.
	Validate(p P) error

	// Encode appends the encoding of p to dst. It must give the same bytes each
	// time, also for the point that Decode makes of them.
	Encode(dst []byte, p P) []byte

	// Decode undoes Encode. The result must share no memory with data.
	Decode(data []byte) (P, error)
}

// Float is the type of a vector's coordinates. Distances are computed in
// float64 either way; float32 halves the size of a point.
type Float interface{ float32 | float64 }

// MaxDimension is the most coordinates that a vector may have.
const MaxDimension = 1 << 16

// Lookup returns the built-in metric with the given name and point type.
func Lookup[P any](name string) (Metric[P], bool) {
	builtins := slices.Concat(vectorMetrics[float64](), vectorMetrics[float32](), []named{Haversine(), Levenshtein()})
	for _, candidate := range builtins {
		if m, ok := candidate.(Metric[P]); ok && m.Name() == name {
			return m, true
		}
	}
	return nil, false
}

type named interface{ Name() string }

func vectorMetrics[F Float]() []named {
	return []named{Euclidean[F](), Manhattan[F](), Chebyshev[F](), Hamming[F](), Cosine[F](), Angular[F]()}
}
