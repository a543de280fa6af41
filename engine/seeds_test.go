package engine_test

import "flag"

var seedsFlag = flag.Int("seeds", 1, "the number of seeds for each property test")

func seeds() int { return *seedsFlag }
