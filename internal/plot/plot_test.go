package plot

import (
	"bytes"
	"encoding/xml"
	"image/png"
	"io"
	"math"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/tdadb/tdadb/mergegram"
)

// plotters returns every kind of plot of some points, joined in a chain.
func plotters(t *testing.T, title string, points Points) map[string]func(path string) error {
	n := len(points.Coordinates)
	var edges []mergegram.Edge
	for i := 1; i < n; i++ {
		edges = append(edges, mergegram.Edge{From: i - 1, To: i, Length: math.Abs(points.Coordinates[i][0] - points.Coordinates[i-1][0])})
	}
	d, err := mergegram.SingleLinkage(n, edges)
	if err != nil {
		t.Fatal(err)
	}
	persistence, _ := d.Mergegram().Persistence()
	labels, _ := d.CutInto(12)
	return map[string]func(string) error{
		"mergegram":   func(path string) error { return Mergegram(path, title, d.Mergegram()) },
		"persistence": func(path string) error { return Persistence(path, title, persistence) },
		"dendrogram":  func(path string) error { return Dendrogram(path, title, d, slices.Repeat([]string{title}, n)) },
		"mst":         func(path string) error { return MST(path, title, points, edges) },
		"clusters":    func(path string) error { return Clusters(path, title, points, labels) },
	}
}

func render(t *testing.T, name string, plot func(string) error) []byte {
	t.Helper()
	path := filepath.Join(t.TempDir(), name)
	if err := plot(path); err != nil {
		t.Fatal(err)
	}
	data, err := os.ReadFile(path)
	if err != nil {
		t.Fatal(err)
	}
	return data
}

// svgText parses an SVG file and returns what a reader sees written in it.
func svgText(t *testing.T, svg []byte) string {
	t.Helper()
	var text strings.Builder
	for decoder := xml.NewDecoder(bytes.NewReader(svg)); ; {
		token, err := decoder.Token()
		if err == io.EOF {
			return text.String()
		}
		if err != nil {
			t.Fatal(err)
		}
		if s, ok := token.(xml.CharData); ok {
			text.Write(s)
		}
	}
}

func randomPoints(n, dimension int) Points {
	r := rand.New(rand.NewPCG(1, 1))
	points := make([][]float64, n)
	for i := range points {
		for j := range dimension {
			points[i] = append(points[i], r.NormFloat64()*float64(1+j*j))
		}
	}
	return Points{Coordinates: points}
}

func TestFormatsAndEscaping(t *testing.T) {
	for kind, plot := range plotters(t, "<b>&é\x00\xff", randomPoints(20, 2)) {
		if text := svgText(t, render(t, "a.svg", plot)); !strings.Contains(text, "of <b>&é?") {
			t.Errorf("%s: the title is not in %q", kind, text)
		}
		if _, err := png.Decode(bytes.NewReader(render(t, "a.PNG", plot))); err != nil {
			t.Errorf("%s: %v", kind, err)
		}
		if !bytes.HasPrefix(render(t, "a.pdf", plot), []byte("%PDF")) {
			t.Errorf("%s: not a PDF", kind)
		}
		if err := plot(filepath.Join(t.TempDir(), "a.gif")); err == nil || !strings.Contains(err.Error(), ".svg") {
			t.Errorf("%s as a GIF: %v", kind, err)
		}
	}
}

func TestAwkwardPoints(t *testing.T) {
	for name, c := range map[string][][]float64{
		"none":       nil,
		"one":        {{1, 2}},
		"duplicates": {{1, 2, 3}, {1, 2, 3}},
		"1-D":        {{1}, {5}},
		"collinear":  {{1, 1, 1}, {2, 2, 2}, {4, 4, 4}},
		"huge":       {{1e200, 0, 0}, {-1e200, 3e200, 0}, {0, 0, 1e200}},
		"one huge":   {{1e200, 1e200}},
		"tiny":       {{1e-200, 0}, {0, 3e-200}},
		"offset":     {{4e6, 4e6}, {4e6 + 1, 4e6 + 0.5}},
	} {
		for kind, plot := range plotters(t, name, Points{Coordinates: c}) {
			svg := render(t, "a.svg", plot)
			if svgText(t, svg); bytes.Contains(svg, []byte("NaN")) || bytes.Contains(svg, []byte("Inf")) {
				t.Errorf("%s of %s has values that are not finite", kind, name)
			}
		}
	}
}

