package kernel

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"
)

func values(r *rand.Rand, n int) []float64 {
	scale := []float64{1, 1, 1e-200, 1e200, 1e307}[r.IntN(5)]
	out := make([]float64, n)
	for i := range out {
		if r.IntN(4) > 0 {
			out[i] = r.NormFloat64() * scale
		}
	}
	return out
}

func TestScansAgreeWithTheReference(t *testing.T) {
	r := rand.New(rand.NewPCG(1, 1))
	for range 300 {
		dim, blocks, norm := 1+r.IntN(Narrow), 1+r.IntN(MaxBlocks), Norm(r.IntN(int(norms)))
		query, points := values(r, dim), values(r, blocks*Lanes*dim)
		var boxes []float64
		for column := range slices.Chunk(points, Lanes) {
			boxes = append(boxes, column...)
			for _, lo := range column {
				boxes = append(boxes, lo+r.Float64())
			}
		}
		var wantPoints, wantBoxes Keys
		for lane := range blocks * Lanes {
			point, closest := make([]float64, dim), make([]float64, dim)
			for j := range dim {
				at := (lane/Lanes*dim+j)*2*Lanes + lane%Lanes
				point[j], closest[j] = boxes[at], min(max(query[j], boxes[at]), boxes[at+Lanes])
			}
			wantPoints[lane], wantBoxes[lane] = Fold(norm, query, point, 1, 1), Fold(norm, query, closest, 1, 1)
		}
		limit := wantPoints[r.IntN(Lanes)]
		for _, set := range Available() {
			check := func(kind string, scan Scan, columns []float64, want *Keys) {
				var keys Keys
				mask := scan(query, columns, blocks, limit, &keys)
				if keys != *want {
					t.Fatalf("%s %s, norm %d: got %v, want %v", set.Name, kind, norm, keys, want)
				}
				for lane, key := range keys {
					if (mask>>lane&1 == 1) != (lane < blocks*Lanes && key <= limit) {
						t.Fatalf("%s %s: mask %b is wrong in lane %d", set.Name, kind, mask, lane)
					}
				}
			}
			check("points", set.Points[norm], points, &wantPoints)
			check("boxes", set.Boxes[norm], boxes, &wantBoxes)
		}
	}
}

func TestEverySetGivesTheSameBits(t *testing.T) {
	r := rand.New(rand.NewPCG(2, 2))
	twin := portable()
	for range 200 {
		n, norm := CodeAlign*(1+r.IntN(20)), Norm(r.IntN(int(norms)))
		a, b, columns := values(r, n), values(r, n), make([]float64, 2*Lanes*n)
		a32, b32, query, code := make([]float32, n), make([]float32, n), make([]int16, n), make([]int8, n)
		var dot int32
		for i := range n {
			a32[i], b32[i] = float32(r.IntN(3)), float32(r.NormFloat64())
			query[i], code[i] = int16(r.IntN(4001)-2000), int8(r.IntN(255)-127)
			dot += int32(query[i]) * int32(code[i])
		}
		for i := range columns {
			columns[i] = r.Float64() / float64(8*n)
		}
		sa, sb := r.Float64(), -r.Float64()
		var want, got Keys
		twin.Products(a, columns, 2, math.Inf(1), &want)
		for _, set := range Available() {
			set.Products(a, columns, 2, math.Inf(1), &got)
			if got != want || set.CodeDot(query, code) != dot ||
				set.rows64[norm](a, b, sa, sb) != portableRow[float64](norm)(a, b, sa, sb) ||
				set.rows32[norm](a32, b32, sa, sb) != portableRow[float32](norm)(a32, b32, sa, sb) {
				t.Fatalf("%s differs from the plain loops at length %d, norm %d", set.Name, n, norm)
			}
		}
	}
}

