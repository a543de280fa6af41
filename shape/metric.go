package shape

import (
	"context"
	"encoding/binary"
	"fmt"
	"math"

	"github.com/tdadb/tdadb/mergegram"
	"github.com/tdadb/tdadb/metric"
)

// Metric returns the metric of a [Catalog]: the exact bottleneck distance between
// mergegrams, named "bottleneck". Pass it through engine.Any to check or repair a
// database that holds one.
func Metric() metric.Metric[mergegram.Diagram] { return bottleneck{} }

type bottleneck struct{}

const pairSize = 16 // birth and death as little-endian float64

func (bottleneck) Name() string { return "bottleneck" }

func (bottleneck) Distance(a, b mergegram.Diagram) float64 {
	distance, err := mergegram.Bottleneck(context.Background(), a, b)
	if err != nil {
		return math.NaN() // only for diagrams that Validate refuses
	}
	return distance
}

// Validate asks for what keeps every distance finite.
func (bottleneck) Validate(d mergegram.Diagram) error {
	if err := d.Validate(); err != nil {
		return err
	}
	infinite := 0
	for i, p := range d {
		if p.Birth < 0 {
			return fmt.Errorf("%w: pair %d has the negative birth %v", ErrInvalid, i, p.Birth)
		}
		if math.IsInf(p.Death, 1) {
			infinite++
		}
	}
	if infinite != 1 {
		return fmt.Errorf("%w: the mergegram of a shape has one infinite pair, and this has %d", ErrInvalid, infinite)
	}
	return nil
}

func (bottleneck) Encode(dst []byte, d mergegram.Diagram) []byte {
	for _, p := range d {
		dst = binary.LittleEndian.AppendUint64(dst, math.Float64bits(p.Birth))
		dst = binary.LittleEndian.AppendUint64(dst, math.Float64bits(p.Death))
	}
	return dst
}

func (bottleneck) Decode(data []byte) (mergegram.Diagram, error) {
	if len(data)%pairSize != 0 {
		return nil, fmt.Errorf("%w: %d bytes are not a whole number of pairs", ErrInvalid, len(data))
	}
	d := make(mergegram.Diagram, len(data)/pairSize)
	for i := range d {
		d[i].Birth = math.Float64frombits(binary.LittleEndian.Uint64(data[i*pairSize:]))
		d[i].Death = math.Float64frombits(binary.LittleEndian.Uint64(data[i*pairSize+8:]))
	}
	return d, nil
}
