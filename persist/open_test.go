package persist

import (
	"bufio"
	"context"
	"errors"
	"fmt"
	"io/fs"
	"maps"
	"math/rand/v2"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"go.etcd.io/bbolt"
)

func TestOpenCreatesOnlyWhenAllowed(t *testing.T) {
	onDisk(t, func(t *testing.T, path string, kind Kind) {
		for _, o := range []Options{{Kind: kind, ReadOnly: true}, {Kind: kind, MustExist: true}} {
			_, err := Open(path, &o)
			wantError(t, err, fs.ErrNotExist)
		}
		_, err := Detect(path)
		wantError(t, err, fs.ErrNotExist)
		_, err = os.Lstat(path)
		wantError(t, err, fs.ErrNotExist)

		s := openStore(t, path, Options{Kind: kind})
		if got, err := Detect(path); got != kind || err != nil {
			t.Errorf("Detect = %v, %v", got, err)
		}
		noError(t, s.Close())
		if _, err := Open(path, &Options{Kind: Pebble + Bolt - kind}); err == nil || !strings.Contains(err.Error(), "holds a "+kind.String()) {
			t.Errorf("opening as the other kind: %v", err)
		}
	})
}

func TestReadOnlyChangesNothing(t *testing.T) {
	onDisk(t, func(t *testing.T, path string, kind Kind) {
		noError(t, Create(path, kind, func(s Store) error { return s.Apply(oneSet("k", "v")) }))
		before := readFiles(t, path)
		s := openStore(t, path, Options{ReadOnly: true})
		wantError(t, s.Apply(oneSet("k", "w")), ErrReadOnly)
		wantError(t, s.Compact(t.Context()), ErrReadOnly)
		wantContents(t, s, storeModel{"k": "v"})
		noError(t, s.Close())
		if !maps.Equal(before, readFiles(t, path)) {
			t.Error("the files changed")
		}
	})
}

func TestForeignFilesAreUntouched(t *testing.T) {
	dir := t.TempDir()
	for name, text := range map[string]string{"20240101.log": "diary", "000123.sst": strings.Repeat("x", 20000), "empty": ""} {
		noError(t, os.WriteFile(filepath.Join(dir, name), []byte(text), 0o666))
	}
	other, err := bbolt.Open(filepath.Join(dir, "other.db"), 0o666, nil)
	noError(t, err)
	noError(t, other.Update(func(tx *bbolt.Tx) error { _, err := tx.CreateBucket([]byte("theirs")); return err }))
	noError(t, other.Close())
	before := readFiles(t, dir)
	for _, name := range []string{".", "20240101.log", "000123.sst", "empty", "other.db"} {
		path := filepath.Join(dir, name)
		for _, o := range []Options{{}, {ReadOnly: true}, {Kind: Bolt}, {Kind: Pebble}} {
			_, err := Open(path, &o)
			wantError(t, err, ErrNotDatabase)
		}
		_, err := Salvage(t.Context(), path, NewMemory())
		wantError(t, err, ErrNotDatabase)
	}
	if entries, _ := os.ReadDir(dir); len(entries) != len(before) || !maps.Equal(before, readFiles(t, dir)) {
		t.Error("the files changed")
	}
}

func TestCreateAndCopy(t *testing.T) {
	src, m := NewMemory(), storeModel{}
	b := randomBatch(rand.New(rand.NewPCG(7, 8)), 5000, 5000)
	b.Set([]byte("large"), make([]byte, copyBatchSize+1))
	noError(t, src.Apply(b))
	m.apply(b)
	onDisk(t, func(t *testing.T, path string, kind Kind) {
		ctx, cancel := context.WithCancel(t.Context())
		wantError(t, Create(path, kind, func(s Store) error {
			noError(t, s.Apply(oneSet("k", "v")))
			cancel()
			return Copy(ctx, s, src)
		}), context.Canceled)
		if entries, _ := os.ReadDir(filepath.Dir(path)); len(entries) > 0 {
			t.Fatalf("a failed Create left %v", entries)
		}
		noError(t, Create(path, kind, func(s Store) error { return Copy(t.Context(), s, src) }))
		wantError(t, Create(path, kind, nil), fs.ErrExist)
		wantContents(t, openStore(t, path, Options{Kind: kind}), m)
	})
}

// startChild runs the calling test again in a new process, where childTask
// returns task. The scanner reads what it prints.
func startChild(t *testing.T, task string) (*exec.Cmd, *bufio.Scanner) {
	t.Helper()
	name, _, _ := strings.Cut(t.Name(), "/")
	cmd := exec.Command(os.Args[0], "-test.run=^"+name+"$")
	cmd.Env = append(os.Environ(), "PERSIST_CHILD_TASK="+task, "GORACE=atexit_sleep_ms=0")
	out, err := cmd.StdoutPipe()
	noError(t, err)
	cmd.Stderr = cmd.Stdout
	noError(t, cmd.Start())
	t.Cleanup(func() {
		cmd.Process.Kill()
		cmd.Wait()
	})
	return cmd, bufio.NewScanner(out)
}

func childTask() string { return os.Getenv("PERSIST_CHILD_TASK") }

func TestLocks(t *testing.T) {
	if path := childTask(); path != "" {
		_, writeErr := Open(path, nil)
		_, readErr := Open(path, &Options{ReadOnly: true})
		fmt.Println(errors.Is(writeErr, ErrInUse), errors.Is(readErr, ErrInUse), readErr == nil)
		return
	}
	onDisk(t, func(t *testing.T, path string, kind Kind) {
		wantChild := func(want string) {
			t.Helper()
			cmd, out := startChild(t, path)
			if out.Scan(); out.Text() != want {
				t.Errorf("writer refused, reader refused, reader admitted: %s, want %s", out.Text(), want)
			}
			cmd.Wait()
		}
		s := openStore(t, path, Options{Kind: kind})
		if link := path + "-link"; os.Symlink(path, link) == nil {
			_, err := Open(link, nil)
			wantError(t, err, ErrInUse)
		}
		_, err := Salvage(t.Context(), path, NewMemory())
		wantError(t, err, ErrInUse)
		readFiles(t, path) // must not release the lock
		wantChild("true true false")
		noError(t, s.Close())

		openStore(t, path, Options{ReadOnly: true})
		wantChild(map[Kind]string{Pebble: "true true false", Bolt: "true false true"}[kind])
	})
}

// The child also shows that the stores print nothing.
func TestKilledWriter(t *testing.T) {
	batch := func(i int) *Batch { return randomBatch(rand.New(rand.NewPCG(9, uint64(i))), 300, 30) }
	if path := childTask(); path != "" {
		s := openStore(t, path, Options{})
		for i := 0; ; i++ {
			noError(t, s.Apply(batch(i)))
			fmt.Println("acknowledged")
			if i%5 == 4 {
				noError(t, s.Compact(t.Context()))
			}
		}
	}
	onDisk(t, func(t *testing.T, base string, kind Kind) {
		for _, killAfter := range []int{1, 5, 12, 20} {
			path := fmt.Sprint(base, killAfter)
			noError(t, Create(path, kind, nil))
			cmd, out := startChild(t, path)
			m, n := storeModel{}, 0
			for out.Scan() {
				if out.Text() != "acknowledged" {
					t.Fatalf("the child printed %q", out.Text())
				}
				m.apply(batch(n))
				if n++; n == killAfter {
					noError(t, cmd.Process.Kill())
				}
			}
			cmd.Wait()
			s := openStore(t, path, Options{})
			if got, _ := readStore(s); !maps.Equal(got, m) {
				m.apply(batch(n))
			}
			wantContents(t, s, m)
		}
	})
}
