package page

import (
	"context"
	"math"
	"math/bits"
	"slices"

	"github.com/tdadb/tdadb/internal/parallel"
	"github.com/tdadb/tdadb/internal/space"
)

// spatialOrder orders points, given as rows of coordinates, by halving them
// along their widest axis down to single blocks. Each result has a row number
// in its low 32 bits.
func spatialOrder(coords []float64, width int) []uint64 {
	keys := rowNumbers(len(coords) / width)
	halveDown(coords, width, keys)
	return keys
}

func rowNumbers(n int) []uint64 {
	keys := make([]uint64, n)
	for i := range keys {
		keys[i] = uint64(i)
	}
	return keys
}

// half is where n points are cut: near the middle, between whole blocks.
func half(n int) int { return blocksFor(n) / 2 * lanes }

func halveDown(coords []float64, width int, keys []uint64) {
	for len(keys) > lanes {
		halve(coords, width, keys)
		halveDown(coords, width, keys[:half(len(keys))])
		keys = keys[half(len(keys)):]
	}
}

func halve(coords []float64, width int, keys []uint64) {
	axis := coords[widestAxis(coords, width, keys):]
	origin := axis[int(uint32(keys[0]))*width]
	for i, key := range keys {
		// Flipping these bits makes floats sort as unsigned integers do. The row
		// number breaks ties, so all keys differ.
		x := math.Float32bits(float32(axis[int(uint32(key))*width] - origin))
		keys[i] = uint64(x^(uint32(int32(x)>>31)|1<<31))<<32 | uint64(uint32(key))
	}
	selectSmallest(keys, half(len(keys)))
}

// widestAxis returns the axis of greatest variance in a sample of the rows.
func widestAxis(coords []float64, width int, keys []uint64) (axis int) {
	step, widest := 1+len(keys)/32, 0.0
	for j := range width {
		origin := coords[int(uint32(keys[0]))*width+j]
		var n, sum, squares float64
		for i := 0; i < len(keys); i += step {
			x := coords[int(uint32(keys[i]))*width+j] - origin
			n, sum, squares = n+1, sum+x, squares+float64(x*x)
		}
		if spread := squares - sum*sum/n; spread > widest {
			axis, widest = j, spread
		}
	}
	return axis
}

// selectSmallest moves the k smallest of distinct keys to the front. Its
// partition has no branch to mispredict.
func selectSmallest(keys []uint64, k int) {
	for tries := 4 * bits.Len(uint(len(keys))); k > 0 && k < len(keys); tries-- {
		if tries == 0 || len(keys) <= 4 {
			slices.Sort(keys)
			return
		}
		a, b, c := keys[len(keys)/4], keys[len(keys)/2], keys[len(keys)*3/4]
		pivot, below := max(min(a, b), min(max(a, b), c)), 0
		for i, key := range keys {
			keys[i], keys[below] = keys[below], key
			_, borrow := bits.Sub64(key, pivot, 0)
			below += int(borrow)
		}
		if k <= below {
			keys = keys[:below]
		} else {
			keys, k = keys[below:], k-below
		}
	}
}

// SortSpatially returns the slots in an order that keeps neighbours together.
// Their levels say where that order is best cut, so that an Index of them is a
// k-d tree. The space must have coordinates.
func SortSpatially[P any](ctx context.Context, s *space.Space[P], slots []Slot[P]) ([]Slot[P], error) {
	const share = 1 << 10
	coords := make([]float64, len(slots)*s.Width)
	err := parallel.Ranges(ctx, len(slots), share, func(lo, hi int) error {
		var locus space.Locus
		for i := lo; i < hi; i++ {
			s.Locate(&locus, slots[i].Point)
			copy(coords[i*s.Width:], locus.Coords)
		}
		return nil
	})
	keys := rowNumbers(len(slots))
	parts := [][]uint64{keys}
	for err == nil && len(parts[0]) > len(keys)/64+4*share {
		halves := make([][]uint64, 2*len(parts))
		err = parallel.Do(ctx, len(parts), func(i int) error {
			halve(coords, s.Width, parts[i])
			halves[2*i], halves[2*i+1] = parts[i][:half(len(parts[i]))], parts[i][half(len(parts[i])):]
			return nil
		})
		parts = halves
	}
	if err == nil {
		err = parallel.Do(ctx, len(parts), func(i int) error {
			halveDown(coords, s.Width, parts[i])
			return nil
		})
	}
	if err != nil {
		return nil, err
	}
	sorted := make([]Slot[P], len(slots))
	err = parallel.Ranges(ctx, len(slots), share, func(lo, hi int) error {
		for i := lo; i < hi; i++ {
			sorted[i] = slots[uint32(keys[i])]
			sorted[i].Level = 0
		}
		// Neighbours are read together from here on, so they should be allocated together.
		for i := lo; i < hi && s.Clone != nil && s.Sketch == nil; i++ {
			sorted[i].Point = s.Clone(sorted[i].Point)
		}
		return nil
	})
	markCuts(sorted, 64)
	return sorted, err
}

func markCuts[P any](slots []Slot[P], level int16) {
	if len(slots) > lanes {
		mid := half(len(slots))
		slots[mid].Level = level
		markCuts(slots[:mid], level-1)
		markCuts(slots[mid:], level-1)
	}
}
