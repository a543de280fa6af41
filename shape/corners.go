package shape

import (
	"fmt"
	"image"
	"slices"
)

// MaxPixels is the size of the largest image that [Corners] accepts.
const MaxPixels = 1 << 26

const (
	harrisK      = 0.04
	weakestShare = 0.02 // of the strongest corner's response
	weakest      = 1e-9 // about a right angle at a contrast of 3%; less is noise
)

var (
	sobelSmooth = []float32{1. / 16, 4. / 16, 6. / 16, 4. / 16, 1. / 16}
	sobelSlope  = []float32{-1. / 8, -2. / 8, 0, 2. / 8, 1. / 8}
	// The thesis sums over a 3×3 square. A bell is the same in all directions,
	// so a rotated shape keeps more of its corners.
	window = []float32{1. / 64, 6. / 64, 15. / 64, 20. / 64, 15. / 64, 6. / 64, 1. / 64}
)

// Corners returns the Harris corners of an image as (x, y) in pixels from its top
// left: the local maxima of the response, with 5×5 Sobel gradients and k = 0.04,
// that reach 2% of the strongest. Transparent pixels count as mid-grey.
func Corners(img image.Image) (Cloud, error) {
	if img == nil || img.Bounds().Empty() {
		return nil, ErrNoCorners
	}
	if size := img.Bounds().Size(); size.X > MaxPixels/size.Y {
		return nil, fmt.Errorf("%w: the image is %d×%d, more than %d pixels", ErrInvalid, size.X, size.Y, MaxPixels)
	}
	r := harris(brightness(img))
	threshold := max(weakestShare*slices.Max(r.values), weakest)
	var corners Cloud
	for y := 1; y < r.height-1; y++ {
		for x := 1; x < r.width-1; x++ {
			if i := y*r.width + x; r.values[i] >= threshold && r.isPeak(i) {
				corners = append(corners, []float64{float64(x) + 0.5 + r.peakOffset(i, 1), float64(y) + 0.5 + r.peakOffset(i, r.width)})
			}
		}
	}
	if len(corners) == 0 {
		return nil, ErrNoCorners
	}
	return corners, nil
}

// A plane holds a number for each pixel, row by row.
type plane struct {
	width, height int
	values        []float32
}

func newPlane(width, height int) plane { return plane{width, height, make([]float32, width*height)} }

func (p plane) row(y int) []float32 { return p.values[y*p.width:][:p.width] }

func brightness(img image.Image) plane {
	bounds := img.Bounds()
	p := newPlane(bounds.Dx(), bounds.Dy())
	for y := range p.height {
		for x := range p.width {
			r, g, b, a := img.At(bounds.Min.X+x, bounds.Min.Y+y).RGBA()
			p.values[y*p.width+x] = (0.299*float32(r) + 0.587*float32(g) + 0.114*float32(b) + 0.5*float32(0xffff-a)) / 0xffff
		}
	}
	return p
}

// harris returns det − k·trace² of the structure tensor at each pixel, and
// overwrites p.
func harris(p plane) plane {
	xx, yy, xy := p.filter(sobelSlope, sobelSmooth), p.filter(sobelSmooth, sobelSlope), p
	for i := range p.values {
		dx, dy := xx.values[i], yy.values[i]
		xx.values[i], yy.values[i], xy.values[i] = dx*dx, dy*dy, dx*dy
	}
	xx, yy, xy = xx.filter(window, window), yy.filter(window, window), xy.filter(window, window)
	for i := range p.values {
		a, b, c := xx.values[i], yy.values[i], xy.values[i]
		p.values[i] = a*b - c*c - harrisK*(a+b)*(a+b)
	}
	return p
}

// filter applies a separable kernel, repeating the pixels at the border.
func (p plane) filter(across, down []float32) plane {
	out := newPlane(p.width, p.height)
	reach := len(across) / 2
	padded := make([]float32, p.width+2*reach)
	line := padded[reach:][:p.width]
	for y := range p.height {
		clear(line)
		for i, weight := range down {
			addScaled(line, weight, p.row(min(max(y+i-len(down)/2, 0), p.height-1)))
		}
		for i := range reach {
			padded[i], padded[len(padded)-1-i] = line[0], line[p.width-1]
		}
		for i, weight := range across {
			addScaled(out.row(y), weight, padded[i:][:p.width])
		}
	}
	return out
}

// isPeak reports whether an inner pixel tops its neighbours; of equals, the first does.
func (p plane) isPeak(i int) bool {
	for _, step := range [...]int{1, p.width - 1, p.width, p.width + 1} {
		if p.values[i-step] >= p.values[i] || p.values[i+step] > p.values[i] {
			return false
		}
	}
	return true
}

// peakOffset returns where a parabola through a peak and two neighbours is highest.
func (p plane) peakOffset(i, step int) float64 {
	rise, fall := float64(p.values[i]-p.values[i-step]), float64(p.values[i]-p.values[i+step])
	return (rise - fall) / (2 * (rise + fall))
}
