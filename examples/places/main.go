// Places finds what is near a position on Earth, with and without a filter.
package main

import (
	"context"
	"fmt"
	"log"

	"github.com/tdadb/tdadb/engine"
	"github.com/tdadb/tdadb/metric"
)

func main() {
	if err := run(context.Background()); err != nil {
		log.Fatal(err)
	}
}

func place(name string, latitude, longitude float64, capital bool) engine.Item[[]float64] {
	return engine.Item[[]float64]{ID: name, Point: []float64{latitude, longitude}, Attrs: engine.Attrs{"capital": engine.Bool(capital)}}
}

func run(ctx context.Context) error {
	db := engine.OpenMemory() // engine.Open keeps the same on disk
	defer db.Close()
	places, err := engine.OpenCollection(db, "places", metric.Haversine(), nil)
	if err != nil {
		return err
	}
	err = places.Insert(ctx,
		place("Paris", 48.86, 2.35, true), place("Brussels", 50.85, 4.35, true), place("London", 51.51, -0.13, true),
		place("Ghent", 51.05, 3.72, false), place("Calais", 50.95, 1.86, false))
	if err != nil {
		return err
	}

	lille := []float64{50.63, 3.06}
	near, err := places.Within(ctx, lille, 100, nil)
	if err != nil {
		return err
	}
	for _, n := range near {
		fmt.Printf("%s is %.0f km from Lille\n", n.ID, n.Distance)
	}

	isCapital := func(_ string, attrs engine.Attrs) bool { return attrs["capital"] == engine.Bool(true) }
	capitals, err := places.Nearest(ctx, lille, 2, &engine.SearchOptions{Filter: isCapital})
	if err != nil {
		return err
	}
	fmt.Printf("The nearest capitals are %s and %s\n", capitals[0].ID, capitals[1].ID)
	return nil
}
