package persist_test

import (
	"fmt"
	"log"

	"github.com/tdadb/tdadb/persist"
)

func Example() {
	store := persist.NewMemory() // or persist.Open(path, nil)
	defer store.Close()
	var batch persist.Batch
	batch.Set([]byte("b"), []byte("second"))
	batch.Set([]byte("a"), []byte("first"))
	if err := store.Apply(&batch); err != nil {
		log.Fatal(err)
	}
	err := store.Scan(nil, nil, func(key, value []byte) error {
		fmt.Printf("%s: %s\n", key, value)
		return nil
	})
	if err != nil {
		log.Fatal(err)
	}
	// Output:
	// a: first
	// b: second
}
