package metric

import (
	"fmt"
	"hash/fnv"
	"math"
	"math/rand/v2"
	"strings"
	"testing"

	"github.com/tdadb/tdadb/internal/oracle"
)

func TestKnownDistances(t *testing.T) {
	type v = []float64
	const halfEarth = math.Pi * earthRadius
	for _, c := range []struct {
		metric Metric[v]
		a, b   v
		want   float64
	}{
		{Euclidean[float64](), v{0, 0}, v{3, 4}, 5},
		{Euclidean[float64](), v{0, 0}, v{3e200, 4e200}, 5e200},
		{Euclidean[float64](), v{0, 0}, v{3e-200, 4e-200}, 5e-200},
		{Euclidean[float64](), v{4e6, 4e6}, v{4e6 + 0.75, 4e6 + 1}, 1.25},
		{Manhattan[float64](), v{1, -1}, v{3, 4}, 7},
		{Chebyshev[float64](), v{1, -1}, v{3, 4}, 5},
		{Hamming[float64](), v{1, 0, 2}, v{1, math.Copysign(0, -1), 3}, 1},
		{Cosine[float64](), v{1, 0}, v{0, 5}, 1},
		{Cosine[float64](), v{1, 2}, v{2, 4}, 0},
		{Cosine[float64](), v{1e-320, 0}, v{-1e308, 0}, 2},
		{Cosine[float64](), v{1, 0}, v{1, 1e-10}, 5e-21},
		{Angular[float64](), v{1, 0}, v{3, 3}, math.Pi / 4},
		{Angular[float64](), v{1, 0}, v{-1, 0}, math.Pi},
		{Haversine(), v{0, 0}, v{0, 180}, halfEarth},
		{Haversine(), v{12, 30}, v{-12, -150}, halfEarth},
		{Haversine(), v{90, 0}, v{90, 77}, 0},
		{Haversine(), v{10, 180}, v{10, -180}, 0},
		{Haversine(), v{0, 179.5}, v{0, -179.5}, halfEarth / 180},
	} {
		if got := c.metric.Distance(c.a, c.b); !(math.Abs(got-c.want) <= 1e-13*c.want) {
			t.Errorf("%s(%v, %v) = %v, want %v", c.metric.Name(), c.a, c.b, got, c.want)
		}
	}
}

func TestDistancesMatchTheirFormulas(t *testing.T) {
	r := rand.New(rand.NewPCG(1, 2))
	for range 500 {
		dim := 2 + r.IntN(100)
		a, b := oracle.Uniform.Point(r, 0, dim), oracle.Uniform.Point(r, 0, dim)
		var squares, sum, most, dot, aa, bb float64
		for i := range a {
			a[i] -= 0.6
			gap := math.Abs(a[i] - b[i])
			squares, sum, most = squares+gap*gap, sum+gap, max(most, gap)
			dot, aa, bb = dot+a[i]*b[i], aa+a[i]*a[i], bb+b[i]*b[i]
		}
		cos := dot / math.Sqrt(aa*bb)
		for name, want := range map[string]float64{
			"euclidean": math.Sqrt(squares), "manhattan": sum, "chebyshev": most, "hamming": float64(dim),
			"cosine": 1 - cos, "angular": math.Acos(cos),
		} {
			m, _ := Lookup[[]float64](name)
			if got := m.Distance(a, b); math.Abs(got-want) > 1e-11 {
				t.Fatalf("%s in %d dimensions: got %v, want %v", name, dim, got, want)
			}
		}
		p, q := []float64{a[0] * 150, a[1] * 600}, []float64{b[0] * 90, b[1] * 360}
		sin := func(degrees float64) float64 { return math.Sin(degrees * math.Pi / 180) }
		h := math.Pow(sin((p[0]-q[0])/2), 2) + sin(90-p[0])*sin(90-q[0])*math.Pow(sin((p[1]-q[1])/2), 2)
		if got, want := Haversine().Distance(p, q), 2*earthRadius*math.Asin(math.Sqrt(h)); math.Abs(got-want) > 1e-8 {
			t.Fatalf("haversine(%v, %v) = %v, want %v", p, q, got, want)
		}
	}
}

