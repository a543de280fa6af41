package mergegram

import (
	"context"
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"
)

func bottleneck(t testing.TB, a, b Diagram) float64 {
	t.Helper()
	d, err := Bottleneck(t.Context(), a, b)
	if err != nil {
		t.Fatal(err)
	}
	return d
}

func TestBottleneckKnownValues(t *testing.T) {
	many := slices.Repeat(Diagram{{0, 1}}, 50_000)
	for name, c := range map[string]struct {
		a, b Diagram
		want float64
	}{
		"both empty":       {nil, nil, 0},
		"one empty":        {nil, Diagram{{0.99, 1}}, 0.005},
		"a repeat":         {Diagram{{0, 1}, {0, 1}}, Diagram{{0, 1}}, 0.5},
		"many repeats":     {many, many[1:], 0.5},
		"equal repeats":    {many, many, 0},
		"empty pairs":      {Diagram{{3, 3}}, Diagram{{1, 1}, {2, 2}}, 0},
		"infinite pairs":   {Diagram{{5, inf}, {1, inf}}, Diagram{{2, inf}, {5.5, inf}}, 1},
		"unequal infinite": {Diagram{{1, inf}}, Diagram{{1, 1e9}}, inf},
		"huge":             {Diagram{{-1e308, 1e308}}, nil, 1e308},
		"tiny":             {Diagram{{0, 8e-200}}, Diagram{{0, 9e-200}}, 1e-200},
	} {
		got := bottleneck(t, c.a, c.b)
		if got != c.want && !(math.Abs(got/c.want-1) < 1e-12) {
			t.Errorf("%s: got %v, want %v", name, got, c.want)
		}
		if swapped := bottleneck(t, c.b, c.a); swapped != got {
			t.Errorf("%s: %v one way and %v the other", name, got, swapped)
		}
	}
}

// randomDiagram has pairs that live for at least minLife; a large one forces a
// perfect matching.
func randomDiagram(r *rand.Rand, n, grid int, minLife float64) Diagram {
	d := make(Diagram, n)
	for i, p := range randomCloud(r, n, 2, grid) {
		d[i] = Pair{p[0], p[0] + p[1] + minLife}
	}
	return d
}

func TestBottleneckEqualsBruteForce(t *testing.T) {
	for seed := range 900 {
		r := seeded(seed)
		n, grid := r.IntN(12), seed%2*6
		if seed%11 == 0 {
			n = 30 + r.IntN(50)
		}
		var a, b Diagram
		switch seed % 3 {
		case 0:
			a, b = randomDiagram(r, n, grid, 0), randomDiagram(r, r.IntN(n+3), grid, 0)
		case 1:
			a, b = randomDiagram(r, n, grid, 20), randomDiagram(r, n, grid, 20)
		case 2:
			a = dendrogramOf(t, randomCloud(r, n/2+1, 2, grid)).Mergegram()
			b = dendrogramOf(t, randomCloud(r, n/2+r.IntN(3), 2, grid)).Mergegram()
		}
		before := slices.Clone(a)
		want := bruteBottleneck(a, b)
		if got, swapped := bottleneck(t, a, b), bottleneck(t, b, a); got != want || swapped != want {
			t.Fatalf("seed %d: got %v and %v, want %v", seed, got, swapped, want)
		}
		for _, epsilon := range []float64{0.01, 0.5} {
			got, err := BottleneckWithin(t.Context(), a, b, epsilon)
			if err != nil || got < want || got > want*(1+epsilon) {
				t.Fatalf("seed %d, ε %v: got %v, %v; the distance is %v", seed, epsilon, got, err, want)
			}
		}
		if !slices.Equal(a, before) {
			t.Fatalf("seed %d: the input was changed", seed)
		}
	}
}

// On one line far from the diagonal, matching in sorted order is best, which
// checks sizes that brute force cannot reach.
func TestBottleneckOnALine(t *testing.T) {
	r := seeded(1)
	var sides [2]Diagram
	for i := range sides {
		for range 5000 {
			sides[i] = append(sides[i], Pair{0, 10 + r.Float64()})
		}
		sides[i].Sort()
	}
	want := 0.0
	for i, p := range sides[0] {
		want = max(want, math.Abs(p.Death-sides[1][i].Death))
	}
	if got := bottleneck(t, sides[0], sides[1]); got != want {
		t.Errorf("got %v, want %v", got, want)
	}
}

