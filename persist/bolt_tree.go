package persist

import (
	"bytes"
	"slices"
)

// maxBoltDepth is beyond any real tree, so reaching it means a cycle.
const maxBoltDepth = 64

// child follows element i of a branch. The two must agree on the child's first
// key, which verifies both the pointer and the key that searches steer by.
func (f *boltFile) child(branch boltPage, i, depth int) (boltPage, error) {
	e, err := branch.element(i)
	if err != nil {
		return nil, err
	}
	p, err := f.page(e.child)
	if err != nil {
		return nil, err
	}
	first, err := p.checkHeader()
	if err == nil && (depth > maxBoltDepth || p.count() == 0 || !bytes.Equal(first, e.key)) {
		err = damagef("page %d does not belong below page %d", e.child, branch.id())
	}
	return p, err
}

// scan verifies the record before the range and the record after it too. With
// both intact, no damaged key can have kept a record out of the range.
func (f *boltFile) scan(start, end []byte, visit func(key, value []byte) error) error {
	var visitErr error
	err := f.walk(f.root, start, 0, func(key, value []byte) error {
		if bytes.Compare(key, start) < 0 {
			return nil
		}
		if !beforeEnd(key, end) {
			return errStopScan
		}
		visitErr = visit(key, value)
		return visitErr
	})
	if err == errStopScan {
		return visitErr
	}
	return err
}

// walk visits the records below p, from the last one that is at most start.
func (f *boltFile) walk(p boltPage, start []byte, depth int, visit func(key, value []byte) error) error {
	i, err := p.floor(start)
	for ; err == nil && i < p.count(); i++ {
		if p.isLeaf() {
			var key, value []byte
			if key, value, err = p.record(i); err == nil {
				err = visit(key, value)
			}
			continue
		}
		var child boltPage
		if child, err = f.child(p, i, depth); err == nil {
			err = f.walk(child, start, depth+1, visit)
		}
	}
	return err
}

// outerKeys returns the first and last key that keep accepts, or nil.
func (f *boltFile) outerKeys(keep func(key []byte) bool) (first, last []byte, err error) {
	if first, err = f.outerKey(f.root, false, 0, keep); err == nil && first != nil {
		last, err = f.outerKey(f.root, true, 0, keep)
	}
	return first, last, err
}

func (f *boltFile) outerKey(p boltPage, backward bool, depth int, keep func(key []byte) bool) ([]byte, error) {
	for i := range p.count() {
		if backward {
			i = p.count() - 1 - i
		}
		if p.isLeaf() {
			if e, err := p.element(i); err != nil || keep(e.key) {
				return e.key, err
			}
			continue
		}
		child, err := f.child(p, i, depth)
		if err != nil {
			return nil, err
		}
		if key, err := f.outerKey(child, backward, depth+1, keep); key != nil || err != nil {
			return key, err
		}
	}
	return nil, nil
}

// checkRoot verifies that the root page spans all the records.
func (f *boltFile) checkRoot() error {
	first, last, err := f.outerKeys(func([]byte) bool { return true })
	if err == nil && f.sequence != boltSequence(first, last) {
		err = damagef("the first or last record is not the one that was stored")
	}
	return err
}

// A boltAudit verifies all that bbolt relies on when it writes: the keys are in
// order, and every page is either free or used once. A wrong list of free
// pages would have it overwrite records.
type boltAudit struct {
	file    *boltFile
	claimed []bool
	lastKey []byte
}

func (f *boltFile) audit() error {
	a := &boltAudit{file: f, claimed: make([]bool, f.meta.pages)}
	a.claimed[0], a.claimed[1] = true, true
	for i := range f.freeCount() {
		if err := a.claim(f.freePage(i), 1); err != nil {
			return err
		}
	}
	for _, id := range []uint64{f.meta.root, f.meta.freelist} {
		p, err := f.page(id)
		if err != nil {
			return err
		}
		if err := a.claim(id, p.span()); err != nil {
			return err
		}
	}
	if err := a.subtree(f.root, 0); err != nil {
		return err
	}
	if id := slices.Index(a.claimed, false); id >= 0 {
		return damagef("page %d is neither free nor in use", id)
	}
	return nil
}

func (a *boltAudit) claim(first, span uint64) error {
	for n := range span {
		id := first + n
		if id >= uint64(len(a.claimed)) || a.claimed[id] {
			return damagef("page %d is claimed twice or does not exist", id)
		}
		a.claimed[id] = true
	}
	return nil
}

func (a *boltAudit) subtree(p boltPage, depth int) error {
	if depth > 0 || a.file.rootID != 0 {
		if err := a.claim(p.id(), p.span()); err != nil {
			return err
		}
	}
	if p.isLeaf() {
		return a.leaf(p)
	}
	for i := range p.count() {
		child, err := a.file.child(p, i, depth)
		if err == nil {
			err = a.subtree(child, depth+1)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

func (a *boltAudit) leaf(p boltPage) error {
	for i := range p.count() {
		e, err := p.element(i)
		if err != nil {
			return err
		}
		if e.flags != 0 || bytes.Compare(a.lastKey, e.key) >= 0 {
			return damagef("page %d has an entry out of place", p.id())
		}
		a.lastKey = e.key
	}
	return nil
}
