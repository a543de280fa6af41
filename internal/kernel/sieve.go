package kernel

import (
	"math"
	"math/bits"
)

// MinSquares is the least sum of squares that has lost nothing to underflow.
const MinSquares = 1e-280

// A Sieve gathers a superset of the k points with the least sums of squares.
//
// Keeping an exact list in order costs a mispredicted branch for each point. A
// sieve only tracks the upper halves of the k least keys, by minima and maxima,
// and lists every point that was under the limit when it was seen.
type Sieve struct {
	// least is ascending. Zeros in front put the k-th key last.
	least [Lanes]int32
	// Limit is the greatest key still of interest.
	Limit  float64
	factor float64 // of the k-th key, or 0 to leave Limit alone
	// Keys and Tags have equal lengths. Sift needs SiftRoom spare capacity in each.
	Keys []float64
	Tags []uint32

	boxKeys, pointKeys Keys
}

// SiftLanes is the most points that one Sift takes.
const SiftLanes = Lanes * Lanes

// SiftRoom is the spare capacity that a Sift needs.
const SiftRoom = SiftLanes + Lanes

// A Sift passes n points through a sieve, nearest block first. A point's tag is
// the given one plus its lane.
type Sift func(s *Sieve, query, boxes, columns []float64, n int, tag uint32)

const infiniteHalf = 0x7ff00000

// Reset starts a search for the k least keys up to limit, pruning at factor
// times the k-th. If k exceeds Lanes, every key up to limit is kept.
func (s *Sieve) Reset(k int, limit, factor float64) {
	s.Limit, s.factor, s.Keys, s.Tags = limit, factor, s.Keys[:0], s.Tags[:0]
	if k > Lanes {
		s.factor = 0
	}
	s.least = *(*[Lanes]int32)(zerosThenInfinities[min(k, Lanes):])
}

var zerosThenInfinities = func() (halves [2 * Lanes]int32) {
	for i := range Lanes {
		halves[Lanes+i] = infiniteHalf
	}
	return halves
}()

// kth exceeds the k-th least key by a relative 2⁻²⁰ or more, which covers every
// key whose distance may round to a tie with it.
func (s *Sieve) kth() float64 {
	return math.Float64frombits(uint64(min(s.least[Lanes-1]+2, infiniteHalf)) << 32)
}

// Narrow drops the listed points that are certainly not among the k least.
func (s *Sieve) Narrow() {
	if s.factor == 0 {
		return
	}
	most, n := math.Float64bits(max(s.kth(), MinSquares)), 0
	keys, tags := s.Keys, s.Tags[:len(s.Keys)]
	for i, key := range keys {
		keys[n], tags[n] = key, tags[i]
		n += int(^(most - math.Float64bits(key)) >> 63)
	}
	s.Keys, s.Tags = keys[:n], tags[:n]
}

// sift is the Sift of a set that has none in assembly.
func (set *Set) sift(s *Sieve, query, boxes, columns []float64, n int, tag uint32) {
	blocks := set.Boxes[SumSquares](query, boxes, 1, s.Limit, &s.boxKeys) & FirstBits((n+Lanes-1)/Lanes)
	for blocks != 0 {
		var block int
		if block, blocks = set.Nearest(&s.boxKeys, blocks, s.Limit); block < 0 {
			return
		}
		first := block * Lanes
		mask := set.Points[SumSquares](query, columns[first*len(query):], 1, s.Limit, &s.pointKeys) & FirstBits(min(Lanes, n-first))
		for ; mask != 0; mask &= mask - 1 {
			lane := bits.TrailingZeros64(mask) & 63
			s.Keys, s.Tags = append(s.Keys, s.pointKeys[lane]), append(s.Tags, tag+uint32(first+lane))
			half := int32(math.Float64bits(s.pointKeys[lane]) >> 32)
			for i := Lanes - 1; i > 0 && s.factor != 0; i-- {
				s.least[i] = max(s.least[i-1], min(s.least[i], half))
			}
			s.least[0] = min(s.least[0], half)
		}
		if s.factor != 0 {
			s.Limit = min(s.Limit, max(s.kth()*s.factor, MinSquares))
		}
	}
}

// FirstBits returns the mask of lanes 0 to n−1, for n from 1 to 64.
func FirstBits(n int) uint64 { return ^uint64(0) >> (uint(64-n) & 63) }

// nearest is the portable Set.Nearest. Keys are not negative, so they are
// ordered as their bits are, and the lane can ride in the lowest six.
func nearest(keys *Keys, mask uint64, limit float64) (lane int, rest uint64) {
	best, most := int64(math.MaxInt64), int64(math.Float64bits(limit))
	for ; mask != 0; mask &= mask - 1 {
		i := bits.TrailingZeros64(mask) & 63
		key := int64(math.Float64bits(keys[i]))
		best = min(best, key&^63|int64(i))
		rest |= ^uint64(most-key) >> 63 << i
	}
	if rest == 0 || most < 0 {
		return -1, 0
	}
	lane = int(best & 63)
	return lane, rest &^ (1 << lane)
}
