package main

func Example() {
	main()
	// Output:
	// backup and rotate are 25 minutes apart
	// report and rotate are 465 minutes apart
}
