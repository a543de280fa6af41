package cli

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"os/signal"
	"path/filepath"
	"strings"

	"github.com/peterh/liner"
)

// interactiveLimit is the number of rows at which tables are cut, until "limit" changes it.
const interactiveLimit = 40

// interact reads commands from a terminal until Ctrl-D.
func (sh *shell) interact(ctx context.Context) error {
	s := sh.session
	sh.limit = interactiveLimit
	// A Ctrl-C between commands, or a second one, must not end the shell.
	ignored := make(chan os.Signal, 1)
	signal.Notify(ignored, os.Interrupt)
	defer signal.Stop(ignored)

	editor := liner.NewLiner()
	defer editor.Close()
	editor.SetCtrlCAborts(true)
	editor.SetTabCompletionStyle(liner.TabPrints)
	editor.SetWordCompleter(sh.complete)
	history := openHistory(editor)
	defer history.Close()

	fmt.Fprintf(s.stderr, "tdadb %s on %s. Enter \"help\" for the commands, Ctrl-D to leave.\n", buildVersion(), escapeControls(sh.path, ""))
	for !sh.done {
		line, err := sh.prompt(editor)
		if errors.Is(err, liner.ErrPromptAborted) {
			continue
		} else if err == io.EOF {
			fmt.Fprintln(s.stderr)
			return nil
		} else if err != nil {
			return err
		}
		if strings.TrimSpace(line) != "" {
			editor.AppendHistory(line)
			fmt.Fprintln(history, line) // the shell works without a history
		}
		if err := sh.runLine(ctx, line); isClosedPipe(err) {
			return err
		} else if err != nil {
			fmt.Fprintf(s.stderr, "error: %s\n", describeError(err))
		}
	}
	return nil
}

func (sh *shell) prompt(editor *liner.State) (string, error) {
	prompt := "tdadb> "
	if sh.collection != defaultCollection {
		prompt = fmt.Sprintf("tdadb:%s> ", strings.Trim(fmt.Sprintf("%q", sh.collection), `"`))
	}
	if sh.session.terminal {
		if line, err := editor.Prompt(prompt); !errors.Is(err, liner.ErrNotTerminalOutput) {
			return line, err
		}
	}
	// The editor needs the terminal for its output too.
	fmt.Fprint(sh.session.stderr, prompt)
	var line []byte
	for b := make([]byte, 1); ; line = append(line, b[0]) {
		if _, err := io.ReadFull(sh.session.stdin, b); err != nil || b[0] == '\n' {
			return strings.TrimSuffix(string(line), "\r"), err
		}
	}
}

// openHistory loads the history, and returns its file for appending, or nil.
// Appending a line at a time lets several shells share it, and survives a kill.
func openHistory(editor *liner.State) *os.File {
	path, set := os.LookupEnv("TDADB_HISTORY")
	if home, err := os.UserHomeDir(); err == nil && !set {
		path = filepath.Join(home, ".tdadb_history")
	}
	f, err := os.OpenFile(path, os.O_RDWR|os.O_CREATE|os.O_APPEND, 0o600)
	if err != nil {
		return nil
	}
	data, _ := io.ReadAll(f)
	lines := strings.FieldsFunc(string(data), func(r rune) bool { return r == '\n' })
	for _, line := range lines {
		editor.AppendHistory(line)
	}
	if len(lines) > 2*liner.HistoryLimit && f.Truncate(0) == nil {
		editor.WriteHistory(f)
	}
	return f
}
