package main

import (
	"image"
	"image/draw"
	"math"
	"math/rand/v2"
)

// A distortion turns an image by a random angle and then stretches it.
type distortion struct{ projective, gaussian bool }

func (d distortion) String() string {
	name := "affine"
	if d.projective {
		name = "projective"
	}
	if d.gaussian {
		name = "Gaussian " + name
	}
	return name
}

type point struct{ x, y float64 }

// framed centres an image in a square in which it can turn, filled with the
// colour of its top left pixel.
func framed(img image.Image) *image.Gray {
	b := img.Bounds()
	side := int(math.Hypot(float64(b.Dx()), float64(b.Dy()))) + 8
	frame := image.NewGray(image.Rect(0, 0, side, side))
	draw.Draw(frame, frame.Rect, image.NewUniform(img.At(b.Min.X, b.Min.Y)), image.Point{}, draw.Src)
	draw.Draw(frame, b.Sub(b.Min).Add(image.Pt(side-b.Dx(), side-b.Dy()).Div(2)), img, b.Min, draw.Src)
	return frame
}

// apply returns a random distortion of a framed image.
func (d distortion) apply(r *rand.Rand, img *image.Gray, noise float64) *image.Gray {
	sin, cos := math.Sincos(2 * math.Pi * r.Float64())
	quad := d.corners(r, noise)
	side := float64(img.Rect.Dx())
	out := image.NewGray(image.Rect(0, 0, int(side*max(quad[1].x, 1)), int(side*max(quad[3].y, 1))))
	toSquare := quadToSquare(quad)
	for i := range out.Pix {
		p := toSquare(point{float64(i%out.Stride) / side, float64(i/out.Stride) / side})
		x, y := p.x-0.5, p.y-0.5
		out.Pix[i] = interpolate(img, side*(0.5+cos*x-sin*y), side*(0.5+sin*x+cos*y))
	}
	return out
}

// corners returns where the unit square's corners go, clockwise from the top left.
// An affine distortion scales each axis by 1 ± noise; a projective one moves each
// corner inwards by up to noise along each axis.
func (d distortion) corners(r *rand.Rand, noise float64) [4]point {
	random := func(limit float64) float64 {
		for d.gaussian {
			if x := noise * r.NormFloat64(); math.Abs(x) < limit {
				return x
			}
		}
		return noise * (2*r.Float64() - 1)
	}
	if !d.projective {
		w, h := 1+random(0.75), 1+random(0.75)
		return [4]point{{0, 0}, {w, 0}, {w, h}, {0, h}}
	}
	in := func() float64 { return math.Abs(random(0.5)) }
	for {
		if q := [4]point{{in(), in()}, {1 - in(), in()}, {1 - in(), 1 - in()}, {in(), 1 - in()}}; convex(q) {
			return q
		}
	}
}

func convex(q [4]point) bool {
	for i, a := range q {
		b, c := q[(i+1)%4], q[(i+2)%4]
		if (b.x-a.x)*(c.y-b.y) <= (b.y-a.y)*(c.x-b.x) {
			return false
		}
	}
	return true
}

// quadToSquare returns the projective map from a convex quadrilateral to the
// unit square: the adjugate of the map the other way, which has a closed form.
func quadToSquare(q [4]point) func(point) point {
	sum := point{q[0].x - q[1].x + q[2].x - q[3].x, q[0].y - q[1].y + q[2].y - q[3].y}
	u, v := point{q[1].x - q[2].x, q[1].y - q[2].y}, point{q[3].x - q[2].x, q[3].y - q[2].y}
	cross := func(a, b point) float64 { return a.x*b.y - a.y*b.x }
	g, h := cross(sum, v)/cross(u, v), cross(u, sum)/cross(u, v)
	a, b, c := (1+g)*q[1].x-q[0].x, (1+h)*q[3].x-q[0].x, q[0].x
	d, e, f := (1+g)*q[1].y-q[0].y, (1+h)*q[3].y-q[0].y, q[0].y
	return func(p point) point {
		w := (d*h-e*g)*p.x + (b*g-a*h)*p.y + a*e - b*d
		return point{((e-f*h)*p.x + (c*h-b)*p.y + b*f - c*e) / w, ((f*g-d)*p.x + (a-c*g)*p.y + c*d - a*f) / w}
	}
}

// interpolate is bilinear, and gives the background outside the image.
func interpolate(img *image.Gray, x, y float64) uint8 {
	if !(0 <= x && x < float64(img.Rect.Dx()-1) && 0 <= y && y < float64(img.Rect.Dy()-1)) {
		return img.Pix[0]
	}
	i := int(y)*img.Stride + int(x)
	along := func(i int) float64 {
		return float64(img.Pix[i]) + (x-float64(int(x)))*(float64(img.Pix[i+1])-float64(img.Pix[i]))
	}
	top, bottom := along(i), along(i+img.Stride)
	return uint8(top + (y-float64(int(y)))*(bottom-top) + 0.5)
}
