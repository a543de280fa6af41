package persist

import (
	"bytes"
	"cmp"
	"container/heap"
	"fmt"
	"iter"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/cockroachdb/pebble/v2"
	"github.com/cockroachdb/pebble/v2/vfs"
)

// A keyVersion is one write to a key. The highest sequence number is the newest.
type keyVersion struct {
	key, stored []byte
	sequence    pebble.SeqNum
	deleted     bool
}

func compareVersions(a, b keyVersion) int {
	return cmp.Or(bytes.Compare(a.key, b.key), cmp.Compare(b.sequence, a.sequence))
}

// A rangeDeletion removes the older versions in its range.
type rangeDeletion struct {
	batchRange
	sequence pebble.SeqNum
}

// pebbleSalvager reads the tables and logs without pebble's database, which
// gives up on a whole key range at the first bad block.
type pebbleSalvager struct {
	*salvager
	deletions []rangeDeletion
	sequences map[string]pebble.SeqNum // of the tables that hold a single commit
}

func (s *salvager) salvagePebble(root string) error {
	lock, err := lockDirectory(vfs.Default, root)
	if err != nil {
		return err
	}
	defer lock.Close()
	dir := filepath.Join(root, pebbleSubdir)
	p := &pebbleSalvager{salvager: s, sequences: map[string]pebble.SeqNum{}}
	names, err := p.liveFiles(root, dir)
	if err != nil {
		s.notef("the manifest is unreadable, so every table and log was used, and after a crash some may be out of date: %v", err)
		if names, err = vfs.Default.List(dir); err != nil {
			s.notef("all records are lost: %v", err)
		}
	}
	// Newest first, which settles ties between versions whose numbers were reset.
	slices.SortFunc(names, func(a, b string) int { return cmp.Or(len(b)-len(a), cmp.Compare(b, a)) })
	var sources []iter.Seq[keyVersion]
	for _, name := range names {
		if err := s.ctx.Err(); err != nil {
			return err
		}
		switch path := filepath.Join(dir, name); filepath.Ext(name) {
		case ".log":
			sources = append(sources, slices.Values(p.readLog(path)))
		case ".sst":
			sources = append(sources, p.readTable(path))
		}
	}
	return p.keepNewest(mergeVersions(sources))
}

// liveFiles asks pebble which tables and logs the manifest counts on.
func (p *pebbleSalvager) liveFiles(root, dir string) (names []string, err error) {
	logs := &logSpy{FS: vfs.Default}
	guard := newGuardFS(logs, root)
	err = catchDamage(nil, func() error {
		if err := guard.checkSeal(dir, false); err != nil {
			return err
		}
		o := pebbleOptions(guard)
		o.ReadOnly, o.DisableConsistencyCheck = true, true
		db, err := pebble.Open(dir, o)
		if err != nil {
			return pebbleError(err)
		}
		defer db.Close()
		levels, err := db.SSTables()
		for _, table := range slices.Concat(levels...) {
			name := fmt.Sprintf("%s.sst", table.BackingSSTNum)
			if names = append(names, name); table.SmallestSeqNum == table.LargestSeqNum {
				p.sequences[name] = table.LargestSeqNum
			}
		}
		return err
	})
	return append(names, logs.opened...), err
}

// A logSpy notes the logs that pebble replays. It shows them, and the options
// file, as empty, so that only the manifest can make opening fail.
type logSpy struct {
	vfs.FS
	opened []string
}

func (s *logSpy) Open(name string, opts ...vfs.OpenOption) (vfs.File, error) {
	base := filepath.Base(name)
	if strings.HasSuffix(base, ".log") {
		s.opened = append(s.opened, base)
	} else if !strings.HasPrefix(base, "OPTIONS-") {
		return s.FS.Open(name, opts...)
	}
	return vfs.NewMemFile(nil), nil
}

// keepNewest adds the first version of each key unless it is deleted.
func (p *pebbleSalvager) keepNewest(versions iter.Seq[keyVersion]) error {
	slices.SortFunc(p.deletions, func(a, b rangeDeletion) int { return bytes.Compare(a.start, b.start) })
	ahead := p.deletions
	var covering []rangeDeletion
	var last []byte
	for v := range versions {
		if bytes.Equal(v.key, last) {
			continue
		}
		last = v.key
		for len(ahead) > 0 && bytes.Compare(ahead[0].start, v.key) <= 0 {
			covering, ahead = append(covering, ahead[0]), ahead[1:]
		}
		covering = slices.DeleteFunc(covering, func(d rangeDeletion) bool { return !beforeEnd(v.key, d.end) })
		if v.deleted || slices.ContainsFunc(covering, func(d rangeDeletion) bool { return d.sequence > v.sequence }) {
			continue
		}
		value, err := verifyChecksum(v.key, v.stored)
		if err != nil {
			p.notef("a record is lost: %v", err)
		} else if err := p.add(v.key, value); err != nil {
			return err
		}
	}
	return nil
}

// mergeVersions merges sorted sources; of equal versions the earlier source's is first.
func mergeVersions(sources []iter.Seq[keyVersion]) iter.Seq[keyVersion] {
	return func(yield func(keyVersion) bool) {
		var h versionHeap
		for rank, source := range sources {
			next, stop := iter.Pull(source)
			defer stop()
			if v, ok := next(); ok {
				h = append(h, versionCursor{v, next, rank})
			}
		}
		for heap.Init(&h); len(h) > 0 && yield(h[0].head); {
			var ok bool
			if h[0].head, ok = h[0].next(); ok {
				heap.Fix(&h, 0)
			} else {
				heap.Pop(&h)
			}
		}
	}
}

type versionCursor struct {
	head keyVersion
	next func() (keyVersion, bool)
	rank int
}

type versionHeap []versionCursor

func (h versionHeap) Len() int      { return len(h) }
func (h versionHeap) Swap(i, j int) { h[i], h[j] = h[j], h[i] }
func (h *versionHeap) Push(c any)   { *h = append(*h, c.(versionCursor)) }

func (h versionHeap) Less(i, j int) bool {
	return cmp.Or(compareVersions(h[i].head, h[j].head), h[i].rank-h[j].rank) < 0
}

func (h *versionHeap) Pop() any {
	*h = (*h)[:len(*h)-1]
	return nil
}

// readWhole returns as much of a file as can be read.
func (p *pebbleSalvager) readWhole(path string) []byte {
	data, err := os.ReadFile(path)
	if err != nil {
		p.notef("%s is lost, and older versions may stand in for its records: %v", filepath.Base(path), err)
	}
	return data
}

// maskChecksum turns a CRC-32C into the form that pebble stores.
func maskChecksum(c uint32) uint32 { return (c>>15 | c<<17) + 0xa282ead8 }
