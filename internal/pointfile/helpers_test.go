package pointfile

import (
	"bytes"
	"compress/gzip"
	"context"
	"fmt"
	"io"
	"slices"
	"strings"
	"testing"
)

func source(name, data string) *Source {
	return newSource(name, strings.NewReader(data), int64(len(data)))
}

// readRows returns the good rows, the errors of the bad ones, and what stopped the reading.
func readRows(name, data string, opts Options) (rows []Row, bad []error, err error) {
	s := source(name, data)
	defer s.Close()
	r, err := s.Read(context.Background(), opts)
	for err == nil {
		var row *Row
		if row, err = r.Next(); err == nil {
			rows = append(rows, Row{row.ID, Point{slices.Clone(row.Coords), row.Text}, slices.Clone(row.Attrs), row.Line})
		} else if isBadRow(err) {
			bad, err = append(bad, err), nil
		}
	}
	if err == io.EOF {
		r.Summary()
		err = nil
	}
	return rows, bad, err
}

// render shows rows as "id(1,2)name=value; …", or else the first error.
func render(name, data string, opts Options) string {
	rows, bad, err := readRows(name, data, opts)
	if len(bad) > 0 {
		err = bad[0]
	}
	if err != nil {
		return "error: " + err.Error()
	}
	var lines []string
	for _, row := range rows {
		var coords, attrs []string
		for _, x := range row.Coords {
			coords = append(coords, fmt.Sprint(x))
		}
		for _, a := range row.Attrs {
			attrs = append(attrs, a.Name+"="+a.Value.String())
		}
		lines = append(lines, fmt.Sprintf("%s(%s%s)%s", row.ID, strings.Join(coords, ","), row.Text, strings.Join(attrs, ",")))
	}
	return strings.Join(lines, "; ")
}

// A readCase wants rows as render shows them, or after "error: " some pieces
// of the message, separated by " … ".
type readCase struct {
	name, data string
	opts       Options
	want       string
}

func runCases(t *testing.T, file string, cases []readCase) {
	for _, c := range cases {
		t.Run(c.name, func(t *testing.T) {
			for _, data := range []string{c.data, gzipped(c.data)} {
				got := render(file, data, c.opts)
				ok := got == c.want
				if pieces, isError := strings.CutPrefix(c.want, "error: "); isError {
					ok = strings.HasPrefix(got, "error: "+file+": ") &&
						!slices.ContainsFunc(strings.Split(pieces, " … "), func(p string) bool { return !strings.Contains(got, p) })
				}
				if !ok {
					t.Fatalf("got  %.300s\nwant %s", got, c.want)
				}
			}
		})
	}
}

func gzipped(data string) string {
	var b bytes.Buffer
	z, _ := gzip.NewWriterLevel(&b, gzip.BestSpeed)
	io.WriteString(z, data)
	z.Close()
	return b.String()
}
