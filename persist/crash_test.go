package persist_test

import (
	"bufio"
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"os"
	"os/exec"
	"path/filepath"
	"reflect"
	"slices"
	"strconv"
	"sync"
	"sync/atomic"
	"syscall"
	"testing"
	"time"

	"github.com/cockroachdb/pebble/v2/vfs"
	"github.com/cockroachdb/pebble/v2/vfs/errorfs"

	"github.com/tdadb/tdadb/engine"
	"github.com/tdadb/tdadb/internal/oracle"
	"github.com/tdadb/tdadb/metric"
	"github.com/tdadb/tdadb/persist"
)

// These tests crash the whole engine. They are here because only this package's
// tests can put pebble on a file system that crashes.

var ctx = context.Background()

type item = engine.Item[[]float64]

// A workload is a seeded series of mixed commits. Each inserts an item that
// names it, so the items show how many commits a database holds.
type workload struct {
	batches []engine.Batch[[]float64]
	states  [][]item // after each number of commits
}

func newWorkload(seed uint64, commits int) *workload {
	r, w := rand.New(rand.NewPCG(seed, 1)), &workload{states: [][]item{nil}}
	for n := range commits {
		items := slices.Clone(w.states[n])
		b := engine.Batch[[]float64]{Replace: true, DeferMST: r.IntN(10) == 0}
		fresh := func(id string) {
			point := oracle.Clouds[r.IntN(3)].Point(r, n, 2)
			b.Insert = append(b.Insert, item{ID: id, Point: point, Attrs: engine.Attrs{"commit": engine.Int(int64(n))}})
		}
		for range min(len(items), r.IntN(3)+len(items)/300*80) {
			i := r.IntN(len(items))
			if r.IntN(3) == 0 {
				fresh(items[i].ID)
			} else {
				b.Delete = append(b.Delete, items[i].ID)
			}
			items = slices.Delete(items, i, i+1)
		}
		if len(items) > 0 {
			i := r.IntN(len(items))
			items[i].Attrs = engine.Attrs{"changed": engine.Int(int64(n))}
			b.SetAttrs = map[string]engine.Attrs{items[i].ID: items[i].Attrs}
		}
		for i := range 1 + r.IntN(8)/7*90 {
			fresh(fmt.Sprint(n, ".", i))
		}
		w.batches, w.states = append(w.batches, b), append(w.states, append(items, b.Insert...))
	}
	return w
}

func collection(db *engine.DB) (*engine.Collection[[]float64], error) {
	return engine.OpenCollection(db, "c", metric.Euclidean[float64](), nil)
}

// recovered checks a database, and returns how many commits it holds: from
// least to most, and each of them whole.
func (w *workload) recovered(t *testing.T, db *engine.DB, err error, least, most int) int {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
	defer db.Close()
	c, err := collection(db)
	report, checkErr := db.Check(ctx)
	if err != nil || checkErr != nil || len(report.Problems) > 0 {
		t.Fatal(err, checkErr, report)
	}
	var items []item
	for item, err := range c.Items(ctx) {
		if items = append(items, item); err != nil {
			t.Fatal(err)
		}
	}
	for n := least; n <= min(most, len(w.batches)); n++ {
		if reflect.DeepEqual(items, w.states[n]) {
			return n
		}
	}
	t.Fatalf("the %d items are not those after %d to %d commits", len(items), least, most)
	return 0
}

func openOn(fs vfs.FS, noSync bool) (*engine.DB, error) {
	store, err := persist.OpenPebbleFS(fs, "db", &persist.Options{NoSync: noSync})
	if err != nil {
		return nil, err
	}
	return engine.OpenStore(store, nil)
}

// run makes the commits in several sittings, until one fails.
func (w *workload) run(fs vfs.FS, noSync bool, done *atomic.Int64) error {
	for batches := range slices.Chunk(w.batches, 25) {
		db, err := openOn(fs, noSync)
		if err != nil {
			return err
		}
		c, err := collection(db)
		for i := 0; i < len(batches) && err == nil; i++ {
			if _, err = c.Commit(ctx, batches[i]); err == nil && done.Add(1)%40 == 0 {
				err = db.Compact(ctx)
			}
			if errors.Is(err, engine.ErrFailed) {
				if _, later := c.Info(); !errors.Is(later, engine.ErrFailed) {
					return fmt.Errorf("after a failed write, the handle gave %v", later)
				}
			}
		}
		if err := errors.Join(err, db.Close()); err != nil {
			return err
		}
	}
	return nil
}

