package persist

import (
	"errors"
	"fmt"
	"maps"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
)

// buildHistory makes a closed store whose files also hold old and deleted records.
func buildHistory(t *testing.T, path string, kind Kind, keys int) storeModel {
	r, m := rand.New(rand.NewPCG(15, 16)), storeModel{}
	for _, writes := range []int{2 * keys, keys / 10, keys / 30} {
		s := openStore(t, path, Options{Kind: kind, NoSync: true})
		if writes == keys/10 {
			ingestFrom(s, 0)
		}
		b := new(Batch)
		b.DeleteRange(numberedKey(writes), numberedKey(writes+5))
		for range writes {
			b.Set(numberedKey(r.IntN(keys)), noise(r, r.IntN(100)))
			if r.IntN(10) == 0 {
				b.Delete(numberedKey(r.IntN(keys)))
			}
		}
		noError(t, s.Apply(b))
		m.apply(b)
		noError(t, s.Close())
	}
	return m
}

func flipped(data string, bit int) []byte {
	b := []byte(data)
	b[bit/8] ^= 1 << (bit % 8)
	return b
}

// noticesDamage fails the test on a wrong answer, or an error other than ErrCorrupt.
func noticesDamage(t *testing.T, path string, m storeModel, keys int, what string) (noticed bool) {
	t.Helper()
	check := func(right bool, err error) {
		t.Helper()
		if errors.Is(err, ErrCorrupt) {
			noticed = true
		} else if !right || err != nil && !errors.Is(err, ErrNotFound) {
			t.Fatalf("%s: a wrong answer, with error %v", what, err)
		}
	}
	s, err := Open(path, &Options{ReadOnly: true})
	if check(true, err); err != nil {
		return true
	}
	defer s.Close()
	got, err := readStore(s)
	check(maps.Equal(got, m), err)
	for i := range keys {
		value, err := s.Get(numberedKey(i))
		want, ok := m[string(numberedKey(i))]
		check(ok == (err == nil) && string(value) == want, err)
	}
	return noticed
}

// salvaged returns what Salvage finds, and how many of m's records are not among it.
func salvaged(t *testing.T, path string, m storeModel) (got storeModel, missing int, problems []string) {
	t.Helper()
	before, into := readFiles(t, path), NewMemory()
	problems, err := Salvage(t.Context(), path, into)
	noError(t, err)
	if !maps.Equal(before, readFiles(t, path)) {
		t.Fatal("Salvage changed the files")
	}
	got, err = readStore(into)
	noError(t, err)
	for key, value := range m {
		if found, ok := got[key]; !ok || found != value {
			missing++
		}
	}
	if len(problems) == 0 && !maps.Equal(got, m) {
		t.Fatalf("%d records are missing of %d, %d were found, and no problem is reported", missing, len(m), len(got))
	}
	return got, missing, problems
}

func TestSalvageOfWholeStore(t *testing.T) {
	onDisk(t, func(t *testing.T, path string, kind Kind) {
		if _, _, problems := salvaged(t, path, buildHistory(t, path, kind, 3000)); len(problems) > 0 {
			t.Error(problems)
		}
	})
}

// Most flips are aimed at the headers and elements, which no checksum covers.
func TestBoltFlippedBits(t *testing.T) {
	const keys = 300
	path, r := filepath.Join(t.TempDir(), "db"), rand.New(rand.NewPCG(17, 18))
	m := buildHistory(t, path, Bolt, keys)
	data, noticed := readFiles(t, path)[path], 0
	for range 600 / sweepStride() {
		within := []int{16, 32, 128, boltPageSize}[r.IntN(4)]
		bit := 8*boltPageSize*r.IntN(len(data)/boltPageSize) + r.IntN(8*within)
		what := fmt.Sprintf("page %d, byte %d, bit %d", bit/8/boltPageSize, bit/8%boltPageSize, bit%8)
		overwrite(t, path, flipped(data, bit))
		if noticesDamage(t, path, m, keys, what) {
			noticed++
			if got, missing, problems := salvaged(t, path, m); missing > 1 || len(got) > len(m) {
				t.Errorf("%s: Salvage found %d records and missed %d of %d: %v", what, len(got), missing, len(m), problems)
			}
			continue
		}
		// Damage that reads do not meet must not make a write destroy records.
		s := openStore(t, path, Options{NoSync: true})
		b, after := randomBatch(r, keys, 20), maps.Clone(m)
		if err := s.Apply(b); err == nil {
			after.apply(b)
		} else {
			wantError(t, err, ErrCorrupt)
		}
		wantContents(t, s, after)
		s.(*diskStore).backend.(*boltStore).opts.NoSync = false // spares Close its sync
		noError(t, s.Close())
	}
	if noticed < 100/sweepStride() {
		t.Errorf("only %d flips were noticed", noticed)
	}
}

