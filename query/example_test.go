package query_test

import (
	"context"
	"fmt"
	"log"

	"github.com/tdadb/tdadb/metric"
	"github.com/tdadb/tdadb/query"
	"github.com/tdadb/tdadb/tree"
)

func Example() {
	ctx := context.Background()
	words := tree.New(metric.Levenshtein())
	for seq, word := range []string{"tree", "three", "free", "cover"} {
		if _, err := words.Insert(ctx, tree.Item[string]{ID: word, Seq: uint64(seq), Point: word}); err != nil {
			log.Fatal(err)
		}
	}
	fmt.Println(query.Nearest(ctx, nil, words, "thre", 2, query.Options{}))
	fmt.Println(query.Count(ctx, words, "tree", 1, query.Options{}))
	// Output:
	// [{three 1 1} {tree 0 2}] <nil>
	// 3 <nil>
}
