package engine_test

import (
	"encoding/csv"
	"encoding/json"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/tdadb/tdadb/metric"
)

// realData holds public data sets with independently computed answers.
const realData = "../../shared/data"

func readPoints(t *testing.T, name string) (points []vector) {
	file := must(os.Open(filepath.Join(realData, name)))
	defer file.Close()
	reader := csv.NewReader(file)
	if strings.HasSuffix(name, ".xyz") {
		reader.Comma = ' '
	}
	for _, row := range must(reader.ReadAll()) {
		var p vector
		for _, cell := range row[map[string]int{"cities.csv": 2, "letter.csv": 1}[name]:] {
			if x, err := strconv.ParseFloat(cell, 64); err == nil {
				p = append(p, x)
			}
		}
		if p != nil {
			points = append(points, p)
		}
	}
	return points
}

func TestRealDataInBulkAndOneAtATime(t *testing.T) {
	data, err := os.ReadFile(filepath.Join(realData, "expected.json"))
	if err != nil || testing.Short() {
		t.Skipf("this needs the data sets in %s, and a minute", realData)
	}
	var expected map[string]struct {
		Points  int
		Total   float64              `json:"mst_total_length"`
		Zeros   int                  `json:"mst_zero_edges"`
		Longest []float64            `json:"mst_longest"`
		Life    float64              `json:"mergegram_total_finite_life"`
		Nearest map[string][]float64 `json:"five_nearest_to_the_point_of_row"`
	}
	ok(t, json.Unmarshal(data, &expected))
	for key, want := range expected {
		t.Run(key, func(t *testing.T) {
			t.Parallel()
			file, name, _ := strings.Cut(key, " ")
			m, _ := metric.Lookup[vector](name)
			points := readPoints(t, file)
			near := func(what string, got, want float64) {
				if math.Abs(got-want) > 1e-9*want {
					t.Errorf("%s: got %v, want %v", what, got, want)
				}
			}
			bothWays(t, m, points, func(c *vectors) {
				edges, total, zeros, life := must(c.MST(ctx)), 0.0, 0.0, 0.0
				for _, e := range edges {
					if total += e.Length; e.Length == 0 {
						zeros++
					}
				}
				for _, pair := range must(c.Mergegram(ctx)) {
					if !math.IsInf(pair.Death, 1) {
						life += pair.Death - pair.Birth
					}
				}
				near("points", float64(len(edges)+1), float64(want.Points))
				near("total length", total, want.Total)
				near("zero edges", zeros, float64(want.Zeros))
				near("total life", life, want.Life)
				slices.Reverse(edges)
				for i, length := range want.Longest {
					near("long edge", edges[i].Length, length)
				}
				for row, distances := range want.Nearest {
					for i, n := range must(c.Nearest(ctx, points[must(strconv.Atoi(row))], 5, nil)) {
						near("neighbour of row "+row, n.Distance, distances[i])
					}
				}
			})
		})
	}
}
