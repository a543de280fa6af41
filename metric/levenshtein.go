package metric

import (
	"errors"
	"unicode/utf8"

	"github.com/tdadb/tdadb/internal/kernel"
	"github.com/tdadb/tdadb/internal/space"
)

// Levenshtein returns the edit distance between UTF-8 strings: the fewest
// insertions, deletions and substitutions of Unicode code points.
func Levenshtein() Metric[string] { return levenshtein{} }

type levenshtein struct{}

func (levenshtein) Name() string                       { return "levenshtein" }
func (levenshtein) Encode(dst []byte, p string) []byte { return append(dst, p...) }
func (levenshtein) Decode(data []byte) (string, error) { return string(data), nil }

func (levenshtein) Validate(p string) error {
	if !utf8.ValidString(p) {
		return errors.New("the text is not valid UTF-8")
	}
	return nil
}

func (levenshtein) Distance(a, b string) float64 {
	if len(a) > len(b) {
		a, b = b, a
	}
	if d, ok := shortEditDistance(a, b); ok {
		return float64(d)
	}
	return float64(editDistance([]rune(a), []rune(b)))
}

// Geometry gives a string its length and a histogram of its code points. An edit
// moves that vector by at most 2 in the Manhattan norm, which rules out most
// strings without comparing them.
func (m levenshtein) Geometry() space.Geometry[string] {
	return space.Geometry[string]{
		Distance: m.Distance,
		Size:     func(p string) int { return len(p) },
		Integral: true,
		Embedded: kernel.Narrow,
		Norm:     kernel.SumAbs,
		Chord:    func(d float64) float64 { return 2 * d },
		Embed: func(dst []float64, p string) []float64 {
			var counts [kernel.Narrow]float64
			for _, r := range p {
				counts[0]++
				counts[1+r%(kernel.Narrow-1)]++
			}
			return append(dst, counts[:]...)
		},
	}
}

// shortEditDistance handles an ASCII pattern of up to 64 bytes with Myers's
// bit-parallel method: up and down mark where a column of the table rises and falls.
func shortEditDistance(pattern, text string) (int, bool) {
	if len(pattern) == 0 || len(pattern) > 64 {
		return 0, false
	}
	var places [utf8.RuneSelf]uint64
	for i := range len(pattern) {
		if pattern[i] >= utf8.RuneSelf {
			return 0, false
		}
		places[pattern[i]] |= 1 << i
	}
	up, down, d, last := ^uint64(0), uint64(0), len(pattern), uint(len(pattern)-1)&63
	for _, r := range text {
		match := down
		if r < utf8.RuneSelf {
			match |= places[r]
		}
		diagonal := ((match & up) + up) ^ up | match
		grows, shrinks := down|^(diagonal|up), up&diagonal
		d += int(grows>>last&1) - int(shrinks>>last&1)
		grows = grows<<1 | 1
		up, down = shrinks<<1|^(diagonal|grows), grows&diagonal
	}
	return d, true
}

func editDistance(a, b []rune) int {
	row := make([]int, len(a)+1)
	for i := range row {
		row[i] = i
	}
	for _, y := range b {
		diagonal := row[0]
		row[0]++
		for i, x := range a {
			if x != y {
				diagonal++
			}
			diagonal, row[i+1] = row[i+1], min(diagonal, row[i]+1, row[i+1]+1)
		}
	}
	return row[len(a)]
}
