package engine_test

import (
	"context"
	"fmt"
	"log"

	"github.com/tdadb/tdadb/engine"
	"github.com/tdadb/tdadb/metric"
)

func Example() {
	ctx := context.Background()
	db := engine.OpenMemory() // or engine.Open("line.tdadb", nil)
	defer db.Close()
	line, err := engine.OpenCollection(db, "line", metric.Euclidean[float64](), nil)
	if err != nil {
		log.Fatal(err)
	}
	for _, x := range []float64{0, 1, 3} {
		if err := line.Insert(ctx, engine.Item[[]float64]{ID: fmt.Sprint("x=", x), Point: []float64{x}}); err != nil {
			log.Fatal(err)
		}
	}
	near, err := line.Nearest(ctx, []float64{2.5}, 1, nil)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(near[0].ID, near[0].Distance)
	fmt.Println(line.MST(ctx))
	fmt.Println(line.Mergegram(ctx))
	// Output:
	// x=3 0.5
	// [{x=0 x=1 1} {x=1 x=3 2}] <nil>
	// [{0 0.5} {0 0.5} {0 1} {0.5 1} {1 +Inf}] <nil>
}

func ExampleCollection_Commit() {
	ctx := context.Background()
	db := engine.OpenMemory()
	defer db.Close()
	words, err := engine.OpenCollection(db, "words", metric.Levenshtein(), nil)
	if err != nil {
		log.Fatal(err)
	}
	type word = engine.Item[string]
	if err := words.Insert(ctx, word{ID: "a", Point: "cold"}, word{ID: "b", Point: "cord"}); err != nil {
		log.Fatal(err)
	}
	result, err := words.Commit(ctx, engine.Batch[string]{Delete: []string{"b"}, Insert: []word{{Point: "warm"}}, Changes: true})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println("assigned", result.IDs, "removed", result.Changes.RemovedEdges, "added", result.Changes.AddedEdges)
	// Output: assigned [0] removed [{a b 1}] added [{a 0 4}]
}
