package tree

import (
	"context"
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"reflect"
	"strings"
	"testing"

	"github.com/tdadb/tdadb/internal/fault"
	"github.com/tdadb/tdadb/internal/oracle"
	"github.com/tdadb/tdadb/internal/page"
	"github.com/tdadb/tdadb/metric"
)

var ctx = context.Background()

type own struct{ metric.Metric[[]float64] }

// drawn returns the tree with the given points and levels, in preorder.
func drawn(t *testing.T, m metric.Metric[[]float64], nodes ...[2]float64) *Tree[[]float64] {
	tree := New(m)
	tree.pages().Capacity = page.Capacity{Slots: 4, Entries: 4}
	var slots []page.Slot[[]float64]
	for i, node := range nodes {
		item := Item[[]float64]{fmt.Sprint(node[0]), uint64(i), []float64{node[0]}}
		if err := tree.admit([]Item[[]float64]{item}); err != nil {
			t.Fatal(err)
		}
		slots = append(slots, tree.slot(item))
		slots[i].Level = int16(node[1])
	}
	if err := tree.pages().Splice(ctx, 0, 0, slots); err != nil {
		t.Fatal(err)
	}
	return tree
}

var figure = [][2]float64{{1, 2}, {3, 0}, {2, -1}, {4, -1}, {5, 1}, {7, 0}, {8, -1}}

func nodes[P any](t *testing.T, tree *Tree[P]) (all []Node) {
	for node, err := range tree.Nodes(ctx, nil) {
		if err != nil {
			t.Fatal(err)
		}
		all = append(all, node)
	}
	return all
}

func TestTheThesisFigureOfDistinctiveDescendants(t *testing.T) {
	tree := drawn(t, metric.Euclidean[float64](), figure...)
	if err := tree.Check(ctx); err != nil {
		t.Fatal(err)
	}
	want := Node{ID: "1", Level: 2, Descendants: 7, Children: []Level{{1, []string{"5"}, 7}, {0, []string{"3"}, 4}}}
	if got := nodes(t, tree)[0]; !reflect.DeepEqual(got, want) {
		t.Errorf("got %v, want %v", got, want)
	}
	if end, _ := tree.pages().SetEnd(0, 0); end != 1 {
		t.Errorf("S_0(1) has %d points, want 1", end)
	}
}

func TestCheckNamesEachBreach(t *testing.T) {
	line := metric.Euclidean[float64]()
	expect := func(want string, tree *Tree[[]float64]) {
		t.Helper()
		if err := tree.Check(ctx); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
	expect("root", drawn(t, line, [2]float64{0, 1}, [2]float64{3, 1}))
	expect("covering", drawn(t, line, [2]float64{0, 5}, [2]float64{3, 0}))
	expect("covering", drawn(t, line, [2]float64{0, 5}, [2]float64{3, page.Duplicate}))
	expect("separation", drawn(t, line, [2]float64{0, 5}, [2]float64{3, 1}, [2]float64{4, 1}))
	type entry = page.Entry[[]float64]
	for want, spoil := range map[string]func(*entry, *page.Slot[[]float64]){
		"whose radius":     func(e *entry, _ *page.Slot[[]float64]) { e.Radius /= 2 },
		"the count is":     func(e *entry, _ *page.Slot[[]float64]) { e.Count-- },
		"highest level":    func(e *entry, _ *page.Slot[[]float64]) { e.Peak-- },
		"outside the box":  func(e *entry, _ *page.Slot[[]float64]) { e.Box[1]-- },
		"descendant count": func(_ *entry, s *page.Slot[[]float64]) { s.Span-- },
		"to the parent":    func(_ *entry, s *page.Slot[[]float64]) { s.Reach++ },
	} {
		tree := drawn(t, line, figure...)
		if want == "to the parent" {
			tree = drawn(t, own{line}, figure...)
		}
		root, _ := tree.pages().RootPage()
		slot, _ := tree.pages().At(1)
		spoil(&root.Entries[0], slot)
		expect(want, tree)
	}
}

// The conditions and counts are checked here from Nodes alone, by brute force.
func TestNodesAreACoverTree(t *testing.T) {
	for i, cloud := range oracle.Clouds {
		for _, m := range []metric.Metric[[]float64]{metric.Manhattan[float64](), own{metric.Euclidean[float64]()}} {
			r, tree := rand.New(rand.NewPCG(uint64(i), 1)), New(m)
			tree.pages().Capacity = page.Capacity{Slots: 8, Entries: 4}
			var items []Item[[]float64]
			points := map[string][]float64{}
			for seq, p := range cloud.Points(r, 300, 2) {
				items, points[fmt.Sprint(seq)] = append(items, Item[[]float64]{fmt.Sprint(seq), uint64(seq), p}), p
			}
			err := tree.Update(ctx, nil, items[:200])
			for n := 0; n < 100 && err == nil; n++ {
				err = tree.Update(ctx, items[n:n+1], items[200+n:201+n])
			}
			if err != nil {
				t.Fatal(err)
			}
			all, byID := nodes(t, tree), map[string]Node{}
			for _, a := range all {
				parent, isChild := byID[a.Parent]
				if isChild && (a.Level >= parent.Level || m.Distance(points[a.ID], points[a.Parent]) > math.Ldexp(2, a.Level)) {
					t.Fatalf("%s: %v is not covered by %v", cloud.Name, a, parent)
				}
				for _, b := range byID {
					if m.Distance(points[a.ID], points[b.ID]) <= math.Ldexp(1, min(a.Level, b.Level)) {
						t.Fatalf("%s: %v and %v are not separated", cloud.Name, a, b)
					}
				}
				byID[a.ID] = a
			}
			for _, a := range all {
				count := a.Descendants
				for _, level := range a.Children {
					if level.Count != count {
						t.Fatalf("%s: the counts of %v do not add up", cloud.Name, a)
					}
					for _, id := range level.IDs {
						count -= byID[id].Descendants
					}
				}
				if count != 1+len(a.Duplicates) || all[0].Descendants != 200 {
					t.Fatalf("%s: the counts of %v do not add up", cloud.Name, a)
				}
			}
		}
	}
}

func TestUpdateRefusesWhatIsNotThere(t *testing.T) {
	for _, item := range []Item[[]float64]{{"far", 0, []float64{100}}, {"twin", 99, []float64{3}}} {
		tree := drawn(t, metric.Euclidean[float64](), figure...)
		if err := tree.Update(ctx, []Item[[]float64]{item}, nil); !errors.Is(err, fault.ErrInvalid) {
			t.Errorf("removing %v: got %v", item, err)
		}
	}
}
