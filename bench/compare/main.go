// Compare measures tdadb beside its fastest peers, on the same data in the same
// run, checks that their answers agree, and prints medians and ratios as a
// Markdown table.
//
//	cd bench && go run ./compare -data FOLDER
//
// FOLDER holds cities.csv, bunny.xyz and letter.csv; docs/performance.md says
// where they come from. Whatever is missing is skipped and named.
package main

import (
	"context"
	"flag"
	"fmt"
	"log"
	"os"
	"regexp"
	"runtime"
	"runtime/debug"
	"runtime/pprof"
	"slices"
	"time"
)

const packages = "g++ libnanoflann-dev python3-scipy python3-faiss python3-gudhi libopenblas0-pthread dataset-fashion-mnist time"

var (
	dataDir = flag.String("data", "", "the `folder` with cities.csv, bunny.xyz and letter.csv")
	only    = flag.String("only", "", "run the parts whose names match this `regexp`, such as knn/bunny")
	large   = flag.Bool("large", false, "also measure ten million points")
	python  = flag.String("python", "/usr/bin/python3", "the `interpreter` that has the Python peers")
	profile = flag.String("cpuprofile", "", "write a profile to this `file`")

	ctx     = context.Background()
	scratch string
	skipped []string
)

type part struct {
	name string
	run  func()
}

func parts() (all []part) {
	for _, set := range narrowSets {
		all = append(all, part{"knn/" + set.name, func() { narrowQueries(set) }})
	}
	for _, set := range wideSets {
		all = append(all, part{"knn/" + set.name, func() { wideQueries(set) }}, part{"import/" + set.name, func() { wideImport(set) }})
	}
	for _, set := range narrowSets {
		if set != letter {
			all = append(all, part{"mst/" + set.name, func() { bulkMST(set) }}, part{"import/" + set.name, func() { narrowImport(set) }})
		}
	}
	all = append(all, part{"batch", batchQueries}, part{"epsilon", approximateQueries}, part{"commit", commits}, part{"start", startUp}, part{"bottleneck", bottleneck})
	for _, n := range []int{100_000, 1_000_000, 10_000_000} {
		if n <= 1_000_000 || *large {
			all = append(all, part{fmt.Sprint("growth/", n), func() { growth(n) }})
		}
	}
	return all
}

func main() {
	log.SetFlags(0)
	flag.Parse()
	chosen, err := regexp.Compile(*only)
	if err != nil {
		log.Fatal(err)
	}
	log.Printf("The peers need these Debian packages: %s", packages)
	scratch = must(os.MkdirTemp("", "tdadb-compare-"))
	defer os.RemoveAll(scratch)
	if *profile != "" {
		check(pprof.StartCPUProfile(must(os.Create(*profile))))
		defer pprof.StopCPUProfile()
	}
	fmt.Printf("%s %s/%s, %d cores\n\n", runtime.Version(), runtime.GOOS, runtime.GOARCH, runtime.GOMAXPROCS(0))
	fmt.Println("| Work | tdadb | Against | Its figure | Ratio | Target | |\n|---|--:|---|--:|--:|--:|---|")
	for _, p := range parts() {
		if chosen.MatchString(p.name) {
			p.run()
			debug.FreeOSMemory()
		}
	}
	slices.Sort(skipped)
	for _, what := range slices.Compact(skipped) {
		fmt.Println("\nSkipped:", what)
	}
}

// check ends the run at an error: a figure from a failed run is worth nothing.
func check(err error) {
	if err != nil {
		panic(err)
	}
}

func must[T any](value T, err error) T {
	check(err)
	return value
}

func skip(what string, why error) { skipped = append(skipped, fmt.Sprintf("%s (%v)", what, why)) }

// seconds is a time that prints in the unit that suits it.
type seconds float64

func (s seconds) String() string {
	for _, unit := range []struct {
		size seconds
		name string
	}{{1, "s"}, {1e-3, "ms"}} {
		if s >= unit.size {
			return figure(float64(s/unit.size)) + " " + unit.name
		}
	}
	return figure(float64(s)*1e6) + " µs"
}

func figure(x float64) string {
	if x >= 99.95 {
		return fmt.Sprintf("%.0f", x)
	}
	return fmt.Sprintf("%.3g", x)
}

func verdict(met bool) string {
	if met {
		return "met"
	}
	return "**missed**"
}

// versus prints how many times faster tdadb is than a peer, and should be if target is above 0.
func versus(work string, ours seconds, peer string, theirs seconds, target float64) {
	ratio, goal := float64(theirs/ours), " | "
	if target > 0 {
		goal = figure(target) + " | " + verdict(ratio >= target)
	}
	fmt.Printf("| %s | %v | %s | %v | %s | %s |\n", work, ours, peer, theirs, figure(ratio), goal)
}

// bounded prints an amount and its limit.
func bounded(work string, amount, limit float64, unit string) {
	fmt.Printf("| %s | %s %s | | | | ≤ %s %s | %s |\n", work, figure(amount), unit, figure(limit), unit, verdict(amount <= limit))
}

// plain prints a figure that has no peer.
func plain(work, format string, args ...any) {
	fmt.Printf("| %s | %s | | | | | |\n", work, fmt.Sprintf(format, args...))
}

func timed(work func()) seconds {
	start := time.Now()
	work()
	return seconds(time.Since(start).Seconds())
}

// sample calls measure n times.
func sample(n int, measure func(i int) seconds) (times []seconds) {
	for i := range n {
		times = append(times, measure(i))
	}
	return times
}

func quantile[T ~float64](values []T, q float64) T {
	return slices.Sorted(slices.Values(values))[int(q*float64(len(values)))]
}

func median[T ~float64](values []T) T { return quantile(values, 0.5) }
