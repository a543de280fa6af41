package mst

import (
	"context"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/tdadb/tdadb/internal/dendrogram"
	"github.com/tdadb/tdadb/internal/oracle"
	"github.com/tdadb/tdadb/internal/page"
	"github.com/tdadb/tdadb/mergegram"
	"github.com/tdadb/tdadb/metric"
	"github.com/tdadb/tdadb/tree"
)

var ctx = context.Background()

func ok(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func itemsOf(points [][]float64) (items []tree.Item[[]float64]) {
	for i, p := range points {
		items = append(items, tree.Item[[]float64]{Seq: uint64(i), Point: p})
	}
	return items
}

type own struct{ metric.Metric[[]float64] }

// Far outliers make inserts costly, so that pages get memos, and deleting the
// points between two others raises the merge distances that the memos bound.
func TestMemosSurviveInsertsAndDeletes(t *testing.T) {
	for seed, m := range []metric.Metric[[]float64]{metric.Euclidean[float64](), metric.Manhattan[float64](), own{metric.Euclidean[float64]()}} {
		r := rand.New(rand.NewPCG(uint64(seed), 3))
		points := oracle.Uniform.Points(r, 2400, 3)
		for _, p := range points {
			p[0] = math.Floor(p[0]*4)*2 + p[0] + math.Pow(r.Float64(), 400)*100
		}
		items, cover := itemsOf(points), tree.New(m)
		page.Of(cover).Capacity = page.Capacity{Slots: 48, Entries: 5}
		forest, err := New(ctx, cover)
		ok(t, err)
		first, memos := 0, 0
		for i := range items {
			var remove []tree.Item[[]float64]
			if i%800 == 799 {
				remove, first = items[first:first+150], first+150
			}
			ok(t, forest.Update(ctx, remove, items[i:i+1]))
			_, err := page.Of(cover).Descend(0, func(e *page.Entry[[]float64]) {
				if e.Memo.Epoch == forest.links().Epoch {
					memos++
				}
			})
			if ok(t, err); i%400 != 398 {
				continue
			}
			want := oracle.MST(points[first:i+1], m.Distance)
			if !slices.EqualFunc(forest.Edges(), want, func(a Edge, b mergegram.Edge) bool { return a.Length == b.Length }) {
				t.Fatalf("%s: the MST is wrong after %d inserts", m.Name(), i+1)
			}
		}
		if ok(t, forest.Check(ctx)); memos == 0 {
			t.Errorf("%s: no memo was made", m.Name())
		}
	}
}

func TestCheckNamesEachFault(t *testing.T) {
	cover := tree.New(metric.Euclidean[float64]())
	ok(t, cover.Update(ctx, nil, itemsOf([][]float64{{0}, {1}, {3}, {7}})))
	link := func(from, to uint64, length float64, parent int32, under ...bool) dendrogram.Link {
		return dendrogram.Link{Edge: dendrogram.Edge{From: from, To: to, Length: length}, Parent: parent, Under: [2]bool(under)}
	}
	first, second := link(0, 1, 1, 2, true, true), link(1, 2, 2, 3, false, true)
	for want, chunk := range map[string]dendrogram.Chunk{
		"":                 {1: first, second, link(2, 3, 4, 0, false, true)},
		"not minimal":      {1: first, second, link(1, 3, 6, 0, false, true)},
		"but they are 4":   {1: first, second, link(2, 3, 5, 0, false, true)},
		"do not form":      {1: first, second, link(0, 2, 3, 0, false, false)},
		"links in chunk 0": {1: link(0, 1, 1, 3, true, true), second, link(2, 3, 4, 0, false, true)},
	} {
		links := dendrogram.New(0)
		links.Restore(0, &chunk)
		ok(t, links.Restored(4))
		if err := (*Forest[[]float64])(dendrogram.NewHandle(links, page.Of(cover))).Check(ctx); (err == nil) != (want == "") || err != nil && !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}

// A chain between two clusters is cut into large pieces, and a bridge into
// pieces far apart, so that some local repairs are given up half way.
func TestRemovalsOfEveryReach(t *testing.T) {
	m := metric.Euclidean[float64]()
	for seed := range uint64(3) {
		r := rand.New(rand.NewPCG(seed, 4))
		points := oracle.Uniform.Points(r, 500, 2)
		for i, p := range points {
			p[0] += []float64{0, 0, 0, 0, 0, 0, 0, 0, 30, 60}[i%10]
			if i < 40 {
				p[0] = float64(2 + i*3/2)
			}
		}
		items, cover := itemsOf(points), tree.New(m)
		ok(t, cover.Update(ctx, nil, items))
		forest, err := New(ctx, cover)
		for ok(t, err); len(items) > 400; {
			i := r.IntN(40)
			n := 1 + r.IntN(4)/3
			ok(t, forest.Update(ctx, items[i:i+n], nil))
			items, points = slices.Delete(items, i, i+n), slices.Delete(points, i, i+n)
			if !slices.Equal(forest.Mergegram(), oracle.Mergegram(len(points), oracle.MST(points, m.Distance))) {
				t.Fatalf("seed %d: the mergegram of %d points is wrong", seed, len(points))
			}
			ok(t, forest.Check(ctx))
		}
	}
}

// Lattices give ties, and a slight shake ties in all but the last bits. The
// scales lie on both sides of where squares underflow and overflow.
func TestBulkAtEveryScale(t *testing.T) {
	m, r := metric.Euclidean[float64](), rand.New(rand.NewPCG(5, 5))
	for dim := 1; dim <= 4; dim++ {
		for _, scale := range []float64{1, 1e-139, 1e-170, 1e139, 1e160} {
			for _, shake := range []float64{0, 1e-13, 0.5} {
				points := oracle.Uniform.Points(r, 300, dim)
				side := math.Pow(600, 1/float64(dim))
				for _, p := range points {
					for j, x := range p {
						p[j] = (math.Floor(x*side) + shake*r.Float64()) * scale
					}
				}
				checkBulk(t, m, points)
			}
		}
	}
}

// The point at the centre is about as far from every block of the sphere.
func TestBulkAroundAHollow(t *testing.T) {
	r := rand.New(rand.NewPCG(6, 6))
	points := [][]float64{{0, 0, 0, 0}}
	for range 5000 {
		p := []float64{r.NormFloat64(), r.NormFloat64(), r.NormFloat64(), r.NormFloat64()}
		points = append(points, floats.ScaleTo(p, 1/floats.Norm(p, 2), p))
	}
	checkBulk(t, metric.Euclidean[float64](), points)
}

func checkBulk(t *testing.T, m metric.Metric[[]float64], points [][]float64) {
	t.Helper()
	cover := tree.New(m)
	ok(t, cover.Update(ctx, nil, itemsOf(points)))
	forest, err := New(ctx, cover)
	ok(t, err)
	if !slices.EqualFunc(forest.Edges(), oracle.MST(points, m.Distance), func(a Edge, b mergegram.Edge) bool { return a.Length == b.Length }) {
		t.Fatalf("the MST of %d points such as %v is wrong", len(points), points[1])
	}
}
