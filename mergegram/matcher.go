package mergegram

import (
	"context"
	"math"
	"sort"
)

const (
	none     = -1            // no pair
	anyLayer = math.MaxInt32 // the key of a target that every search may take
)

// A matcher gives the long-lived pairs of one diagram, the sources, distinct
// partners within δ among the pairs of another, the targets.
//
// It is Hopcroft and Karp's algorithm on a graph that is never built: as in
// Efrat, Itai and Katz, "Geometry helps in bottleneck matching and related
// problems", a search asks a spatial index for one neighbour at a time and
// removes it. Where they build an index for each layer, one index with the layer
// as a key serves here.
type matcher struct {
	sources Diagram // longest-lived first
	targets *pairIndex

	delta    float64
	needy    int     // sources[:needy] cannot shrink to nothing within delta
	targetOf []int32 // by source
	sourceOf []int32 // by target

	layer     []int32 // by target: its depth in the last exploration, or 0
	unmatched []int32 // needy sources without a target
	reached   []int32 // the sources that the last exploration came to
	path      []int32 // scratch for augment
}

func newMatcher(sources, targets Diagram) *matcher {
	m := &matcher{
		sources:  sources,
		targets:  newPairIndex(targets),
		targetOf: make([]int32, len(sources)),
		sourceOf: make([]int32, len(targets)),
		layer:    make([]int32, len(targets)),
	}
	fill(m.targetOf, none)
	return m
}

// restart begins a trial at delta from a matching that is valid there.
func (m *matcher) restart(targetOf []int32, delta float64) {
	m.delta = delta
	m.needy = sort.Search(len(m.sources), func(i int) bool { return m.sources[i].halfLife() <= delta })
	copy(m.targetOf, targetOf[:m.needy])
	fill(m.targetOf[m.needy:], none)
	fill(m.sourceOf, none)
	m.unmatched = m.unmatched[:0]
	for s, t := range m.targetOf[:m.needy] {
		if t == none {
			m.unmatched = append(m.unmatched, int32(s))
		} else {
			m.sourceOf[t] = int32(s)
		}
	}
}

// maximise grows the matching as far as it goes, and reports whether every
// needy source has a target.
func (m *matcher) maximise(ctx context.Context) (bool, error) {
	clear(m.layer) // with no layers, the first round is greedy
	for {
		m.targets.setKeys(func(t int) int32 {
			if m.sourceOf[t] == none {
				return anyLayer
			}
			return m.layer[t]
		})
		left := m.unmatched[:0]
		for _, s := range m.unmatched {
			if !m.augment(s) {
				left = append(left, s)
			}
		}
		if m.unmatched = left; len(left) == 0 {
			return true, nil
		}
		if err := ctx.Err(); err != nil {
			return false, err
		}
		if !m.explore() {
			return false, nil
		}
	}
}

// explore numbers the targets by their depth along alternating paths from the
// unmatched sources, and reports whether any such path ends at a free target.
func (m *matcher) explore() bool {
	clear(m.layer)
	m.targets.setKeys(func(int) int32 { return anyLayer })
	m.reached = append(m.reached[:0], m.unmatched...)
	free := 0
	for i := 0; i < len(m.reached) && free < 4*len(m.unmatched); i++ {
		s := m.reached[i]
		depth := int32(1)
		if t := m.targetOf[s]; t != none {
			depth += m.layer[t]
		}
		for {
			t := m.targets.take(m.sources[s], m.delta, anyLayer)
			if t == none {
				break
			}
			m.layer[t] = depth
			if next := m.sourceOf[t]; next == none {
				free++
			} else {
				m.reached = append(m.reached, next)
			}
		}
	}
	return free > 0
}

// augment follows ever deeper layers from an unmatched source, and if it comes
// to a free target, shifts the matching along the path.
func (m *matcher) augment(source int32) bool {
	m.path = append(m.path[:0], source)
	for len(m.path) > 0 {
		depth := len(m.path)
		t := m.targets.take(m.sources[m.path[depth-1]], m.delta, int32(depth))
		switch {
		case t == none:
			m.path = m.path[:depth-1]
		case m.sourceOf[t] != none:
			m.path = append(m.path, m.sourceOf[t])
		default:
			for i := depth - 1; i >= 0; i-- {
				s := m.path[i]
				m.sourceOf[t] = s
				m.targetOf[s], t = t, m.targetOf[s]
			}
			return true
		}
	}
	return false
}

// cost returns the smallest δ at which a complete matching still holds.
func (m *matcher) cost() float64 {
	cost := 0.0
	if m.needy < len(m.sources) {
		cost = m.sources[m.needy].halfLife()
	}
	for s, t := range m.targetOf[:m.needy] {
		cost = max(cost, m.sources[s].distance(m.targets.pairs[t]))
	}
	return cost
}

// nextUseful returns a lower bound above delta after a failed trial. The
// sources last reached outnumber their neighbours, and will until one of them
// can shrink to nothing or reach a target that is still in the index.
func (m *matcher) nextUseful() float64 {
	next := math.Inf(1)
	for _, s := range m.reached {
		p := m.sources[s]
		next = m.targets.nearest(p, min(next, p.halfLife()))
	}
	return next
}

func fill(s []int32, v int32) {
	for i := range s {
		s[i] = v
	}
}
