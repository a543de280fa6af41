package plot

import (
	"fmt"
	"image/color"
	"math"
	"slices"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"

	"github.com/tdadb/tdadb/mergegram"
)

var clusterColors = []color.NRGBA{
	blue, rgb(0xf28e2b), rgb(0x2ca02c), red, rgb(0x9467bd),
	rgb(0x17becf), rgb(0xe377c2), rgb(0x8c564b), rgb(0xbcbd22), rgb(0x000000),
}

// MST plots a spanning tree, with its longest edges marked.
func MST(path, title string, points Points, edges []mergegram.Edge) error {
	f, at, err := newPointFigure("Minimum spanning tree", title, points)
	if err != nil {
		return err
	}
	for i, e := range edges {
		if min(e.From, e.To) < 0 || max(e.From, e.To) >= len(at) {
			return fmt.Errorf("cannot plot edge %d: it joins %d and %d, but there are %s", i, e.From, e.To, counted(len(at), "point"))
		}
	}
	long := longest(edges, min(len(edges)/8, 10))
	if len(long) > 0 {
		f.legend = []legendEntry{{blue, counted(len(edges), "edge")}, {red, fmt.Sprintf("the longest %d", len(long))}}
	}
	drawEdges := func(pen pen, edges []mergegram.Edge, width vg.Length, c color.NRGBA) {
		for _, e := range edges {
			a, b := at[e.From], at[e.To]
			if gap := b.x - a.x; points.LatLon && math.Abs(gap) > 180 {
				// The short way crosses the date line: leave by one side, enter by the other.
				side := math.Copysign(180, gap)
				y := a.y + (b.y-a.y)*math.Abs(a.x+side)/max(360-math.Abs(gap), 1e-9)
				pen.line(a, xy{-side, y}, width, c)
				a = xy{side, y}
			}
			pen.line(a, b, width, c)
		}
	}
	f.Add(penLayer(len(at), func(pen pen) { drawEdges(pen, edges, 0.8, blue) }))
	f.Add(penLayer(len(long), func(pen pen) { drawEdges(pen, long, 1.4, red) }))
	if len(at) <= maxShapes {
		f.Add(penLayer(len(at), func(pen pen) {
			for _, p := range at {
				pen.dot(p, dotRadius(len(at))*0.7, ink)
			}
		}))
	}
	return f.save(path)
}

// longest returns the n longest edges without sorting them all.
func longest(edges []mergegram.Edge, n int) []mergegram.Edge {
	top := make([]mergegram.Edge, 0, n+1)
	for _, e := range edges {
		i := len(top)
		for i > 0 && top[i-1].Length < e.Length {
			i--
		}
		top = slices.Insert(top, i, e)
		top = top[:min(len(top), n)]
	}
	return top
}

// Clusters plots each point in the colour of its label, a number from 0. The ten
// largest clusters have colours of their own, and the rest are grey.
func Clusters(path, title string, points Points, labels []int) error {
	f, at, err := newPointFigure("Clusters", title, points)
	if err != nil {
		return err
	}
	if len(labels) != len(at) {
		return fmt.Errorf("cannot plot %s with %s", counted(len(at), "point"), counted(len(labels), "label"))
	}
	members := make([][]xy, len(at))
	var order []int
	for i, label := range labels {
		if label < 0 || label >= len(at) {
			return fmt.Errorf("cannot plot point %d: its label %d is not from 0 to %d", i, label, len(at)-1)
		}
		if members[label] == nil {
			order = append(order, label)
		}
		members[label] = append(members[label], at[i])
	}
	slices.SortStableFunc(order, func(a, b int) int { return len(members[b]) - len(members[a]) })
	coloured, others := order[:min(len(order), len(clusterColors))], []xy(nil)
	for i, label := range coloured {
		f.legend = append(f.legend, legendEntry{clusterColors[i], fmt.Sprintf("cluster %d: %s", label, counted(len(members[label]), "point"))})
	}
	for _, label := range order[len(coloured):] {
		others = append(others, members[label]...)
	}
	if len(others) > 0 {
		f.legend = append(f.legend, legendEntry{grey, counted(len(order)-len(coloured), "other cluster") + ": " + counted(len(others), "point")})
	}
	f.Add(penLayer(len(at), func(pen pen) {
		drawGroup := func(group []xy, c color.NRGBA) {
			radius := dotRadius(len(at))
			if len(group) <= 100 {
				radius = max(radius, 2) // or a few outliers would be lost among many points
			}
			for _, p := range group {
				pen.dot(p, radius, c)
			}
		}
		drawGroup(others, grey)
		for i, label := range coloured {
			drawGroup(members[label], clusterColors[i])
		}
	}))
	return f.save(path)
}

func dotRadius(points int) vg.Length {
	return vg.Length(min(max(60/math.Sqrt(float64(points)), 0.7), 3))
}

// newPointFigure returns axes that fit the points, and the points in the plane.
func newPointFigure(kind, title string, points Points) (*figure, []xy, error) {
	v, err := points.view()
	if err != nil {
		return nil, nil, err
	}
	low, high := bounds(v.at)
	aspect := 1.0
	if points.LatLon && high.x-low.x < 180 {
		aspect = 1 / max(math.Cos((low.y+high.y)/2*math.Pi/180), 0.2) // true shape at the middle latitude
	}
	shape := min(max(aspect*((high.y-low.y)/(high.x-low.x)), 0.25), 1)
	width := vg.Length(760 - 260*shape)
	f := newFigure(kind, title, width, (width-80)*vg.Length(shape)+125)
	f.aspect = aspect
	f.notes = []string{counted(len(v.at), "point") + ". " + v.note}
	f.X.Label.Text, f.Y.Label.Text = v.xLabel, v.yLabel
	f.X.Min, f.X.Max, f.Y.Min, f.Y.Max = low.x, high.x, low.y, high.y
	if v.yLabel == "" {
		f.HideY()
	}
	f.Add(layer(drawGrid))
	return f, v.at, nil
}

// bounds returns a box with some room around the points, and never an empty one.
func bounds(points []xy) (low, high xy) {
	if len(points) > 0 {
		low, high = points[0], points[0]
	}
	for _, p := range points {
		low, high = xy{min(low.x, p.x), min(low.y, p.y)}, xy{max(high.x, p.x), max(high.y, p.y)}
	}
	room := max(high.x-low.x, high.y-low.y) / 60
	if room == 0 {
		room = 1
	}
	room = max(room, 1e-12*max(-low.x, high.x, -low.y, high.y))
	return xy{low.x - room, low.y - room}, xy{high.x + room, high.y + room}
}

// penLayer returns a layer that paints about the given number of shapes.
func penLayer(shapes int, paint func(pen)) layer {
	return func(c draw.Canvas, p *plot.Plot) {
		if shapes <= maxShapes {
			x, y := p.Transforms(&c)
			paint(vectorPen{c, x, y})
			return
		}
		pen := newPixelPen(c, p)
		paint(pen)
		c.DrawImage(c.Rectangle, pen.image)
	}
}