func TestManyPointsStaySmall(t *testing.T) {
	points := randomPoints(30_000, 3)
	slices.SortFunc(points.Coordinates, slices.Compare)
	for kind, plot := range plotters(t, "", points) {
		svg := render(t, "a.svg", plot)
		if len(svg) > 1<<20 {
			t.Errorf("%s takes %d bytes", kind, len(svg))
		}
		if placed := kind == "mst" || kind == "clusters"; placed != strings.Contains(svgText(t, svg), "Projected from 3 dimensions") {
			t.Errorf("%s is wrong about its projection", kind)
		}
	}
}

func TestRepeatsAndInfinityShow(t *testing.T) {
	d := mergegram.Diagram{{Death: 1}, {Death: 1}, {Death: 1}, {Death: 2}, {Birth: 1, Death: 2}, {Birth: 2, Death: math.Inf(1)}}
	text := svgText(t, render(t, "a.svg", func(path string) error { return Mergegram(path, "", d) }))
	for _, want := range []string{"×3", "inf", "birth", "death", "6 pairs"} {
		if !strings.Contains(text, want) {
			t.Errorf("no %q in %q", want, text)
		}
	}
	want := `     death
       inf |                                   o
         2 |o                 o                .
           |                          .
         1 |3                 .
           |         .
         0 |.
           +------------------------------------
            0           birth                  2
            pairs: o 1, 2-9, * 10+, # 100+
`
	if got := Text(d, 48, 10); got != want {
		t.Errorf("got\n%s\nwant\n%s", got, want)
	}
}

func TestViews(t *testing.T) {
	v, err := Points{Coordinates: [][]float64{{48, 2}, {-18, 190}}, LatLon: true}.view()
	if want := []xy{{2, 48}, {-170, -18}}; err != nil || !slices.Equal(v.at, want) {
		t.Errorf("map: got %v, %v; want %v", v.at, err, want)
	}
	// The spreads are 1, 2, 5 and 10.
	axes, share := principalAxes(randomPoints(2000, 4).Coordinates)
	if axes[0][3] < 0.99 || axes[1][2] < 0.99 || math.Abs(share-125.0/130) > 0.01 {
		t.Errorf("axes %v with a share of %v", axes, share)
	}
}

func TestCurves(t *testing.T) {
	svg := render(t, "a.svg", func(path string) error {
		return Curves(path, "Trial", "noise", "accuracy", []float64{0, 1}, []Curve{{"ours", []float64{100, 50}}})
	})
	if !strings.Contains(svgText(t, svg), "ours") {
		t.Error("no legend")
	}
}

func TestRefusalsWriteNothing(t *testing.T) {
	path := filepath.Join(t.TempDir(), "a.svg")
	two := randomPoints(2, 2)
	for want, err := range map[string]error{
		"edge 0":     MST(path, "", two, []mergegram.Edge{{To: 2}}),
		"1 label":    Clusters(path, "", two, []int{0}),
		"label -1":   Clusters(path, "", two, []int{0, -1}),
		"point 1":    MST(path, "", Points{Coordinates: [][]float64{{1}, {1, 2}}}, nil),
		"not finite": MST(path, "", Points{Coordinates: [][]float64{{math.NaN()}}}, nil),
		"pair 0":     Mergegram(path, "", mergegram.Diagram{{Birth: 1}}),
	} {
		if err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want an error with %q", err, want)
		}
	}
	if _, err := os.Stat(path); err == nil {
		t.Error("a refused plot left a file")
	}
}
