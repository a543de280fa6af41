package main

func Example() {
	main()
	// Output:
	// neigbor: neighbour (2)
	// clustr: cluster (1)
	// istance: distance (1) instance (1)
}
