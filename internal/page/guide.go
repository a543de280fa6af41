package page

import "slices"

// A Set is a run of items that a search is about to enter: a page, or a
// subtree within a leaf without boxes.
type Set[P any] struct {
	// Centre is the first item. Its Radius covers the set.
	Centre *Slot[P]
	// Above has the set's entry at index At. It is nil for a subtree.
	Above       *Page[P]
	At          int
	Rank, Count int
	// Top is the highest level in the set.
	Top int16
}

// A Guide steers a search.
type Guide[P any] interface {
	// Cap returns the greatest distance of interest in a set, negative to skip it.
	Cap(set Set[P]) float64
	// Admit reports whether an item at distance d may be a result.
	Admit(s *Slot[P], d float64) bool
}

// Labels let a search pass over the items that share one label.
type Labels struct {
	Of []int32 // by rank
	// Until is the rank at which the run of equal labels ends, by rank. If it is
	// nil, no whole set is passed over.
	Until []int32
	Own   int32
}

// Runs returns the Until of some labels, in the memory of an earlier one.
func Runs(until, labels []int32) []int32 {
	until = slices.Grow(until[:0], len(labels))[:len(labels)]
	end, next := len(labels), int32(0)
	for rank := end - 1; rank >= 0; rank-- {
		if labels[rank] != next {
			end = rank + 1
		}
		until[rank], next = int32(end), labels[rank]
	}
	return until
}

func (l *Labels) cover(rank, count int) bool {
	return l.Until != nil && l.Of[rank] == l.Own && int(l.Until[rank]) >= rank+count
}

// set returns the set below entry i of a page that starts at the given rank.
func (pg *Page[P]) set(i, rank int) Set[P] {
	e := &pg.Entries[i]
	return Set[P]{Centre: &e.Slot, Above: pg, At: i, Rank: rank + pg.links[i].start, Count: e.Count, Top: e.Top()}
}
