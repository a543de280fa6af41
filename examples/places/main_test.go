package main

func Example() {
	main()
	// Output:
	// Ghent is 66 km from Lille
	// Calais is 92 km from Lille
	// Brussels is 94 km from Lille
	// The nearest capitals are Brussels and Paris
}
