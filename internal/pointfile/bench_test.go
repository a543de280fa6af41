package pointfile

import (
	"fmt"
	"io"
	"math/rand/v2"
	"strconv"
	"strings"
	"testing"
)

func benchmarkRead(b *testing.B, data string) {
	b.SetBytes(int64(len(data)))
	b.ReportAllocs()
	for b.Loop() {
		var slab Slab[float32]
		r, err := source("f", data).Read(b.Context(), Options{})
		for err == nil {
			var row *Row
			if row, err = r.Next(); err == nil {
				slab.Copy(row.Coords)
			}
		}
		if err != io.EOF {
			b.Fatal(err)
		}
	}
}

func randomRows(format string) string {
	rng := rand.New(rand.NewPCG(5, 6))
	var s strings.Builder
	for range 200000 {
		fmt.Fprintf(&s, format, rng.Float64(), rng.Float64(), rng.Float64())
	}
	return s.String()
}

func BenchmarkRead(b *testing.B) {
	for _, c := range [][2]string{{"xyz", "%v %v %v\n"}, {"csv", "%v,%v,%v\n"}, {"short", "%.6f,%.6f,%.6f\n"}, {"jsonl", "{\"point\":[%v,%v,%v]}\n"}} {
		b.Run(c[0], func(b *testing.B) { benchmarkRead(b, randomRows(c[1])) })
	}
	b.Run("npy", func(b *testing.B) {
		benchmarkRead(b, npy("<f4", "False", "6000, 784", strings.Repeat("\x00\x00\x80\x3f", 6000*784)))
	})
}

// BenchmarkParseFloat is the floor for BenchmarkRead/xyz: its numbers, already split.
func BenchmarkParseFloat(b *testing.B) {
	cells := strings.Fields(randomRows("%v %v %v\n"))
	for b.Loop() {
		for _, c := range cells {
			if _, err := strconv.ParseFloat(c, 64); err != nil {
				b.Fatal(err)
			}
		}
	}
}
