package persist

import (
	"fmt"
	"math/rand/v2"
	"os"
	"path/filepath"
	"syscall"
	"testing"

	"golang.org/x/sys/unix"
)

// A limit on the size of files stands in for a full disk.
func TestFullDisk(t *testing.T) {
	batch := func(i int) *Batch {
		return oneSet(string(numberedKey(i)), string(noise(rand.New(rand.NewPCG(14, uint64(i))), 30000)))
	}
	if path := childTask(); path != "" {
		s := openStore(t, path, Options{})
		noError(t, unix.Setrlimit(unix.RLIMIT_FSIZE, &unix.Rlimit{Cur: 200000, Max: 200000}))
		var err error
		n := -1
		for err == nil {
			n++
			err = s.Apply(batch(n))
		}
		wantError(t, err, syscall.EFBIG)
		wantError(t, err, ErrFailed)
		wantError(t, s.Apply(oneSet("k", "v")), ErrFailed)
		wantError(t, s.Close(), ErrFailed)
		fmt.Println(n)
		return
	}
	onDisk(t, func(t *testing.T, path string, kind Kind) {
		noError(t, Create(path, kind, nil))
		cmd, out := startChild(t, path)
		out.Scan()
		var acknowledged int
		if _, err := fmt.Sscan(out.Text(), &acknowledged); err != nil || acknowledged == 0 {
			t.Fatalf("the child printed %q", out.Text())
		}
		cmd.Wait()
		s, m := openStore(t, path, Options{}), storeModel{}
		for i := range acknowledged {
			m.apply(batch(i))
		}
		wantContents(t, s, m)
		noError(t, s.Apply(batch(acknowledged)))
	})
}

// The null device accepts writes and refuses to sync them.
func TestBoltFailedSync(t *testing.T) {
	path := filepath.Join(t.TempDir(), "db")
	s := openStore(t, path, Options{Kind: Bolt})
	noError(t, s.Apply(oneSet("a", "kept")))
	null, err := os.OpenFile(os.DevNull, os.O_RDWR, 0)
	noError(t, err)
	defer null.Close()
	noError(t, unix.Dup3(int(null.Fd()), int(s.(*diskStore).backend.(*boltStore).file.Fd()), unix.O_CLOEXEC))

	wantError(t, s.Apply(oneSet("b", "lost")), syscall.EINVAL)
	_, err = s.Get([]byte("a"))
	wantError(t, err, ErrFailed)
	wantError(t, s.Close(), ErrFailed)
	wantContents(t, openStore(t, path, Options{}), storeModel{"a": "kept"})
}

func TestBoltTruncatedWhileOpen(t *testing.T) {
	path := filepath.Join(t.TempDir(), "db")
	buildHistory(t, path, Bolt, 300)
	s := openStore(t, path, Options{ReadOnly: true})
	noError(t, os.Truncate(path, 2*boltPageSize))
	_, err := readStore(s)
	wantError(t, err, ErrCorrupt)
}
