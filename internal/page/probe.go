package page

import (
	"cmp"
	"context"
	"math"

	"github.com/tdadb/tdadb/internal/kernel"
	"github.com/tdadb/tdadb/internal/space"
)

// A Probe is a reusable search, for one goroutine at a time. Every search of
// the engine is this one: the k nearest items within a bound, ties going to the
// lower Seq, among those that the guide and the labels let through.
type Probe[P any] struct {
	Guide  Guide[P] // may be nil
	Labels Labels   // may be zero
	// Shrink is 1, or less to prune at that fraction of the k-th distance.
	Shrink float64
	// Distances counts the distances computed, by kernels too, if there is a guide.
	Distances int

	ctx   context.Context
	index *Index[P]
	space *space.Space[P]
	err   error

	query    P
	locus    space.Locus
	integers []int16
	code     space.Code
	refined  int // the points that passed the kernels
	blind    int // the leaves still to be searched by their codes alone

	k      int
	bound  float64 // nothing farther matters
	limit  float64 // the same as a kernel's key
	full   bool    // hits[k−1] is the k-th best so far
	hits   []Hit
	leaves []visitedLeaf[P]

	lastSeq      uint64 // of the last distance computed
	lastDistance float64

	// For pages with boxes.
	scanPoints, scanBoxes kernel.Scan
	keys                  []*kernel.Keys // one for each depth
	sifter[P]

	// For pages without.
	queue []ball[P]
}

type visitedLeaf[P any] struct {
	page *Page[P]
	rank int
}

// Probe returns a search of the index as it is now. Release it after use.
func (x *Index[P]) Probe(ctx context.Context) *Probe[P] {
	p, ok := x.probes.Get().(*Probe[P])
	if !ok {
		p = &Probe[P]{index: x}
	}
	p.ctx, p.space, p.Shrink, p.Distances, p.warm = ctx, x.Space, 1, 0, false
	p.scanPoints, p.scanBoxes = kernel.Best.Points[x.Space.Norm], kernel.Best.Boxes[x.Space.Norm]
	return p
}

// Release recycles the probe, and with it the hits.
func (p *Probe[P]) Release() {
	var none P
	p.Guide, p.Labels, p.ctx, p.query = nil, Labels{}, nil, none
	p.home.page = nil
	clear(p.leaves)
	clear(p.waiting[:cap(p.waiting)])
	p.index.probes.Put(p)
}

// Search returns the k nearest items at most bound from q, nearest first. The
// result lasts until the next search.
func (p *Probe[P]) Search(q P, k int, bound float64) ([]Hit, error) {
	err := p.Gather(q, k, bound)
	if k > sortedUpTo {
		p.trim()
	}
	return p.hits, err
}

// Gather runs a search for what its guide does.
func (p *Probe[P]) Gather(q P, k int, bound float64) error {
	p.begin(q, k, bound)
	p.run()
	return p.err
}

// Hits returns the results of the last search.
func (p *Probe[P]) Hits() []Hit { return p.hits }

func (p *Probe[P]) begin(q P, k int, bound float64) {
	p.query, p.k, p.full, p.blind, p.err = q, k, false, 0, nil
	p.hits, p.leaves, p.lastDistance = p.hits[:0], p.leaves[:0], -1
	if p.bound = bound + 0; p.space.Width == 0 { // adding 0 turns −0 into 0
		return
	}
	p.space.Locate(&p.locus, q)
	if p.space.Sketch != nil {
		p.integers, p.code = p.locus.QueryCode(p.integers, p.space.Sketch)
	}
	p.limit = p.limitOf(p.bound)
}

func (p *Probe[P]) run() {
	if p.index.Count == 0 || p.bound < 0 {
		return
	}
	root, err := p.index.RootPage()
	switch {
	case err != nil:
		p.Fail(err)
	case p.space.Width == 0:
		p.walkBalls(root)
	case !p.sifts() || !p.sift(root):
		p.walkBoxes(root, 0, 0, unbounded)
	}
}

// child returns the page below entry i, or fails the search and returns nil.
func (p *Probe[P]) child(pg *Page[P], i int) *Page[P] {
	child, err := p.index.Child(pg, i)
	if err != nil {
		p.Fail(err)
	}
	return child
}

// Measure returns the distance from the query to an item. Asking twice in a row
// computes it once. A bad distance stops the search.
func (p *Probe[P]) Measure(s *Slot[P]) float64 {
	if p.lastDistance >= 0 && p.lastSeq == s.Seq {
		return p.lastDistance
	}
	d, known := p.index.known[s.Seq]
	if !known {
		var err error
		if d, err = p.space.Measure(p.query, s.Point); err != nil {
			p.Fail(err)
		} else if p.index.known != nil {
			p.index.known[s.Seq] = d
		}
		p.Distances++
	}
	p.lastSeq, p.lastDistance = s.Seq, d
	return d
}

// Fail ends the search with an error.
func (p *Probe[P]) Fail(err error) {
	p.err = cmp.Or(p.err, err)
	p.bound, p.limit = math.Inf(-1), -1
}

// enter records a leaf and returns its number.
func (p *Probe[P]) enter(pg *Page[P], rank int) int32 {
	if p.space.Width == 0 || len(p.leaves)%16 == 15 {
		if err := p.ctx.Err(); err != nil {
			p.Fail(err)
		}
	}
	p.leaves = append(p.leaves, visitedLeaf[P]{pg, rank})
	return int32(len(p.leaves) - 1)
}

// limitOf returns a key that no point within the given distance exceeds.
func (p *Probe[P]) limitOf(d float64) float64 {
	if d < 0 {
		return -1
	}
	if !p.space.KeyIsDistance() {
		if p.space.Chord != nil {
			d = p.space.Chord(d)
		}
		d = d*(1+4*space.SketchSlack) + p.locus.Margin
	}
	if p.space.Norm == kernel.SumSquares {
		return d*d*(1+1e-12) + kernel.MinSquares
	}
	return d
}
