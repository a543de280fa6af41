package persist

import (
	"errors"
	"fmt"
	"maps"
	"math/rand/v2"
	"os/exec"
	"path"
	"strings"
	"sync"
	"syscall"
	"testing"

	"github.com/cockroachdb/pebble/v2/vfs"
	"github.com/cockroachdb/pebble/v2/vfs/errorfs"
)

// faultWorkload creates, writes, compacts and reopens a store until something
// fails. It returns the states before and after the last commit that it tried.
func faultWorkload(t *testing.T, fsys vfs.FS, onCommit func(storeModel)) (acknowledged, attempted storeModel, err error) {
	r := rand.New(rand.NewPCG(10, 11))
	acknowledged, attempted = storeModel{}, storeModel{}
	for range 2 {
		s, err := OpenPebbleFS(fsys, "/db", nil)
		if err != nil {
			return acknowledged, attempted, err
		}
		for i := 0; i < 4 && err == nil; i++ {
			b := randomBatch(r, 200, 20)
			if i == 1 {
				b.Set([]byte("large"), make([]byte, 300<<10)) // fills the first memtable
			}
			if i == 3 {
				ingestFrom(s, 0)
			}
			attempted.apply(b)
			onCommit(maps.Clone(attempted))
			if err = s.Apply(b); err == nil {
				acknowledged.apply(b)
			}
			if i == 2 && err == nil {
				err = s.Compact(t.Context())
			}
		}
		if err != nil {
			_, getErr := s.Get([]byte("large"))
			wantError(t, getErr, ErrFailed)
			wantError(t, s.Apply(oneSet("k", "v")), ErrFailed)
		}
		if err = errors.Join(err, s.Close()); err != nil {
			return acknowledged, attempted, err
		}
	}
	return acknowledged, attempted, nil
}

func wantOneOf(t *testing.T, fsys vfs.FS, when string, states ...storeModel) {
	t.Helper()
	s, err := OpenPebbleFS(fsys, "/db", nil)
	if err != nil {
		t.Fatalf("%s: %v", when, err)
	}
	defer s.Close()
	got, err := readStore(s)
	noError(t, err)
	for _, m := range states {
		if maps.Equal(got, m) {
			return
		}
	}
	t.Fatalf("%s: the store holds neither the acknowledged nor the attempted commit", when)
}

// reusedLogFS makes errorfs see writes to reused logs, which it does not wrap.
type reusedLogFS struct {
	vfs.FS
	injector errorfs.Injector
}

func (f reusedLogFS) ReuseForWrite(from, to string, c vfs.DiskWriteCategory) (vfs.File, error) {
	file, err := f.FS.ReuseForWrite(from, to, c)
	if err != nil {
		return nil, err
	}
	return errorfs.WrapFile(file, f.injector), nil
}

func injecting(fsys vfs.FS, onWrite func(errorfs.Op) error) vfs.FS {
	var mu sync.Mutex
	injector := errorfs.InjectorFunc(func(op errorfs.Op) error {
		if op.Kind.ReadOrWrite() == errorfs.OpIsRead || op.Kind == errorfs.OpLock {
			return nil
		}
		mu.Lock()
		defer mu.Unlock()
		return onWrite(op)
	})
	return reusedLogFS{errorfs.Wrap(fsys, injector), injector}
}

// A faultSite is one kind of operation on one kind of file. Counting by site
// keeps background work from shifting which operation fails.
type faultSite struct {
	kind errorfs.OpKind
	file string
}

func siteOf(op errorfs.Op) faultSite {
	return faultSite{op.Kind, strings.Trim(path.Base(op.Path), "0123456789")}
}

func TestPebbleSurvivesEveryFailedWrite(t *testing.T) {
	sites := map[faultSite]int{}
	_, _, err := faultWorkload(t, injecting(vfs.NewMem(), func(op errorfs.Op) error {
		sites[siteOf(op)]++
		return nil
	}), func(storeModel) {})
	noError(t, err)
	for kind, files := range map[errorfs.OpKind][]string{
		errorfs.OpCreate:    {".log", ".sst", "MANIFEST-"},
		errorfs.OpFileWrite: {".log", ".sst", "MANIFEST-"},
		errorfs.OpFileSync:  {"MANIFEST-", "pebble", "db"},
		errorfs.OpRemove:    {".log", ".sst"},
		errorfs.OpRename:    {unfinishedMarker, "temporary.000000.dbtmp"},
	} {
		for _, file := range files {
			if sites[faultSite{kind, file}] == 0 {
				t.Errorf("the workload has no operation %d on %s", kind, file)
			}
		}
	}
	for site, count := range sites {
		fired := false
		for n := 0; n < count; n += sweepStride() {
			fired = failOnce(t, site, n) || fired
		}
		if !fired {
			t.Errorf("fault %v never fired", site)
		}
	}
}