// overwrite avoids truncating to zero, which makes some file systems sync.
func overwrite(t *testing.T, path string, data []byte) {
	f, err := os.OpenFile(path, os.O_WRONLY|os.O_CREATE, 0o666)
	noError(t, err)
	_, err = f.Write(data)
	noError(t, errors.Join(err, f.Truncate(int64(len(data))), f.Close()))
}

func TestBoltTruncated(t *testing.T) {
	path := filepath.Join(t.TempDir(), "db")
	m := buildHistory(t, path, Bolt, 3000)
	data := readFiles(t, path)[path]
	for size := len(data) - 1; size > 20; size -= min(9000*sweepStride(), size/2) {
		overwrite(t, path, []byte(data[:size]))
		for _, o := range []Options{{}, {ReadOnly: true}} {
			_, err := Open(path, &o)
			wantError(t, err, ErrCorrupt)
		}
		if got, _, _ := salvaged(t, path, m); len(got) < len(m)*size/len(data)*2/3-100 {
			t.Errorf("%d of %d bytes gave only %d of %d records", size, len(data), len(got), len(m))
		}
	}
}

func TestPebbleDamagedFiles(t *testing.T) {
	const keys = 1000
	path, r := filepath.Join(t.TempDir(), "db"), rand.New(rand.NewPCG(19, 20))
	m := buildHistory(t, path, Pebble, keys)
	files := readFiles(t, path)
	for _, file := range slices.Sorted(maps.Keys(files)) {
		data, name := files[file], filepath.Base(file)
		if data == "" {
			continue
		}
		isTable := strings.HasSuffix(name, ".sst")
		damages := map[string][]byte{"half": []byte(data[:len(data)/2]), "all but a byte": []byte(data[:len(data)-1]), "removed": nil}
		for range 4 {
			bit := r.IntN(8 * len(data))
			damages[fmt.Sprint("bit ", bit)] = flipped(data, bit)
		}
		for what, damaged := range damages {
			if overwrite(t, file, damaged); damaged == nil {
				noError(t, os.Remove(file))
			}
			noticesDamage(t, path, m, 0, name+" "+what)
			_, missing, problems := salvaged(t, path, m)
			allowed := map[string]int{"removed": len(m), "half": len(m) * 2 / 3, "all but a byte": 0}
			limit, ok := allowed[what]
			if !ok {
				limit = len(m) / 5
			}
			if missing > limit || !isTable && missing > 0 {
				t.Errorf("%s %s: Salvage missed %d of %d: %v", name, what, missing, len(m), problems)
			}
		}
		overwrite(t, file, []byte(data))
	}
}

func TestPebbleDamagedManifestDeletesNothing(t *testing.T) {
	path := filepath.Join(t.TempDir(), "db")
	buildHistory(t, path, Pebble, 300)
	for file, data := range readFiles(t, path) {
		if strings.HasPrefix(filepath.Base(file), "MANIFEST") {
			overwrite(t, file, flipped(data, 8*len(data)-20))
		}
	}
	before := readFiles(t, path)
	_, err := Open(path, nil)
	wantError(t, err, ErrCorrupt)
	if !maps.Equal(before, readFiles(t, path)) {
		t.Error("the files changed")
	}
}

func TestPebbleDamagedTableStopsNoWriter(t *testing.T) {
	path := filepath.Join(t.TempDir(), "db")
	buildHistory(t, path, Pebble, 300)
	for file, data := range readFiles(t, path) {
		if strings.HasSuffix(file, ".sst") {
			overwrite(t, file, flipped(data, 100))
		}
	}
	s := openStore(t, path, Options{})
	wantError(t, s.Compact(t.Context()), ErrCorrupt)
	noError(t, s.Apply(oneSet("k", "v")))
	noError(t, s.Close())
}

func TestPebbleDamagedLog(t *testing.T) {
	path, image := filepath.Join(t.TempDir(), "db"), filepath.Join(t.TempDir(), "image")
	s, r, m := openStore(t, path, Options{}), rand.New(rand.NewPCG(21, 22)), storeModel{}
	for i := range 100 {
		b := oneSet(string(numberedKey(i)), string(noise(r, 1000)))
		if i == 99 {
			b.Delete(numberedKey(50))
			b.DeleteRange(numberedKey(60), numberedKey(70))
		}
		noError(t, s.Apply(b))
		m.apply(b)
	}
	noError(t, os.CopyFS(image, os.DirFS(path))) // what a killed process leaves
	if _, _, problems := salvaged(t, image, m); len(problems) > 0 {
		t.Error(problems)
	}
	for file, data := range readFiles(t, image) {
		if strings.HasSuffix(file, ".log") && len(data) > 100000 {
			overwrite(t, file, flipped(data, 8*10000))
		}
	}
	_, err := Open(image, nil)
	wantError(t, err, ErrCorrupt)
	if got, missing, _ := salvaged(t, image, m); missing != 1 || len(got) != len(m)-1 {
		t.Errorf("Salvage found %d records and missed %d of %d", len(got), missing, len(m))
	}
}
