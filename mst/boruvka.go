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

// remembered is the number of neighbours that one search keeps for later rounds.
const remembered = 7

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
	largest int32
	best    []atomic.Uint64 // by label: the bits of the shortest length found
	memory  [][]memory      // by leaf, made when it first searches
}

// A memory is a point's nearest points in other components, as of its last search.
type memory struct {
	lengths [remembered]float64
	// floor bounds the distance to every such point that is not listed.
	floor       float64
	ranks       [remembered]int32
	next, count int16
}

// run joins the given number of components into one.
func (b *boruvka[P]) run(ctx context.Context, components int) error {
	n := b.index.Count
	b.labels = page.Labels{Of: make([]int32, n)}
	b.best, b.memory = make([]atomic.Uint64, n), make([][]memory, len(b.leaves))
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

func (b *boruvka[P]) label() {
	size := 0
	for rank := range b.labels.Of {
		root := b.sets.Find(int32(rank))
		b.labels.Of[rank] = root
		if int(root) == rank {
			b.best[root].Store(math.Float64bits(math.Inf(1)))
			if b.sets.Size(root) > size {
				b.largest, size = root, b.sets.Size(root)
			}
		}
	}
	b.labels.Until = page.Runs(b.labels.Until, b.labels.Of)
}

func (b *boruvka[P]) lower(label int32, length float64) {
	bits := math.Float64bits(length)
	for old := b.best[label].Load(); bits < old && !b.best[label].CompareAndSwap(old, bits); {
		old = b.best[label].Load()
	}
}

// recall proposes each point's nearest remembered point that is still foreign.
func (b *boruvka[P]) recall(leaf int) {
	of := b.labels.Of
	for i := range b.memory[leaf] {
		m, own := &b.memory[leaf][i], of[b.leaves[leaf].Rank+i]
		for m.next < m.count && of[m.ranks[m.next]] == own {
			m.next++
		}
		if m.next < m.count {
			b.lower(own, m.lengths[m.next])
		}
	}
}

// merge adds one shortest edge of each component, and returns how many. Edges
// that would close a cycle are all equally long, so any one can be left out.
func (b *boruvka[P]) merge() (joined int) {
	for leaf, memories := range b.memory {
		for i := range memories {
			m, rank := &memories[i], int32(b.leaves[leaf].Rank+i)
			own := b.labels.Of[rank]
			if m.next == m.count || own == b.largest || math.Float64bits(m.lengths[m.next]) != b.best[own].Load() {
				continue
			}
			b.best[own].Store(math.MaxUint64)
			if b.sets.Union(rank, m.ranks[m.next]) {
				b.join(rank, m.ranks[m.next], m.lengths[m.next])
				joined++
			}
		}
	}
	return joined
}
