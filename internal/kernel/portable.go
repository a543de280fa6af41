package kernel

import "math"

func (n Norm) fold(key, gap float64) float64 {
	switch {
	case n == SumSquares:
		return key + float64(gap*gap)
	case n == SumAbs:
		return key + math.Abs(gap)
	case n == MaxAbs:
		return max(key, math.Abs(gap))
	case gap != 0:
		return key + 1
	}
	return key
}

func portable() *Set {
	set := &Set{Name: "purego", Products: products, CodeDot: codeDot, Nearest: nearest}
	set.Sift = set.sift
	for n := range norms {
		set.Points[n], set.Boxes[n] = n.points, n.boxes
		set.rows32[n], set.rows64[n] = portableRow[float32](n), portableRow[float64](n)
	}
	set.Points[SumSquares], set.Boxes[SumSquares] = pointSquares, boxSquares
	set.rows32[SumSquares], set.rows64[SumSquares] = rowSquares[float32], rowSquares[float64]
	return set
}

func (k *Keys) atMost(limit float64, blocks int) (mask uint64) {
	for i := blocks*Lanes - 1; i >= 0; i-- {
		var bit uint64
		if k[i] <= limit {
			bit = 1
		}
		mask = mask<<1 | bit
	}
	return mask
}

func (n Norm) points(query, columns []float64, blocks int, limit float64, keys *Keys) uint64 {
	for b := range blocks {
		var sums [Lanes]float64
		for _, q := range query {
			for i, x := range (*[Lanes]float64)(columns) {
				sums[i] = n.fold(sums[i], q-x)
			}
			columns = columns[Lanes:]
		}
		copy(keys[b*Lanes:], sums[:])
	}
	return keys.atMost(limit, blocks)
}

func (n Norm) boxes(query, columns []float64, blocks int, limit float64, keys *Keys) uint64 {
	for b := range blocks {
		var sums [Lanes]float64
		for _, q := range query {
			ends := (*[2 * Lanes]float64)(columns)
			for i := range sums {
				sums[i] = n.fold(sums[i], outside(q, ends[i], ends[Lanes+i]))
			}
			columns = columns[2*Lanes:]
		}
		copy(keys[b*Lanes:], sums[:])
	}
	return keys.atMost(limit, blocks)
}

// outside returns how far q lies outside [lo, hi]. Comparing the differences as
// integers avoids both a branch and the NaN handling of a floating-point max.
func outside(q, lo, hi float64) float64 {
	below, above := int64(math.Float64bits(lo-q)), int64(math.Float64bits(q-hi))
	return math.Float64frombits(uint64(max(below, above, 0)))
}

func square(x float64) float64 { return float64(x * x) }

// pointSquares and the loops after it keep several lanes in registers, which
// is what makes the Euclidean family quick without assembly.
func pointSquares(query, columns []float64, blocks int, limit float64, keys *Keys) uint64 {
	for lane := 0; lane < blocks*Lanes; lane += 8 {
		var s0, s1, s2, s3, s4, s5, s6, s7 float64
		at := lane/Lanes*Lanes*len(query) + lane%Lanes
		for _, q := range query {
			x := columns[at : at+8 : at+8]
			s0, s1, s2, s3 = s0+square(q-x[0]), s1+square(q-x[1]), s2+square(q-x[2]), s3+square(q-x[3])
			s4, s5, s6, s7 = s4+square(q-x[4]), s5+square(q-x[5]), s6+square(q-x[6]), s7+square(q-x[7])
			at += Lanes
		}
		k := keys[lane : lane+8]
		k[0], k[1], k[2], k[3], k[4], k[5], k[6], k[7] = s0, s1, s2, s3, s4, s5, s6, s7
	}
	return keys.atMost(limit, blocks)
}

func boxSquares(query, columns []float64, blocks int, limit float64, keys *Keys) uint64 {
	for lane := 0; lane < blocks*Lanes; lane += 4 {
		var s0, s1, s2, s3 float64
		at := lane/Lanes*2*Lanes*len(query) + lane%Lanes
		for _, q := range query {
			x := columns[at : at+Lanes+4 : at+Lanes+4]
			s0 += square(outside(q, x[0], x[Lanes]))
			s1 += square(outside(q, x[1], x[Lanes+1]))
			s2 += square(outside(q, x[2], x[Lanes+2]))
			s3 += square(outside(q, x[3], x[Lanes+3]))
			at += 2 * Lanes
		}
		k := keys[lane : lane+4]
		k[0], k[1], k[2], k[3] = s0, s1, s2, s3
	}
	return keys.atMost(limit, blocks)
}

func products(query, columns []float64, blocks int, limit float64, keys *Keys) uint64 {
	for lane := 0; lane < blocks*Lanes; lane += 4 {
		var s0, s1, s2, s3 float64
		at := lane/Lanes*Lanes*len(query) + lane%Lanes
		for _, q := range query {
			x := columns[at : at+4 : at+4]
			s0, s1, s2, s3 = s0+float64(q*x[0]), s1+float64(q*x[1]), s2+float64(q*x[2]), s3+float64(q*x[3])
			at += Lanes
		}
		k := keys[lane : lane+4]
		k[0], k[1], k[2], k[3] = s0, s1, s2, s3
	}
	return keys.atMost(limit, blocks)
}

func portableRow[F Float](n Norm) row[F] {
	return func(a, b []F, scaleA, scaleB float64) (lanes [Lanes]float64) {
		b = b[:len(a)]
		for i, x := range a {
			lanes[i%Lanes] = n.fold(lanes[i%Lanes], float64(float64(x)*scaleA)-float64(float64(b[i])*scaleB))
		}
		return lanes
	}
}

func rowSquares[F Float](a, b []F, scaleA, scaleB float64) (lanes [Lanes]float64) {
	gap := func(x, y F) float64 { return square(float64(float64(x)*scaleA) - float64(float64(y)*scaleB)) }
	for lane := 0; lane < Lanes; lane += 4 {
		var s0, s1, s2, s3 float64
		for at := lane; at < len(a); at += Lanes {
			x, y := a[at:at+4:at+4], b[at:at+4:at+4]
			s0, s1, s2, s3 = s0+gap(x[0], y[0]), s1+gap(x[1], y[1]), s2+gap(x[2], y[2]), s3+gap(x[3], y[3])
		}
		lanes[lane], lanes[lane+1], lanes[lane+2], lanes[lane+3] = s0, s1, s2, s3
	}
	return lanes
}

func codeDot(query []int16, code []int8) int32 {
	var even, odd int32
	for at := 0; at < len(query); at += 8 {
		q, c := query[at:at+8:at+8], code[at:at+8:at+8]
		even += int32(q[0])*int32(c[0]) + int32(q[2])*int32(c[2]) + int32(q[4])*int32(c[4]) + int32(q[6])*int32(c[6])
		odd += int32(q[1])*int32(c[1]) + int32(q[3])*int32(c[3]) + int32(q[5])*int32(c[5]) + int32(q[7])*int32(c[7])
	}
	return even + odd
}