func TestBottleneckRefusals(t *testing.T) {
	for _, p := range []Pair{{2, 1}, {math.NaN(), 1}, {0, math.NaN()}, {inf, inf}, {-inf, 0}} {
		for _, sides := range [][2]Diagram{{{p}, nil}, {nil, {p}}} {
			if _, err := Bottleneck(t.Context(), sides[0], sides[1]); !errors.Is(err, ErrInvalid) {
				t.Errorf("%v: got %v", sides, err)
			}
		}
	}
	for _, epsilon := range []float64{-1, math.NaN(), inf} {
		if _, err := BottleneckWithin(t.Context(), nil, nil, epsilon); !errors.Is(err, ErrInvalid) {
			t.Errorf("ε %v: got %v", epsilon, err)
		}
	}
}

// lateCancel is a context that is cancelled after some looks at it.
type lateCancel struct {
	context.Context
	looks int
}

func (c *lateCancel) Err() error {
	if c.looks--; c.looks < 0 {
		return context.Canceled
	}
	return nil
}

func TestBottleneckStopsWhenCancelled(t *testing.T) {
	r := seeded(1)
	a, b := randomDiagram(r, 1000, 0, 20), randomDiagram(r, 1000, 0, 20)
	for looks := range 5 {
		if _, err := Bottleneck(&lateCancel{t.Context(), looks}, a, b); !errors.Is(err, context.Canceled) {
			t.Errorf("after %d looks: got %v", looks, err)
		}
	}
}

func TestStability(t *testing.T) {
	for seed := range 200 {
		r := seeded(seed)
		a := randomCloud(r, 1+r.IntN(60), 1+seed%3, seed%2*5)
		noise := math.Pow(10, -3*r.Float64())
		var b cloud
		for _, p := range a {
			for range 1 + r.IntN(1+seed%4) { // clouds of different sizes, but for every fourth seed
				q := slices.Clone(p)
				for i := range q {
					q[i] += noise * (r.Float64() - 0.5)
				}
				b = append(b, q)
			}
		}
		got := bottleneck(t, dendrogramOf(t, a).Mergegram(), dendrogramOf(t, b).Mergegram())
		if limit := hausdorff(a, b); got > limit+1e-12 {
			t.Fatalf("seed %d: bottleneck %v exceeds Hausdorff %v", seed, got, limit)
		}
	}
}

func TestIsometryInvariance(t *testing.T) {
	for seed := range 50 {
		r := seeded(seed)
		a := randomCloud(r, 80, 2, seed%2*9)
		sin, cos := math.Sincos(r.Float64() * 2 * math.Pi)
		var b cloud
		for _, p := range a {
			b = append(b, []float64{cos*p[0] + sin*p[1] + 3, sin*p[0] - cos*p[1] - 7})
		}
		if got := bottleneck(t, dendrogramOf(t, a).Mergegram(), dendrogramOf(t, b).Mergegram()); got > 1e-12 {
			t.Fatalf("seed %d: a reflection moved the mergegram by %v", seed, got)
		}
	}
}

// randomMergegram is that of a random tree whose lengths are spread like those of
// uniform points in the plane, each then moved by up to noise.
func randomMergegram(t testing.TB, seed, points int, noise float64) Diagram {
	d, err := SingleLinkage(points, randomTree(seed, points, noise))
	if err != nil {
		t.Fatal(err)
	}
	return d.Mergegram()
}

func randomTree(seed, points int, noise float64) []Edge {
	r, jitter := seeded(seed), seeded(-1)
	edges := make([]Edge, points-1)
	for i := range edges {
		edges[i] = Edge{i + 1, max(0, i-r.IntN(4)), math.Sqrt(r.ExpFloat64()) + noise*jitter.Float64()}
	}
	return edges
}

func BenchmarkBottleneck(b *testing.B) {
	for _, pairs := range []int{250, 10_000, 100_000} {
		base := randomMergegram(b, 1, pairs/2, 0)
		for _, c := range []struct {
			name string
			x, y Diagram
		}{
			{"unrelated", base, randomMergegram(b, 2, pairs/2, 0)},
			{"noisy", base, randomMergegram(b, 1, pairs/2, 0.05)},
			{"close", base, randomMergegram(b, 1, pairs/2, 0.001)},
			{"no-short-lives", randomDiagram(seeded(1), pairs, 0, 20), randomDiagram(seeded(2), pairs, 0, 20)},
		} {
			b.Run(fmt.Sprintf("%s/%d", c.name, pairs), func(b *testing.B) {
				for b.Loop() {
					bottleneck(b, c.x, c.y)
				}
			})
		}
	}
}
