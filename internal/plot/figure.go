// Package plot draws mergegrams, dendrograms, spanning trees and clusters.
//
// Each function writes one file, as SVG, PNG or PDF according to the extension
// of its path. The title names what is drawn, such as a collection, and may be
// empty. The size of a file is bounded however many points there are.
package plot

import (
	"bytes"
	"fmt"
	"image"
	"image/color"
	"io"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"unicode"

	"golang.org/x/text/encoding/charmap"
	"gonum.org/v1/plot"
	"gonum.org/v1/plot/font"
	"gonum.org/v1/plot/text"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
	"gonum.org/v1/plot/vg/vgimg"
	"gonum.org/v1/plot/vg/vgpdf"
	"gonum.org/v1/plot/vg/vgsvg"
)

const (
	dpi        = 144
	margin     = vg.Length(12)
	lineHeight = vg.Length(14)
)

var (
	ink    = rgb(0x222222)
	blue   = rgb(0x1f5fa8)
	red    = rgb(0xd62728)
	grey   = rgb(0xa0a0a0)
	silver = rgb(0xebebeb)
)

func rgb(hex uint32) color.NRGBA {
	return color.NRGBA{R: uint8(hex >> 16), G: uint8(hex >> 8), B: uint8(hex), A: 0xff}
}

// CheckPath reports an error unless path ends in the extension of a known
// format, so that a command can refuse it before doing long work.
func CheckPath(path string) error {
	switch extension(path) {
	case ".svg", ".png", ".pdf":
		return nil
	}
	return fmt.Errorf("cannot plot to %q: the name must end in .svg, .png or .pdf", path)
}

func extension(path string) string { return strings.ToLower(filepath.Ext(path)) }

// A figure is a pair of axes under a title, notes and a legend.
type figure struct {
	*plot.Plot
	width, height vg.Length
	title         string
	notes         []string
	legend        []legendEntry
	aspect        float64 // if not 0, the length on paper of a unit of y over that of x
}

type legendEntry struct {
	color color.Color
	label string
}

// A layer draws within the axes.
type layer func(c draw.Canvas, p *plot.Plot)

func (l layer) Plot(c draw.Canvas, p *plot.Plot) { l(c, p) }

func newFigure(kind, title string, width, height vg.Length) *figure {
	f := &figure{Plot: plot.New(), width: width, height: height, title: kind}
	if title != "" {
		f.title += " of " + printable(title, 48)
	}
	f.BackgroundColor = nil
	for _, axis := range []*plot.Axis{&f.X, &f.Y} {
		axis.Label.TextStyle.Font = sans(10)
		axis.Label.Padding = 4
		axis.Tick.Label.Font = sans(9)
		axis.Tick.Length = 4
		axis.Tick.Marker = plot.TickerFunc(linearTicks)
		axis.Padding = 6
	}
	return f
}

func sans(size vg.Length) font.Font {
	return font.Font{Typeface: "Liberation", Variant: "Sans", Size: size}
}

func textStyle(size vg.Length) text.Style {
	return text.Style{Color: ink, Font: sans(size), YAlign: text.YCenter, Handler: plot.DefaultTextHandler}
}

func (f *figure) save(path string) error {
	if err := CheckPath(path); err != nil {
		return err
	}
	var canvas vg.CanvasWriterTo
	switch extension(path) {
	case ".svg":
		canvas = svgCanvas{vgsvg.New(f.width, f.height)}
	case ".pdf":
		canvas = pdfCanvas{vgpdf.New(f.width, f.height)}
	default:
		canvas = vgimg.PngCanvas{Canvas: vgimg.NewWith(vgimg.UseWH(f.width, f.height), vgimg.UseDPI(dpi))}
	}
	f.draw(draw.New(canvas))
	var file bytes.Buffer
	if _, err := canvas.WriteTo(&file); err != nil {
		return fmt.Errorf("plot %s: %w", path, err)
	}
	return os.WriteFile(path, file.Bytes(), 0o666)
}

func (f *figure) draw(c draw.Canvas) {
	c.SetColor(color.White)
	c.Fill(c.Rectangle.Path())
	c = draw.Crop(c, margin, -1.5*margin, margin, -margin)
	at := vg.Point{X: c.Min.X, Y: c.Max.Y - lineHeight/2}
	c.FillText(textStyle(13), at, f.title)
	at.Y -= 3
	for _, note := range f.notes {
		at.Y -= lineHeight
		c.FillText(textStyle(9), at, note)
	}
	c.Max.Y = f.drawLegend(c, at.Y) - lineHeight
	if f.aspect != 0 {
		f.fitAspect(c)
		f.fitAspect(c) // the new ticks may have changed the room that labels take
	}
	f.Draw(c)
}