// failOnce fails operation n of a site, and checks what the store holds afterwards.
func failOnce(t *testing.T, site faultSite, n int) (fired bool) {
	mem, seen := vfs.NewCrashableMem(), 0
	acknowledged, attempted, err := faultWorkload(t, injecting(mem, func(op errorfs.Op) error {
		if siteOf(op) == site {
			if seen++; seen == n+1 {
				return syscall.ENOSPC
			}
		}
		return nil
	}), func(storeModel) {})
	if seen <= n {
		noError(t, err)
		return false
	}
	fault := fmt.Sprintf("fault %d of %v", n, site)
	if !errors.Is(err, ErrFailed) || !errors.Is(err, syscall.ENOSPC) {
		t.Fatalf("%s gave %v", fault, err)
	}
	wantOneOf(t, mem.CrashClone(vfs.CrashCloneCfg{}), "power loss after "+fault, acknowledged, attempted)
	wantOneOf(t, mem, "after "+fault, acknowledged, attempted)
	return true
}

func TestPebbleSurvivesPowerLossAtEveryWrite(t *testing.T) {
	type crash struct {
		fs      vfs.FS
		commits int
	}
	mem, r := vfs.NewCrashableMem(), rand.New(rand.NewPCG(12, 13))
	var mu sync.Mutex
	var crashes []crash
	states := []storeModel{{}, {}}
	_, _, err := faultWorkload(t, injecting(mem, func(errorfs.Op) error {
		mu.Lock()
		defer mu.Unlock()
		clone := mem.CrashClone(vfs.CrashCloneCfg{UnsyncedDataPercent: 50 * r.IntN(3), RNG: r})
		crashes = append(crashes, crash{clone, len(states)})
		return nil
	}), func(m storeModel) {
		mu.Lock()
		defer mu.Unlock()
		states = append(states, m)
	})
	noError(t, err)
	if len(crashes) < 100 {
		t.Fatalf("only %d writes were seen", len(crashes))
	}
	for i, c := range crashes {
		if i%sweepStride() == 0 {
			wantOneOf(t, c.fs, fmt.Sprint("power loss ", i), states[c.commits-2:c.commits]...)
		}
	}
}

// Batches over half a memtable, and those written as tables, each take their own way.
func TestPebbleFailsLargeBatch(t *testing.T) {
	for file, size := range map[string]int{".dbtmp": defaultIngestSize, ".log": 3 << 20, ".sst": 3 << 20} {
		mem, full := vfs.NewMem(), false
		var mu sync.Mutex
		s, err := OpenPebbleFS(injecting(mem, func(op errorfs.Op) error {
			mu.Lock()
			defer mu.Unlock()
			if full && op.Kind == errorfs.OpFileWrite && strings.HasSuffix(op.Path, file) {
				return syscall.ENOSPC
			}
			return nil
		}), "/db", nil)
		noError(t, err)
		noError(t, s.Apply(oneSet("a", "small")))
		mu.Lock()
		full = true
		mu.Unlock()
		large := strings.Repeat("x", size)
		wantError(t, errors.Join(s.Apply(oneSet("b", large)), s.Close()), syscall.ENOSPC)
		wantOneOf(t, mem, file, storeModel{"a": "small"}, storeModel{"a": "small", "b": large})
	}
}

func TestPebbleBatchOfSeveralTables(t *testing.T) {
	mem, m := vfs.NewCrashableMem(), storeModel{}
	s, err := OpenPebbleFS(mem, "/db", &Options{NoSync: true})
	noError(t, err)
	defer s.Close()
	small, large := oneSet("unsynced", "x"), new(Batch)
	for i := range 100 {
		small.Set(numberedKey(i), []byte("old"))
	}
	for _, i := range []int{20, 40, 60} {
		large.Set(numberedKey(i), make([]byte, tableSize))
	}
	large.DeleteRange(numberedKey(45), numberedKey(70))
	large.DeleteRange(numberedKey(10), numberedKey(50))
	large.DeleteRange(numberedKey(12), numberedKey(14))
	large.DeleteRange(numberedKey(80), numberedKey(90))
	for _, b := range []*Batch{small, large} {
		noError(t, s.Apply(b))
		m.apply(b)
	}
	wantOneOf(t, mem.CrashClone(vfs.CrashCloneCfg{}), "power loss", m)
}

func TestGuardChangesNothingAfterFailure(t *testing.T) {
	mem := vfs.NewMem()
	g := newGuardFS(mem, "/")
	f, err := g.Create("kept", vfs.WriteCategoryUnspecified)
	noError(t, err)
	noError(t, g.Link("missing", "link"))
	wantError(t, g.failure(), ErrFailed)
	before := mem.String()
	_, writeErr := f.Write([]byte("x"))
	swallowed, createErr := g.Create("new", vfs.WriteCategoryUnspecified)
	_, syncErr := swallowed.SyncTo(1)
	noError(t, errors.Join(writeErr, createErr, syncErr, swallowed.Preallocate(0, 9), swallowed.Sync(), swallowed.Close(), f.Close(),
		g.Link("kept", "link"), g.Rename("kept", "moved"), g.Remove("kept"), g.RemoveAll("kept"), g.MkdirAll("dir", 0o777)))
	if after := mem.String(); after != before {
		t.Errorf("the files went from\n%s to\n%s", before, after)
	}
}

func TestNoTestToolsAreLinked(t *testing.T) {
	out, err := exec.Command("go", "list", "-deps", ".").Output()
	if err != nil {
		t.Skip("needs the go command:", err)
	}
	for _, unwanted := range []string{"/errorfs", "pebble/v2/tool", "/datadriven", "/testify", "/metamorphic"} {
		if strings.Contains(string(out), unwanted) {
			t.Errorf("the package depends on %s", unwanted)
		}
	}
}
