package query

import (
	"cmp"
	"context"
	"math"
	"sync"

	"github.com/tdadb/tdadb/internal/fault"
	"github.com/tdadb/tdadb/internal/page"
	"github.com/tdadb/tdadb/internal/parallel"
	"github.com/tdadb/tdadb/internal/progress"
	"github.com/tdadb/tdadb/tree"
)

// Hausdorff returns the greatest distance from a point of either tree to the
// nearest point of the other. The trees must have the same metric. It is 0 if
// both are empty and +Inf if one is. It costs at most one search for each item,
// on all cores.
func Hausdorff[P any](ctx context.Context, a, b *tree.Tree[P]) (float64, error) {
	x, y := page.Of(a), page.Of(b)
	switch {
	case x.Count == 0 && y.Count == 0:
		return 0, nil
	case x.Count == 0 || y.Count == 0:
		return math.Inf(1), nil
	case x.Space.Dim != y.Space.Dim:
		return 0, fault.Invalid("the points have %d and %d coordinates", x.Space.Dim, y.Space.Dim)
	}
	advance := progress.Stage(ctx, "hausdorff", x.Count+y.Count)
	var mu sync.Mutex
	widest := 0.0
	raise := func(d float64) float64 {
		mu.Lock()
		defer mu.Unlock()
		widest = max(widest, d)
		return widest
	}
	for _, side := range [][2]*page.Index[P]{{x, y}, {y, x}} {
		err := parallel.Ranges(ctx, side[0].Count, 256, func(lo, hi int) error {
			d, err := farthest(ctx, side[0], side[1], lo, hi, raise(0))
			raise(d)
			advance(hi - lo)
			return err
		})
		if err != nil {
			return 0, err
		}
	}
	return x.Space.Report(widest), nil
}

// farthest returns the greater of widest and the distances from a range of
// from's items to their nearest in to.
func farthest[P any](ctx context.Context, from, to *page.Index[P], lo, hi int, widest float64) (float64, error) {
	probe := to.Probe(ctx)
	defer probe.Release()
	var last *page.Slot[P]
	var failure error
	err := from.Scan(lo, hi, page.Duplicate+1, func(_ int, s *page.Slot[P]) bool {
		// Items in a row are close, so the last answer often settles this one.
		if last != nil && to.Space.Distance(s.Point, last.Point) <= widest {
			return true
		}
		var hits []page.Hit
		if hits, failure = probe.Search(s.Point, 1, math.Inf(1)); failure == nil {
			last, widest = probe.Slot(hits[0]), max(widest, hits[0].Distance)
		}
		return failure == nil
	})
	return widest, cmp.Or(err, failure)
}
