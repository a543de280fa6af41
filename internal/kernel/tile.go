package kernel

// A tile compares TileQueries queries with TilePoints points at once.
const (
	TileQueries = 4 * Lanes
	TilePoints  = 4
)

// TileRows are queries, rounded to small integers, in the form that a Tile takes.
type TileRows struct {
	// Query i and a point pass if
	//
	//	point.Squares − point.Step · Scales[i] · dot ≤ Limits[i]
	Scales, Limits [TileQueries]float64
	// packed holds four coordinates of each query, plus 128, then the next four.
	packed []uint8
}

// A TilePoint describes a row of codes.
type TilePoint struct {
	Squares, Step float64
	// Sum is the sum of the row.
	Sum int32
}

// A Tile returns, for each of TilePoints rows of codes, the mask of the queries
// that pass. It reads each point once for all queries, where CodeDot would wait
// for memory.
type Tile func(queries *TileRows, codes []int8, points *[TilePoints]TilePoint) [TilePoints]uint64

// SetQuery gives query i its integers, whose number is a multiple of CodeAlign.
func (t *TileRows) SetQuery(i int, integers []int8) {
	if len(t.packed) != TileQueries*len(integers) {
		t.packed = make([]uint8, TileQueries*len(integers))
	}
	for j, x := range integers {
		t.packed[j/4*4*TileQueries+4*i+j%4] = uint8(x) + 128
	}
}
