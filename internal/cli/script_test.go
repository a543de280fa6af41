package cli

import (
	"context"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"testing"

	"github.com/rogpeppe/go-internal/testscript"

	"github.com/tdadb/tdadb/engine"
	"github.com/tdadb/tdadb/metric"
)

// TestMain puts tdadb on the path, as this test binary under another name.
func TestMain(m *testing.M) {
	// Each race-built process would otherwise sleep a second as it exits.
	os.Setenv("GORACE", os.Getenv("GORACE")+" atexit_sleep_ms=0")
	testscript.Main(m, map[string]func(){"tdadb": func() { os.Exit(Main()) }})
}

func TestScripts(t *testing.T) {
	examples, err := filepath.Abs("../../examples")
	if err != nil {
		t.Fatal(err)
	}
	testscript.Run(t, testscript.Params{
		Dir:           "testdata",
		UpdateScripts: os.Getenv("UPDATE_SCRIPTS") != "",
		Setup: func(env *testscript.Env) error {
			env.Setenv("EXAMPLES", examples)
			return nil
		},
		Cmds: map[string]func(*testscript.TestScript, bool, []string){"status": status, "owndb": ownDatabase, "flip": flip},
	})
}

// status runs "status N PROGRAM ARGS...", which must exit with status N.
func status(ts *testscript.TestScript, _ bool, args []string) {
	err := ts.Exec(args[1], args[2:]...)
	if exit, ok := err.(interface{ ExitCode() int }); !ok || strconv.Itoa(exit.ExitCode()) != args[0] {
		ts.Fatalf("got %v, want exit status %s", err, args[0])
	}
}

// ownMetric stands for a metric that only an application knows.
type ownMetric struct{ metric.Metric[string] }

func (ownMetric) Name() string { return "own" }

func ownDatabase(ts *testscript.TestScript, _ bool, args []string) {
	db, err := engine.Open(ts.MkAbs(args[0]), nil)
	ts.Check(err)
	defer db.Close()
	c, err := engine.OpenCollection[string](db, defaultCollection, ownMetric{metric.Levenshtein()}, nil)
	ts.Check(err)
	ts.Check(c.Insert(context.Background(), engine.Item[string]{ID: "a", Point: "cat"}, engine.Item[string]{ID: "b", Point: "cart"}))
}

// flip runs "flip FILE TEXT", which damages every copy of TEXT in FILE.
func flip(ts *testscript.TestScript, _ bool, args []string) {
	data := ts.ReadFile(args[0])
	if !strings.Contains(data, args[1]) {
		ts.Fatalf("%s does not hold %q", args[0], args[1])
	}
	ts.Check(os.WriteFile(ts.MkAbs(args[0]), []byte(strings.ReplaceAll(data, args[1], strings.ToUpper(args[1]))), 0o666))
}
