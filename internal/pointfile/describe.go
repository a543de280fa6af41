package pointfile

import (
	"fmt"
	"slices"
	"strconv"
	"strings"
	"unicode"
)

// place names a cell, or with a negative column a whole row.
func (l *layout) place(line, col int) string {
	place := fmt.Sprintf("%s %d", l.unit, line)
	switch {
	case col < 0:
		return place
	case l.columns[col].name == "":
		return fmt.Sprintf("%s, column %d", place, col+1)
	}
	return fmt.Sprintf("%s, column %d (%s)", place, col+1, l.label(col))
}

func (l *layout) bad(line, col int, problem, hint string) *Error {
	return &Error{Place: l.place(line, col), Problem: problem, Hint: hint, BadRow: true}
}

// label returns a column's name, or its position, fit to be printed.
func (l *layout) label(col int) string {
	name := l.columns[col].name
	switch {
	case name == "":
		return strconv.Itoa(col + 1)
	case len(name) > 40 || strings.ContainsFunc(name, func(r rune) bool { return !unicode.IsPrint(r) }):
		return excerpt(name)
	}
	return name
}

// join lists columns, leaving out the middle of a long list.
func (l *layout) join(cols []int) string {
	if n := len(cols); n > 12 {
		return fmt.Sprintf("%s, …, %s (%d in all)", l.join(cols[:3]), l.label(cols[n-1]), n)
	}
	labels := make([]string, len(cols))
	for i, c := range cols {
		labels[i] = l.label(c)
	}
	return strings.Join(labels, ", ")
}

func (l *layout) summary() []string {
	var parts []string
	add := func(role string, cols []int) {
		switch {
		case len(cols) == 0:
		case l.columns[cols[0]].name != "":
			parts = append(parts, role+": "+l.join(cols))
		case len(cols) == 1:
			parts = append(parts, role+": column "+l.join(cols))
		default:
			parts = append(parts, role+": columns "+l.join(cols))
		}
	}
	if l.id >= 0 {
		add("IDs", []int{l.id})
	}
	if l.strings {
		add("strings", l.coords)
	} else {
		add("coordinates", l.coords)
	}
	add("attributes", slices.DeleteFunc(slices.Clone(l.attrs), func(c int) bool {
		return l.columns[c] == column{} // left by a trailing separator
	}))
	if slices.ContainsFunc(l.columns, func(c column) bool { return c.index }) {
		parts = append(parts, "left out the index column")
	}
	return parts
}
