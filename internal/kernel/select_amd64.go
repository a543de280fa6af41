//go:build !purego

package kernel

import "golang.org/x/sys/cpu"

// Available lists the sets that this CPU runs, fastest first.
func Available() []*Set {
	var sets []*Set
	if cpu.X86.HasAVX512F && cpu.X86.HasAVX512DQ && cpu.X86.HasAVX512BW && cpu.X86.HasBMI1 && cpu.X86.HasBMI2 {
		sets = append(sets, &Set{
			Name:     "avx512",
			Points:   [norms]Scan{pointSquares512, pointAbs512, pointMax512, pointCount512},
			Boxes:    [norms]Scan{boxSquares512, boxAbs512, boxMax512, boxCount512},
			Products: products512,
			CodeDot:  codeDot512,
			Nearest:  nearest512,
			Sift:     sift512,
			Podiums:  &Podiums{enter512, reach512},
			rows32:   [norms]row[float32]{singleSquares512, singleAbs512, singleMax512, singleCount512},
			rows64:   [norms]row[float64]{doubleSquares512, doubleAbs512, doubleMax512, doubleCount512},
		})
		if cpu.X86.HasAVX512VNNI {
			sets[0].Tile = tileVNNI
		}
	}
	if cpu.X86.HasAVX2 {
		sets = append(sets, &Set{
			Name:     "avx2",
			Points:   [norms]Scan{pointSquares256, pointAbs256, pointMax256, pointCount256},
			Boxes:    [norms]Scan{boxSquares256, boxAbs256, boxMax256, boxCount256},
			Products: products256,
			CodeDot:  codeDot256,
			Nearest:  nearest,
			rows32:   [norms]row[float32]{singleSquares256, singleAbs256, singleMax256, singleCount256},
			rows64:   [norms]row[float64]{doubleSquares256, doubleAbs256, doubleMax256, doubleCount256},
		})
		avx2 := sets[len(sets)-1]
		avx2.Sift = avx2.sift
	}
	return append(sets, portable())
}

func pointSquares512(query, columns []float64, blocks int, limit float64, keys *Keys) uint64
func pointAbs512(query, columns []float64, blocks int, limit float64, keys *Keys) uint64
func pointMax512(query, columns []float64, blocks int, limit float64, keys *Keys) uint64
func pointCount512(query, columns []float64, blocks int, limit float64, keys *Keys) uint64
func boxSquares512(query, columns []float64, blocks int, limit float64, keys *Keys) uint64
func boxAbs512(query, columns []float64, blocks int, limit float64, keys *Keys) uint64
func boxMax512(query, columns []float64, blocks int, limit float64, keys *Keys) uint64
func boxCount512(query, columns []float64, blocks int, limit float64, keys *Keys) uint64
func products512(query, columns []float64, blocks int, limit float64, keys *Keys) uint64
func singleSquares512(a, b []float32, scaleA, scaleB float64) [Lanes]float64
func singleAbs512(a, b []float32, scaleA, scaleB float64) [Lanes]float64
func singleMax512(a, b []float32, scaleA, scaleB float64) [Lanes]float64
func singleCount512(a, b []float32, scaleA, scaleB float64) [Lanes]float64
func doubleSquares512(a, b []float64, scaleA, scaleB float64) [Lanes]float64
func doubleAbs512(a, b []float64, scaleA, scaleB float64) [Lanes]float64
func doubleMax512(a, b []float64, scaleA, scaleB float64) [Lanes]float64
func doubleCount512(a, b []float64, scaleA, scaleB float64) [Lanes]float64
func nearest512(keys *Keys, mask uint64, limit float64) (lane int, rest uint64)
func sift512(s *Sieve, query, boxes, columns []float64, n int, tag uint32)
func enter512(p *Podium, block []float64, n int, tag uint64)
func reach512(p *Podium, boxes []float64, n int) uint64
func tileVNNI(queries *TileRows, codes []int8, points *[TilePoints]TilePoint) [TilePoints]uint64
func codeDot512(query []int16, code []int8) int32

func pointSquares256(query, columns []float64, blocks int, limit float64, keys *Keys) uint64
func pointAbs256(query, columns []float64, blocks int, limit float64, keys *Keys) uint64
func pointMax256(query, columns []float64, blocks int, limit float64, keys *Keys) uint64
func pointCount256(query, columns []float64, blocks int, limit float64, keys *Keys) uint64
func boxSquares256(query, columns []float64, blocks int, limit float64, keys *Keys) uint64
func boxAbs256(query, columns []float64, blocks int, limit float64, keys *Keys) uint64
func boxMax256(query, columns []float64, blocks int, limit float64, keys *Keys) uint64
func boxCount256(query, columns []float64, blocks int, limit float64, keys *Keys) uint64
func products256(query, columns []float64, blocks int, limit float64, keys *Keys) uint64
func singleSquares256(a, b []float32, scaleA, scaleB float64) [Lanes]float64
func singleAbs256(a, b []float32, scaleA, scaleB float64) [Lanes]float64
func singleMax256(a, b []float32, scaleA, scaleB float64) [Lanes]float64
func singleCount256(a, b []float32, scaleA, scaleB float64) [Lanes]float64
func doubleSquares256(a, b []float64, scaleA, scaleB float64) [Lanes]float64
func doubleAbs256(a, b []float64, scaleA, scaleB float64) [Lanes]float64
func doubleMax256(a, b []float64, scaleA, scaleB float64) [Lanes]float64
func doubleCount256(a, b []float64, scaleA, scaleB float64) [Lanes]float64
func codeDot256(query []int16, code []int8) int32
