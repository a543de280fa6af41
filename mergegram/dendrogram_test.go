package mergegram

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"
	"testing"
)

func TestWorkedValues(t *testing.T) {
	persistence := Diagram{{0, .5}, {0, 1}, {0, 1.5}, {0, 2}, {0, inf}}
	for _, c := range []struct {
		points                 cloud
		mergegram, persistence Diagram
	}{
		{line(), nil, nil},
		{line(7), Diagram{{0, inf}}, Diagram{{0, inf}}},
		{line(7, 7, 7), Diagram{{0, inf}}, Diagram{{0, inf}}},
		{line(0, 1, 3, 7, 10), Diagram{{0, .5}, {0, .5}, {0, 1}, {0, 1.5}, {0, 1.5}, {.5, 1}, {1, 2}, {1.5, 2}, {2, inf}}, persistence},
		{line(0, 4, 6, 9, 10), Diagram{{0, .5}, {0, .5}, {0, 1}, {0, 1}, {0, 2}, {.5, 1.5}, {1, 1.5}, {1.5, 2}, {2, inf}}, persistence},
		{line(0, 1, 2), Diagram{{0, .5}, {0, .5}, {0, .5}, {.5, inf}}, Diagram{{0, .5}, {0, .5}, {0, inf}}},
		{line(0, 0, 4), Diagram{{0, 2}, {0, 2}, {2, inf}}, Diagram{{0, 2}, {0, inf}}},
	} {
		got := dendrogramOf(t, c.points).Mergegram()
		if !slices.Equal(got, c.mergegram) {
			t.Errorf("%v: mergegram %v, want %v", c.points, got, c.mergegram)
		}
		if got, err := got.Persistence(); err != nil || !slices.Equal(got, c.persistence) {
			t.Errorf("%v: persistence %v, %v; want %v", c.points, got, err, c.persistence)
		}
	}
}

func TestGraphMetric(t *testing.T) {
	d, err := SingleLinkage(5, []Edge{{0, 1, 4}, {1, 2, 2}, {2, 3, 4}, {3, 4, 2}})
	want := Diagram{{0, 1}, {0, 1}, {0, 1}, {0, 1}, {0, 2}, {1, 2}, {1, 2}, {2, inf}}
	if err != nil || !slices.Equal(d.Mergegram(), want) {
		t.Fatalf("got %v, %v", d, err)
	}
	rows := []Merge{{1, 2, 2, 2}, {3, 4, 2, 2}, {0, 5, 4, 3}, {6, 7, 4, 5}}
	if got := d.Linkage(); !slices.Equal(got, rows) {
		t.Errorf("linkage %v, want %v", got, rows)
	}
}

func TestClustersEqualTheDefinition(t *testing.T) {
	for seed := range 120 {
		r := seeded(seed)
		c := randomCloud(r, 1+r.IntN(20), 2, seed%3*4)
		d, want := dendrogramOf(t, c), clustersByDefinition(c)
		all := d.LongestLived(math.MaxInt)
		var pairs Diagram
		for i, cluster := range all {
			var set uint64
			for _, leaf := range cluster.Members {
				set |= 1 << leaf
			}
			if want[set] != cluster.Pair || cluster.Size != len(cluster.Members) || i > 0 && cluster.Life() > all[i-1].Life() {
				t.Fatalf("seed %d: cluster %d is %v, want the pair %v", seed, i, cluster, want[set])
			}
			pairs = append(pairs, cluster.Pair)
		}
		if pairs.Sort(); len(all) != len(want) || !slices.Equal(d.Mergegram(), pairs) {
			t.Fatalf("seed %d: mergegram %v, want %v", seed, d.Mergegram(), want)
		}
		for n := range len(all) {
			if got := d.LongestLived(n); fmt.Sprint(got) != fmt.Sprint(all[:n]) {
				t.Fatalf("seed %d: the first %d are %v, want %v", seed, n, got, all[:n])
			}
		}
	}
}

