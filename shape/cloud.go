package shape

import (
	"context"
	"fmt"
	"math"
	"slices"

	"github.com/tdadb/tdadb/engine"
	"github.com/tdadb/tdadb/mergegram"
	"github.com/tdadb/tdadb/metric"
)

// smallCloud is the size up to which comparing all pairs beats building a tree.
const smallCloud = 400

var euclidean = metric.Euclidean[float64]()

// A Cloud is a set of points of one dimension under the Euclidean distance.
type Cloud [][]float64

// An Invariant is what a [Model] reads: a multiset of points of one dimension,
// two or more, that describes a cloud.
type Invariant [][]float64

// FromDiagram returns the finite pairs of a mergegram or persistence diagram as
// (birth, death) points. The infinite pair adds nothing to them.
func FromDiagram(d mergegram.Diagram) Invariant {
	invariant := make(Invariant, 0, len(d))
	for _, p := range d {
		if !math.IsInf(p.Death, 1) {
			invariant = append(invariant, []float64{p.Birth, p.Death})
		}
	}
	return invariant
}

// Mergegram returns the mergegram of c. Its Persistence method gives the
// 0-dimensional persistence diagram.
func (c Cloud) Mergegram(ctx context.Context) (mergegram.Diagram, error) {
	if err := c.check(); err != nil {
		return nil, err
	}
	if len(c) > smallCloud {
		db := engine.OpenMemory()
		defer db.Close()
		points, err := c.index(ctx, db)
		if err != nil {
			return nil, err
		}
		return points.Mergegram(ctx)
	}
	d, err := mergegram.SingleLinkage(len(c), c.prim())
	if err != nil {
		return nil, err
	}
	return d.Mergegram(), nil
}

// NeighborDistances returns the invariant NN(k): for each point, the distances
// to its k nearest other points, nearest first.
func (c Cloud) NeighborDistances(ctx context.Context, k int) (Invariant, error) {
	if err := c.check(); err != nil {
		return nil, err
	}
	if k < 1 || k >= len(c) {
		return nil, fmt.Errorf("%w: cannot take %d neighbours in a cloud of %d points", ErrInvalid, k, len(c))
	}
	if len(c) <= smallCloud {
		return c.scanNeighbors(k), nil
	}
	db := engine.OpenMemory()
	defer db.Close()
	points, err := c.index(ctx, db)
	if err != nil {
		return nil, err
	}
	invariant := make(Invariant, 0, len(c))
	for row, err := range points.Graph(ctx, k, nil) {
		if err != nil {
			return nil, err
		}
		distances := make([]float64, k)
		for i, n := range row.Neighbors {
			distances[i] = n.Distance
		}
		invariant = append(invariant, distances)
	}
	return invariant, nil
}

// index puts the cloud in a cover tree.
func (c Cloud) index(ctx context.Context, db *engine.DB) (*engine.Collection[[]float64], error) {
	points, err := engine.OpenCollection(db, "cloud", euclidean, &engine.CollectionOptions{MST: engine.DeferredMST})
	if err != nil {
		return nil, err
	}
	items := make([]engine.Item[[]float64], len(c))
	for i, p := range c {
		items[i].Point = p
	}
	return points, points.Insert(ctx, items...)
}

func (c Cloud) scanNeighbors(k int) Invariant {
	invariant := make(Invariant, len(c))
	for i, p := range c {
		nearest := slices.Repeat([]float64{math.Inf(1)}, k)
		for j, q := range c {
			if d := euclidean.Distance(p, q); j != i && d < nearest[k-1] {
				at, _ := slices.BinarySearch(nearest, d)
				nearest = slices.Insert(nearest[:k-1], at, d)
			}
		}
		invariant[i] = nearest
	}
	return invariant
}

// prim returns the minimum spanning tree in O(n²) time.
func (c Cloud) prim() []mergegram.Edge {
	edges := make([]mergegram.Edge, len(c)-1)
	for i := range edges {
		edges[i] = mergegram.Edge{To: i + 1, Length: math.Inf(1)}
	}
	for last, fringe := 0, edges; len(fringe) > 0; last, fringe = fringe[0].To, fringe[1:] {
		for i := range fringe {
			e := &fringe[i]
			if d := euclidean.Distance(c[last], c[e.To]); d < e.Length {
				e.From, e.Length = last, d
			}
			if e.Length < fringe[0].Length {
				*e, fringe[0] = fringe[0], *e
			}
		}
	}
	return edges
}

func (c Cloud) check() error {
	if len(c) == 0 || len(c[0]) == 0 {
		return fmt.Errorf("%w: the cloud is empty", ErrInvalid)
	}
	if err := checkPoints(c, len(c[0])); err != nil {
		return err
	}
	low, high := slices.Clone(c[0]), slices.Clone(c[0])
	for _, p := range c {
		for i, x := range p {
			low[i], high[i] = min(low[i], x), max(high[i], x)
		}
	}
	if !(euclidean.Distance(low, high) <= math.MaxFloat64) {
		return fmt.Errorf("%w: the cloud is too wide for its distances to be finite", ErrInvalid)
	}
	return nil
}

func checkPoints(points [][]float64, dimension int) error {
	for i, p := range points {
		if len(p) != dimension {
			return fmt.Errorf("%w: point %d has %d coordinates, not %d", ErrInvalid, i, len(p), dimension)
		}
		for _, x := range p {
			if math.IsNaN(x) || math.IsInf(x, 0) {
				return fmt.Errorf("%w: point %d has the coordinate %v", ErrInvalid, i, x)
			}
		}
	}
	return nil
}
