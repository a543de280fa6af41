// Command clouds measures the recognition of 10 random 100-point clouds in the
// unit ball under growing noise, the thesis's first experiment.
package main

import (
	"context"
	"flag"
	"fmt"
	"log"
	"math/rand/v2"
	"os"

	"github.com/tdadb/tdadb/bench/internal/experiment"
	"github.com/tdadb/tdadb/internal/synth"
)

func main() {
	log.SetFlags(0)
	settings := experiment.Settings{Seeds: 3, Copies: 100, Noise: []float64{0.01, 0.03, 0.05, 0.1}}
	settings.Register(flag.CommandLine)
	only := flag.Int("dimension", 0, "run one dimension of 2 to 5 (default: all)")
	flag.Parse()
	if flag.NArg() > 0 || *only != 0 && (*only < 2 || *only > 5) {
		flag.Usage()
		os.Exit(2)
	}
	for dimension := 2; dimension <= 5; dimension++ {
		if *only != 0 && *only != dimension {
			continue
		}
		if err := inDimension(dimension).Run(context.Background(), settings, os.Stdout); err != nil {
			log.Fatal(err)
		}
	}
}

func inDimension(dimension int) experiment.Experiment {
	return experiment.Experiment{
		Name:    fmt.Sprintf("clouds-%dd", dimension),
		Title:   fmt.Sprintf("Random clouds in %d dimensions", dimension),
		Methods: experiment.Methods(2),
		Generate: func(r *rand.Rand, noise float64, copies int) ([]experiment.Class, error) {
			classes := make([]experiment.Class, 10)
			for i := range classes {
				classes[i].Original = synth.Ball(r, 100, dimension)
				for range copies {
					classes[i].Copies = append(classes[i].Copies, synth.Noisy(r, classes[i].Original, noise))
				}
			}
			return classes, nil
		},
	}
}
