package main

func Example() {
	main()
	// Output:
	// nearest: a warm kitchen smells of bread
	// notes [0 1 2 3] have topics [0 0 1 1]
}