// Stored trees rest on these bits, on every CPU and in every release.
func TestDistancesKeepTheirBits(t *testing.T) {
	r, hash := rand.New(rand.NewPCG(3, 4)), fnv.New64()
	for i := range 300 {
		a, b := oracle.Uniform.Point(r, 0, 2+i%70), oracle.Uniform.Point(r, 0, 2+i%70)
		a32, b32 := make([]float32, len(a)), make([]float32, len(a))
		for j := range a {
			a32[j], b32[j] = float32(a[j]), -float32(b[j])
		}
		for j, m := range vectorMetrics[float64]() {
			fmt.Fprintln(hash, m.(Metric[[]float64]).Distance(a, b), vectorMetrics[float32]()[j].(Metric[[]float32]).Distance(a32, b32))
		}
		fmt.Fprintln(hash, Haversine().Distance([]float64{90 * a[0], 360 * a[1]}, []float64{-90 * b[0], -360 * b[1]}))
	}
	if got, want := hash.Sum64(), uint64(0x20f13ba1deade2ef); got != want {
		t.Errorf("the distances hash to %#x, not %#x", got, want)
	}
}

func TestLevenshtein(t *testing.T) {
	for _, c := range []struct {
		a, b string
		want float64
	}{{"kitten", "sitting", 3}, {"", "abc", 3}, {"naïve", "naive", 1}, {"世界", "界", 1}, {strings.Repeat("ab", 50), strings.Repeat("ba", 50), 2}} {
		if got := Levenshtein().Distance(c.a, c.b); got != c.want {
			t.Errorf("%q to %q: got %v, want %v", c.a, c.b, got, c.want)
		}
	}
	r := rand.New(rand.NewPCG(5, 6))
	word := func(letters []rune) (s string) {
		for range r.IntN(70) {
			s += string(letters[r.IntN(len(letters))])
		}
		return s
	}
	for range 2000 {
		a, b := word([]rune("abc")), word([]rune("abcé"))
		if got, want := Levenshtein().Distance(a, b), editDistance([]rune(a), []rune(b)); got != float64(want) {
			t.Fatalf("%q to %q: got %v, and %v from the table", a, b, got, want)
		}
	}
}

func TestValidateNamesTheCause(t *testing.T) {
	for want, err := range map[string]error{
		"coordinate 2 is NaN":  Euclidean[float64]().Validate([]float64{1, math.NaN()}),
		"coordinate 1 is -Inf": Manhattan[float32]().Validate([]float32{float32(math.Inf(-1))}),
		"no coordinates":       Euclidean[float64]().Validate(nil),
		"the limit is 65536":   Euclidean[float32]().Validate(make([]float32, MaxDimension+1)),
		"zero vector":          Cosine[float64]().Validate([]float64{0, 0}),
		"may be swapped":       Haversine().Validate([]float64{120, 30}),
		"longitude 400":        Haversine().Validate([]float64{12, 400}),
		"2 coordinates":        Haversine().Validate([]float64{1, 2, 3}),
		"UTF-8":                Levenshtein().Validate("\xff"),
	} {
		if err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}

type flawed struct {
	Metric[[]float64]
	distance func(a, b float64) float64
}

func (m flawed) Distance(a, b []float64) float64 { return m.distance(a[0], b[0]) }

type lossy struct{ Metric[[]float64] }

func (m lossy) Encode(dst []byte, p []float64) []byte {
	return m.Metric.Encode(dst, []float64{math.Round(p[0])})
}

func TestCheck(t *testing.T) {
	samples := oracle.Uniform.Points(rand.New(rand.NewPCG(7, 8)), 30, 2)
	for _, m := range append(vectorMetrics[float64](), Haversine()) {
		if err := Check(m.(Metric[[]float64]), samples); err != nil {
			t.Errorf("%s: %v", m.Name(), err)
		}
	}
	line, base := [][]float64{{0}, {1.25}, {3}}, Euclidean[float64]()
	for want, m := range map[string]Metric[[]float64]{
		"triangle":    flawed{base, func(a, b float64) float64 { return (a - b) * (a - b) }},
		"symmetric":   flawed{base, func(a, b float64) float64 { return max(a-b, 2*(b-a)) }},
		"from itself": flawed{base, func(a, b float64) float64 { return 1 }},
		"is -1.25":    flawed{base, func(a, b float64) float64 { return a - b }},
		"Decode":      lossy{base},
	} {
		if err := Check(m, line); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}
