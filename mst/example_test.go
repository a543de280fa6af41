package mst_test

import (
	"context"
	"fmt"
	"log"

	"github.com/tdadb/tdadb/metric"
	"github.com/tdadb/tdadb/mst"
	"github.com/tdadb/tdadb/tree"
)

func Example() {
	ctx := context.Background()
	forest, err := mst.New(ctx, tree.New(metric.Euclidean[float64]()))
	if err != nil {
		log.Fatal(err)
	}
	for seq, x := range []float64{0, 10, 4} {
		if err := forest.Update(ctx, nil, []tree.Item[[]float64]{{Seq: uint64(seq), Point: []float64{x}}}); err != nil {
			log.Fatal(err)
		}
		fmt.Println(forest.Edges(), forest.Mergegram())
	}
	// Output:
	// [] [{0 +Inf}]
	// [{0 1 10}] [{0 5} {0 5} {5 +Inf}]
	// [{0 2 4} {1 2 6}] [{0 2} {0 2} {0 3} {2 3} {3 +Inf}]
}
