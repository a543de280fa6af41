package plot

import (
	"errors"
	"image/color"
	"math"
	"slices"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"

	"github.com/tdadb/tdadb/mergegram"
)

const (
	infinity      = 1.08 // where infinite deaths are drawn, when the largest finite value is at 1
	diagramCells  = 110  // pairs in one cell of a grid this fine share a dot
	maxCountLabel = 60   // with more dots than this, colour alone shows repeats
)

// countClasses colour a dot by how many pairs it stands for.
var countClasses = []struct {
	least int
	color color.NRGBA
}{{1, blue}, {2, rgb(0x1fa187)}, {10, rgb(0xe6b800)}, {100, rgb(0xf06b1e)}, {1000, rgb(0x9c1040)}}

// Mergegram plots death against birth, with repeats counted and infinite pairs
// on a line of their own.
func Mergegram(path, title string, d mergegram.Diagram) error {
	return saveDiagram(path, "Mergegram", title, d)
}

// Persistence plots a 0-dimensional persistence diagram as [Mergegram] would.
func Persistence(path, title string, d mergegram.Diagram) error {
	return saveDiagram(path, "0D persistence", title, d)
}

func saveDiagram(path, kind, title string, d mergegram.Diagram) error {
	if err := d.Validate(); err != nil {
		return err
	}
	if slices.ContainsFunc(d, func(p mergegram.Pair) bool { return p.Birth < 0 }) {
		return errors.New("cannot plot a pair with a negative birth")
	}
	r := diagramRuler(d)
	spots := gather(d, r)
	f := newFigure(kind, title, 440, 480)
	f.notes = []string{counted(len(d), "pair") + ". The higher above the diagonal, the longer a cluster lives."}
	f.legend = countLegend(spots)
	f.X.Label.Text, f.Y.Label.Text = r.label("birth (half-distance)"), r.label("death (half-distance)")
	f.X.Min, f.X.Max, f.Y.Min, f.Y.Max = 0, infinity, 0, infinity
	f.X.Tick.Marker = plot.ConstantTicks(r.ticks())
	f.Y.Tick.Marker = plot.ConstantTicks(append(r.ticks(), plot.Tick{Value: infinity, Label: "inf"}))
	f.Add(layer(drawGrid), layer(func(c draw.Canvas, p *plot.Plot) { drawSpots(c, p, spots) }))
	return f.save(path)
}

func diagramRuler(d mergegram.Diagram) ruler {
	values := make([]float64, len(d))
	for i, p := range d {
		if values[i] = p.Death; math.IsInf(p.Death, 1) {
			values[i] = p.Birth
		}
	}
	return newRuler(values)
}

// A spot stands for the pairs in one cell, and lies at their mean.
type spot struct {
	x, y  float64
	count int
}

// gather returns the spots with the fullest last, so that they are drawn on top.
func gather(d mergegram.Diagram, r ruler) []spot {
	const side = 2 * diagramCells // room for the line of infinity
	cells := make([]spot, side*side)
	for _, p := range d {
		x, y := r.place(p.Birth), min(r.place(p.Death), infinity)
		s := &cells[int(y*diagramCells)*side+int(x*diagramCells)]
		s.count++
		s.x += (x - s.x) / float64(s.count)
		s.y += (y - s.y) / float64(s.count)
	}
	spots := slices.DeleteFunc(cells, func(s spot) bool { return s.count == 0 })
	slices.SortStableFunc(spots, func(a, b spot) int { return a.count - b.count })
	return spots
}

func countClass(count int) int {
	class := len(countClasses) - 1
	for count < countClasses[class].least {
		class--
	}
	return class
}

func countLegend(spots []spot) []legendEntry {
	if len(spots) == 0 || spots[len(spots)-1].count == 1 {
		return nil
	}
	fullest := spots[len(spots)-1].count
	legend := []legendEntry{{countClasses[0].color, "1 pair at this spot"}}
	for i := 1; i <= countClass(fullest); i++ {
		least, most := countClasses[i].least, fullest
		if i < countClass(fullest) {
			most = countClasses[i+1].least - 1
		}
		label := grouped(least)
		if most > least {
			label += " to " + grouped(most)
		}
		legend = append(legend, legendEntry{countClasses[i].color, label})
	}
	return legend
}

func drawSpots(c draw.Canvas, p *plot.Plot, spots []spot) {
	x, y := p.Transforms(&c)
	guide := draw.LineStyle{Color: grey, Width: 0.75}
	c.StrokeLine2(guide, x(0), y(0), x(infinity), y(infinity))
	guide.Dashes = []vg.Length{3, 3}
	c.StrokeLine2(guide, x(0), y(infinity), x(infinity), y(infinity))
	few, radius := len(spots) <= maxCountLabel, vg.Length(1.9)
	if few {
		radius = 3
	}
	for _, s := range spots {
		at := vg.Point{X: x(s.x), Y: y(s.y)}
		if s.y == infinity {
			c.DrawGlyph(draw.GlyphStyle{Color: countClasses[countClass(s.count)].color, Radius: 5, Shape: draw.PyramidGlyph{}}, at)
		} else {
			dot(c, at, radius, countClasses[countClass(s.count)].color)
		}
		inTheWay := func(t spot) bool {
			return t != s && -0.01 < t.x-s.x && t.x-s.x < 0.07 && math.Abs(t.y-s.y) < 0.025 && (t.count > 1 || t.x > s.x)
		}
		if few && s.count > 1 && !slices.ContainsFunc(spots, inTheWay) {
			c.FillText(textStyle(8), at.Add(vg.Point{X: 5, Y: 1}), "×"+grouped(s.count))
		}
	}
}