func TestCutsEqualComponents(t *testing.T) {
	for seed := range 60 {
		r := seeded(seed)
		c := randomCloud(r, 1+r.IntN(20), 2, seed%3*4)
		d := dendrogramOf(t, c)
		count := len(c) + 2
		for _, s := range scales(c) {
			want := components(c, s)
			if got, err := d.CutAt(s); err != nil || !slices.Equal(got, want) {
				t.Fatalf("seed %d: CutAt(%v) = %v, %v; want %v", seed, s, got, err, want)
			}
			for ; count > slices.Max(want); count-- {
				if got, err := d.CutInto(count); err != nil || !slices.Equal(got, want) {
					t.Fatalf("seed %d: CutInto(%d) = %v, %v; want %v", seed, count, got, err, want)
				}
			}
		}
	}
}

func TestOrderInvariance(t *testing.T) {
	for seed := range 60 {
		r := seeded(seed)
		c := randomCloud(r, 100, 2, seed%3*8)
		want := dendrogramOf(t, c).Mergegram()
		r.Shuffle(len(c), func(i, j int) { c[i], c[j] = c[j], c[i] })
		if got := dendrogramOf(t, c).Mergegram(); !slices.Equal(got, want) {
			t.Fatalf("seed %d: shuffling changed the mergegram", seed)
		}
	}
}

func TestPersistenceIsHalfTheEdgeLengths(t *testing.T) {
	for seed := range 60 {
		c := randomCloud(seeded(seed), 50, 2, seed%3*6)
		want := Diagram{{0, inf}}
		for _, e := range prim(c) {
			if e.Length > 0 {
				want = append(want, Pair{0, e.Length / 2})
			}
		}
		want.Sort()
		d := dendrogramOf(t, c).Mergegram()
		slices.Reverse(d)
		if got, err := d.Persistence(); err != nil || !slices.Equal(got, want) {
			t.Fatalf("seed %d: got %v, %v; want %v", seed, got, err, want)
		}
	}
}

// shapeOf describes a dendrogram up to the numbering of leaves and the order of ties.
func shapeOf(d *Dendrogram) string {
	var parts func(node int, above float64) []string
	parts = func(node int, above float64) []string {
		h := d.height(node)
		if h == 0 {
			return []string{"."}
		}
		r := d.rows[node-d.points]
		below := append(parts(r.Left, h), parts(r.Right, h)...)
		if h == above {
			return below
		}
		slices.Sort(below)
		return []string{fmt.Sprint(h, below)}
	}
	return parts(2*d.points-2, inf)[0]
}

func TestReconstruction(t *testing.T) {
	rebuiltWithTies, ambiguous := 0, 0
	for seed := range 400 {
		r := seeded(seed)
		grid := seed % 2 * 7
		d := dendrogramOf(t, randomCloud(r, 1+r.IntN(14), 2, grid))
		got, err := d.Mergegram().Dendrogram()
		if grid > 0 && errors.Is(err, ErrAmbiguous) {
			ambiguous++
			continue
		}
		if err != nil || shapeOf(got) != shapeOf(d) {
			t.Fatalf("seed %d: got %v, %v; want %s", seed, got, err, shapeOf(d))
		}
		if _, err := FromLinkage(got.Len(), got.Linkage()); err != nil {
			t.Fatalf("seed %d: %v", seed, err)
		}
		rebuiltWithTies += seed % 2
	}
	if rebuiltWithTies == 0 || ambiguous == 0 {
		t.Errorf("of the grids, %d were rebuilt and %d ambiguous; want some of each", rebuiltWithTies, ambiguous)
	}
}

func TestTwoDendrogramsWithOneMergegram(t *testing.T) {
	a, b := dendrogramOf(t, line(0, 1, 2, 10, 11, 12)), dendrogramOf(t, line(0, 1, 9, 10, 11, 12))
	if shapeOf(a) == shapeOf(b) || !slices.Equal(a.Mergegram(), b.Mergegram()) {
		t.Fatal("the example is not ambiguous")
	}
	if _, err := a.Mergegram().Dendrogram(); !errors.Is(err, ErrAmbiguous) {
		t.Errorf("got %v", err)
	}
}

