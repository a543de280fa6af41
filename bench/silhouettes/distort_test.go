package main

import (
	"math"
	"math/rand/v2"
	"testing"
)

func TestQuadToSquareMapsTheCorners(t *testing.T) {
	r := rand.New(rand.NewPCG(1, 1))
	for i := range 200 {
		quad := distortion{projective: i%2 == 0, gaussian: i%4 < 2}.corners(r, 0.25)
		for j, want := range []point{{0, 0}, {1, 0}, {1, 1}, {0, 1}} {
			if got := quadToSquare(quad)(quad[j]); !(math.Hypot(got.x-want.x, got.y-want.y) < 1e-9) {
				t.Fatalf("corner %d of %v goes to %v", j, quad, got)
			}
		}
	}
}
