package mergegram

import (
	"cmp"
	"fmt"
	"math"
	"slices"
)

// Persistence returns the 0-dimensional persistence diagram of the points whose
// mergegram is d: the pair (0, s) once for each cluster that the merges at scale
// s take away, and (0, +Inf). It keeps the scales of the merges and forgets
// which clusters met. It takes O(n log n) time.
func (d Diagram) Persistence() (Diagram, error) {
	h, err := newHistory(d)
	if err != nil {
		return nil, err
	}
	persistence := make(Diagram, 0, h.leaves)
	for _, e := range h.events {
		for range len(e.ended) - len(e.formed) {
			persistence = append(persistence, Pair{0, e.scale})
		}
	}
	return persistence, nil
}

// Dendrogram rebuilds the dendrogram whose mergegram is d. Its leaves are the
// distinct points, numbered in the order of their deaths.
//
// That always succeeds when no two clusters form at one scale. Otherwise the
// mergegram does not tell which of the clusters ending there went into which, and
// the error is [ErrAmbiguous], unless they are all alike and merge in twos.
func (d Diagram) Dendrogram() (*Dendrogram, error) {
	h, err := newHistory(d)
	if err != nil {
		return nil, err
	}
	tree := newDendrogram(h.leaves)
	node := make([]int, len(h.pairs)) // the dendrogram node of each pair
	for i := range h.leaves {
		node[i] = i
	}
	for _, e := range h.events {
		if len(e.formed) == 0 {
			break // the root's death
		}
		alike := h.pairs[e.ended[0]] == h.pairs[e.ended[len(e.ended)-1]]
		if len(e.formed) > 1 && !(alike && len(e.ended) == 2*len(e.formed)) {
			return nil, fmt.Errorf("%w: %d clusters merge into %d at scale %v, and it does not tell which into which",
				ErrAmbiguous, len(e.ended), len(e.formed), e.scale)
		}
		if !isDistance(2 * e.scale) {
			return nil, fmt.Errorf("%w: scale %v is not half of a finite distance", ErrInvalid, e.scale)
		}
		parts := len(e.ended) / len(e.formed)
		for i, whole := range e.formed {
			group := e.ended[i*parts : (i+1)*parts]
			node[whole] = node[group[0]]
			for _, part := range group[1:] {
				node[whole] = tree.join(node[whole], node[part], 2*e.scale)
			}
		}
	}
	return tree, nil
}

// A history is a mergegram read as a sequence of merges.
type history struct {
	pairs  Diagram // sorted, without empty pairs
	leaves int     // how many of the pairs are born at 0
	events []event // by scale; the last is the root's death at +Inf
}

// An event lists the pairs that die and are born at one scale, in sorted order.
type event struct {
	scale         float64
	ended, formed []int
}

// newHistory checks that d is the mergegram of some dendrogram.
func newHistory(d Diagram) (history, error) {
	if err := d.Validate(); err != nil {
		return history{}, err
	}
	h := history{pairs: slices.DeleteFunc(slices.Clone(d), func(p Pair) bool { return p.Birth == p.Death })}
	if len(h.pairs) == 0 {
		return h, nil
	}
	h.pairs.Sort()
	byBirth := make([]int, len(h.pairs))
	for i, p := range h.pairs {
		byBirth[i] = i
		if p.Birth == 0 {
			h.leaves++
		}
	}
	if first := h.pairs[0].Birth; first != 0 {
		return h, fmt.Errorf("%w: the first birth is at %v, not 0", errNotMergegram, first)
	}
	byDeath := slices.Clone(byBirth)
	slices.SortFunc(byDeath, func(i, j int) int {
		return cmp.Or(cmp.Compare(h.pairs[i].Death, h.pairs[j].Death), i-j)
	})
	h.events = make([]event, 0, h.leaves)
	for byBirth = byBirth[h.leaves:]; len(byDeath) > 0; {
		e := event{scale: h.pairs[byDeath[0]].Death}
		if len(byBirth) > 0 {
			e.scale = min(e.scale, h.pairs[byBirth[0]].Birth)
		}
		e.ended, byDeath = splitWhile(byDeath, func(i int) bool { return h.pairs[i].Death == e.scale })
		e.formed, byBirth = splitWhile(byBirth, func(i int) bool { return h.pairs[i].Birth == e.scale })
		if err := e.check(); err != nil {
			return h, err
		}
		h.events = append(h.events, e)
	}
	return h, nil
}

func (e event) check() error {
	if math.IsInf(e.scale, 1) {
		if len(e.ended) > 1 {
			return fmt.Errorf("%w: %d clusters never die", errNotMergegram, len(e.ended))
		}
	} else if len(e.formed) == 0 || len(e.ended) < 2*len(e.formed) {
		return fmt.Errorf("%w: at scale %v, %d clusters end and %d begin", errNotMergegram, e.scale, len(e.ended), len(e.formed))
	}
	return nil
}

var errNotMergegram = fmt.Errorf("%w: not a mergegram", ErrInvalid)

func splitWhile(s []int, holds func(int) bool) (head, tail []int) {
	n := 0
	for n < len(s) && holds(s[n]) {
		n++
	}
	return s[:n], s[n:]
}
