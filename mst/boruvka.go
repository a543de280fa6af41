package mst

import (
	"context"
	"fmt"
	"math"
	"sync/atomic"

	"github.com/tdadb/tdadb/internal/fault"
	"github.com/tdadb/tdadb/internal/page"
	"github.com/tdadb/tdadb/internal/parallel"
	"github.com/tdadb/tdadb/internal/progress"
	"github.com/tdadb/tdadb/internal/unionfind"
)

// boruvka joins the components of a forest, each round by the shortest edge
// out of every component but the largest.
//
// As in the thesis, a set that lies wholly in the searching component is
// skipped. But each point searches for itself, bounded by its component's best
// edge so far: the thesis compares a whole cluster with all its candidates,
// which is quadratic in large clusters. Items are known by their ranks.
type boruvka[P any] struct {
	index  *page.Index[P]
	leaves []page.Leaf[P]
	sets   unionfind.Sets
	join   func(a, b int32, length float64)

	labels  page.Labels
	roots   []int32 // the labels in use
	largest int32
	best    []atomic.Uint64 // by label: the bits of the shortest length found
	floors  []float64       // by rank: no point of another component is nearer
	states  []leafState
}

// A leafState is what the rounds keep of one leaf, so that they need not visit all of its points.
type leafState struct {
	memories []memory // made when the leaf first searches
	mindful  []uint8  // the slots that still remember a neighbour
	// leaders are the slots whose next neighbour was their component's best so far in this round.
	leaders []uint8
}

// A memory is a point's nearest points in other components, as of its last search.
type memory struct {
	page.Vicinity
	next int16 // those before it have joined the point's component
}

// run joins the given number of components into one.
func (b *boruvka[P]) run(ctx context.Context, components int) error {
	n := b.index.Count
	b.labels, b.roots = page.Labels{Of: make([]int32, n)}, make([]int32, n)
	for rank := range b.roots {
		b.roots[rank] = int32(rank)
	}
	copy(b.labels.Of, b.roots)
	b.best, b.floors, b.states = make([]atomic.Uint64, n), make([]float64, n), make([]leafState, len(b.leaves))
	// A survey is blind to components, so it pays only while most are single points.
	if b.index.CanSurvey() && 2*components > n {
		if err := parallel.Ranges(ctx, len(b.leaves), 8, b.survey); err != nil {
			return err
		}
	}
	for round := 1; components > 1; round++ {
		b.label()
		advance := progress.Stage(ctx, fmt.Sprint("mst round ", round), len(b.leaves))
		err := parallel.Ranges(ctx, len(b.leaves), 32, func(lo, hi int) error {
			for leaf := lo; leaf < hi; leaf++ {
				b.recall(leaf)
			}
			return nil
		})
		if err == nil {
			err = parallel.Ranges(ctx, len(b.leaves), 1+min(15, len(b.leaves)/32), func(lo, hi int) error {
				defer advance(hi - lo)
				return b.search(ctx, lo, hi)
			})
		}
		if err != nil {
			return err
		}
		joined := b.merge()
		if components -= joined; joined == 0 {
			return fault.Invalid("the distance gives different results for the same points")
		}
	}
	return nil
}

func (b *boruvka[P]) stateOf(leaf int) *leafState {
	state := &b.states[leaf]
	if n := len(b.leaves[leaf].Slots); state.memories == nil {
		*state = leafState{make([]memory, n), make([]uint8, 0, n), make([]uint8, 0, n)}
	}
	return state
}

// survey gives the points of some leaves their first memories.
func (b *boruvka[P]) survey(lo, hi int) error {
	s := b.index.Survey()
	for leaf := lo; leaf < hi; leaf++ {
		state := b.stateOf(leaf)
		s.Leaf(b.leaves[leaf], func(slot int) *page.Vicinity { return &state.memories[slot].Vicinity })
		for slot := range state.memories {
			state.mindful = append(state.mindful, uint8(slot))
		}
	}
	return nil
}

// label gives every point the root of its component.
func (b *boruvka[P]) label() {
	of, roots, size := b.labels.Of, b.roots[:0], 0
	for _, old := range b.roots {
		if of[old] = b.sets.Find(old); of[old] != old {
			continue
		}
		roots = append(roots, old)
		b.best[old].Store(math.Float64bits(math.Inf(1)))
		if b.sets.Size(old) > size {
			b.largest, size = old, b.sets.Size(old)
		}
	}
	for rank, old := range of {
		of[rank] = of[old]
	}
	b.roots, b.labels.Until = roots, page.Runs(b.labels.Until, of)
}

// propose offers a point's next remembered neighbour as its component's edge.
func (b *boruvka[P]) propose(leaf, slot int) {
	state, rank := &b.states[leaf], b.leaves[leaf].Rank+slot
	bits, best := math.Float64bits(b.floors[rank]), &b.best[b.labels.Of[rank]]
	for old := best.Load(); bits < old; old = best.Load() {
		if best.CompareAndSwap(old, bits) {
			state.leaders = append(state.leaders, uint8(slot))
		}
	}
}

// recall proposes each point's nearest remembered point that is still foreign.
func (b *boruvka[P]) recall(leaf int) {
	state, of := &b.states[leaf], b.labels.Of
	mindful := state.mindful[:0]
	state.leaders = state.leaders[:0]
	for _, slot := range state.mindful {
		m, rank := &state.memories[slot], b.leaves[leaf].Rank+int(slot)
		for m.next < m.Count && of[m.Ranks[m.next]] == of[rank] {
			m.next++
		}
		if m.next == m.Count {
			b.floors[rank] = m.Beyond
			continue
		}
		b.floors[rank], mindful = m.Lengths[m.next], append(mindful, slot)
		b.propose(leaf, int(slot))
	}
	state.mindful = mindful
}

// merge adds one shortest edge of each component, and returns how many. Edges
// that would close a cycle are all equally long, so any one can be left out.
func (b *boruvka[P]) merge() (joined int) {
	for leaf, state := range b.states {
		for _, slot := range state.leaders {
			rank := int32(b.leaves[leaf].Rank + int(slot))
			own, length := b.labels.Of[rank], b.floors[rank]
			if own == b.largest || math.Float64bits(length) != b.best[own].Load() {
				continue
			}
			if m := &state.memories[slot]; b.sets.Union(rank, m.Ranks[m.next]) {
				b.join(rank, m.Ranks[m.next], length)
				joined++
			}
		}
	}
	return joined
}