func TestLinkageWithAnInversion(t *testing.T) {
	rows := []Merge{{0, 1, 4, 2}, {2, 4, 3, 3}, {3, 5, 10, 4}}
	d, err := FromLinkage(4, rows)
	if err != nil {
		t.Fatal(err)
	}
	if got, want := d.Mergegram(), (Diagram{{0, 2}, {0, 2}, {0, 2}, {0, 5}, {2, 5}, {5, inf}}); !slices.Equal(got, want) {
		t.Errorf("mergegram %v, want %v", got, want)
	}
	if got, _ := d.CutAt(3); !slices.Equal(got, []int{0, 1, 2, 3}) {
		t.Errorf("cut %v", got)
	}
	if !slices.Equal(d.Linkage(), rows) {
		t.Errorf("linkage %v", d.Linkage())
	}
}

// A chain nests every cluster in the next: the deepest tree, and the most members.
func TestLongChain(t *testing.T) {
	const n = 100_000
	edges := make([]Edge, n-1)
	for i := range edges {
		edges[i] = Edge{i, i + 1, float64(i + 1)}
	}
	d, err := SingleLinkage(n, edges)
	if err != nil {
		t.Fatal(err)
	}
	if all := d.LongestLived(2 * n); len(all) != 2*n-1 || len(all[0].Members) != n {
		t.Errorf("%d clusters", len(all))
	}
}

func TestRefusals(t *testing.T) {
	errorOf := func(_ any, err error) error { return err }
	d := dendrogramOf(t, line(0, 1))
	for want, err := range map[string]error{
		"-1 points":         errorOf(SingleLinkage(-1, nil)),
		"need 2 edges":      errorOf(SingleLinkage(3, nil)),
		"points are 0 to 1": errorOf(SingleLinkage(2, []Edge{{0, 2, 1}})),
		"length NaN":        errorOf(SingleLinkage(2, []Edge{{0, 1, math.NaN()}})),
		"cycle":             errorOf(SingleLinkage(3, []Edge{{0, 1, 1}, {1, 0, 1}})),
		"need 1 rows":       errorOf(FromLinkage(2, nil)),
		"does not exist":    errorOf(FromLinkage(2, []Merge{{0, 2, 1, 2}})),
		"second time":       errorOf(FromLinkage(2, []Merge{{0, 0, 1, 2}})),
		"distance -1":       errorOf(FromLinkage(2, []Merge{{0, 1, -1, 2}})),
		"size 3":            errorOf(FromLinkage(2, []Merge{{0, 1, 1, 3}})),
		"distance NaN":      errorOf(d.CutAt(math.NaN())),
		"0 clusters":        errorOf(d.CutInto(0)),
		"first birth":       errorOf(Diagram{{1, inf}}.Persistence()),
		"never die":         errorOf(Diagram{{0, inf}, {0, inf}}.Persistence()),
		"2 clusters end":    errorOf(Diagram{{0, 1}, {0, 1}}.Dendrogram()),
		"0 clusters end":    errorOf(Diagram{{0, 2}, {1, 2}, {2, inf}}.Dendrogram()),
		"pair 0":            errorOf(Diagram{{2, 1}}.Dendrogram()),
	} {
		if !errors.Is(err, ErrInvalid) || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want ErrInvalid with %q", err, want)
		}
	}
}

func BenchmarkMillionPoints(b *testing.B) {
	const n = 1_000_000
	edges := randomTree(1, n, 0)
	d, _ := SingleLinkage(n, edges)
	diagram := d.Mergegram()
	for _, c := range []struct {
		name string
		run  func()
	}{
		{"SingleLinkage", func() { SingleLinkage(n, edges) }},
		{"Mergegram", func() { d.Mergegram() }},
		{"CutInto", func() { d.CutInto(10) }},
		{"LongestLived", func() { d.LongestLived(10) }},
		{"Persistence", func() { diagram.Persistence() }},
		{"Dendrogram", func() { diagram.Dendrogram() }},
	} {
		b.Run(c.name, func(b *testing.B) {
			for b.Loop() {
				c.run()
			}
		})
	}
}
