// Command silhouettes measures the recognition of images from their Harris
// corners under rotation and affine or projective distortion, the thesis's
// second experiment. Its argument is a folder with one PNG or JPEG for each class.
package main

import (
	"context"
	"flag"
	"fmt"
	"image"
	_ "image/jpeg"
	_ "image/png"
	"log"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/tdadb/tdadb/bench/internal/experiment"
	"github.com/tdadb/tdadb/shape"
)

func main() {
	log.SetFlags(0)
	settings := experiment.Settings{Seeds: 3, Copies: 100, Noise: []float64{0, 0.05, 0.15, 0.25}}
	settings.Register(flag.CommandLine)
	gaussian := flag.Bool("gaussian", false, "draw distortions from a Gaussian, not uniformly")
	flag.Parse()
	if flag.NArg() != 1 {
		fmt.Fprintln(os.Stderr, "usage: silhouettes [flags] FOLDER")
		flag.PrintDefaults()
		os.Exit(2)
	}
	images, err := readImages(flag.Arg(0))
	if err != nil {
		log.Fatal(err)
	}
	for _, d := range []distortion{{gaussian: *gaussian}, {gaussian: *gaussian, projective: true}} {
		if err := under(d, images).Run(context.Background(), settings, os.Stdout); err != nil {
			log.Fatal(err)
		}
	}
}

func under(d distortion, images []*image.Gray) experiment.Experiment {
	return experiment.Experiment{
		Name:    "silhouettes-" + strings.ReplaceAll(d.String(), " ", "-"),
		Title:   fmt.Sprintf("Silhouettes, %v distortion", d),
		Methods: experiment.Methods(4),
		Generate: func(r *rand.Rand, noise float64, copies int) ([]experiment.Class, error) {
			classes := make([]experiment.Class, len(images))
			for i, img := range images {
				var err error
				if classes[i].Original, err = shape.Corners(img); err != nil {
					return nil, fmt.Errorf("image %d: %w", i+1, err)
				}
				for range copies {
					corners, err := shape.Corners(d.apply(r, img, noise))
					if err != nil {
						return nil, fmt.Errorf("a copy of image %d: %w", i+1, err)
					}
					classes[i].Copies = append(classes[i].Copies, corners)
				}
			}
			return classes, nil
		},
	}
}

func readImages(folder string) ([]*image.Gray, error) {
	entries, err := os.ReadDir(folder)
	if err != nil {
		return nil, err
	}
	var images []*image.Gray
	for _, entry := range entries {
		if !slices.Contains([]string{".png", ".jpg", ".jpeg"}, strings.ToLower(filepath.Ext(entry.Name()))) {
			continue
		}
		img, err := readImage(filepath.Join(folder, entry.Name()))
		if err != nil {
			return nil, fmt.Errorf("%s: %w", entry.Name(), err)
		}
		images = append(images, framed(img))
	}
	if len(images) < 2 {
		return nil, fmt.Errorf("%s has %d PNG or JPEG images, and at least 2 are needed", folder, len(images))
	}
	return images, nil
}

func readImage(path string) (image.Image, error) {
	f, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	defer f.Close()
	img, _, err := image.Decode(f)
	return img, err
}
