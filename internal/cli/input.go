package cli

import (
	"errors"
	"fmt"
	"io"
	"math"

	"github.com/tdadb/tdadb/engine"
	"github.com/tdadb/tdadb/internal/pointfile"
)

// The engine builds fastest in one commit, so batches are large.
const (
	defaultBatchRows  = 2_000_000
	defaultBatchBytes = 512 << 20
	skipsShown        = 5
)

// input is the points of some files. It checks all of them first, and then
// hands them over in batches; if there is only one, the files are read once.
type input struct {
	call      *call
	space     space
	options   pointfile.Options
	sources   []*pointfile.Source
	dimension int        // 0 until known
	maxRows   int        // in a batch
	maxBytes  int        // likewise
	ids       *idChecker // nil for queries, whose IDs and attributes are ignored
	mayBeVoid bool       // an empty file is no error

	rows    int   // good ones
	skipped []int // the places of the others among all rows, from 0
	whole   batch // every good row, if they fit
}

func (c *call) newInput(sp space, dimension int, sources ...*pointfile.Source) (*input, error) {
	opts, err := c.readOptions(sp, dimension)
	return &input{call: c, space: sp, options: opts, sources: sources, dimension: dimension,
		maxRows: defaultBatchRows, maxBytes: defaultBatchBytes}, err
}

// weight is what a row counts against [engine.MaxCommitSize].
func (in *input) weight(row *pointfile.Row) int {
	coordinate := 8
	if in.space.form() == singles {
		coordinate = 4
	}
	return 64 + len(row.ID) + len(row.Text) + coordinate*len(row.Coords) + attrsSize(row.Attrs)
}

// attrsSize is what the engine counts against [engine.MaxAttrsSize].
func attrsSize(attrs []pointfile.Attr) int {
	size := 0
	for _, a := range attrs {
		size += len(a.Name) + len(a.Value.Text) + 10
	}
	return size
}

// scan reads every source, calling visit with each row or the error in its place.
func (in *input) scan(stage string, visit func(*pointfile.Reader, *pointfile.Row, error) error, done func(*pointfile.Source, *pointfile.Reader)) error {
	c := in.call
	for _, src := range in.sources {
		r, err := src.Read(c.ctx, in.options)
		if in.mayBeVoid && errors.Is(err, pointfile.ErrEmpty) {
			continue
		} else if err != nil {
			return err
		}
		if in.options.Order == nil {
			in.options.Order = r.Names()
		}
		for n := 0; ; n++ {
			if n%1024 == 0 {
				if err := c.ctx.Err(); err != nil {
					return err
				}
				c.progress.show(stage+" "+src.Name(), src.Offset(), src.Size())
			}
			row, err := r.Next()
			if err == io.EOF {
				break
			}
			if err == nil && in.ids == nil {
				row.ID, row.Attrs = "", nil
			}
			if err := visit(r, row, err); err != nil {
				return err
			}
		}
		done(src, r)
	}
	return nil
}

// check reads all the input and fails at the first bad row, unless those are to be skipped.
func (in *input) check() error {
	c := in.call
	b, size, fits := in.space.newBatch(), 0, true
	visit := func(r *pointfile.Reader, row *pointfile.Row, err error) error {
		if err == nil {
			// Past one batch, points are converted only to be validated.
			if b.len() >= in.maxRows || size >= in.maxBytes || !fits && (b.len() >= 4096 || size >= 1<<20) {
				b, size, fits = in.space.newBatch(), 0, false
			}
			err = in.admit(r, row, b)
		}
		if err != nil {
			return in.skip(err)
		}
		in.rows, size = in.rows+1, size+in.weight(row)
		return nil
	}
	err := in.scan("reading", visit, func(src *pointfile.Source, r *pointfile.Reader) {
		if summary := r.Summary(); summary != "" {
			c.note("%s: %s", src.Name(), summary)
		}
	})
	if err != nil {
		return err
	}
	if fits {
		in.whole = b
	}
	if n := len(in.skipped); n > 0 && in.rows == 0 {
		return fmt.Errorf("no row is good: %s skipped", plural(n, "bad row"))
	} else if n > 0 {
		c.note("skipped %s", plural(n, "bad row"))
	}
	return nil
}

// admit adds a row to b if the engine would accept it.
func (in *input) admit(r *pointfile.Reader, row *pointfile.Row, b batch) error {
	if in.dimension != 0 && len(row.Coords) != in.dimension {
		return r.BadPoint(fmt.Sprintf("the point has %s, and the dimension is %d", plural(len(row.Coords), "coordinate"), in.dimension), "choose the coordinates with --columns")
	}
	if len(row.Text) > engine.MaxPointSize {
		return r.BadPoint(fmt.Sprintf("the string has %d bytes, and the limit is %d", len(row.Text), engine.MaxPointSize), "")
	}
	if size := attrsSize(row.Attrs); size > engine.MaxAttrsSize {
		return r.BadRow(fmt.Sprintf("the attributes take %d bytes, and the limit is %d", size, engine.MaxAttrsSize), "")
	}
	for _, a := range row.Attrs {
		if len(a.Name) > engine.MaxIDSize || a.Name == "" {
			return r.BadRow(fmt.Sprintf("an attribute's name must have 1 to %d bytes, not %d", engine.MaxIDSize, len(a.Name)), "")
		}
	}
	if in.ids != nil {
		if err := in.ids.check(r, row); err != nil {
			return err
		}
	}
	if err := b.add(row); err != nil {
		for i, x := range row.Coords {
			if in.space.form() == singles && math.IsInf(float64(float32(x)), 0) {
				return r.BadCoordinate(i, fmt.Sprintf("%g is too large for float32", x), "")
			}
		}
		return r.BadPoint(err.Error(), "")
	}
	if in.ids != nil {
		in.ids.accept(row)
	}
	in.dimension = len(row.Coords)
	return nil
}

// skip passes over a bad row if that was asked for, or returns the error.
func (in *input) skip(err error) error {
	bad, ok := errors.AsType[*pointfile.Error](err)
	if !ok || !bad.BadRow {
		return err
	}
	if !in.call.files.skipBad {
		return fmt.Errorf("%w (--skip-bad leaves out such rows)", err)
	}
	if len(in.skipped) < skipsShown {
		in.call.note("skipping %s: %s: %s", bad.File, bad.Place, bad.Problem)
	}
	in.skipped = append(in.skipped, in.rows+len(in.skipped))
	return nil
}

// batches hands over the checked rows. There is always a last batch, even if it is empty.
func (in *input) batches(use func(b batch, last bool) error) error {
	if in.whole != nil {
		return use(in.whole, true)
	}
	errChanged := errors.New("the input changed while it was being read")
	b, size := in.space.newBatch(), 0
	skipped, place := in.skipped, -1
	visit := func(_ *pointfile.Reader, row *pointfile.Row, err error) error {
		if place++; len(skipped) > 0 && skipped[0] == place {
			skipped = skipped[1:]
			return nil
		}
		if err != nil {
			return err
		}
		if b.len() >= in.maxRows || size >= in.maxBytes {
			if err := use(b, false); err != nil {
				return err
			}
			b, size = in.space.newBatch(), 0
		}
		if size += in.weight(row); b.add(row) != nil {
			return errChanged
		}
		return nil
	}
	if err := in.scan("loading", visit, func(*pointfile.Source, *pointfile.Reader) {}); err != nil {
		return err
	}
	if place+1 != in.rows+len(in.skipped) {
		return errChanged
	}
	return use(b, true)
}
