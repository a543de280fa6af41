package mergegram

import (
	"cmp"
	"fmt"
	"math"
	"slices"
)

// A Pair is the life of one cluster: the scales at which it forms and at which
// it joins another. The cluster of all points has a Death of +Inf.
type Pair struct{ Birth, Death float64 }

// Life returns Death − Birth.
func (p Pair) Life() float64 { return p.Death - p.Birth }

// A Diagram is a multiset of pairs, with an element for each repeat. This
// package returns diagrams sorted by birth and then death, and accepts them in
// any order.
type Diagram []Pair

// Sort orders d by birth and then death.
func (d Diagram) Sort() { slices.SortFunc(d, comparePairs) }

func comparePairs(p, q Pair) int {
	if p.Birth != q.Birth {
		return cmp.Compare(p.Birth, q.Birth)
	}
	return cmp.Compare(p.Death, q.Death)
}

// Validate reports the first pair whose birth is not finite, or whose death is
// NaN or comes before its birth.
func (d Diagram) Validate() error {
	for i, p := range d {
		if math.IsInf(p.Birth, 0) || !(p.Birth <= p.Death) {
			return fmt.Errorf("%w: pair %d is (%v, %v), but a birth must be finite and no later than its death",
				ErrInvalid, i, p.Birth, p.Death)
		}
	}
	return nil
}
