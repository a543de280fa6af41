package persist

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io/fs"
	"maps"
	"math/rand/v2"
	"os"
	"path/filepath"
	"runtime/debug"
	"slices"
	"sync"
	"testing"
)

// A storeModel is the brute-force twin of a Store.
type storeModel map[string]string

func (m storeModel) apply(b *Batch) {
	for start, end := range b.Ranges() {
		maps.DeleteFunc(m, func(k, _ string) bool { return k >= string(start) && (end == nil || k < string(end)) })
	}
	for key, value := range b.Writes() {
		if value == nil {
			delete(m, string(key))
		} else {
			m[string(key)] = string(value)
		}
	}
}

// sweepStride thins the long sweeps out under -short and under the race
// detector, which also turns on pebble's costly self-checks.
func sweepStride() int {
	info, ok := debug.ReadBuildInfo()
	if testing.Short() || ok && slices.Contains(info.Settings, debug.BuildSetting{Key: "-race", Value: "true"}) {
		return 6
	}
	return 1
}

func numberedKey(i int) []byte { return fmt.Appendf(nil, "key%07d", i) }

func noise(r *rand.Rand, n int) []byte {
	b := make([]byte, n)
	for i := range b {
		b[i] = byte(r.Uint32())
	}
	return b
}

func randomBatch(r *rand.Rand, keys, writes int) *Batch {
	b := new(Batch)
	for range writes {
		switch key := r.IntN(keys); {
		case r.IntN(300) == 0:
			b.DeleteRange(numberedKey(key), numberedKey(key+r.IntN(keys/10)))
		case r.IntN(5) == 0:
			b.Delete(numberedKey(key))
		case r.IntN(40) == 0:
			b.Set(numberedKey(key), noise(r, r.IntN(10000)))
		default:
			b.Set(numberedKey(key), noise(r, r.IntN(100)))
		}
	}
	return b
}

func oneSet(key, value string) *Batch {
	b := new(Batch)
	b.Set([]byte(key), []byte(value))
	return b
}

