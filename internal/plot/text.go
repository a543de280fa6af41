package plot

import (
	"fmt"
	"math"
	"strings"

	"github.com/tdadb/tdadb/mergegram"
)

// Text draws a valid diagram in ASCII for a terminal, in at most the given
// numbers of columns and lines, but no fewer than 48 and 10.
func Text(d mergegram.Diagram, width, height int) string {
	const gutter, otherLines = 10, 5
	columns, rows := max(width, 48)-gutter-2, max(height, 10)-otherLines
	r := diagramRuler(d)
	cell := func(v float64, cells int) int { return int(math.Round(r.place(max(v, 0)) * float64(cells-1))) }
	counts := make([]int, (rows+1)*columns) // the last row is for infinite deaths
	for _, p := range d {
		row := rows
		if !math.IsInf(p.Death, 1) {
			row = cell(p.Death, rows)
		}
		counts[row*columns+cell(p.Birth, columns)]++
	}

	var b strings.Builder
	fmt.Fprintf(&b, "%*s\n", gutter, "death")
	labels := map[int]string{0: "0", rows - 1: short(r.top), rows: "inf"}
	labels[(rows-1)/2] = short(r.valueAt(float64((rows-1)/2) / float64(rows-1)))
	for row := rows; row >= 0; row-- {
		line := []byte(strings.Repeat(" ", columns))
		if row < rows {
			line[int(math.Round(float64(row*(columns-1))/float64(rows-1)))] = '.'
		}
		for column := range line {
			if n := counts[row*columns+column]; n > 0 {
				line[column] = countSymbol(n)
			}
		}
		fmt.Fprintf(&b, "%*s |%s\n", gutter, labels[row], strings.TrimRight(string(line), " "))
	}
	name := "birth"
	if r.root {
		name = "birth (square-root axes)"
	}
	left := (columns + len(name)) / 2
	fmt.Fprintf(&b, "%*s +%s\n", gutter, "", strings.Repeat("-", columns))
	fmt.Fprintf(&b, "%*s  0%*s%*s\n", gutter, "", left-4, name, columns-left+3, short(r.top))
	fmt.Fprintf(&b, "%*s  pairs: o 1, 2-9, * 10+, # 100+\n", gutter, "")
	return b.String()
}

func short(v float64) string {
	if 1000 <= v && v < 1e9 {
		return fmt.Sprintf("%.0f", v)
	}
	return fmt.Sprintf("%.3g", v)
}

func countSymbol(n int) byte {
	switch {
	case n == 1:
		return 'o'
	case n < 10:
		return byte('0' + n)
	case n < 100:
		return '*'
	}
	return '#'
}
