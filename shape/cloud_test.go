package shape

import (
	"errors"
	"math"
	"reflect"
	"slices"
	"testing"

	"github.com/tdadb/tdadb/internal/synth"
	"github.com/tdadb/tdadb/mergegram"
)

func mergegramOf(t testing.TB, c Cloud) mergegram.Diagram {
	t.Helper()
	d, err := c.Mergegram(t.Context())
	if err != nil {
		t.Fatal(err)
	}
	return d
}

func TestInvariantsOfFivePoints(t *testing.T) {
	c := Cloud{{0}, {1}, {3}, {7}, {10}}
	want := Invariant{{0, .5}, {0, .5}, {0, 1}, {0, 1.5}, {0, 1.5}, {.5, 1}, {1, 2}, {1.5, 2}}
	if got := FromDiagram(mergegramOf(t, c)); !reflect.DeepEqual(got, want) {
		t.Errorf("mergegram %v, want %v", got, want)
	}
	want = Invariant{{1, 3}, {1, 2}, {2, 3}, {3, 4}, {3, 7}}
	if got, err := c.NeighborDistances(t.Context(), 2); err != nil || !reflect.DeepEqual(got, want) {
		t.Errorf("NN(2) %v, %v; want %v", got, err, want)
	}
}

func TestMergegramIgnoresRotationAndDuplicates(t *testing.T) {
	r := seeded(1)
	original := synth.Ball(r, 60, 4)
	distance, err := mergegram.Bottleneck(t.Context(), mergegramOf(t, original), mergegramOf(t, synth.Noisy(r, original, 0)))
	if err != nil || distance > 1e-12 {
		t.Errorf("got %v, %v", distance, err)
	}
}

func TestCloudRefusals(t *testing.T) {
	for _, c := range []Cloud{nil, {{}}, {{1}, {1, 2}}, {{1}, {math.NaN()}}, {{1}, {math.Inf(1)}}, {{-1e308}, {1e308}}} {
		if _, err := c.Mergegram(t.Context()); !errors.Is(err, ErrInvalid) {
			t.Errorf("mergegram of %v: got %v", c, err)
		}
		if _, err := c.NeighborDistances(t.Context(), 1); !errors.Is(err, ErrInvalid) {
			t.Errorf("NN(1) of %v: got %v", c, err)
		}
	}
	for _, k := range []int{0, 2} {
		if _, err := (Cloud{{0}, {1}}).NeighborDistances(t.Context(), k); !errors.Is(err, ErrInvalid) {
			t.Errorf("k = %d: got %v", k, err)
		}
	}
}

func TestLargeCloudsEqualDirectComputation(t *testing.T) {
	c := Cloud(synth.Noisy(seeded(1), synth.Ball(seeded(2), smallCloud, 3), 0)) // with duplicates
	want, err := mergegram.SingleLinkage(len(c), c.prim())
	if err != nil || !slices.Equal(mergegramOf(t, c), want.Mergegram()) {
		t.Errorf("the mergegrams differ; %v", err)
	}
	if got, err := c.NeighborDistances(t.Context(), 3); err != nil || !reflect.DeepEqual(got, c.scanNeighbors(3)) {
		t.Errorf("the neighbours differ; %v", err)
	}
}
