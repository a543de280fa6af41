// Package cli is the tdadb command and its shell.
//
// Each command is one [command] value, from which both the command line and
// the shell get its flags, help and completion. It runs with a [call], which
// opens the database when first asked, and writes rows through [results].
package cli

import (
	"bufio"
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"os/signal"
	"runtime"
	"runtime/debug"
	"syscall"

	"golang.org/x/term"
)

// version is set by a release build, with -ldflags -X.
var version string

// Exit statuses.
const (
	exitFailure   = 1
	exitWrongCall = 2
	exitPipe      = 141 // what shells report for SIGPIPE
)

// session is the process's surroundings, shared by all of its commands.
type session struct {
	stdin    io.Reader
	stdout   *bufio.Writer
	stderr   io.Writer
	terminal bool // standard output is one
	progress *progressBar
	shell    *shell // nil on the command line

	completing bool // the current line asks for completions
}

// Main runs the command line of the process and returns its exit status.
func Main() int {
	// As an error, a closed pipe lets us close the database before leaving.
	signal.Ignore(syscall.SIGPIPE)
	s := &session{stdin: os.Stdin, terminal: isTerminal(os.Stdout), progress: &progressBar{}}
	if isTerminal(os.Stderr) && os.Getenv("TERM") != "dumb" {
		s.progress.w = os.Stderr
	}
	s.stderr = s.progress.clearing(os.Stderr)
	var stdout io.Writer = os.Stdout
	if s.terminal {
		stdout = s.progress.clearing(stdout)
	}
	s.stdout = bufio.NewWriterSize(stdout, 64<<10)

	err := s.execute(context.Background(), os.Args[1:])
	_, inScript := errors.AsType[*scriptError](err)
	_, wrongCall := errors.AsType[*usageError](err)
	switch {
	case isClosedPipe(err) && inScript:
		return exitPipe // the rest of the script did not run
	case err == nil || isClosedPipe(err):
		return 0
	}
	fmt.Fprintf(s.stderr, "tdadb: %s\n", describeError(err))
	if wrongCall {
		return exitWrongCall
	}
	return exitFailure
}

func isTerminal(f *os.File) bool { return term.IsTerminal(int(f.Fd())) }

func isClosedPipe(err error) bool {
	const brokenPipe, noData = syscall.Errno(109), syscall.Errno(232) // on Windows
	return errors.Is(err, syscall.EPIPE) || runtime.GOOS == "windows" && (errors.Is(err, brokenPipe) || errors.Is(err, noData))
}

// interruptible returns a context that Ctrl-C cancels. On the command line a
// second Ctrl-C ends the process at once.
func (s *session) interruptible(ctx context.Context) (context.Context, context.CancelFunc) {
	ctx, stop := signal.NotifyContext(ctx, os.Interrupt, syscall.SIGTERM)
	context.AfterFunc(ctx, stop)
	return ctx, stop
}

var errInterrupted = errors.New("interrupted")

// usageError is a wrong call, as opposed to a failure.
type usageError struct{ message string }

func (e *usageError) Error() string { return e.message }

func usagef(format string, args ...any) error { return &usageError{fmt.Sprintf(format, args...)} }

// describeError makes a message safe for a terminal: it may quote users' text.
func describeError(err error) string { return escapeControls(err.Error(), "\n\t") }

func buildVersion() string {
	if version != "" {
		return version
	}
	if info, ok := debug.ReadBuildInfo(); ok && info.Main.Version != "" {
		return info.Main.Version
	}
	return "(devel)"
}

// plural returns a count with its noun, such as "1 point" or "3 points".
func plural(n int, noun string) string {
	if n != 1 {
		noun += "s"
	}
	return fmt.Sprintf("%d %s", n, noun)
}
