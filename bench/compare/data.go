package main

import (
	"bufio"
	"compress/gzip"
	"encoding/binary"
	"encoding/csv"
	"fmt"
	"io"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"

	"github.com/tdadb/tdadb/engine"
	"github.com/tdadb/tdadb/metric"
)

// A set is points and queries, made or read when they are needed.
type set[F metric.Float] struct {
	name string
	file string // in the data folder, if it comes from there
	load func() (points, queries [][]F, err error)
}

const narrowQueryCount, wideQueryCount = 20_000, 200

var (
	cities, bunny, letter = fromFile("cities", "cities.csv", 2), fromFile("bunny", "bunny.xyz", 0), fromFile("letter", "letter.csv", 1)
	million               = &set[float64]{name: "1M uniform", load: func() (points, queries [][]float64, err error) {
		return uniform(1, 1_000_000), uniform(2, narrowQueryCount), nil
	}}
	narrowSets = []*set[float64]{cities, bunny, letter, million}

	fashion  = &set[float32]{name: "Fashion-MNIST", load: loadFashion}
	gaussian = &set[float32]{name: "Gaussian 384-D", load: func() (points, queries [][]float32, err error) {
		r := rand.New(rand.NewPCG(3, 0))
		all := generate(50_000+wideQueryCount, 384, func() float32 { return float32(r.NormFloat64()) })
		return all[:50_000], all[50_000:], nil
	}}
	wideSets = []*set[float32]{fashion, gaussian}
)

// get loads the set, or notes that it is skipped.
func (s *set[F]) get() (points, queries [][]F, ok bool) {
	points, queries, err := s.load()
	if err != nil {
		skip(s.name, err)
	}
	return points, queries, err == nil
}

func generate[F metric.Float](n, dim int, next func() F) [][]F {
	values := make([]F, n*dim)
	for i := range values {
		values[i] = next()
	}
	return slices.AppendSeq(make([][]F, 0, n), slices.Chunk(values, dim))
}

func uniform(seed uint64, n int) [][]float64 {
	return generate(n, 3, rand.New(rand.NewPCG(seed, 0)).Float64)
}

// fromFile reads the columns after the first few. The queries are random rows.
func fromFile(name, file string, textColumns int) *set[float64] {
	return &set[float64]{name, file, func() (points, queries [][]float64, err error) {
		data, err := os.ReadFile(filepath.Join(*dataDir, file))
		if err != nil {
			return nil, nil, err
		}
		reader := csv.NewReader(strings.NewReader(string(data)))
		if textColumns == 0 {
			reader.Comma = ' '
		} else {
			must(reader.Read()) // the header
		}
		for _, row := range must(reader.ReadAll()) {
			p := make([]float64, len(row)-textColumns)
			for i := range p {
				p[i] = must(strconv.ParseFloat(row[textColumns+i], 64))
			}
			points = append(points, p)
		}
		r := rand.New(rand.NewPCG(4, 0))
		for range narrowQueryCount {
			queries = append(queries, slices.Clone(points[r.IntN(len(points))]))
		}
		return points, queries, nil
	}}
}

func loadFashion() (points, queries [][]float32, err error) {
	read := func(part string, n int) ([][]float32, error) {
		file, err := os.Open("/usr/share/datasets/fashion-mnist/" + part + "-images-idx3-ubyte.gz")
		if err != nil {
			return nil, err
		}
		defer file.Close()
		pixels := bufio.NewReader(must(gzip.NewReader(file)))
		must(io.CopyN(io.Discard, pixels, 16))
		return generate(n, 784, func() float32 { return float32(must(pixels.ReadByte())) }), nil
	}
	if points, err = read("train", 60_000); err == nil {
		queries, err = read("t10k", wideQueryCount)
	}
	return points, queries, err
}

var files int

// newPath returns an unused path in the scratch folder.
func newPath(suffix string) string {
	files++
	return filepath.Join(scratch, fmt.Sprint(files, suffix))
}

func writeFile(suffix string, write func(*bufio.Writer)) string {
	file := must(os.Create(newPath(suffix)))
	out := bufio.NewWriter(file)
	write(out)
	check(out.Flush())
	check(file.Sync()) // so that writing it back does not slow what is timed next
	check(file.Close())
	return file.Name()
}

// npyHeaderLen is the same in every file, so that the C++ peer can skip it.
const npyHeaderLen = 128

func writeNpy[F metric.Float](rows [][]F) string {
	return writeFile(".npy", func(out *bufio.Writer) {
		header := fmt.Sprintf("{'descr': '<f%d', 'fortran_order': False, 'shape': (%d, %d), }", binary.Size(F(0)), len(rows), len(rows[0]))
		fmt.Fprintf(out, "\x93NUMPY\x01\x00%c\x00%-*s\n", npyHeaderLen-10, npyHeaderLen-11, header)
		for _, row := range rows {
			check(binary.Write(out, binary.LittleEndian, row))
		}
	})
}

// writeText writes points with all their digits.
func writeText(points [][]float64) string {
	return writeFile(".xyz", func(out *bufio.Writer) {
		for _, p := range points {
			fmt.Fprintln(out, p[0], p[1], p[2])
		}
	})
}

func itemsOf[F metric.Float](points ...[]F) []engine.Item[[]F] {
	items := make([]engine.Item[[]F], len(points))
	for i, p := range points {
		items[i].Point = p
	}
	return items
}

func collection[F metric.Float](db *engine.DB, mode engine.MSTMode) *engine.Collection[[]F] {
	return must(engine.OpenCollection(db, "default", metric.Euclidean[F](), &engine.CollectionOptions{MST: mode}))
}

// store writes points to a new database on disk, and returns its path.
func store[F metric.Float](points [][]F, mode engine.MSTMode) string {
	path := newPath(".tdadb")
	db := must(engine.Open(path, nil))
	check(collection[F](db, mode).Insert(ctx, itemsOf(points...)...))
	check(db.Close())
	return path
}

// using opens a database for the length of a call.
func using[F metric.Float](path string, opts engine.Options, use func(*engine.Collection[[]F])) {
	db := must(engine.Open(path, &opts))
	use(collection[F](db, engine.KeepMode))
	check(db.Close())
}
