package cli

import (
	"bufio"
	"io"
	"os"
	"slices"
	"strings"
	"testing"

	"github.com/tdadb/tdadb/engine"
)

func newTestShell(t *testing.T) *shell {
	sh := &shell{db: engine.OpenMemory(), path: "memory", collection: defaultCollection}
	sh.session = &session{stdout: bufio.NewWriter(io.Discard), stderr: io.Discard, progress: &progressBar{}, shell: sh}
	t.Cleanup(func() { sh.db.Close() })
	return sh
}

func TestSplitLine(t *testing.T) {
	for line, want := range map[string][]string{
		`  a  b	c `:            {"a", "b", "c"},
		`"a b" 'c"d' e\ f ""`:  {"a b", `c"d`, "e f", ""},
		`k="it's \"so\""`:      {`k=it's "so"`},
		`C:\data\a.csv \\host`: {`C:\data\a.csv`, `\\host`},
		`get #1 # remark`:      {"get", "#1"},
		`#remark "`:            nil,
	} {
		words, open := splitLine(line)
		if open || !slices.EqualFunc(words, want, func(w word, s string) bool { return w.text == s }) {
			t.Errorf("%s: got %v", line, words)
		}
	}
	if _, open := splitLine(`a "b`); !open {
		t.Error("an open quote was not seen")
	}
}

func TestCompletion(t *testing.T) {
	t.Chdir(t.TempDir())
	if err := os.MkdirAll("my data/inner", 0o777); err != nil {
		t.Fatal(err)
	}
	sh := newTestShell(t)
	if err := sh.runLine(t.Context(), "insert -c cités --point 1"); err != nil {
		t.Fatal(err)
	}
	sep := string(os.PathSeparator)
	for line, want := range map[string]string{
		"merge":                   "merge-distance |mergegram ",
		"help kn":                 "help knn ",
		"knn --ep":                "knn --epsilon ",
		"use ":                    "use cités ",
		"mst -c cité":             "mst -c cités ",
		"import f --metric=ha":    "import f --metric=hamming |haversine ",
		"timing o":                "timing off |on ",
		"import m":                `import my\ data` + sep,
		`knn --queries my\ data/`: `knn --queries my\ data/inner` + sep,
		"get m":                   "get ",
	} {
		head, completions, _ := sh.complete(line, len([]rune(line)))
		if got := head + strings.Join(completions, "|"); got != want {
			t.Errorf("%q: got %q, want %q", line, got, want)
		}
	}
}

// Each example in the help must at least be a call that the command accepts.
func TestEveryCommandHasExamplesThatParse(t *testing.T) {
	t.Chdir(t.TempDir())
	var check func(*command)
	check = func(c *command) {
		for _, sub := range c.subcommands {
			check(sub)
		}
		if c.define != nil && len(c.examples) == 0 {
			t.Errorf("%s has no example", c.name)
		}
		for _, example := range c.examples {
			sh := newTestShell(t)
			sh.inMemory = true
			if err, wrong := sh.runLine(t.Context(), strings.ReplaceAll(example, " DB", "")).(*usageError); wrong {
				t.Errorf("%s: %v", example, err)
			}
		}
	}
	for _, group := range newTestShell(t).session.commandGroups() {
		for _, c := range group.commands {
			check(c)
		}
	}
}
