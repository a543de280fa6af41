package page

import (
	"cmp"
	"context"
	"math"
	"math/bits"
	"slices"

	"github.com/tdadb/tdadb/internal/kernel"
	"github.com/tdadb/tdadb/internal/space"
)

// A Flock runs several searches together. Among wide points a search reads much
// of the collection and waits for memory, so a flock takes each leaf to all of
// its searches at once. Among others it holds one search at a time.
type Flock[P any] struct {
	// Shrink is that of every probe.
	Shrink float64

	ctx    context.Context
	index  *Index[P]
	probes []*Probe[P] // those that were added come first
	added  int

	// survival is the share of a leaf's points that sketches have let through of
	// late, and trust the number of leaves for which that is taken to hold.
	survival float64
	trust    int

	rows     *kernel.TileRows // nil unless there can be tiles
	codes    [kernel.TileQueries]space.Code
	integers []int8
}

// Flock returns an empty flock. Release it after use.
func (x *Index[P]) Flock(ctx context.Context) *Flock[P] {
	return &Flock[P]{Shrink: 1, ctx: ctx, index: x}
}

// Release recycles the flock's probes.
func (f *Flock[P]) Release() {
	for _, p := range f.probes {
		p.Release()
	}
}

// Add takes a search for the k nearest, or All, within a bound, and reports
// whether there is room for another before Run.
func (f *Flock[P]) Add(q P, k int, bound float64, labels Labels) (room bool) {
	if f.added == len(f.probes) {
		f.probes = append(f.probes, f.index.Probe(f.ctx))
	}
	p := f.probes[f.added]
	p.Labels, p.Shrink, p.warm = labels, f.Shrink, true
	p.begin(q, k, bound)
	f.added++
	s := f.index.Space
	return (s.Sketch != nil || s.Width > lanes && s.Norm != kernel.SumSquares) && f.added < kernel.TileQueries
}

// Run returns the probes of the searches added since the last Run, in order.
// Their Hits are as from Search, but for All in no order.
func (f *Flock[P]) Run() (probes []*Probe[P], err error) {
	probes, f.added = f.probes[:f.added], 0
	if len(probes) == 1 {
		probes[0].run()
	} else if len(probes) > 1 && f.index.Count > 0 {
		root, err := f.index.RootPage()
		if err != nil {
			return nil, err
		}
		f.prepare(probes, root)
		f.walk(root, 0, 0, kernel.FirstBits(len(probes)))
	}
	for _, p := range probes {
		if err = cmp.Or(err, p.err); p.k > sortedUpTo && p.k != All {
			p.trim()
		}
	}
	return probes, err
}

// prepare gives each search a first bound, from the leaf that is nearest to it.
func (f *Flock[P]) prepare(probes []*Probe[P], root *Page[P]) {
	if sketch := f.index.Space.Sketch; f.rows == nil && sketch != nil && kernel.Best.Tile != nil {
		f.rows, f.integers = new(kernel.TileRows), make([]int8, sketch.CodeLen())
	}
	for i, p := range probes {
		if f.rows != nil {
			clear(f.integers)
			f.codes[i] = p.locus.PointCode(f.integers)
			f.rows.SetQuery(i, f.integers)
		}
		pg, rank := root, 0
		for pg != nil && !pg.IsLeaf() {
			keys, n := p.keysAt(0), len(pg.links)
			at, _ := kernel.Best.Nearest(keys, p.scanBoxes(p.locus.Coords, pg.boxes, blocksFor(n), math.Inf(1), keys)&kernel.FirstBits(n), math.Inf(1))
			pg, rank = p.child(pg, at), rank+pg.links[at].start
		}
		if pg != nil {
			p.walkBlocks(pg, rank, 0, unbounded)
		}
	}
}

// walk takes a page to the searches in a mask, its entries in order of their
// summed distance from them.
func (f *Flock[P]) walk(pg *Page[P], rank, depth int, searches uint64) {
	if pg.IsLeaf() {
		f.walkLeaf(pg, rank, depth, searches)
		return
	}
	n := len(pg.links)
	sums, order := make([]float64, n), make([]int, n)
	for rest := searches; rest != 0; rest &= rest - 1 {
		s := bits.TrailingZeros64(rest)
		p := f.probes[s]
		p.scanBoxes(p.locus.Coords, pg.boxes, blocksFor(n), p.limit, p.keysAt(depth))
		for i := range n {
			sums[i], order[i] = sums[i]+p.keys[depth][i], i
		}
	}
	slices.SortStableFunc(order, func(a, b int) int { return cmp.Compare(sums[a], sums[b]) })
	for _, i := range order {
		var wanting uint64
		start := rank + pg.links[i].start
		for rest := searches; rest != 0; rest &= rest - 1 {
			s := bits.TrailingZeros64(rest)
			if p := f.probes[s]; p.keys[depth][i] <= p.limit && !p.passesOver(pg, i, start) {
				wanting |= 1 << s
			}
		}
		if wanting == 0 {
			continue
		}
		child := f.probes[bits.TrailingZeros64(wanting)].child(pg, i)
		if child == nil {
			return
		}
		f.walk(child, start, depth+1, wanting)
	}
}

// walkLeaf searches a leaf one query at a time for as long as that is cheaper
// than tiles for the rest: it is while sketches rule out most points.
func (f *Flock[P]) walkLeaf(pg *Page[P], rank, depth int, searches uint64) {
	for rest := searches; rest != 0; rest &= rest - 1 {
		s := bits.TrailingZeros64(rest)
		if leaves := f.probes[s].leaves; len(leaves) > 0 && leaves[0].rank == rank {
			searches &^= 1 << s
		}
	}
	for searches != 0 {
		// A tile costs about as much for one point as this many calls of CodeDot.
		const tileCost = 3
		if f.rows != nil && f.trust > 0 && f.survival*float64(bits.OnesCount64(searches)) > tileCost {
			f.tile(pg, rank, searches)
			f.trust--
			return
		}
		p := f.probes[bits.TrailingZeros64(searches)]
		before := p.refined
		p.walkBlocks(pg, rank, depth, unbounded)
		f.survival, f.trust = (f.survival+float64(p.refined-before)/float64(len(pg.Slots)))/2, 32
		searches &= searches - 1
	}
}

func (f *Flock[P]) tile(pg *Page[P], rank int, searches uint64) {
	n, codeLen := len(pg.Slots), len(f.integers)
	worst := space.WorstError(pg.codes[:n])
	for s := range f.rows.Limits {
		f.rows.Limits[s] = math.Inf(-1)
	}
	for rest := searches; rest != 0; rest &= rest - 1 {
		s := bits.TrailingZeros64(rest)
		p := f.probes[s]
		p.enter(pg, rank)
		f.rows.Scales[s], f.rows.Limits[s] = f.codes[s].TileRow(p.codeBound(unbounded), worst)
	}
	var points [kernel.TilePoints]kernel.TilePoint
	for first := 0; first < n; first += len(points) {
		for i := range points {
			points[i] = pg.codes[first+i].TilePoint
		}
		passed := kernel.Best.Tile(f.rows, pg.integers[first*codeLen:][:len(points)*codeLen], &points)
		for i := range min(len(points), n-first) {
			for rest := passed[i] & searches; rest != 0; rest &= rest - 1 {
				s := bits.TrailingZeros64(rest)
				f.probes[s].offer(first+i, 0, unbounded)
			}
		}
	}
}
