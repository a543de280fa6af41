package cli

import (
	"encoding/csv"
	"encoding/json"
	"math"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"testing"
)

// tdadb runs the command and returns its rows without the header.
func tdadb(t *testing.T, args ...string) [][]string {
	t.Helper()
	var stderr strings.Builder
	cmd := exec.Command("tdadb", args...)
	cmd.Stderr = &stderr
	out, err := cmd.Output()
	if err != nil {
		t.Fatalf("tdadb %s: %v\n%s", args, err, stderr.String())
	}
	rows, err := csv.NewReader(strings.NewReader(string(out))).ReadAll()
	if err != nil {
		t.Fatal(err)
	}
	return rows[min(1, len(rows)):]
}

func numbers(t *testing.T, rows [][]string, column int) (xs []float64) {
	for _, row := range rows {
		x, err := strconv.ParseFloat(row[column], 64)
		if err != nil {
			t.Fatal(err)
		}
		xs = append(xs, x)
	}
	return xs
}

func requireClose(t *testing.T, what string, got, want []float64) {
	t.Helper()
	if !slices.EqualFunc(got, want, func(a, b float64) bool { return math.Abs(a-b) <= 1e-9*math.Abs(b) }) {
		t.Errorf("%s: got %v, want %v", what, got, want)
	}
}

type expectation struct {
	Points    float64              `json:"points"`
	Length    float64              `json:"mst_total_length"`
	ZeroEdges float64              `json:"mst_zero_edges"`
	Longest   []float64            `json:"mst_longest"`
	Life      float64              `json:"mergegram_total_finite_life"`
	Nearest   map[string][]float64 `json:"five_nearest_to_the_point_of_row"`
}

// TestRealData holds the commands to figures that SciPy and fastcluster gave.
func TestRealData(t *testing.T) {
	const dir = "../../../shared/data"
	data, err := os.ReadFile(filepath.Join(dir, "expected.json"))
	if os.IsNotExist(err) {
		t.Skip("the real data sets are not beside the repository, in ../shared/data")
	}
	if testing.Short() || raceEnabled {
		t.Skip("too slow for -short or the race detector")
	}
	var expected map[string]expectation
	if err := json.Unmarshal(data, &expected); err != nil || len(expected) == 0 {
		t.Fatalf("no expectations: %v", err)
	}
	for name, want := range expected {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			file, metric, _ := strings.Cut(name, " ")
			db := filepath.Join(t.TempDir(), "db")
			tdadb(t, "import", db, filepath.Join(dir, file), "--metric", metric)
			checkStructure(t, db, want)
			dimension := int(numbers(t, tdadb(t, "collections", db), 2)[0])
			for row, distances := range want.Nearest {
				point := strings.Join(tdadb(t, "get", db, row)[0][1:1+dimension], ",")
				requireClose(t, "neighbours of row "+row, numbers(t, tdadb(t, "knn", db, "-k", "5", "--point", point), 3), distances)
			}
		})
	}
}

func checkStructure(t *testing.T, db string, want expectation) {
	lengths := numbers(t, tdadb(t, "mst", db), 2)
	var total, zeros, life float64
	for _, length := range lengths {
		if total += length; length == 0 {
			zeros++
		}
	}
	pairs := tdadb(t, "mergegram", db)
	births := numbers(t, pairs, 0)
	for i, death := range numbers(t, pairs, 1) {
		if !math.IsInf(death, 1) {
			life += death - births[i]
		}
	}
	requireClose(t, "points, length, zero edges and life", []float64{float64(len(lengths) + 1), total, zeros, life},
		[]float64{want.Points, want.Length, want.ZeroEdges, want.Life})
	slices.Reverse(lengths)
	requireClose(t, "longest edges", lengths[:len(want.Longest)], want.Longest)
}
