package cli

import (
	"fmt"
	"math"
	"strconv"
	"strings"

	"github.com/tdadb/tdadb/engine"
	"github.com/tdadb/tdadb/internal/pointfile"
	"github.com/tdadb/tdadb/metric"
)

var metricNames = []string{"euclidean", "manhattan", "chebyshev", "cosine", "angular", "haversine", "hamming", "levenshtein"}

const float32Suffix = "/float32"

// form is what the points of a space are.
type form int

const (
	vectors form = iota
	singles      // vectors of float32
	places       // latitude and longitude
	texts
	encoded // an application's own type, known only as bytes
)

// A space is a metric with its point type hidden, since commands learn the
// type only when they run.
type space interface {
	metricName() string
	form() form
	// needMetric reports why distances cannot be computed, if they cannot.
	needMetric() error
	open(db *engine.DB, name string, opts *engine.CollectionOptions) (collection, error)
	newBatch() batch
}

type typedSpace[P any] struct {
	name   string
	kind   form
	metric metric.Metric[P] // nil for an application's own
	// importer returns a function that converts points, which it never retains.
	importer func() func(pointfile.Point) P
	export   func(p P, buf []float64) pointfile.Point
}

// lookupSpace returns the space of a stored metric name.
func lookupSpace(name string) space {
	if m, ok := metric.Lookup[[]float64](name); ok {
		if name == "haversine" {
			return vectorSpace(m, places)
		}
		return vectorSpace(m, vectors)
	}
	if m, ok := metric.Lookup[[]float32](name); ok {
		return vectorSpace(m, singles)
	}
	if m, ok := metric.Lookup[string](name); ok {
		return &typedSpace[string]{
			name: name, kind: texts, metric: m,
			importer: func() func(pointfile.Point) string { return func(p pointfile.Point) string { return p.Text } },
			export:   func(p string, _ []float64) pointfile.Point { return pointfile.Point{Text: p} },
		}
	}
	if sp := catalogSpace(); name == sp.metricName() {
		return sp
	}
	return &typedSpace[[]byte]{
		name: name, kind: encoded,
		export: func(p []byte, _ []float64) pointfile.Point { return pointfile.Point{Text: string(p)} },
	}
}

func vectorSpace[F metric.Float](m metric.Metric[[]F], kind form) space {
	return &typedSpace[[]F]{
		name: m.Name(), kind: kind, metric: m,
		importer: func() func(pointfile.Point) []F {
			var slab pointfile.Slab[F]
			return func(p pointfile.Point) []F { return slab.Copy(p.Coords) }
		},
		export: func(p []F, buf []float64) pointfile.Point {
			buf = buf[:0]
			for _, x := range p {
				buf = append(buf, float64(x))
			}
			return pointfile.Point{Coords: buf}
		},
	}
}

func (s *typedSpace[P]) metricName() string { return s.name }
func (s *typedSpace[P]) form() form         { return s.kind }

func (s *typedSpace[P]) needMetric() error {
	if s.metric == nil {
		return fmt.Errorf("this needs distances, and only the application that defines the metric %q can compute them", s.name)
	}
	return nil
}

func (s *typedSpace[P]) open(db *engine.DB, name string, opts *engine.CollectionOptions) (collection, error) {
	if raw, ok := space(s).(*typedSpace[[]byte]); ok {
		coll, err := engine.OpenRaw(db, name)
		return &typedCollection[[]byte]{coll, raw}, err
	}
	coll, err := engine.OpenCollection(db, name, s.metric, opts)
	return &typedCollection[P]{coll, s}, err
}

func (s *typedSpace[P]) newBatch() batch { return &typedBatch[P]{space: s, convert: s.importer()} }

// parsePoint reads the value of --point.
func parsePoint(sp space, text string) (pointfile.Point, error) {
	if sp.form() == texts {
		return pointfile.Point{Text: text}, nil
	}
	var p pointfile.Point
	for i, field := range strings.Split(strings.Trim(text, "[]() "), ",") {
		x, err := strconv.ParseFloat(strings.TrimSpace(field), 64)
		if err != nil && !math.IsInf(x, 0) {
			return p, usagef("--point takes numbers separated by commas, and coordinate %d is %q", i+1, field)
		}
		p.Coords = append(p.Coords, x)
	}
	return p, nil
}

// coordinateNames returns the columns that a point is written in.
func coordinateNames(f form, dimension int) []string {
	switch {
	case f == texts:
		return []string{"text"}
	case f == encoded:
		return []string{"point"}
	case f == places:
		return []string{"lat", "lon"}
	case dimension <= 3:
		return []string{"x", "y", "z"}[:max(1, dimension)]
	}
	names := make([]string, dimension)
	for i := range names {
		names[i] = "x" + strconv.Itoa(i+1)
	}
	return names
}
