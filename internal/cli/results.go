package cli

import (
	"errors"

	"github.com/tdadb/tdadb/internal/pointfile"
)

// A cell is one value of a result. The zero cell is empty.
type cell = pointfile.Cell

func text(s string) cell    { return cell{Value: pointfile.TextValue(s)} }
func integer(n int) cell    { return cell{Value: pointfile.IntValue(int64(n))} }
func number(x float64) cell { return cell{Value: pointfile.FloatValue(x)} }
func boolean(b bool) cell   { return cell{Value: pointfile.BoolValue(b)} }

// errCut stops a command whose table has reached the shell's limit. It is no failure.
var errCut = errors.New("the result was cut")

type rowWriter interface{ Write(cells []cell) error }

// results writes a command's rows in the format that the user chose.
type results struct {
	call    *call
	format  string
	columns []string
	single  bool      // lists hold float32
	w       rowWriter // nil until the first row, so that a failure prints no header
	rows    int
	limit   int   // 0 for none
	err     error // the first; later rows are ignored
}

// results starts the command's output, which is finished when the command ends.
func (c *call) results(columns ...string) (*results, error) {
	if _, err := c.destination(); err != nil {
		return nil, err
	}
	r := &results{call: c, columns: columns}
	r.format, _ = c.format() // destination has checked it
	if c.shell != nil && r.format == "table" && !c.output.toFile() {
		r.limit = c.shell.limit
	}
	c.cleanup = append(c.cleanup, r.finish)
	return r, nil
}

func (r *results) start() error {
	w, err := r.call.destination()
	switch {
	case err != nil:
	case r.format == "json":
		r.w = pointfile.NewJSONWriter(w, r.columns)
	case r.format == "table":
		r.w = newTable(w, r.columns, r.single)
	default:
		r.w, err = pointfile.NewCSVWriter(w, r.columns, r.call.output.raw)
	}
	return err
}

// add writes a row. The command should return any error as it is.
func (r *results) add(cells ...cell) error {
	switch {
	case r.err != nil:
	case r.w == nil:
		r.err = r.start()
	case r.rows == r.limit:
		r.err = errCut
	case r.rows%256 == 0:
		r.err = r.call.ctx.Err()
	}
	if r.err == nil {
		r.err = r.w.Write(cells)
		r.rows++
	}
	return r.err
}

func (r *results) finish(failed bool) error {
	if r.w == nil && !failed {
		if err := r.start(); err != nil {
			return err
		}
	}
	if t, ok := r.w.(*table); ok {
		if err := t.flush(); err != nil {
			return err
		}
	}
	if r.err == errCut {
		r.call.note("... cut at %d rows. Add --output FILE to save them all, or enter \"limit 0\" to see them.", r.limit)
	}
	return nil
}

// printRows prints n rows, each of which the function appends to an empty slice.
func (c *call) printRows(columns []string, n int, row func(i int, cells []cell) []cell) error {
	out, err := c.results(columns...)
	var cells []cell
	for i := 0; i < n && err == nil; i++ {
		cells = row(i, cells[:0])
		err = out.add(cells...)
	}
	return err
}

func (c *call) printRow(columns []string, cells ...cell) error {
	return c.printRows(columns, 1, func(int, []cell) []cell { return cells })
}

// printDistance prints the result of a function that computes one, or passes its error on.
func (c *call) printDistance(distance float64, err error) error {
	if err != nil {
		return err
	}
	return c.printRow([]string{"distance"}, number(distance))
}
