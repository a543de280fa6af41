package shape

import (
	"bytes"
	"errors"
	"image"
	"image/color"
	"image/jpeg"
	"math"
	"slices"
	"testing"
)

// square draws a square of side 30, turned by an angle about (50, 40), in an
// image whose bounds do not start at 0.
func square(angle float64, ink, paper color.Color) (image.Image, Cloud) {
	sin, cos := math.Sincos(angle)
	img := image.NewNRGBA(image.Rect(-5, 7, 95, 87))
	for y := range 80 {
		for x := range 100 {
			u, v, c := float64(x)+0.5-50, float64(y)+0.5-40, paper
			if max(math.Abs(cos*u+sin*v), math.Abs(cos*v-sin*u)) < 15 {
				c = ink
			}
			img.Set(x-5, y+7, c)
		}
	}
	var corners Cloud
	for _, p := range [][2]float64{{15, 15}, {-15, 15}, {15, -15}, {-15, -15}} {
		corners = append(corners, []float64{50 + cos*p[0] - sin*p[1], 40 + sin*p[0] + cos*p[1]})
	}
	return img, corners
}

func TestCornersOfASquare(t *testing.T) {
	for _, angle := range []float64{0, 0.3, 0.7, 1.2} {
		for i, colors := range [][2]color.Color{
			{color.Black, color.White}, {color.White, color.Transparent}, {color.Black, color.Transparent}, {color.Gray{100}, color.Gray{130}},
		} {
			img, want := square(angle, colors[0], colors[1])
			if i == 0 {
				var file bytes.Buffer
				err := jpeg.Encode(&file, img, nil)
				if img, _ = jpeg.Decode(&file); err != nil {
					t.Fatal(err)
				}
			}
			got, err := Corners(img)
			if err != nil || len(got) != 4 {
				t.Fatalf("angle %v, %v: got %v, %v", angle, colors, got, err)
			}
			for _, p := range want {
				if !slices.ContainsFunc(got, func(q []float64) bool { return euclidean.Distance(p, q) < 3 }) {
					t.Errorf("angle %v, %v: none of %v is near %v", angle, colors, got, p)
				}
			}
		}
	}
}

func TestImagesWithoutCorners(t *testing.T) {
	edge := image.NewGray(image.Rect(0, 0, 40, 40))
	for i := range 800 {
		edge.Pix[i] = 255
	}
	faint, _ := square(0, color.Gray{100}, color.Gray{101})
	for name, img := range map[string]image.Image{
		"nil": nil, "empty": &image.Gray{}, "one pixel": image.NewGray(image.Rect(0, 0, 1, 1)),
		"blank": image.NewGray(edge.Rect), "an edge": edge, "faint": faint,
	} {
		if got, err := Corners(img); !errors.Is(err, ErrNoCorners) {
			t.Errorf("%s: got %v, %v", name, got, err)
		}
	}
	if _, err := Corners(image.Black); !errors.Is(err, ErrInvalid) {
		t.Errorf("endless image: got %v", err)
	}
}
