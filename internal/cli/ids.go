package cli

import (
	"context"
	"fmt"
	"hash/maphash"
	"strconv"

	"github.com/tdadb/tdadb/engine"
	"github.com/tdadb/tdadb/internal/pointfile"
)

// idChecker finds the IDs that a commit would refuse. It remembers 128-bit
// hashes, so its memory does not depend on the length of the IDs.
type idChecker struct {
	ctx    context.Context
	stored collection // nil if stored IDs are no obstacle
	seeds  [2]maphash.Seed
	lines  map[[2]uint64]int
	latest [2]uint64

	unnamed bool // some row has no ID, and will be given a number
	mayTake bool // a later row's ID is a number, perhaps that one
}

func newIDChecker(ctx context.Context, stored collection) *idChecker {
	return &idChecker{ctx: ctx, stored: stored, seeds: [2]maphash.Seed{maphash.MakeSeed(), maphash.MakeSeed()}, lines: make(map[[2]uint64]int)}
}

func (c *idChecker) check(r *pointfile.Reader, row *pointfile.Row) error {
	if row.ID == "" {
		return nil
	}
	if len(row.ID) > engine.MaxIDSize {
		return r.BadID(fmt.Sprintf("the ID has %d bytes, and the limit is %d", len(row.ID), engine.MaxIDSize), "")
	}
	c.latest = [2]uint64{maphash.String(c.seeds[0], row.ID), maphash.String(c.seeds[1], row.ID)}
	if first, ok := c.lines[c.latest]; ok {
		return r.BadID(fmt.Sprintf("the ID %q is repeated, first seen at %s %d", row.ID, r.Unit(), first), "choose another column with --id")
	}
	if c.stored == nil {
		return nil
	}
	exists, err := c.stored.Has(c.ctx, row.ID)
	if exists {
		return r.BadID(fmt.Sprintf("the ID %q already exists", row.ID), "--replace overwrites it")
	}
	return err
}

// accept records the row that was just checked.
func (c *idChecker) accept(row *pointfile.Row) {
	if row.ID == "" {
		c.unnamed = true
		return
	}
	c.lines[c.latest] = row.Line
	if c.unnamed && !c.mayTake {
		_, err := strconv.ParseUint(row.ID, 10, 64)
		c.mayTake = err == nil
	}
}
