package main

import (
	"bufio"
	"bytes"
	_ "embed"
	"encoding/json"
	"fmt"
	"math"
	"os"
	"os/exec"
	"runtime"
	"runtime/debug"
	"slices"
	"strconv"
	"strings"
	"sync"

	chromem "github.com/philippgille/chromem-go"
	"gonum.org/v1/gonum/spatial/kdtree"
)

var (
	//go:embed peers/nanoflann.cpp
	nanoflannSource string
	//go:embed peers/peers.py
	pythonSource string
)

const k = 10

// An outcome is what one contestant took and answered. It has no passes if it was skipped.
type outcome struct {
	Builds, Passes []seconds
	Answers        []float64
}

// agree ends the run unless two contestants' answers are the same, to a relative tolerance.
func agree(peer string, ours, theirs []float64, tolerance float64) {
	if !slices.EqualFunc(ours, theirs, func(a, b float64) bool { return math.Abs(a-b) <= tolerance*max(a, b) }) {
		panic(fmt.Sprintf("tdadb and %s disagree: %v… against %v…", peer, ours[:min(k, len(ours))], theirs[:min(k, len(theirs))]))
	}
}

func output(cmd *exec.Cmd) ([]byte, error) {
	var stderr bytes.Buffer
	cmd.Stderr = &stderr
	out, err := cmd.Output()
	if err != nil {
		lines := strings.Split(strings.TrimSpace(stderr.String()), "\n")
		return nil, fmt.Errorf("%w: %s", err, lines[len(lines)-1])
	}
	return out, nil
}

func external(peer string, cmd *exec.Cmd) (o outcome) {
	runtime.GC() // so that no collection of ours runs beside the peer
	if out, err := output(cmd); err != nil {
		skip(peer, err)
	} else {
		check(json.Unmarshal(out, &o))
	}
	return o
}

func runPython(peer string, threads int, a, b string) outcome {
	cmd := exec.Command(*python, "-c", pythonSource, peer, a, b)
	// OpenBLAS is left to choose its kernels, whatever the environment says.
	cmd.Env = slices.DeleteFunc(os.Environ(), func(v string) bool { return strings.HasPrefix(v, "OPENBLAS_") })
	cmd.Env = append(cmd.Env, fmt.Sprint("OPENBLAS_NUM_THREADS=", threads), fmt.Sprint("OMP_NUM_THREADS=", threads))
	return external(peer, cmd)
}

// rounds is how often contestants take turns. A shared machine's speed drifts, so
// each one's passes are spread over the same stretch of time.
const rounds = 5

// add pools another turn's times with the earlier ones.
func (o *outcome) add(turn outcome) {
	o.Builds, o.Passes, o.Answers = append(o.Builds, turn.Builds...), append(o.Passes, turn.Passes...), turn.Answers
}

// nanoflann compiles that peer, and returns the function that gives it a turn.
func nanoflann(points, queries [][]float64) (turn func() outcome) {
	source, program := writeFile(".cpp", func(out *bufio.Writer) { out.WriteString(nanoflannSource) }), newPath("")
	if _, err := output(exec.Command("g++", "-std=c++17", "-O3", "-march=native", "-DNDEBUG", fmt.Sprint("-DWIDTH=", len(points[0])), source, "-o", program)); err != nil {
		skip("nanoflann", err)
		return func() outcome { return outcome{} }
	}
	a, b := writeNpy(points), writeNpy(queries)
	return func() outcome { return external("nanoflann", exec.Command(program, a, b)) }
}

// besideRecord takes turns with nanoflann, and returns the batch record. That
// stands for quitefastmst, which took 5 to 8.5 times nanoflann's build on these
// sets. It is 0 if nanoflann was skipped.
func besideRecord(points [][]float64, turn func(round int)) seconds {
	var theirs outcome
	peer := nanoflann(points, points[:1])
	for round := range rounds {
		turn(round)
		theirs.add(peer())
	}
	if theirs.Builds == nil {
		return 0
	}
	return 7 * median(theirs.Builds)
}

// passes times a search over all queries, after one pass that warms the caches
// and gives the answers.
func passes[Q any](count int, queries []Q, search func(q Q, distances []float64) []float64) (o outcome) {
	for _, q := range queries {
		o.Answers = search(q, o.Answers)
	}
	runtime.GC()
	distances := make([]float64, 0, k)
	o.Passes = sample(count, func(int) seconds {
		return timed(func() {
			for _, q := range queries {
				search(q, distances)
			}
		})
	})
	return o
}

func gonumTree(points, queries [][]float64) outcome {
	copied := make(kdtree.Points, len(points))
	for i, p := range points {
		copied[i] = p
	}
	tree := kdtree.New(copied, false)
	return passes(3, queries, func(q, distances []float64) []float64 {
		keeper := kdtree.NewNKeeper(k)
		tree.NearestSet(keeper, kdtree.Point(q))
		for _, found := range keeper.Heap {
			distances = append(distances, math.Sqrt(found.Dist))
		}
		return distances
	})
}

// chromemScan ranks by cosine, the only measure it has, so its answers are 1 − cos.
// It uses every core.
func chromemScan(points, queries [][]float32) outcome {
	c := must(chromem.NewDB().CreateCollection("c", nil, nil))
	for i, p := range points {
		check(c.AddDocument(ctx, chromem.Document{ID: strconv.Itoa(i), Embedding: p}))
	}
	return passes(1, queries, func(q []float32, distances []float64) []float64 {
		for _, found := range must(c.QueryEmbedding(ctx, q, k, nil, nil)) {
			distances = append(distances, 1-float64(found.Similarity))
		}
		return distances
	})
}

// command builds tdadb, with this program's build tags.
var command = sync.OnceValue(func() string {
	path, tags := newPath("tdadb"), ""
	if info, ok := debug.ReadBuildInfo(); ok {
		for _, setting := range info.Settings {
			if setting.Key == "-tags" {
				tags = setting.Value
			}
		}
	}
	must(output(exec.Command("go", "build", "-tags="+tags, "-o", path, "github.com/tdadb/tdadb/cmd/tdadb")))
	return path
})

// tdadb runs the command and returns its time.
func tdadb(args ...string) seconds {
	cmd := exec.Command(command(), args...)
	return timed(func() { must(output(cmd)) })
}

// tdadbMemory runs the command under GNU time and returns its time and its peak
// memory in MB. A direct child would report this process's peak as its own.
func tdadbMemory(args ...string) (took seconds, megabytes float64) {
	report := newPath("")
	cmd := exec.Command("/usr/bin/time", slices.Concat([]string{"-f", "%M", "-o", report, command()}, args)...)
	if _, err := os.Stat(cmd.Path); err != nil {
		skip("peak memory", err)
		return tdadb(args...), math.NaN()
	}
	took = timed(func() { must(output(cmd)) })
	return took, must(strconv.ParseFloat(strings.TrimSpace(string(must(os.ReadFile(report)))), 64)) * 1024 / 1e6
}
