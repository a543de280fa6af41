package pointfile

import (
	"context"
	"errors"
	"io"
	"math"
	"strings"
)

// Pairs reads a file whose only numeric columns are birth and death, as the
// mergegram command writes it. An infinite death is "inf", or null in JSON.
// The boolean is false, with no error, for any other kind of file.
func (s *Source) Pairs(ctx context.Context, opts Options) (pairs [][2]float64, ok bool, err error) {
	opts = Options{Format: opts.Format, Delimiter: opts.Delimiter, Decimal: opts.Decimal, Encoding: opts.Encoding,
		SkipLines: opts.SkipLines, Columns: []string{"birth", "death"}}
	r, err := s.Read(ctx, opts)
	if err != nil {
		// A fault is reported when the file is read as points.
		return nil, errors.Is(err, ErrEmpty), ctx.Err()
	}
	if l, _ := r.dec.describe(); len(l.coords) == 2 && hasOtherCoordinates(l) {
		return nil, false, nil
	}
	for row := &r.row; ; {
		row.Coords, row.Attrs = row.Coords[:0], row.Attrs[:0]
		err := r.dec.next(row)
		if j, isJSON := r.dec.(*jsonDecoder); isJSON && isBadRow(err) && len(row.Coords) == 1 && j.cells[j.layout.coords[1]] == "null" {
			row.Coords, err = append(row.Coords, math.Inf(1)), nil
		}
		if err == io.EOF {
			return pairs, true, nil
		} else if err != nil {
			return nil, true, r.locate(err)
		}
		birth, death := row.Coords[0], row.Coords[1]
		if birth-birth != 0 || !(birth <= death) {
			return nil, true, r.BadPoint("a birth must be finite and no later than its death", "")
		}
		pairs = append(pairs, [2]float64{birth, death})
	}
}

// hasOtherCoordinates allows for the further columns of "mergegram --top".
func hasOtherCoordinates(l *layout) bool {
	for _, c := range l.attrs {
		if name := strings.ToLower(l.columns[c].name); l.columns[c].content == holdsNumbers && name != "size" && name != "life" {
			return true
		}
	}
	return false
}