func TestEverySieveKeepsTheLeast(t *testing.T) {
	r := rand.New(rand.NewPCG(3, 3))
	for range 400 {
		dim, n, k := 1+r.IntN(5), 1+r.IntN(SiftLanes), 1+r.IntN(Lanes+2)
		query, columns, boxes := values(r, dim), values(r, SiftLanes*dim), make([]float64, 2*Lanes*dim)
		keys := make([]float64, n)
		for i, column := range slices.Collect(slices.Chunk(columns, Lanes)) {
			block, j := i/dim, i%dim
			boxes[2*j*Lanes+block], boxes[(2*j+1)*Lanes+block] = slices.Min(column), slices.Max(column)
			for lane := block * Lanes; lane < min(n, (block+1)*Lanes); lane++ {
				keys[lane] += square(query[j] - column[lane%Lanes])
			}
		}
		limit := []float64{math.Inf(1), keys[0]}[r.IntN(2)]
		most := limit
		if k <= min(n, Lanes) {
			most = min(limit, slices.Sorted(slices.Values(keys))[k-1])
		}
		for _, set := range Available() {
			s := &Sieve{Keys: make([]float64, 0, SiftRoom), Tags: make([]uint32, 0, SiftRoom)}
			s.Reset(k, limit, 1)
			set.Sift(s, query, boxes, columns, n, 1000)
			s.Narrow()
			for lane, key := range keys {
				i := slices.Index(s.Tags, uint32(1000+lane))
				if i < 0 && key <= most || i >= 0 && (s.Keys[i] != key || key > max(most*1.00001, MinSquares)) {
					t.Fatalf("%s, %d of %d: lane %d with key %v is at %d, and the limit is %v", set.Name, k, n, lane, key, i, most)
				}
			}
			var all Keys
			copy(all[:], keys)
			mask := r.Uint64() >> r.IntN(64)
			lane, rest := set.Nearest(&all, mask, limit)
			if wantLane, wantRest := nearest(&all, mask, limit); rest|1<<uint(lane) != wantRest|1<<uint(wantLane) ||
				lane != wantLane && math.Float64bits(all[lane])>>6 != math.Float64bits(all[wantLane])>>6 {
				t.Fatalf("%s: the nearest is %d and %b, want %d and %b", set.Name, lane, rest, wantLane, wantRest)
			}
		}
	}
}

func TestTile(t *testing.T) {
	if Best.Tile == nil {
		t.Skip("this CPU has no tile kernel")
	}
	r := rand.New(rand.NewPCG(4, 4))
	const n = 3 * CodeAlign
	integers := make([]int8, (TileQueries+TilePoints)*n)
	for i := range integers {
		integers[i] = int8(r.IntN(255) - 127)
	}
	var rows TileRows
	var points [TilePoints]TilePoint
	var want [TilePoints]uint64
	for i := range points {
		points[i].Squares, points[i].Step = float64(r.IntN(1000)), float64(1+i)
		for _, x := range integers[i*n:][:n] {
			points[i].Sum += int32(x)
		}
	}
	for q := range TileQueries {
		query := integers[(TilePoints+q)*n:][:n]
		rows.SetQuery(q, query)
		rows.Scales[q] = float64(1 + q%3)
		var keys [TilePoints]float64
		for i, point := range points {
			keys[i] = point.Squares
			for j, x := range query {
				keys[i] -= point.Step * rows.Scales[q] * float64(x) * float64(integers[i*n+j])
			}
		}
		rows.Limits[q] = keys[q%TilePoints] - float64(q/TilePoints%2)
		for i, key := range keys {
			if key <= rows.Limits[q] {
				want[i] |= 1 << q
			}
		}
	}
	if got := Best.Tile(&rows, integers[:TilePoints*n], &points); got != want {
		t.Errorf("got %x, want %x", got, want)
	}
}

func TestPodium(t *testing.T) {
	if Best.Podiums == nil {
		t.Skip("this CPU has no podium kernels")
	}
	r := rand.New(rand.NewPCG(5, 5))
	rounded := func(key float64) float64 { return math.Float64frombits(math.Float64bits(key) &^ (PodiumTags - 1)) }
	for range 300 {
		dim, filled, n := 1+r.IntN(4), 1+r.IntN(Lanes), 1+r.IntN(MaxBlocks*Lanes)
		queries, columns := values(r, Lanes*dim), values(r, MaxBlocks*Lanes*dim)
		var boxes []float64
		for column := range slices.Chunk(columns, Lanes) {
			boxes = append(boxes, column...)
			for _, lo := range column {
				boxes = append(boxes, lo+r.Float64())
			}
		}
		var p Podium
		p.Reset(queries, filled)
		for first := 0; first < n/2; first += Lanes {
			Best.Podiums.Enter(&p, columns[first*dim:], min(Lanes, n/2-first), uint64(first))
		}
		var reached uint64
		for lane := range filled {
			query := make([]float64, dim)
			for j := range query {
				query[j] = queries[j*Lanes+lane]
			}
			var keys, boxKeys Keys
			portable().Points[SumSquares](query, columns, MaxBlocks, 0, &keys)
			portable().Boxes[SumSquares](query, boxes, MaxBlocks, 0, &boxKeys)
			sorted := slices.Sorted(slices.Values(keys[:n/2]))
			for place := range Places {
				tag, key := p.At(lane, place)
				if place >= n/2 && !math.IsNaN(key) || place < n/2 && (key != rounded(sorted[place]) || key != rounded(keys[tag])) {
					t.Fatalf("lane %d has point %d with key %v in place %d of %v", lane, tag, key, place, sorted)
				}
			}
			_, last := p.At(lane, Places-1)
			for i, key := range boxKeys[:n] {
				if !(key >= last) {
					reached |= 1 << i
				}
			}
		}
		if got := Best.Podiums.Reach(&p, boxes, n); got != reached {
			t.Fatalf("reached %b, want %b", got, reached)
		}
	}
}