// drawLegend fills lines below y, and returns the height of the last.
func (f *figure) drawLegend(c draw.Canvas, y vg.Length) vg.Length {
	style := textStyle(9)
	at := vg.Point{X: c.Max.X, Y: y}
	for _, entry := range f.legend {
		width := 1.15*style.Width(entry.label) + 18 // an SVG viewer may substitute a wider font
		if at.X+width > c.Max.X {
			at = vg.Point{X: c.Min.X, Y: at.Y - lineHeight}
		}
		dot(c, at.Add(vg.Point{X: 3, Y: -1}), 3, entry.color)
		c.FillText(style, at.Add(vg.Point{X: 10}), entry.label)
		at.X += width
	}
	return at.Y
}

// fitAspect widens one axis so that shapes are not stretched.
func (f *figure) fitAspect(c draw.Canvas) {
	area := f.DataCanvas(c).Rectangle.Size()
	stretch := float64(area.Y/area.X) / f.aspect * ((f.X.Max - f.X.Min) / (f.Y.Max - f.Y.Min))
	axis := &f.Y
	if stretch < 1 {
		axis, stretch = &f.X, 1/stretch
	}
	extra := (axis.Max - axis.Min) / 2 * (stretch - 1)
	axis.Min, axis.Max = axis.Min-extra, axis.Max+extra
}

func dot(c draw.Canvas, at vg.Point, radius vg.Length, fill color.Color) {
	c.DrawGlyphNoClip(draw.GlyphStyle{Color: fill, Radius: radius, Shape: draw.CircleGlyph{}}, at)
}

func drawGrid(c draw.Canvas, p *plot.Plot) {
	x, y := p.Transforms(&c)
	style := draw.LineStyle{Color: silver, Width: 0.5}
	for _, t := range p.X.Tick.Marker.Ticks(p.X.Min, p.X.Max) {
		c.StrokeLine2(style, x(t.Value), c.Min.Y, x(t.Value), c.Max.Y)
	}
	for _, t := range p.Y.Tick.Marker.Ticks(p.Y.Min, p.Y.Max) {
		c.StrokeLine2(style, c.Min.X, y(t.Value), c.Max.X, y(t.Value))
	}
}

// svgCanvas corrects the media type that vgsvg gives to its embedded PNG images,
// and names fonts of the same widths for viewers that lack Liberation Sans.
type svgCanvas struct{ *vgsvg.Canvas }

func (c svgCanvas) WriteTo(w io.Writer) (int64, error) {
	var svg strings.Builder
	if _, err := c.Canvas.WriteTo(&svg); err != nil {
		return 0, err
	}
	n, err := strings.NewReplacer(
		`"data:image/jpg;`, `"data:image/png;`,
		`"font-family:Liberation Sans;`, `"font-family:Liberation Sans,Arial,Helvetica,sans-serif;`,
	).WriteString(w, svg.String())
	return int64(n), err
}

// pdfCanvas mends vgpdf, which draws images upside down and does not convert
// text to Windows-1252, the encoding of its fonts.
type pdfCanvas struct{ *vgpdf.Canvas }

func (c pdfCanvas) DrawImage(r vg.Rectangle, img image.Image) {
	c.Push()
	defer c.Pop()
	c.Translate(vg.Point{Y: r.Min.Y + r.Max.Y})
	c.Scale(1, -1)
	c.Canvas.DrawImage(r, img)
}

func (c pdfCanvas) FillString(face font.Face, at vg.Point, s string) {
	var encoded []byte
	for _, r := range s {
		b, ok := charmap.Windows1252.EncodeRune(r)
		if !ok {
			b = '?'
		}
		encoded = append(encoded, b)
	}
	c.Canvas.FillString(face, at, string(encoded))
}

// printable shortens a user's text to limit characters and replaces those that
// XML forbids or that would break the line. The canvases escape markup.
func printable(s string, limit int) string {
	runes := []rune(s)
	if len(runes) > limit {
		runes = append(runes[:limit-1], '…')
	}
	for i, r := range runes {
		if !unicode.IsGraphic(r) {
			runes[i] = '?'
		}
	}
	return string(runes)
}

// counted returns a phrase such as "1 point" or "1,200 points".
func counted(n int, noun string) string {
	if n != 1 {
		noun += "s"
	}
	return grouped(n) + " " + noun
}

func grouped(n int) string {
	s := strconv.Itoa(n)
	for i := len(s) - 3; i > 0; i -= 3 {
		s = s[:i] + "," + s[i:]
	}
	return s
}
