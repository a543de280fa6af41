package mergegram_test

import (
	"context"
	"fmt"
	"log"

	"github.com/tdadb/tdadb/mergegram"
)

// The points 0, 1, 3, 7 and 10 on a line.
func Example() {
	d, err := mergegram.SingleLinkage(5, []mergegram.Edge{
		{From: 0, To: 1, Length: 1},
		{From: 1, To: 2, Length: 2},
		{From: 2, To: 3, Length: 4},
		{From: 3, To: 4, Length: 3},
	})
	if err != nil {
		log.Fatal(err)
	}
	labels, err := d.CutInto(2)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(d.Mergegram())
	fmt.Println(labels)
	// Output:
	// [{0 0.5} {0 0.5} {0 1} {0 1.5} {0 1.5} {0.5 1} {1 2} {1.5 2} {2 +Inf}]
	// [0 0 0 1 1]
}

func ExampleBottleneck() {
	a := mergegram.Diagram{{Birth: 0, Death: 4}, {Birth: 1, Death: 1.5}}
	b := mergegram.Diagram{{Birth: 0, Death: 4.5}}
	distance, err := mergegram.Bottleneck(context.Background(), a, b)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(distance)
	// Output: 0.5
}
