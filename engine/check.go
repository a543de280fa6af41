package engine

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"hash/maphash"
	"maps"
	"slices"

	"github.com/tdadb/tdadb/internal/page"
	"github.com/tdadb/tdadb/internal/record"
	"github.com/tdadb/tdadb/internal/seqmap"
	"github.com/tdadb/tdadb/persist"
	"github.com/tdadb/tdadb/tree"
)

// A CheckReport says what [DB.Check] found.
type CheckReport struct {
	// Problems is empty if the database is sound. Otherwise it names the first
	// fault in each part of each collection.
	Problems []string
	// Notes say what could not be checked.
	Notes []string
}

// Check reads everything from the store, past the caches, and verifies the
// checksums, the items and their index, the cover tree's conditions, counts and
// bounds, the spanning tree's minimality and the dendrogram. It costs about as
// much as importing the data. A collection's distances are checked only if its
// metric is built in or given.
//
// An error means that the check could not run; faults are in the report.
func (db *DB) Check(ctx context.Context, metrics ...AnyMetric) (report CheckReport, err error) {
	err = db.view(ctx, func() error {
		problem := func(where string, err error) {
			if err != nil {
				report.Problems = append(report.Problems, where+": "+err.Error())
			}
		}
		problem("store", db.store.Scan(nil, nil, func(_, _ []byte) error { return ctx.Err() }))
		headers, err := record.Headers(db.store)
		if err != nil {
			problem("collections", err)
			return ctx.Err()
		}
		problem("collections", db.checkLabels(headers))
		for _, header := range headers {
			where := fmt.Sprintf("collection %q", header.Name)
			m := findMetric(header.Metric, metrics)
			if m == nil {
				m = Any[[]byte](rawMetric{})
				report.Notes = append(report.Notes, fmt.Sprintf("%s: no distance was checked, as metric %q is not available", where, header.Metric))
			}
			for _, err := range m.check(ctx, db, header) {
				problem(where, err)
			}
		}
		return ctx.Err()
	})
	if err != nil {
		return CheckReport{}, err
	}
	return report, nil
}

// checkLabels finds a collection whose header, label or number is lost.
func (db *DB) checkLabels(headers []record.Header) error {
	labels, err := record.Labels(db.store)
	if err == nil && len(labels) != len(headers) {
		return fmt.Errorf("%d have records, but %d have a header", len(labels), len(headers))
	}
	var next record.Header
	if err == nil {
		err = next.Create(new(persist.Batch), db.store)
	}
	for _, h := range headers {
		if err == nil && h.Number >= next.Number {
			err = fmt.Errorf("the number of %q would be used again", h.Name)
		}
		if err == nil && !slices.Contains(labels, record.Header{Name: h.Name, Metric: h.Metric, Number: h.Number}) {
			err = fmt.Errorf("the label of %q is missing", h.Name)
		}
	}
	return err
}

func (m anyMetric[P]) check(ctx context.Context, db *DB, header record.Header) []error {
	c := newCollection(db, db.newShared(header), m.Metric, &pageCache{budget: db.pages.budget})
	t, err := c.tree()
	if err != nil {
		return []error{err}
	}
	var problems []error
	sound := func(part string, err error) bool {
		if err != nil {
			problems = append(problems, fmt.Errorf("%s: %w", part, err))
		}
		return err == nil
	}
	sound("items", c.checkItems(ctx, t))
	if sound("tree", t.Check(ctx)) && !header.Behind && sound("spanning tree", c.loadForest(ctx, t)) {
		sound("spanning tree", c.forest.Check(ctx))
	}
	return problems
}

// checkItems verifies that the item blocks, the ID index, the attribute counts
// and the tree agree. It keeps hashes of the items, not the items.
func (c *Collection[P]) checkItems(ctx context.Context, t *tree.Tree[P]) error {
	records, header := c.shared.records, &c.shared.header
	seed := maphash.MakeSeed()
	hashID := func(id string) int32 { return int32(maphash.String(seed, id)) | 1 }
	hashItem := func(id string, point []byte) int32 { return hashID(id) ^ int32(maphash.Bytes(seed, point))&^1 }
	var ids, items seqmap.Map
	names := map[string]int{}
	err := c.scan(ctx, func(item *record.Item) error {
		if item.Seq >= header.NextSeq {
			return fmt.Errorf("%q has a sequence number that was never handed out", item.ID)
		}
		point, err := records.Point(item)
		ids.Set(item.Seq, hashID(item.ID))
		items.Set(item.Seq, hashItem(item.ID, point))
		return cmp.Or(err, records.Attrs(item, func(a record.Attr) { names[a.Name]++ }))
	})
	if err != nil {
		return err
	}
	if counts, err := records.AttrNames(); err != nil || !maps.Equal(counts, names) {
		return cmp.Or(err, errors.New("the counts of attributes are wrong"))
	}
	indexed := 0
	err = records.IDs(func(id string, seq uint64) error {
		if indexed++; ids.Get(seq) != hashID(id) {
			return fmt.Errorf("the ID index leads from %q to another item or to none", id)
		}
		return ctx.Err()
	})
	if err != nil || indexed != header.Count {
		return cmp.Or(err, fmt.Errorf("the ID index has %d of %d items", indexed, header.Count))
	}
	var point []byte
	var breach error
	err = page.Of(t).Scan(0, header.Count, page.Duplicate, func(_ int, s *page.Slot[P]) bool {
		point = c.metric.Encode(point[:0], s.Point)
		if breach = ctx.Err(); items.Get(s.Seq) != hashItem(s.ID, point) {
			breach = fmt.Errorf("%q is in the tree twice, or differs from its record", s.ID)
		} else {
			items.Set(s.Seq, 0)
		}
		return breach == nil
	})
	return cmp.Or(err, breach)
}
