package mergegram

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"slices"
)

// Bottleneck returns the exact bottleneck distance between two diagrams: the
// smallest δ such that moving each birth and death by at most δ turns one into
// the other, where a pair may also shrink to nothing or grow from nothing.
// Infinite pairs match each other by birth, and the distance is +Inf if their
// numbers differ.
//
// Memory is linear in the pairs. Time is near linear on typical mergegrams.
func Bottleneck(ctx context.Context, a, b Diagram) (float64, error) {
	return BottleneckWithin(ctx, a, b, 0)
}

// BottleneckWithin is like [Bottleneck], but may stop early with a result of up
// to 1+epsilon times the distance. It never returns less than the distance.
func BottleneckWithin(ctx context.Context, a, b Diagram, epsilon float64) (float64, error) {
	if !isDistance(epsilon) {
		return 0, fmt.Errorf("%w: the relative error is %v, but must be finite and 0 or more", ErrInvalid, epsilon)
	}
	if err := a.Validate(); err != nil {
		return 0, fmt.Errorf("first diagram: %w", err)
	}
	if err := b.Validate(); err != nil {
		return 0, fmt.Errorf("second diagram: %w", err)
	}
	if err := ctx.Err(); err != nil {
		return 0, err
	}
	delta := infiniteDistance(a, b)
	if math.IsInf(delta, 1) {
		return delta, nil
	}

	// A pair that lives longer than 2δ needs a partner within δ. If one matching
	// serves all such pairs of a and another all those of b, then a single one
	// serves both (Mendelsohn and Dulmage). So the distance is the larger of two
	// one-sided problems, in which short-lived pairs need no attention at all.
	a, b = finitePairs(a), finitePairs(b)
	sides := [...]*matcher{newMatcher(a, b), newMatcher(b, a)}
	for _, m := range sides {
		delta = m.nearestBound(delta)
	}
	result := 0.0
	for _, m := range sides {
		low, high, err := m.search(ctx, delta, epsilon)
		if err != nil {
			return 0, err
		}
		delta, result = low, max(result, high)
	}
	return result, nil
}

// infiniteDistance matches the infinite pairs; on a line, sorted order is best.
func infiniteDistance(a, b Diagram) float64 {
	x, y := infiniteBirths(a), infiniteBirths(b)
	if len(x) != len(y) {
		return math.Inf(1)
	}
	distance := 0.0
	for i := range x {
		distance = max(distance, math.Abs(x[i]-y[i]))
	}
	return distance
}

func infiniteBirths(d Diagram) []float64 {
	var births []float64
	for _, p := range d {
		if math.IsInf(p.Death, 1) {
			births = append(births, p.Birth)
		}
	}
	slices.Sort(births)
	return births
}

// finitePairs returns the finite, non-empty pairs of d, longest-lived first.
func finitePairs(d Diagram) Diagram {
	finite := make(Diagram, 0, len(d))
	for _, p := range d {
		if p.Birth < p.Death && !math.IsInf(p.Death, 1) {
			finite = append(finite, p)
		}
	}
	slices.SortFunc(finite, func(p, q Pair) int { return cmp.Compare(q.halfLife(), p.halfLife()) })
	return finite
}

// halfLife is the cost of shrinking p to nothing. Halving first cannot overflow.
func (p Pair) halfLife() float64 { return p.Death/2 - p.Birth/2 }

// distance is the cost of moving p onto q.
func (p Pair) distance(q Pair) float64 {
	return max(math.Abs(p.Birth-q.Birth), math.Abs(p.Death-q.Death))
}

// nearestBound raises floor to what the worst-placed source would pay even if
// it had every target to itself.
func (m *matcher) nearestBound(floor float64) float64 {
	m.targets.setKeys(func(int) int32 { return anyLayer })
	for _, p := range m.sources {
		if p.halfLife() <= floor {
			break
		}
		if m.targets.find(p, floor, anyLayer) == none {
			floor = m.targets.nearest(p, p.halfLife())
		}
	}
	return floor
}

// search brackets, within a factor of 1+epsilon, the smallest δ ≥ floor at which
// every long-lived source has a target.
//
// It bisects, but each trial moves its bound on to a cost that really occurs, so
// the bounds meet exactly, and the quadratically many costs are never listed.
func (m *matcher) search(ctx context.Context, floor, epsilon float64) (low, high float64, err error) {
	if len(m.sources) == 0 {
		return floor, floor, nil
	}
	low, high = floor, m.sources[0].halfLife()
	start := slices.Clone(m.targetOf) // of the last failure, so valid in all later trials
	for delta := low; high > low*(1+epsilon); delta = between(low, high) {
		m.restart(start, delta)
		complete, err := m.maximise(ctx)
		if err != nil {
			return 0, 0, err
		}
		if complete {
			high = m.cost()
		} else {
			low = m.nextUseful()
			copy(start, m.targetOf)
		}
	}
	return low, max(low, high), nil
}

// between returns a value in [low, high), near their geometric mean.
func between(low, high float64) float64 {
	if mean := math.Sqrt(low) * math.Sqrt(high); low < mean && mean < high {
		return mean
	}
	return low
}
