package tree_test

import (
	"context"
	"fmt"
	"log"

	"github.com/tdadb/tdadb/metric"
	"github.com/tdadb/tdadb/tree"
)

func Example() {
	ctx := context.Background()
	t := tree.New(metric.Euclidean[float64]())
	for seq, x := range []float64{0, 1, 3, 7, 10} {
		if _, err := t.Insert(ctx, tree.Item[[]float64]{ID: fmt.Sprint(x), Seq: uint64(seq), Point: []float64{x}}); err != nil {
			log.Fatal(err)
		}
	}
	for node, err := range t.Nodes(ctx, nil) {
		if err != nil {
			log.Fatal(err)
		}
		fmt.Printf("%s at level %d: %v\n", node.ID, node.Level, node.Children)
	}
	// Output:
	// 0 at level 3: [{2 [7] 5} {1 [3] 3} {-1 [1] 2}]
	// 7 at level 2: [{1 [10] 2}]
	// 10 at level 1: []
	// 3 at level 1: []
	// 1 at level -1: []
}
