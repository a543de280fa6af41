// Package kernel holds the vector loops behind coordinate metrics.
//
// Every loop has an AVX-512, an AVX2 and a pure-Go form, and all three give
// the same bits: they add in one fixed order and never fuse a multiply with an
// add. That is why products here are wrapped in float64(...). Tiles and podiums
// are short cuts for AVX-512 alone, and callers can do without them.
package kernel

// Lanes is the number of points or boxes in a block. A block of points holds
// Lanes first coordinates, then Lanes second coordinates, and so on. A block of
// boxes holds Lanes lower and then Lanes upper ends for each coordinate.
const Lanes = 16

// MaxBlocks is the most blocks that one scan takes, as its mask has 64 bits.
const MaxBlocks = 4

// CodeAlign is the multiple to which the arguments of CodeDot are padded.
const CodeAlign = 32

// A Norm says how coordinate differences fold into a key.
type Norm uint8

const (
	SumSquares Norm = iota
	SumAbs
	MaxAbs
	CountNonzero
	norms
)

// Keys receives one key for each lane of a scan.
type Keys [MaxBlocks * Lanes]float64

// A Scan fills keys from the given number of blocks and returns the mask of
// the lanes whose key is at most limit.
type Scan func(query, columns []float64, blocks int, limit float64, keys *Keys) uint64

// Float is a coordinate type.
type Float interface{ float32 | float64 }

// A row folds a·scaleA − b·scaleB, coordinate i into lane i mod Lanes. The
// lengths are equal and a positive multiple of Lanes.
type row[F Float] func(a, b []F, scaleA, scaleB float64) [Lanes]float64

// A Set is the kernels for one instruction set.
type Set struct {
	Name string
	// Points gives each point's key, and Boxes the least key within each box.
	Points, Boxes [norms]Scan
	// Products gives the query's dot product with each point.
	Products Scan
	// CodeDot is the dot product of two quantised vectors.
	CodeDot func(query []int16, code []int8) int32
	// Nearest returns a lane of mask whose key is least, or very nearly, and the
	// other lanes whose key is at most limit. The lane is −1 if no key is.
	Nearest func(keys *Keys, mask uint64, limit float64) (lane int, rest uint64)
	Sift    Sift
	// Tile is nil unless the CPU has 8-bit dot products.
	Tile Tile
	// Podiums is nil without AVX-512, whose registers they need.
	Podiums *Podiums

	rows32 [norms]row[float32]
	rows64 [norms]row[float64]
}

// Best is the fastest set that this CPU runs.
var Best = Available()[0]

// Narrow is the highest dimension at which Fold adds in coordinate order, as
// Points does, so that a scan's key is the reference key.
const Narrow = 32

// Fold returns the reference key of a·scaleA − b·scaleB, for equal lengths.
func Fold[F Float](norm Norm, a, b []F, scaleA, scaleB float64) float64 {
	key, done := 0.0, 0
	if len(a) > Narrow {
		done = len(a) &^ (Lanes - 1)
		lanes := rowOf[F](Best, norm)(a[:done], b[:done], scaleA, scaleB)
		for _, lane := range lanes {
			if norm == MaxAbs {
				key = max(key, lane)
			} else {
				key += lane
			}
		}
	}
	b = b[:len(a)]
	for i := done; i < len(a); i++ {
		key = norm.fold(key, float64(float64(a[i])*scaleA)-float64(float64(b[i])*scaleB))
	}
	return key
}

func rowOf[F Float](set *Set, norm Norm) row[F] {
	if rows, ok := any(&set.rows32).(*[norms]row[F]); ok {
		return rows[norm]
	}
	return any(&set.rows64).(*[norms]row[F])[norm]
}
