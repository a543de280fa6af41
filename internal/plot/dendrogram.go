package plot

import (
	"fmt"
	"strconv"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"

	"github.com/tdadb/tdadb/mergegram"
)

const maxBranches = 50

// Dendrogram plots the last merges of d, which are all of them for a small one.
// A branch that ends in one point bears its ID, or its number if ids is nil; any
// other gives its size.
func Dendrogram(path, title string, d *mergegram.Dendrogram, ids []string) error {
	if ids != nil && len(ids) != d.Len() {
		return fmt.Errorf("cannot plot %s with %s", counted(d.Len(), "point"), counted(len(ids), "ID"))
	}
	b := &branches{points: d.Len(), rows: d.Linkage(), ids: ids}
	b.firstShown = max(len(b.rows)-(maxBranches-1), 0)
	var distances []float64
	for _, row := range b.rows[b.firstShown:] {
		distances = append(distances, row.Distance)
	}
	b.ruler = newRuler(distances)
	if b.points > 0 {
		b.add(b.points + len(b.rows) - 1)
	}

	f := newFigure("Dendrogram", title, 520, 120+11*vg.Length(max(len(b.labels), 8)))
	f.notes = []string{counted(b.points, "point") + "."}
	if b.firstShown > 0 {
		f.notes[0] += fmt.Sprintf(" The last %d merges; a thick line is a cluster that formed earlier.", len(distances))
	}
	f.X.Label.Text, f.Y.Label.Text = "merge distance", "point or cluster"
	f.X.Min, f.X.Max, f.X.Tick.Marker = 0, 1.02, plot.ConstantTicks(b.ruler.ticks())
	f.Y.Min, f.Y.Max, f.Y.Tick.Marker = -float64(max(len(b.labels), 1))+0.5, 0.5, plot.ConstantTicks(b.labels)
	f.Y.Tick.Label.Font = sans(8)
	f.Y.Width, f.Y.Tick.Length = 0, 0
	f.Add(layer(b.draw))
	return f.save(path)
}

// branches lays out the top of a dendrogram, a line for each of its ends.
type branches struct {
	points     int
	rows       []mergegram.Merge
	ids        []string
	firstShown int
	ruler      ruler

	labels   []plot.Tick
	segments []segment
}

type segment struct {
	from, to xy
	style    draw.LineStyle
}

// add lays out a node and returns the start of the line to its parent.
func (b *branches) add(node int) segment {
	thin := draw.LineStyle{Color: blue, Width: 1}
	end := xy{0, -float64(len(b.labels))}
	if node < b.points {
		label := strconv.Itoa(node)
		if b.ids != nil {
			label = printable(b.ids[node], 24)
		}
		b.labels = append(b.labels, plot.Tick{Value: end.y, Label: label})
		return segment{from: end, style: thin}
	}
	row := b.rows[node-b.points]
	x := min(b.ruler.place(row.Distance), 1)
	if node-b.points < b.firstShown {
		b.labels = append(b.labels, plot.Tick{Value: end.y, Label: "(" + counted(row.Size, "point") + ")"})
		b.segments = append(b.segments, segment{end, xy{x, end.y}, draw.LineStyle{Color: grey, Width: 0.5, Dashes: []vg.Length{1, 2}}})
		return segment{from: xy{x, end.y}, style: draw.LineStyle{Color: blue, Width: 3}}
	}
	left, right := b.add(row.Left), b.add(row.Right)
	left.to, right.to = xy{x, left.from.y}, xy{x, right.from.y}
	b.segments = append(b.segments, left, right, segment{left.to, right.to, thin})
	return segment{from: xy{x, (left.to.y + right.to.y) / 2}, style: thin}
}

func (b *branches) draw(c draw.Canvas, p *plot.Plot) {
	x, y := p.Transforms(&c)
	for _, t := range b.ruler.ticks() {
		c.StrokeLine2(draw.LineStyle{Color: silver, Width: 0.5}, x(t.Value), c.Min.Y, x(t.Value), c.Max.Y)
	}
	for _, s := range b.segments {
		c.StrokeLine2(s.style, x(s.from.x), y(s.from.y), x(s.to.x), y(s.to.y))
	}
}