func noError(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func wantError(t testing.TB, err, want error) {
	t.Helper()
	if !errors.Is(err, want) {
		t.Fatalf("got error %v, want %v", err, want)
	}
}

func openStore(t testing.TB, path string, o Options) Store {
	t.Helper()
	s, err := Open(path, &o)
	noError(t, err)
	t.Cleanup(func() { s.Close() })
	return s
}

// ingestFrom sets the size from which a pebble store writes a batch as tables.
func ingestFrom(s Store, size int64) {
	if disk, ok := s.(*diskStore); ok {
		if p, ok := disk.backend.(*pebbleStore); ok {
			p.ingestSize = size
		}
	}
}

func readStore(s Store) (storeModel, error) {
	m := storeModel{}
	return m, s.Scan(nil, nil, func(key, value []byte) error {
		m[string(key)] = string(value)
		return nil
	})
}

func wantContents(t testing.TB, s Store, want storeModel) {
	t.Helper()
	got, err := readStore(s)
	noError(t, err)
	if !maps.Equal(got, want) {
		t.Fatalf("the store's %d records differ from the model's %d", len(got), len(want))
	}
}

// readFiles returns the contents of everything at or below root.
func readFiles(t testing.TB, root string) map[string]string {
	t.Helper()
	files := map[string]string{}
	noError(t, filepath.WalkDir(root, func(path string, d fs.DirEntry, err error) error {
		if err == nil && !d.IsDir() && d.Name() != lockFileName {
			var data []byte
			data, err = os.ReadFile(path)
			if errors.Is(err, fs.ErrNotExist) {
				return nil // an open pebble store deletes in the background
			}
			files[path] = string(data)
		}
		return err
	}))
	return files
}

func onDisk(t *testing.T, test func(t *testing.T, path string, kind Kind)) {
	for _, kind := range []Kind{Pebble, Bolt} {
		t.Run(kind.String(), func(t *testing.T) { test(t, filepath.Join(t.TempDir(), "db"), kind) })
	}
}

// onEveryStore gives test an empty store and a way to close and reopen it.
func onEveryStore(t *testing.T, test func(t *testing.T, s Store, reopen func(Store) Store)) {
	t.Run("memory", func(t *testing.T) { test(t, NewMemory(), func(s Store) Store { return s }) })
	onDisk(t, func(t *testing.T, path string, kind Kind) {
		test(t, openStore(t, path, Options{Kind: kind, NoSync: true}), func(s Store) Store {
			noError(t, s.Close())
			return openStore(t, path, Options{NoSync: true, MustExist: true})
		})
	})
}

func TestStoreMatchesModel(t *testing.T) {
	onEveryStore(t, func(t *testing.T, s Store, reopen func(Store) Store) {
		const keys = 12000
		r, m := rand.New(rand.NewPCG(1, 2)), storeModel{}
		for round := range 120 / sweepStride() {
			b := randomBatch(r, keys, 1<<r.IntN(13))
			switch r.IntN(30) {
			case 0:
				b.DeleteRange(numberedKey(r.IntN(keys)), nil)
			case 1:
				b.DeleteRange(nil, numberedKey(r.IntN(keys)))
			case 2:
				b.DeleteRange(nil, nil)
			case 3:
				noError(t, s.Compact(t.Context()))
			}
			ingestFrom(s, int64(r.IntN(3))<<16)
			noError(t, s.Apply(b))
			m.apply(b)
			if round%7 == 0 {
				s = reopen(s)
				wantContents(t, s, m)
			}
			checkReads(t, s, m, r, keys)
		}
		wantContents(t, s, m)
	})
}

func checkReads(t *testing.T, s Store, m storeModel, r *rand.Rand, keys int) {
	t.Helper()
	first := r.IntN(keys)
	var want, got []string
	for i := first; i < first+50; i++ {
		value, err := s.Get(numberedKey(i))
		stored, ok := m[string(numberedKey(i))]
		if ok {
			want = append(want, string(numberedKey(i))+stored)
			noError(t, err)
		} else {
			wantError(t, err, ErrNotFound)
		}
		if string(value) != stored {
			t.Fatalf("key %d has the wrong value", i)
		}
	}
	noError(t, s.Scan(numberedKey(first), numberedKey(first+50), func(key, value []byte) error {
		got = append(got, string(key)+string(value))
		return nil
	}))
	if !slices.Equal(got, want) {
		t.Fatalf("scan from %d gave %d records, want %d", first, len(got), len(want))
	}
}

func TestStoreBatchOrderAndEdges(t *testing.T) {
	onEveryStore(t, func(t *testing.T, s Store, reopen func(Store) Store) {
		longest := bytes.Repeat([]byte{0xff}, maxKeySize)
		noError(t, s.Compact(t.Context()))
		noError(t, s.Apply(new(Batch)))
		noError(t, s.Apply(oneSet("old", "x")))
		b := oneSet("a", "first")
		b.Set([]byte("a"), []byte("second"))
		b.Set([]byte("gone"), []byte("x"))
		b.Delete([]byte("gone"))
		b.Set([]byte{0}, nil)
		b.Set(longest, []byte("last"))
		b.DeleteRange(nil, nil)
		b.DeleteRange([]byte("z"), []byte("a"))
		noError(t, s.Apply(b))
		noError(t, s.Compact(t.Context()))
		s = reopen(s)
		wantContents(t, s, storeModel{"a": "second", "\x00": "", string(longest): "last"})
		if value, err := s.Get([]byte{0}); err != nil || len(value) != 0 {
			t.Errorf("the empty value came back as %q, %v", value, err)
		}
		_, err := s.Get(nil)
		wantError(t, err, ErrNotFound)
		for _, end := range [][]byte{{}, []byte("a"), []byte("b")} {
			noError(t, s.Scan([]byte("b"), end, func(_, _ []byte) error { return errors.New("visited an empty range") }))
		}
	})
}

func TestStoreSharesNoMemory(t *testing.T) {
	onEveryStore(t, func(t *testing.T, s Store, _ func(Store) Store) {
		key, value, b := []byte("k"), []byte("v"), new(Batch)
		b.Set(key, value)
		noError(t, s.Apply(b))
		key[0], value[0] = 'x', 'x'
		got, err := s.Get([]byte("k"))
		noError(t, err)
		got[0] = 'y'
		wantContents(t, s, storeModel{"k": "v"})
	})
}

func TestStoreRefusesBadBatches(t *testing.T) {
	onEveryStore(t, func(t *testing.T, s Store, _ func(Store) Store) {
		huge, value := oneSet("a", "x"), make([]byte, 1<<20)
		for i := 0; huge.Size() <= MaxBatchSize; i++ {
			huge.Set(numberedKey(i), value)
		}
		wantError(t, s.Apply(huge), ErrTooLarge)
		wantError(t, s.Apply(oneSet(string(value[:maxKeySize+1]), "x")), ErrTooLarge)
		if s.Apply(oneSet("", "x")) == nil || s.Apply(nil) == nil {
			t.Error("an empty key or a nil batch was accepted")
		}
		ctx, cancel := context.WithCancel(t.Context())
		cancel()
		wantError(t, s.Compact(ctx), context.Canceled)
		noError(t, s.Apply(oneSet("b", "y")))
		wantContents(t, s, storeModel{"b": "y"})
	})
}

func TestStoreVisitors(t *testing.T) {
	onEveryStore(t, func(t *testing.T, s Store, _ func(Store) Store) {
		noError(t, s.Apply(randomBatch(rand.New(rand.NewPCG(3, 4)), 500, 200)))
		var readers sync.WaitGroup
		for range 4 {
			readers.Go(func() {
				err := s.Scan(nil, nil, func(key, value []byte) error {
					if again, err := s.Get(key); err != nil || !bytes.Equal(again, value) {
						return fmt.Errorf("nested Get of %s: %v", key, err)
					}
					if err := s.Scan(key, nil, func(_, _ []byte) error { return fs.ErrInvalid }); err != fs.ErrInvalid {
						return fmt.Errorf("nested Scan returned %v, not the visitor's error", err)
					}
					return nil
				})
				if err != nil {
					t.Error(err)
				}
			})
		}
		readers.Wait()
		defer func() {
			if r := recover(); r != "mine" {
				t.Errorf("the visitor's panic became %v", r)
			}
			noError(t, s.Close())
		}()
		s.Scan(nil, nil, func(_, _ []byte) error { panic("mine") })
	})
}

func TestStoreClosed(t *testing.T) {
	onEveryStore(t, func(t *testing.T, s Store, _ func(Store) Store) {
		noError(t, s.Apply(oneSet("k", "v")))
		var reader sync.WaitGroup
		var readErr error
		reader.Go(func() {
			for readErr == nil {
				_, readErr = s.Get([]byte("k"))
			}
		})
		noError(t, s.Close())
		noError(t, s.Close())
		reader.Wait()
		_, scanErr := readStore(s)
		for _, err := range []error{readErr, scanErr, s.Apply(oneSet("k", "w")), s.Compact(t.Context())} {
			wantError(t, err, ErrClosed)
		}
	})
}

func TestCompactReturnsSpace(t *testing.T) {
	onDisk(t, func(t *testing.T, path string, kind Kind) {
		const records, size = 300, 2000
		s, r, m := openStore(t, path, Options{Kind: kind, NoSync: true}), rand.New(rand.NewPCG(5, 6)), storeModel{}
		for round := range 10 {
			b := new(Batch)
			b.DeleteRange(nil, numberedKey(round*records/2))
			for i := range records {
				b.Set(numberedKey(round*records/2+i), noise(r, size))
			}
			noError(t, s.Apply(b))
			m.apply(b)
		}
		noError(t, s.Compact(t.Context()))
		used := 0
		for _, data := range readFiles(t, filepath.Dir(path)) {
			used += len(data)
		}
		if used > records*size*5/4 {
			t.Errorf("%d bytes hold %d of data", used, records*size)
		}
		_, err := Open(path, nil)
		wantError(t, err, ErrInUse)
		noError(t, s.Apply(oneSet("after", "x")))
		m["after"] = "x"
		noError(t, s.Close())
		wantContents(t, openStore(t, path, Options{ReadOnly: true}), m)
	})
}
