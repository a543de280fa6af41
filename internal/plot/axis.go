package plot

import (
	"errors"
	"math"
	"slices"
	"strconv"

	"gonum.org/v1/plot"
)

// maxValue leaves room to pad and stretch an axis without overflow.
const maxValue = 1e305

var errRange = errors.New("cannot plot values that are not finite or are beyond 1e305")

// linearTicks returns up to ten round values. Unlike gonum's ticker, it copes
// with any magnitude and with a narrow range at a large offset.
func linearTicks(low, high float64) []plot.Tick {
	step := roundAbove((high - low) / 9)
	var ticks []plot.Tick
	for i := range 10 {
		if v := (math.Ceil(low/step) + float64(i)) * step; v <= high {
			ticks = append(ticks, tick(v))
		}
	}
	return ticks
}

// roundAbove returns the least of 1, 2 or 5 times a power of ten that is at least x.
func roundAbove(x float64) float64 {
	unit := math.Pow(10, math.Floor(math.Log10(x)))
	for _, m := range []float64{1, 2, 5} {
		if m*unit >= x {
			return m * unit
		}
	}
	return 10 * unit
}

func tick(v float64) plot.Tick {
	return plot.Tick{Value: v, Label: strconv.FormatFloat(v, 'g', 13, 64)}
}

// A ruler places the values from 0 to top, by their square roots if root is set.
type ruler struct {
	top  float64
	root bool
}

// newRuler takes square roots when a few outliers would otherwise press most of
// many values into a corner.
func newRuler(values []float64) ruler {
	if len(values) == 0 || slices.Max(values) == 0 {
		return ruler{top: 1}
	}
	top, small := slices.Max(values), 0
	for _, v := range values {
		if v < top/40 {
			small++
		}
	}
	return ruler{top, len(values) > 100 && small > len(values)/2}
}

// place returns 0 for 0 and 1 for the top.
func (r ruler) place(v float64) float64 {
	if r.root {
		return math.Sqrt(v / r.top)
	}
	return v / r.top
}

// ticks returns round values as labels, at their places.
func (r ruler) ticks() []plot.Tick {
	ticks := linearTicks(0, r.top)
	if r.root {
		ticks = []plot.Tick{tick(0)}
		for v := roundAbove(r.top / 200); v > 0 && v <= r.top; v = roundAbove(1.5 * v) {
			if r.place(v)-r.place(ticks[len(ticks)-1].Value) > 0.06 {
				ticks = append(ticks, tick(v))
			}
		}
	}
	for i := range ticks {
		ticks[i].Value = r.place(ticks[i].Value)
	}
	return ticks
}

func (r ruler) label(name string) string {
	if r.root {
		return name + ", on a square-root scale"
	}
	return name
}

// valueAt is the inverse of place.
func (r ruler) valueAt(place float64) float64 {
	if r.root {
		place *= place
	}
	return place * r.top
}
