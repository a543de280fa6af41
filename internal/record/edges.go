package record

import (
	"context"

	"github.com/tdadb/tdadb/internal/dendrogram"
	"github.com/tdadb/tdadb/internal/parallel"
	"github.com/tdadb/tdadb/persist"
)

// encodeEdges writes two columns. The first has, for each slot, the difference
// of its ends, 0 if it is free; and otherwise the lower end, and the parent's
// slot times 4 plus a bit for each end that is directly under the edge. The
// second has the lengths.
func encodeEdges(chunk *dendrogram.Chunk) []byte {
	var linkSpace [dendrogram.ChunkSlots * 16]byte
	var lengthSpace [dendrogram.ChunkSlots * 8]byte
	links, lengths := column{data: linkSpace[:0]}, lengthSpace[:0]
	for i := range chunk {
		link := &chunk[i]
		if links.putUint(link.To - link.From); link.To == link.From {
			continue
		}
		place := uint64(link.Parent) << 2
		for side, under := range link.Under {
			if under {
				place |= 1 << side
			}
		}
		links.putUint(link.From)
		links.putUint(place)
		lengths = appendFloats(lengths, link.Length)
	}
	return encodeColumns(links.data, lengths)
}

func decodeEdges(data []byte, lastSeq uint64, chunk *dendrogram.Chunk) error {
	var links, lengths column
	if err := decodeColumns(data, &links, &lengths); err != nil {
		return err
	}
	for i := range chunk {
		link := &chunk[i]
		*link = dendrogram.Link{}
		if gap := links.uint(lastSeq); gap > 0 {
			link.From = links.uint(lastSeq - gap)
			place := links.uint(MaxItems << 2)
			link.To, link.Length = link.From+gap, lengths.distance()
			link.Parent, link.Under = dendrogram.Slot(place>>2), [2]bool{place&1 != 0, place&2 != 0}
		}
	}
	return consumed(&links, &lengths)
}

// DropEdges deletes the stored spanning tree.
func (c Collection) DropEdges(batch *persist.Batch) { batch.DeleteRange(c.span(edgesKind)) }

// PutEdges writes a dendrogram's changes. If they replace everything, stored
// says whether there is anything to replace.
func (c Collection) PutEdges(ctx context.Context, batch *persist.Batch, d *dendrogram.Dendrogram, stored bool) error {
	numbers, whole := d.Flush()
	if whole && stored {
		c.DropEdges(batch)
	}
	records := make([][]byte, len(numbers))
	err := parallel.Ranges(ctx, len(numbers), 256, func(lo, hi int) error {
		var chunk dendrogram.Chunk
		for i := lo; i < hi; i++ {
			if d.Chunk(numbers[i], &chunk) {
				records[i] = encodeEdges(&chunk)
			}
		}
		return nil
	})
	for i, number := range numbers {
		put(batch, c.key(edgesKind, uint64(number)), records[i])
	}
	return err
}

// Edges reads the stored dendrogram.
func (c Collection) Edges(ctx context.Context, h *Header) (*dendrogram.Dendrogram, error) {
	d := dendrogram.New(h.Count)
	var chunk dendrogram.Chunk
	err := c.scan(edgesKind, func(number uint64, data []byte) error {
		// There were never more slots than twice the items ever inserted.
		err := errMalformed
		if number <= min(2*h.NextSeq, MaxItems)/dendrogram.ChunkSlots {
			err = decodeEdges(data, max(h.NextSeq, 1)-1, &chunk)
		}
		if err != nil {
			return damaged(err, "edge chunk %d", number)
		}
		d.Restore(int(number), &chunk)
		return ctx.Err()
	})
	if err != nil {
		return nil, err
	}
	return d, damaged(d.Restored(h.Count), "the stored dendrogram")
}
