package persist

import (
	"bytes"
	"errors"
	"os"
	"slices"
	"sort"
)

// lostRanges are the disjoint, ascending key ranges that a tree no longer reaches.
type lostRanges []batchRange

var everythingLost = lostRanges{{}}

func (l lostRanges) contain(key []byte) bool {
	i := sort.Search(len(l), func(i int) bool { return beforeEnd(key, l[i].end) })
	return i < len(l) && bytes.Compare(l[i].start, key) <= 0
}

// salvageBolt walks the newest tree. For what that no longer reaches it looks
// at every page of the file, and the list of free pages tells which are current.
func (s *salvager) salvageBolt(path string) error {
	holder := &boltStore{path: path}
	defer holder.detach()
	if err := catchDamage(nil, func() error { return holder.lock(true, 0, 0) }); errors.Is(err, ErrInUse) {
		return err
	}
	file, err := os.Open(path)
	if err != nil {
		return err
	}
	defer file.Close()
	whole, err := readBoltFile(file)
	if err != nil {
		return err
	}
	newest, previous := s.boltCommits(whole)
	freeErr := newest.loadFreelist()
	lost, err := s.walkCommit(newest, s.add)
	if err != nil || len(lost) == 0 {
		return err
	}
	if freeErr == nil {
		return s.sweep(newest, 2, newest.meta.pages, everythingLost)
	}
	s.notef("the list of free pages is lost too: some records may be out of date, or have been deleted")
	return s.fillGaps(previous, lost)
}

// fillGaps does without the list of free pages. Later sources are surer and
// overwrite earlier ones: any page, the previous commit, pages added after it.
func (s *salvager) fillGaps(previous *boltFile, lost lostRanges) error {
	quiet := &salvager{copier: copier{ctx: s.ctx}}
	lostBefore, err := quiet.walkCommit(previous, func(_, _ []byte) error { return s.ctx.Err() })
	if err != nil {
		return err
	}
	if len(lostBefore) > 0 {
		if err := s.sweep(previous, 2, previous.meta.pages, lost, lostBefore); err != nil {
			return err
		}
	}
	if _, err := quiet.walkCommit(previous, s.addWithin(lost)); err != nil {
		return err
	}
	return s.sweep(previous, max(2, previous.meta.pages), previous.size/boltPageSize+1, lost)
}

func (s *salvager) addWithin(ranges ...lostRanges) func(key, value []byte) error {
	return func(key, value []byte) error {
		if slices.ContainsFunc(ranges, func(l lostRanges) bool { return !l.contain(key) }) {
			return nil
		}
		return s.add(key, value)
	}
}

// boltCommits returns views of the last two commits. One whose meta page is
// beyond repair has no pages.
func (s *salvager) boltCommits(f *boltFile) (newest, previous *boltFile) {
	views := [2]boltFile{*f, *f}
	for id := range views {
		b, err := f.metaBytes(uint64(id))
		if err != nil {
			s.notef("meta page %d is missing", id)
			continue
		}
		m, ok := parseBoltMeta(b)
		if !ok {
			if m, ok = repairBoltMeta(b); ok {
				s.notef("meta page %d had a flipped bit, which was corrected", id)
			} else {
				s.notef("meta page %d is unreadable: the last commit may be lost", id)
			}
		}
		views[id].meta = m
	}
	if views[0].meta.commit > views[1].meta.commit {
		return &views[0], &views[1]
	}
	return &views[1], &views[0]
}

func repairBoltMeta(b []byte) (boltMeta, bool) {
	for bit := range 8 * len(b) {
		b[bit/8] ^= 1 << (bit % 8)
		if m, ok := parseBoltMeta(b); ok {
			return m, true
		}
		b[bit/8] ^= 1 << (bit % 8)
	}
	return boltMeta{}, false
}

// walkCommit visits the records that f's tree still reaches.
func (s *salvager) walkCommit(f *boltFile, visit func(key, value []byte) error) (lostRanges, error) {
	if err := f.loadBucket(); err != nil {
		s.notef("the root of the tree is unreadable: %v", err)
		return everythingLost, nil
	}
	w := &boltWalker{salvager: s, file: f, visit: visit}
	if err := w.page(f.root, batchRange{}, 0); err != nil {
		return nil, err
	}
	if err := f.checkRoot(); err != nil && len(w.lost) == 0 {
		s.notef("the tree may not reach every record: %v", err)
		return everythingLost, nil
	}
	return w.lost, nil
}

type boltWalker struct {
	*salvager
	file  *boltFile
	visit func(key, value []byte) error
	lost  lostRanges
}

func (w *boltWalker) page(p boltPage, bounds batchRange, depth int) error {
	if p.isLeaf() {
		return w.leaf(p)
	}
	for i := range p.count() {
		within := bounds
		if e, err := p.element(i); err == nil && i > 0 {
			within.start = e.key
		}
		if e, err := p.element(i + 1); err == nil && i+1 < p.count() {
			within.end = e.key
		}
		child, err := w.file.child(p, i, depth)
		if err != nil {
			w.notef("the records in one part of the file may be lost: %v", err)
			w.lost = append(w.lost, within)
		} else if err := w.page(child, within, depth+1); err != nil {
			return err
		}
	}
	return nil
}

func (w *boltWalker) leaf(p boltPage) error {
	for i := range p.count() {
		key, value, err := p.record(i)
		if err != nil {
			w.notef("a record is lost: %v", err)
		} else if err := w.visit(key, value); err != nil {
			return err
		}
	}
	return nil
}

// sweep adds the records, within all the ranges, of the leaves from first up to
// end that are not free.
func (s *salvager) sweep(f *boltFile, first, end uint64, ranges ...lostRanges) error {
	add := s.addWithin(ranges...)
	for id := first; id < end && id*boltPageSize < f.size; id++ {
		if err := s.ctx.Err(); err != nil {
			return err
		}
		if !f.isFree(id) {
			if err := sweepLeaf(f, id, add); err != nil {
				return err
			}
		}
	}
	return nil
}

// sweepLeaf relies on no one field of the header, and on no more of the page
// than each record needs. The checksums sort out what is not a record.
func sweepLeaf(f *boltFile, id uint64, add func(key, value []byte) error) error {
	start := id * boltPageSize
	head, err := f.read(start, boltHeaderSize+boltElementSize)
	if err != nil {
		return nil
	}
	p, impliedCount := boltPage(head), int(boltOrder.Uint32(head[boltHeaderSize+4:])/boltElementSize)
	if p.id() != id && !p.isLeaf() || p.flags() == boltBranchFlag || p.flags() == boltFreelistFlag {
		return nil
	}
	for i := range min(max(p.count(), impliedCount), boltPageSize/boltElementSize) {
		at := start + uint64(boltHeaderSize+i*boltElementSize)
		e, err := f.read(at, boltElementSize)
		if err != nil {
			return nil
		}
		offset, keySize, valueSize := boltOrder.Uint32(e[4:]), boltOrder.Uint32(e[8:]), boltOrder.Uint32(e[12:])
		if keySize > maxKeySize {
			continue
		}
		both, err := f.read(at+uint64(offset), uint64(keySize)+uint64(valueSize))
		if err != nil {
			continue
		}
		if value, err := verifyChecksum(both[:keySize], both[keySize:]); err == nil {
			if err := add(both[:keySize], value); err != nil {
				return err
			}
		}
	}
	return nil
}
