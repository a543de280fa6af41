package plot

import (
	"errors"
	"fmt"
	"math"
	"math/rand/v2"

	"gonum.org/v1/gonum/floats"
)

// Points are what [MST] and [Clusters] place on the page.
type Points struct {
	Coordinates [][]float64 // all of one length; more than two are projected
	Names       []string    // of the coordinates, for the axes; may be nil
	LatLon      bool        // latitude then longitude in degrees, drawn as a map
}

type xy struct{ x, y float64 }

// A view is a set of points in the plane, and how they came there.
type view struct {
	at             []xy
	xLabel, yLabel string
	note           string
}

func (p Points) view() (view, error) {
	dimension := 2
	if len(p.Coordinates) > 0 {
		dimension = len(p.Coordinates[0])
	}
	if err := p.check(dimension); err != nil {
		return view{}, err
	}
	v := view{xLabel: p.name(0), yLabel: p.name(1)}
	place := func(c []float64) xy { return xy{c[0], c[1]} }
	switch {
	case p.LatLon:
		v.xLabel, v.yLabel = "longitude (degrees)", "latitude (degrees)"
		v.note = "Equirectangular map."
		place = func(c []float64) xy { return xy{math.Remainder(c[1], 360), c[0]} }
	case dimension == 1:
		v.yLabel = ""
		place = func(c []float64) xy { return xy{c[0], 0} }
	case dimension > 2:
		axes, share := principalAxes(p.Coordinates)
		v.xLabel, v.yLabel = "first principal axis", "second principal axis"
		v.note = fmt.Sprintf("Projected from %d dimensions onto two principal axes, which hold %.0f%% of the variance.", dimension, 100*share)
		place = func(c []float64) xy { return xy{floats.Dot(c, axes[0]), floats.Dot(c, axes[1])} }
	}
	v.at = make([]xy, len(p.Coordinates))
	for i, c := range p.Coordinates {
		v.at[i] = place(c)
	}
	return v, nil
}

func (p Points) check(dimension int) error {
	if dimension == 0 {
		return errors.New("cannot plot points without coordinates")
	}
	if p.LatLon && dimension != 2 {
		return fmt.Errorf("cannot plot %s as latitude and longitude", counted(dimension, "coordinate"))
	}
	for i, c := range p.Coordinates {
		if len(c) != dimension {
			return fmt.Errorf("cannot plot point %d: it has %s, not %d", i, counted(len(c), "coordinate"), dimension)
		}
		for _, x := range c {
			if !(math.Abs(x) <= maxValue) {
				return fmt.Errorf("point %d: %w", i, errRange)
			}
		}
	}
	return nil
}

func (p Points) name(i int) string {
	if i < len(p.Names) {
		return printable(p.Names[i], 40)
	}
	return fmt.Sprint("coordinate ", i+1)
}

// principalAxes returns the two directions of greatest variance in a sample of
// the points, and their share of it. Power iteration keeps the cost linear in
// the dimension.
func principalAxes(points [][]float64) (axes [2][]float64, share float64) {
	sample := centredSample(points)
	random := rand.New(rand.NewPCG(1, 1))
	for k := range axes {
		axis := make([]float64, len(points[0]))
		for i := range axis {
			axis[i] = random.NormFloat64()
		}
		for range 60 {
			next := make([]float64, len(axis))
			for _, p := range sample {
				floats.AddScaled(next, floats.Dot(p, axis), p)
			}
			if axis = next; floats.Norm(axis, 2) > 0 {
				floats.Scale(1/floats.Norm(axis, 2), axis)
			}
		}
		if floats.Max(axis) < -floats.Min(axis) {
			floats.Scale(-1, axis) // keep the picture the way up that the data is
		}
		for _, p := range sample {
			along := floats.Dot(p, axis)
			share += along * along
			floats.AddScaled(p, -along, axis)
		}
		axes[k] = axis
	}
	rest := 0.0
	for _, p := range sample {
		rest += floats.Dot(p, p)
	}
	if rest < 1e-20 {
		return flatAxes(axes), 1
	}
	return axes, share / (share + rest)
}

// flatAxes drops a second axis that is only the rounding error of the first, as
// it is for points on a line.
func flatAxes(axes [2][]float64) [2][]float64 {
	if math.Abs(floats.Dot(axes[0], axes[1])) > 1e-6 {
		clear(axes[1])
	}
	return axes
}

// centredSample copies a few thousand of the points, centred and scaled so that
// their squares neither overflow nor vanish.
func centredSample(points [][]float64) [][]float64 {
	var sample [][]float64
	mean := make([]float64, len(points[0]))
	for i := 0; i < len(points); i += 1 + len(points)/4000 {
		sample = append(sample, floats.SubTo(make([]float64, len(mean)), points[i], points[0]))
	}
	largest := math.SmallestNonzeroFloat64
	for _, p := range sample {
		floats.AddScaled(mean, 1/float64(len(sample)), p)
		largest = max(largest, floats.Norm(p, math.Inf(1)))
	}
	for _, p := range sample {
		for i := range p {
			p[i] = (p[i] - mean[i]) / largest
		}
	}
	return sample
}
