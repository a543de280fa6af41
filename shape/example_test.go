package shape_test

import (
	"context"
	"fmt"
	"log"

	"github.com/tdadb/tdadb/engine"
	"github.com/tdadb/tdadb/shape"
)

func Example() {
	ctx := context.Background()
	db := engine.OpenMemory()
	defer db.Close()
	catalog, err := shape.OpenCatalog(db, "shapes")
	if err != nil {
		log.Fatal(err)
	}
	for label, cloud := range map[string]shape.Cloud{
		"square": {{0, 0}, {5, 0}, {5, 5}, {0, 5}},
		"plank":  {{0, 0}, {9, 0}, {9, 1}, {0, 1}},
	} {
		d, err := cloud.Mergegram(ctx)
		if err != nil {
			log.Fatal(err)
		}
		if _, err := catalog.Add(ctx, shape.Shape{Label: label, Mergegram: d}); err != nil {
			log.Fatal(err)
		}
	}

	// The square again: turned, moved, a little bent, and with one more point.
	d, err := shape.Cloud{{10, 0}, {14, 3}, {11, 7.1}, {7, 4}, {7.1, 4}}.Mergegram(ctx)
	if err != nil {
		log.Fatal(err)
	}
	matches, err := catalog.Match(ctx, d, 1)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%s, at %.2f\n", matches[0].Label, matches[0].Distance)
	// Output: square, at 0.05
}
