package plot

import (
	"image"
	"image/color"
	"math"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
)

// maxShapes is how many points are drawn as vectors. More become one embedded
// image, which keeps SVG and PDF files small and quick to open.
const maxShapes = 3000

// A pen draws at the coordinates of the data.
type pen interface {
	dot(at xy, radius vg.Length, c color.NRGBA)
	line(from, to xy, width vg.Length, c color.NRGBA)
}

type vectorPen struct {
	canvas draw.Canvas
	x, y   func(float64) vg.Length
}

func (p vectorPen) dot(at xy, radius vg.Length, c color.NRGBA) {
	dot(p.canvas, vg.Point{X: p.x(at.x), Y: p.y(at.y)}, radius, c)
}

func (p vectorPen) line(from, to xy, width vg.Length, c color.NRGBA) {
	ends := []vg.Point{{X: p.x(from.x), Y: p.y(from.y)}, {X: p.x(to.x), Y: p.y(to.y)}}
	p.canvas.StrokeLines(draw.LineStyle{Color: c, Width: width}, p.canvas.ClipLinesXY(ends)...)
}

const pixelsPerPoint = 1.5 * dpi / 72

// A pixelPen paints an image that covers the axes.
type pixelPen struct {
	image *image.NRGBA
	plot  *plot.Plot
}

func newPixelPen(c draw.Canvas, p *plot.Plot) pixelPen {
	size := c.Rectangle.Size()
	return pixelPen{image.NewNRGBA(image.Rect(0, 0, int(size.X*pixelsPerPoint), int(size.Y*pixelsPerPoint))), p}
}

func (p pixelPen) pixel(at xy) xy {
	size := p.image.Rect.Max
	return xy{p.plot.X.Norm(at.x) * float64(size.X), (1 - p.plot.Y.Norm(at.y)) * float64(size.Y)}
}

func (p pixelPen) dot(at xy, radius vg.Length, c color.NRGBA) {
	at = p.pixel(at)
	r := int(radius * pixelsPerPoint)
	for dy := -r; dy <= r; dy++ {
		for dx := -r; dx <= r; dx++ {
			if dx*dx+dy*dy <= r*r {
				p.image.SetNRGBA(int(at.x)+dx, int(at.y)+dy, c)
			}
		}
	}
}

// line is always one pixel wide: among so many, wider ones would merge.
func (p pixelPen) line(from, to xy, _ vg.Length, c color.NRGBA) {
	from, to = p.pixel(from), p.pixel(to)
	steps := math.Ceil(max(math.Abs(to.x-from.x), math.Abs(to.y-from.y), 1))
	for i := 0.0; i <= steps; i++ {
		p.image.SetNRGBA(int(from.x+(to.x-from.x)*i/steps), int(from.y+(to.y-from.y)*i/steps), c)
	}
}
