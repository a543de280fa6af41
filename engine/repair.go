package engine

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strconv"

	"github.com/tdadb/tdadb/internal/record"
	"github.com/tdadb/tdadb/persist"
)

// A RepairReport says what [Repair] saved and what it could not.
type RepairReport struct {
	Collections []RepairedCollection
	// Problems describe the damage, and any collection that was left out.
	Problems []string
}

// A RepairedCollection counts one collection's items.
type RepairedCollection struct {
	Name      string
	Recovered int
	// Lost is how many fewer that is than the collection last recorded, or 0 if
	// that record is lost too.
	Lost int
	// LostAttrs counts the recovered items whose attributes, if any, are lost.
	LostAttrs int
}

// Repair builds a new database at dest, of the same kind, from every item that
// can still be read at path, which it does not change. Small points are stored
// twice, so most survive one damaged record.
//
// A collection whose metric is neither built in nor given is copied if it is
// whole, and otherwise left out and reported.
func Repair(ctx context.Context, path, dest string, metrics ...AnyMetric) (report RepairReport, err error) {
	kind, err := persist.Detect(path)
	if err != nil {
		return report, err
	}
	if _, err := os.Lstat(dest); err == nil {
		return report, fmt.Errorf("%s: %w", dest, fs.ErrExist)
	}
	// What is readable goes to disk first, since it may not fit in memory.
	dir, err := os.MkdirTemp(filepath.Dir(filepath.Clean(dest)), ".tdadb-repair-")
	if err != nil {
		return report, err
	}
	defer os.RemoveAll(dir)
	remains, err := persist.Open(filepath.Join(dir, "remains"), &persist.Options{NoSync: true})
	if err != nil {
		return report, err
	}
	defer remains.Close()
	if report.Problems, err = persist.Salvage(ctx, path, remains); err != nil {
		return report, err
	}
	if _, err := record.CheckFormat(remains); errors.Is(err, ErrVersion) {
		return report, fmt.Errorf("%s: %w", path, err)
	}
	err = persist.Create(dest, kind, func(store persist.Store) error {
		r := repairer{newDB(remains, Options{ReadOnly: true}, false), newDB(store, Options{}, true), metrics, &report}
		return r.run(ctx)
	})
	return report, err
}

type repairer struct {
	from, to *DB
	metrics  []AnyMetric
	report   *RepairReport
}

func (r *repairer) problem(format string, args ...any) {
	r.report.Problems = append(r.report.Problems, fmt.Sprintf(format, args...))
}

// A wreck is what remains of a collection.
type wreck struct {
	*shared
	RepairedCollection
}

func (r *repairer) run(ctx context.Context) error {
	values := new(persist.Batch)
	if err := record.CopyValues(values, r.from.store); err != nil {
		return err
	}
	headers, err := r.headers()
	if err := cmp.Or(err, r.to.apply(values)); err != nil {
		return err
	}
	for _, header := range headers {
		w := &wreck{r.from.newShared(header), RepairedCollection{Name: header.Name}}
		if m := findMetric(header.Metric, r.metrics); m != nil {
			empty := record.Header{Name: header.Name, Metric: header.Metric, NextID: header.NextID, Deferred: header.Deferred}
			if _, err = r.to.create(empty); err == nil {
				err = m.refill(ctx, r.to, w)
			}
		} else {
			err = r.copyIfWhole(ctx, w)
		}
		if err != nil {
			return fmt.Errorf("collection %q: %w", header.Name, err)
		}
		w.Lost = max(0, header.Count-w.Recovered)
		r.report.Collections = append(r.report.Collections, w.RepairedCollection)
	}
	return nil
}

// headers returns a header for every collection that can be identified, oldest first.
func (r *repairer) headers() ([]record.Header, error) {
	headers, _ := record.Headers(r.from.store) // those it misses are found by their labels
	headers = slices.DeleteFunc(headers, func(h record.Header) bool { return h.Metric == "" })
	labels, err := record.Labels(r.from.store)
	for _, label := range slices.Backward(labels) { // of two with one name, the older was dropped
		switch {
		case slices.ContainsFunc(headers, func(h record.Header) bool { return h.Number == label.Number || h.Name == label.Name }):
		case label.Name == "":
			r.problem("a collection was left out: its name and metric are lost")
		default:
			r.problem("collection %q: its header is lost, so the number of lost items is unknown, and IDs of deleted items may be assigned again", label.Name)
			headers = append(headers, label)
		}
	}
	slices.SortFunc(headers, func(a, b record.Header) int { return cmp.Compare(a.Number, b.Number) })
	return headers, err
}

func (r *repairer) copyIfWhole(ctx context.Context, w *wreck) error {
	if problems := Any[[]byte](rawMetric{}).check(ctx, r.from, w.header); len(problems) > 0 {
		r.problem("collection %q was left out: it is damaged, and rebuilding it needs metric %q", w.Name, w.header.Metric)
		return ctx.Err()
	}
	s, err := r.to.create(w.header)
	if err != nil {
		return err
	}
	w.Recovered = w.header.Count
	return w.records.CopyTo(s.records)
}

func (m anyMetric[P]) refill(ctx context.Context, db *DB, w *wreck) error {
	c, err := OpenCollection(db, w.Name, m.Metric, nil)
	if err != nil {
		return err
	}
	var batch Batch[P]
	bytes := 0
	err = w.records.Salvage(func(stored *record.Item, whole bool) (err error) {
		item := Item[P]{ID: stored.ID}
		encoded, err := w.records.Point(stored)
		if err == nil {
			item.Point, err = m.Decode(encoded)
		}
		if err != nil || m.Validate(item.Point) != nil {
			return ctx.Err()
		}
		if dimension := c.geometry.Dimension; dimension != nil {
			if w.header.Dim = cmp.Or(w.header.Dim, dimension(item.Point)); dimension(item.Point) != w.header.Dim {
				return ctx.Err()
			}
		}
		if n, err := strconv.ParseUint(item.ID, 10, 40); err == nil && w.header.NextSeq == 0 {
			c.shared.header.NextID = max(c.shared.header.NextID, n+1) // the counter is lost
		}
		if item.Attrs, err = readAttrs(w.records, stored); err != nil || !whole {
			item.Attrs = nil
			w.LostAttrs++
		}
		batch.Insert = append(batch.Insert, item)
		if bytes += 256 + stored.Size(); bytes < MaxCommitSize/2 {
			return ctx.Err()
		}
		err, batch, bytes = c.commitSalvaged(ctx, batch, true), Batch[P]{}, 0
		return err
	})
	if err == nil {
		err = c.commitSalvaged(ctx, batch, false)
	}
	w.Recovered = c.shared.header.Count
	return err
}

// commitSalvaged inserts items of which, where damage brought back a replaced
// one, the newest with each ID wins.
func (c *Collection[P]) commitSalvaged(ctx context.Context, batch Batch[P], more bool) error {
	seen := map[string]bool{}
	slices.Reverse(batch.Insert)
	batch.Insert = slices.DeleteFunc(batch.Insert, func(item Item[P]) bool {
		defer func() { seen[item.ID] = true }()
		return seen[item.ID]
	})
	slices.Reverse(batch.Insert)
	batch.Replace, batch.DeferMST = true, more
	_, err := c.Commit(ctx, batch)
	return err
}
