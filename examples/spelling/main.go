// Spelling suggests words by edit distance.
package main

import (
	"context"
	"fmt"
	"log"
	"strings"

	"github.com/tdadb/tdadb/engine"
	"github.com/tdadb/tdadb/metric"
)

const dictionary = "neighbour harbour cluster duster metric meter distance instance merge verge diagram"

func main() {
	if err := run(context.Background()); err != nil {
		log.Fatal(err)
	}
}

func run(ctx context.Context) error {
	db := engine.OpenMemory()
	defer db.Close()
	// Only neighbours are wanted here, so commits need not keep the MST current.
	words, err := engine.OpenCollection(db, "words", metric.Levenshtein(), &engine.CollectionOptions{MST: engine.DeferredMST})
	if err != nil {
		return err
	}
	var items []engine.Item[string]
	for word := range strings.FieldsSeq(dictionary) {
		items = append(items, engine.Item[string]{ID: word, Point: word})
	}
	if err := words.Insert(ctx, items...); err != nil {
		return err
	}
	for _, typed := range []string{"neigbor", "clustr", "istance"} {
		suggestions, err := words.Within(ctx, typed, 2, nil)
		if err != nil {
			return err
		}
		fmt.Print(typed, ":")
		for _, s := range suggestions {
			fmt.Printf(" %s (%v)", s.ID, s.Distance)
		}
		fmt.Println()
	}
	return nil
}