func TestEngineSurvivesPowerLoss(t *testing.T) {
	want := 1200
	if testing.Short() {
		want = 100
	}
	type crash struct {
		fs   *vfs.MemFS
		done int
	}
	for seed, points := uint64(0), 0; points < want; seed++ {
		w, disk, noSync := newWorkload(seed, 60), vfs.NewCrashableMem(), seed%4 == 3
		r := rand.New(rand.NewPCG(seed, 2))
		var crashes []crash
		var done atomic.Int64
		err := w.run(persist.Injecting(disk, func(errorfs.Op) error {
			if n := int(done.Load()); r.IntN(2) == 0 {
				crashes = append(crashes, crash{disk.CrashClone(vfs.CrashCloneCfg{UnsyncedDataPercent: 50 * r.IntN(3), RNG: r}), n})
			}
			return nil
		}), noSync, &done)
		if err != nil {
			t.Fatal(err)
		}
		for _, c := range crashes {
			least := c.done
			if noSync {
				least = max(0, c.done-1) / 25 * 25 // closing syncs
			}
			db, err := openOn(c.fs, false)
			w.recovered(t, db, err, least, c.done+1)
		}
		points += len(crashes)
	}
}

func TestEngineSurvivesAFullDisk(t *testing.T) {
	w := newWorkload(1, 30)
	for room := 1; room < 150; room += 7 {
		disk, left := vfs.NewMem(), room
		var done atomic.Int64
		err := w.run(persist.Injecting(disk, func(errorfs.Op) error {
			if left--; left < 0 {
				return syscall.ENOSPC
			}
			return nil
		}), false, &done)
		if !errors.Is(err, syscall.ENOSPC) {
			t.Fatalf("with room for %d writes: got %v", room, err)
		}
		db, err := openOn(disk, false)
		w.recovered(t, db, err, int(done.Load()), int(done.Load())+1)
	}
}

var killedWorkload = sync.OnceValue(func() *workload { return newWorkload(9, 600) })

// writeUntilKilled is the child of TestEngineSurvivesKill. It prints the number
// of commits acknowledged.
func writeUntilKilled(t *testing.T, path string) {
	from, _ := strconv.Atoi(os.Getenv("CRASH_FROM"))
	kind, _ := strconv.Atoi(os.Getenv("CRASH_KIND"))
	db, err := engine.Open(path, &engine.Options{Store: persist.Kind(kind)})
	if err != nil {
		t.Fatal(err)
	}
	c, err := collection(db)
	for n := from; err == nil && n < len(killedWorkload().batches); n++ {
		fmt.Println(n)
		if _, err = c.Commit(ctx, killedWorkload().batches[n]); err == nil && n%20 == 19 {
			err = db.Compact(ctx)
		}
	}
	fmt.Println(len(killedWorkload().batches))
	if err != nil {
		t.Fatal(err)
	}
	time.Sleep(time.Minute)
}

func TestEngineSurvivesKill(t *testing.T) {
	if path := os.Getenv("CRASH_PATH"); path != "" {
		writeUntilKilled(t, path)
		return
	}
	for _, kind := range []persist.Kind{persist.Pebble, persist.Bolt} {
		path, r, done := filepath.Join(t.TempDir(), "db"), rand.New(rand.NewPCG(uint64(kind), 3)), 0
		for range map[bool]int{true: 3, false: 15}[testing.Short()] {
			child := exec.Command(os.Args[0], "-test.run=^TestEngineSurvivesKill$")
			child.Env = append(os.Environ(), "CRASH_PATH="+path, fmt.Sprint("CRASH_FROM=", done), fmt.Sprint("CRASH_KIND=", int(kind)))
			out, err := child.StdoutPipe()
			if err := errors.Join(err, child.Start()); err != nil {
				t.Fatal(err)
			}
			lines, wait := bufio.NewScanner(out), 1+r.IntN(12)
			for lines.Scan() {
				if done, err = strconv.Atoi(lines.Text()); err != nil {
					t.Fatalf("the child printed %q", lines.Text())
				}
				if wait--; wait == 0 || wait > 0 && done == len(killedWorkload().batches) {
					time.Sleep(time.Duration(r.IntN(3000)) * time.Microsecond)
					child.Process.Kill()
				}
			}
			if child.Wait() == nil {
				t.Fatal("the child was not killed")
			}
			db, err := engine.Open(path, nil)
			done = killedWorkload().recovered(t, db, err, done, done+1)
		}
	}
}
