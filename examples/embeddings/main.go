// Embeddings searches and clusters float32 vectors by cosine distance.
package main

import (
	"context"
	"fmt"
	"hash/crc32"
	"log"

	"github.com/tdadb/tdadb/engine"
	"github.com/tdadb/tdadb/metric"
)

var texts = []string{
	"the cover tree finds neighbours",
	"finding neighbours in a cover tree",
	"bread rises in a warm kitchen",
	"a warm kitchen smells of bread",
}

// embed stands in for a model: it hashes a text's trigrams into 384 counts.
func embed(text string) []float32 {
	v := make([]float32, 384)
	for i := 3; i <= len(text); i++ {
		v[crc32.ChecksumIEEE([]byte(text[i-3:i]))%uint32(len(v))]++
	}
	return v
}

func main() {
	if err := run(context.Background()); err != nil {
		log.Fatal(err)
	}
}

func run(ctx context.Context) error {
	db := engine.OpenMemory()
	defer db.Close()
	notes, err := engine.OpenCollection(db, "notes", metric.Cosine[float32](), nil)
	if err != nil {
		return err
	}
	var items []engine.Item[[]float32]
	for _, text := range texts {
		items = append(items, engine.Item[[]float32]{Point: embed(text), Attrs: engine.Attrs{"text": engine.Text(text)}})
	}
	if err := notes.Insert(ctx, items...); err != nil {
		return err
	}

	found, err := notes.Nearest(ctx, embed("the smell of bread"), 1, &engine.SearchOptions{Attrs: true})
	if err != nil {
		return err
	}
	fmt.Println("nearest:", found[0].Attrs["text"])

	dendrogram, ids, err := notes.Dendrogram(ctx)
	if err != nil {
		return err
	}
	topics, err := dendrogram.CutInto(2)
	if err != nil {
		return err
	}
	fmt.Println("notes", ids, "have topics", topics)
	return nil
}
