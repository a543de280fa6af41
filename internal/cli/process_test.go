//go:build unix

package cli

import (
	"bufio"
	"fmt"
	"io"
	"math/rand/v2"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
)

func randomFile(t *testing.T, rows int) string {
	rng := rand.New(rand.NewPCG(1, 2))
	var b strings.Builder
	for range rows {
		fmt.Fprintln(&b, rng.Float64(), rng.Float64())
	}
	path := filepath.Join(t.TempDir(), "points.txt")
	if err := os.WriteFile(path, []byte(b.String()), 0o666); err != nil {
		t.Fatal(err)
	}
	return path
}

// process is a running tdadb with pipes for all three streams.
type process struct {
	*exec.Cmd
	in       io.WriteCloser
	out      io.ReadCloser
	lines    *bufio.Reader
	messages *bufio.Reader
}

func start(t *testing.T, args ...string) *process {
	p := &process{Cmd: exec.CommandContext(t.Context(), "tdadb", args...)}
	p.in, _ = p.StdinPipe()
	p.out, _ = p.StdoutPipe()
	stderr, _ := p.StderrPipe()
	if err := p.Start(); err != nil {
		t.Fatal(err)
	}
	p.lines, p.messages = bufio.NewReader(p.out), bufio.NewReader(stderr)
	return p
}

// end returns the exit status and the rest of standard error.
func (p *process) end() (int, string) {
	rest, _ := io.ReadAll(p.messages)
	p.Wait()
	return p.ProcessState.ExitCode(), string(rest)
}

func TestClosedPipeEndsQuietly(t *testing.T) {
	p := start(t, "knn", randomFile(t, 2000), "--all", "-k", "50")
	p.messages.ReadString('\n') // the note on the columns
	p.lines.ReadString('\n')
	p.out.Close()
	if status, stderr := p.end(); status != 0 || stderr != "" {
		t.Errorf("status %d, %q", status, stderr)
	}
}

func TestInterruptedImportLeavesWholeBatches(t *testing.T) {
	db := filepath.Join(t.TempDir(), "db")
	tdadb(t, "insert", db, "--point", "2,2")
	p := start(t, "import", db, randomFile(t, 70000), "--batch", "7")
	p.messages.ReadString('\n') // the check is over
	p.Process.Signal(os.Interrupt)
	if status, stderr := p.end(); status != exitFailure || !strings.Contains(stderr, "interrupted") {
		t.Fatalf("status %d, %q", status, stderr)
	}
	tdadb(t, "check", db)
	if n := len(tdadb(t, "export", db)) - 1; n%7 != 0 || n == 70000 {
		t.Errorf("%d rows were imported", n)
	}
}

func TestPipedShellAnswersEachLineAndHoldsTheDatabase(t *testing.T) {
	db := filepath.Join(t.TempDir(), "db")
	p := start(t, "shell", db, "--format", "json")
	fmt.Fprintln(p.in, "insert --point 1 --id a")
	if line, err := p.lines.ReadString('\n'); line != "{\"id\":\"a\"}\n" {
		t.Fatalf("got %q, %v", line, err)
	}
	if status, stderr := start(t, "mst", db).end(); status != exitFailure || !strings.Contains(stderr, "in use") {
		t.Errorf("a second process: status %d, %q", status, stderr)
	}
	p.Process.Signal(os.Interrupt)
	if status, stderr := p.end(); status != exitFailure || !strings.Contains(stderr, "interrupted") {
		t.Errorf("status %d, %q", status, stderr)
	}
	tdadb(t, "get", db, "a")
}
