// Package mergegram turns a minimum spanning tree into clusters, and compares
// the cluster structure of two point sets.
//
// Grow a ball around every point. Whenever two balls touch, their clusters end
// and a larger one begins. A [Dendrogram] records these merges. Its mergegram is
// the [Diagram] with one (birth, death) pair for each cluster: the radii at
// which it began and ended. The mergegram ignores rotations, translations and
// the order of the points, and if no point moves by more than ε, it moves by at
// most ε in the [Bottleneck] distance.
//
// Births and deaths are radii, so half of a distance between points. Edge
// lengths, linkage heights and cuts are plain distances.
//
// The functions are pure, and a Dendrogram may be shared between goroutines.
//
// The definitions and theorems are from Yury Elkin, "A new compressed cover
// tree for k-nearest neighbour search and the stable-under-noise mergegram of a
// point cloud".
package mergegram

import (
	"errors"

	"github.com/tdadb/tdadb/internal/fault"
)

var (
	// ErrInvalid is returned for input that is not what a function needs: edges
	// that are no spanning tree, a pair that dies before its birth, a NaN. It is
	// the same error as engine.ErrInvalid.
	ErrInvalid = fault.ErrInvalid

	// ErrAmbiguous is returned by [Diagram.Dendrogram] when tied merges hide
	// which clusters joined which.
	ErrAmbiguous = errors.New("ambiguous mergegram")
)
