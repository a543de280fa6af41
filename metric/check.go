package metric

import (
	"bytes"
	"fmt"

	"github.com/tdadb/tdadb/internal/space"
)

// Check tests the contract of [Metric] on every pair and triple of the samples,
// and describes the first breach. It computes n² distances and takes n³ steps,
// so a few hundred samples are plenty. Passing is evidence, not proof.
func Check[P any](m Metric[P], samples []P) error {
	s := space.New(space.GeometryOf(m), 0, nil)
	for i, p := range samples {
		if err := checkEncoding(m, p); err != nil {
			return fmt.Errorf("sample %d: %w", i, err)
		}
		if s.Dimension != nil && s.Dimension(p) != s.Dimension(samples[0]) {
			return fmt.Errorf("samples 0 and %d differ in dimension", i)
		}
	}
	table := make([][]float64, len(samples))
	for i, a := range samples {
		for j, b := range samples {
			d, err := s.Measure(a, b)
			switch {
			case err != nil:
				return fmt.Errorf("samples %d and %d: %w", i, j, err)
			case i == j && d != 0:
				return fmt.Errorf("sample %d is %v from itself", i, d)
			case j < i && d != table[j][i]:
				return fmt.Errorf("not symmetric: d(%d,%d) = %v but d(%d,%d) = %v", i, j, d, j, i, table[j][i])
			}
			table[i] = append(table[i], d)
		}
	}
	return checkTriangles(table)
}

func checkEncoding[P any](m Metric[P], p P) error {
	if err := m.Validate(p); err != nil {
		return err
	}
	data := m.Encode(nil, p)
	if !bytes.Equal(m.Encode([]byte{7}, p), append([]byte{7}, data...)) {
		return fmt.Errorf("%s's Encode does not append the same bytes each time", m.Name())
	}
	scratch := bytes.Clone(data)
	decoded, err := m.Decode(scratch)
	if err != nil {
		return fmt.Errorf("decoding: %w", err)
	}
	clear(scratch)
	if !bytes.Equal(m.Encode(nil, decoded), data) || m.Distance(p, decoded) != m.Distance(p, p) && m.Distance(p, p) == 0 {
		return fmt.Errorf("%s's Decode does not return an equal point of its own", m.Name())
	}
	return nil
}

func checkTriangles(d [][]float64) error {
	for a := range d {
		for b := range d {
			for c := range d {
				if detour := d[a][b] + d[b][c]; d[a][c] > detour*(1+space.Slack) {
					return fmt.Errorf("the triangle inequality fails: d(%d,%d) = %v but d(%d,%d) + d(%d,%d) = %v",
						a, c, d[a][c], a, b, b, c, detour)
				}
			}
		}
	}
	return nil
}
