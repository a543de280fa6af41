package mergegram

import (
	"math"
	"math/bits"
	"slices"
)

const pairsPerLeaf = 16

// A pairIndex is a k-d tree over finite pairs that each carry a key. It finds a
// pair near a given one whose key is large enough; a key of 0 hides a pair.
//
// The tree is implicit: node 1 is the root, node i has the children 2i and 2i+1,
// and leaf number j holds the j-th run of pairsPerLeaf pairs. The first child has
// the longer-lived pairs, so those are found first. For sources that come
// longest-lived first, that makes the greedy matching close to the largest.
type pairIndex struct {
	pairs     Diagram
	keys      []int32
	boxes     []box
	maxKeys   []int32 // by node
	firstLeaf int
}

type box struct{ low, high Pair }

// distance is never more than p's rounded distance to a pair in the box.
func (b *box) distance(p Pair) float64 {
	return larger(larger(b.low.Birth-p.Birth, p.Birth-b.high.Birth), larger(b.low.Death-p.Death, p.Death-b.high.Death))
}

func (b *box) reaches(p Pair, radius float64) bool {
	return b.low.Death-p.Death <= radius && p.Death-b.high.Death <= radius &&
		b.low.Birth-p.Birth <= radius && p.Birth-b.high.Birth <= radius
}

// larger is max without its costly care for NaN.
func larger(x, y float64) float64 {
	if x > y {
		return x
	}
	return y
}

func newPairIndex(pairs Diagram) *pairIndex {
	leaves := 1 << bits.Len(uint(max(len(pairs)-1, 0)/pairsPerLeaf))
	x := &pairIndex{
		pairs:     slices.Clone(pairs),
		keys:      make([]int32, len(pairs)),
		boxes:     make([]box, 2*leaves),
		maxKeys:   make([]int32, 2*leaves),
		firstLeaf: leaves,
	}
	x.build(1, x.pairs, leaves*pairsPerLeaf)
	return x
}

func (x *pairIndex) build(node int, pairs Diagram, capacity int) {
	if len(pairs) == 0 {
		return
	}
	b := box{pairs[0], pairs[0]}
	for _, p := range pairs {
		b.low = Pair{min(b.low.Birth, p.Birth), min(b.low.Death, p.Death)}
		b.high = Pair{larger(b.high.Birth, p.Birth), larger(b.high.Death, p.Death)}
	}
	x.boxes[node] = b
	if node >= x.firstLeaf {
		slices.SortFunc(pairs, func(p, q Pair) int { return comparePairs(Pair{q.Life(), q.Death}, Pair{p.Life(), p.Death}) })
		return
	}
	half := min(capacity/2, len(pairs))
	if half < len(pairs) {
		partition(pairs, half, b.high.Birth-b.low.Birth > b.high.Death-b.low.Death)
	}
	x.build(2*node, pairs[:half], capacity/2)
	x.build(2*node+1, pairs[half:], capacity/2)
}

// partition moves the k pairs with the earliest births, or else the latest
// deaths, to the front. It is quickselect with pseudo-random pivots.
func partition(pairs Diagram, k int, byBirth bool) {
	rank := func(p Pair) float64 {
		if byBirth {
			return p.Birth
		}
		return -p.Death
	}
	random := uint64(len(pairs))
	for low, high := 0, len(pairs)-1; low < high; {
		random = random*6364136223846793005 + 1442695040888963407
		offset, _ := bits.Mul64(random, uint64(high-low+1))
		pivot := rank(pairs[low+int(offset)])
		i, j := low, high
		for i <= j {
			for rank(pairs[i]) < pivot {
				i++
			}
			for rank(pairs[j]) > pivot {
				j--
			}
			if i <= j {
				pairs[i], pairs[j] = pairs[j], pairs[i]
				i, j = i+1, j-1
			}
		}
		if k <= j {
			high = j
		} else if k >= i {
			low = i
		} else {
			return
		}
	}
}

// span returns the range of the pairs in a leaf.
func (x *pairIndex) span(leaf int) (start, end int) {
	start = min((leaf-x.firstLeaf)*pairsPerLeaf, len(x.pairs))
	return start, min(start+pairsPerLeaf, len(x.pairs))
}

func (x *pairIndex) leafMaxKey(leaf int) (key int32) {
	start, end := x.span(leaf)
	for _, k := range x.keys[start:end] {
		key = max(key, k)
	}
	return key
}

// setKeys gives every pair a new key.
func (x *pairIndex) setKeys(key func(i int) int32) {
	for i := range x.keys {
		x.keys[i] = key(i)
	}
	for node := len(x.maxKeys) - 1; node > 0; node-- {
		if node >= x.firstLeaf {
			x.maxKeys[node] = x.leafMaxKey(node)
		} else {
			x.maxKeys[node] = max(x.maxKeys[2*node], x.maxKeys[2*node+1])
		}
	}
}

// find returns a pair within radius of p whose key is at least minKey, or none.
func (x *pairIndex) find(p Pair, radius float64, minKey int32) int32 {
	for node := 1; ; {
		if x.maxKeys[node] >= minKey && x.boxes[node].reaches(p, radius) {
			if node < x.firstLeaf {
				node *= 2
				continue
			}
			for i, end := x.span(node); i < end; i++ {
				q := x.pairs[i]
				if x.keys[i] >= minKey && math.Abs(p.Death-q.Death) <= radius && math.Abs(p.Birth-q.Birth) <= radius {
					return int32(i)
				}
			}
		}
		// Climb while this is a second child, then go on to the sibling.
		node++
		if node >>= bits.TrailingZeros(uint(node)); node == 1 {
			return none
		}
	}
}

// take is like find, and hides the pair.
func (x *pairIndex) take(p Pair, radius float64, minKey int32) int32 {
	i := x.find(p, radius, minKey)
	if i == none {
		return none
	}
	x.keys[i] = 0
	node := x.firstLeaf + int(i)/pairsPerLeaf
	for key := x.leafMaxKey(node); node > 0 && x.maxKeys[node] != key; node /= 2 {
		x.maxKeys[node] = key
		key = max(key, x.maxKeys[node^1])
	}
	return i
}

// nearest returns the distance from p to the nearest pair that is not hidden,
// or limit if that is less.
func (x *pairIndex) nearest(p Pair, limit float64) float64 { return x.nearestBelow(1, p, limit) }

func (x *pairIndex) nearestBelow(node int, p Pair, limit float64) float64 {
	if x.maxKeys[node] == 0 || larger(x.boxes[node].distance(p), 0) >= limit {
		return limit
	}
	if node >= x.firstLeaf {
		for i, end := x.span(node); i < end; i++ {
			if x.keys[i] != 0 {
				limit = min(limit, p.distance(x.pairs[i]))
			}
		}
		return limit
	}
	near := 2 * node
	if x.boxes[near+1].distance(p) < x.boxes[near].distance(p) {
		near++
	}
	return x.nearestBelow(near^1, p, x.nearestBelow(near, p, limit))
}
