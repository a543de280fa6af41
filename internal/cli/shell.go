package cli

import (
	"bufio"
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"strings"
	"time"

	"github.com/spf13/pflag"

	"github.com/tdadb/tdadb/engine"
	"github.com/tdadb/tdadb/internal/pointfile"
)

// shell is what lasts from one command of a shell to the next.
type shell struct {
	session  *session
	path     string
	db       *engine.DB
	readOnly bool
	inMemory bool

	collection string
	format     string // empty for the usual choice
	limit      int    // rows in a table; 0 for all
	timing     bool
	done       bool
}

func shellCommand() *command {
	return &command{
		name: "shell", summary: "Run commands on a database that stays open",
		details: `Takes every command, without its DB. On a terminal there are history, completion and line
editing; Ctrl-C cancels a command and Ctrl-D leaves. From a pipe, the shell stops at the first
error. A point file in place of DB is loaded into memory, and changes to it are not saved.`,
		examples: []string{"shell DB", "shell DB < examples/tour.tdsh"},
		access:   creates, readsFiles: true,
		define: func(flags *pflag.FlagSet) func(*call) error {
			sh := &shell{}
			flags.BoolVar(&sh.readOnly, "read-only", false, "refuse changes")
			choiceVar(flags, &sh.format, "format", formatNames, "the output of every command")
			return sh.run
		},
	}
}

func (sh *shell) run(c *call) (err error) {
	if c.path == "-" {
		return usagef("the shell reads its commands from standard input; name a database or a file")
	}
	sh.session, sh.path, sh.collection, sh.inMemory = c.session, c.path, c.name, c.isPointFile(c.path)
	c.flags.Visit(func(f *pflag.Flag) {
		if f.Annotations[fileFlag] != nil && !sh.inMemory {
			err = usagef("--%s describes a point file; give it to import or insert inside the shell", f.Name)
		}
	})
	if err != nil {
		return err
	}
	if sh.inMemory {
		sh.db, err = c.databaseOrFile()
	} else {
		sh.db, err = engine.Open(c.path, &engine.Options{Store: storeKind(c.store), ReadOnly: sh.readOnly, MustExist: sh.readOnly})
	}
	if err != nil {
		return err
	}
	if sh.inMemory {
		c.note("%s is a point file: changes stay in memory until you export them", c.path)
	} else {
		c.atEnd(func() error { return sh.db.Close() })
	}
	c.shell = sh
	defer func() { c.shell = nil }()
	if isTerminal(os.Stdin) {
		c.stopSignals() // each command listens for itself
		return sh.interact(context.WithoutCancel(c.ctx))
	}
	return sh.runScript(c.ctx, c.stdin)
}

// whileClosed runs work that must open the database itself.
func (sh *shell) whileClosed(work func() error) error {
	if sh.inMemory {
		return fmt.Errorf("%s is a point file, not a database", sh.path)
	}
	// A damaged database may close with an error; it is released all the same.
	sh.db.Close()
	err := work()
	db, openErr := engine.Open(sh.path, &engine.Options{ReadOnly: sh.readOnly, MustExist: true})
	if openErr == nil {
		sh.db = db
	}
	return errors.Join(err, openErr)
}

// runLine runs one line, which may be blank or a comment.
func (sh *shell) runLine(ctx context.Context, line string) error {
	words, open := splitLine(line)
	if open {
		return usagef("a quote is never closed")
	}
	args := make([]string, len(words))
	for i, w := range words {
		args[i] = w.text
	}
	if len(args) > 0 && args[0] == "tdadb" {
		return usagef("in the shell, leave out \"tdadb\" and the database: for example, knn -k 3 --point 1,2")
	}
	if len(args) == 0 {
		return nil
	}
	start, timed := time.Now(), sh.timing
	err := sh.session.execute(ctx, args)
	if timed && sh.timing {
		fmt.Fprintf(sh.session.stderr, "time: %v\n", time.Since(start).Round(time.Microsecond))
	}
	return err
}

// scriptError is the error that stopped a script.
type scriptError struct {
	line int
	err  error
}

func (e *scriptError) Error() string { return fmt.Sprintf("line %d: %v", e.line, e.err) }
func (e *scriptError) Unwrap() error { return e.err }

func (sh *shell) runScript(ctx context.Context, r io.Reader) error {
	scanner := bufio.NewScanner(r)
	scanner.Buffer(nil, pointfile.MaxLine)
	// Reading apart lets Ctrl-C end a wait for the next line.
	lines, stop := make(chan string, 16), make(chan struct{})
	defer close(stop)
	go func() {
		defer close(lines)
		for scanner.Scan() {
			select {
			case lines <- scanner.Text():
			case <-stop:
				return
			}
		}
	}()
	for n := 1; !sh.done; n++ {
		var err error
		select {
		case line, more := <-lines:
			if !more {
				sh.done, err = true, scanner.Err()
			} else if err = ctx.Err(); err == nil {
				err = sh.runLine(ctx, strings.TrimPrefix(line, "\ufeff"))
			}
		case <-ctx.Done():
			err = ctx.Err()
		}
		if err != nil {
			return &scriptError{n, err}
		}
	}
	return nil
}
