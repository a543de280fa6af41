package promise

import (
	"flag"
	"fmt"
	"go/importer"
	"go/token"
	"go/types"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"
)

const module = "github.com/tdadb/tdadb/"

var add = flag.Bool("add", false, "record new names in testdata")

// layers lists the public packages. Each may import only those after it.
var layers = []string{"shape", "engine", "persist", "mst", "query", "mergegram", "tree", "metric"}

func goList(t *testing.T, args ...string) []string {
	t.Helper()
	cmd := exec.Command("go", append([]string{"list"}, args...)...)
	cmd.Dir, cmd.Stderr = "../..", os.Stderr
	out, err := cmd.Output()
	if err != nil {
		t.Fatal(err)
	}
	return strings.Fields(string(out))
}

// signature leaves out the names of parameters, which may change.
func signature(sig *types.Signature, name func(types.Type) string) string {
	list := func(tuple *types.Tuple) string {
		var all []string
		for v := range tuple.Variables() {
			all = append(all, name(v.Type()))
		}
		return "(" + strings.Join(all, ", ") + map[bool]string{true: "...)", false: ")"}[sig.Variadic() && tuple == sig.Params()]
	}
	return parameters(sig.TypeParams(), name) + list(sig.Params()) + " " + list(sig.Results())
}

func parameters(list *types.TypeParamList, name func(types.Type) string) (s string) {
	for p := range list.TypeParams() {
		s += fmt.Sprintf("[%s %s]", p, name(p.Constraint()))
	}
	return s
}

func exported(pkg *types.Package) (lines []string) {
	name := func(t types.Type) string { return types.TypeString(t, (*types.Package).Name) }
	for _, id := range pkg.Scope().Names() {
		note := func(format string, args ...any) {
			lines = append(lines, pkg.Name()+"."+id+fmt.Sprintf(format, args...))
		}
		switch object := pkg.Scope().Lookup(id); o := object.(type) {
		case *types.Const:
			note(" const %s = %s", name(o.Type()), o.Val())
		case *types.Var:
			note(" var %s", name(o.Type()))
		case *types.Func:
			note("%s", signature(o.Signature(), name))
		case *types.TypeName:
			named, ok := types.Unalias(o.Type()).(*types.Named)
			if !ok {
				note(" = %s", name(types.Unalias(o.Type())))
				continue
			}
			if fields, ok := named.Underlying().(*types.Struct); ok {
				note("%s struct", parameters(named.TypeParams(), name))
				for field := range fields.Fields() {
					if field.Exported() {
						note(".%s %s", field.Name(), name(field.Type()))
					}
				}
			} else if methods, ok := named.Underlying().(*types.Interface); ok && methods.NumMethods() > 0 {
				// One line, since a new method breaks whoever implements the interface.
				var all []string
				for m := range methods.Methods() {
					if m.Exported() {
						all = append(all, m.Name()+signature(m.Signature(), name))
					}
				}
				note("%s interface{%s}", parameters(named.TypeParams(), name), strings.Join(all, "; "))
			} else {
				note("%s %s", parameters(named.TypeParams(), name), name(named.Underlying()))
			}
			for m := range named.Methods() {
				if m.Exported() {
					note(".%s%s on %s", m.Name(), signature(m.Signature(), name), name(m.Signature().Recv().Type()))
				}
			}
		}
		if !token.IsExported(id) {
			lines = slices.DeleteFunc(lines, func(line string) bool { return strings.HasPrefix(line, pkg.Name()+"."+id) })
		}
	}
	return lines
}

func TestTheExportedAPIOnlyGrows(t *testing.T) {
	var have []string
	for _, layer := range layers {
		export := goList(t, "-export", "-f", "{{.Export}}", "./"+layer)[0]
		pkg, err := importer.ForCompiler(token.NewFileSet(), "gc", func(string) (io.ReadCloser, error) { return os.Open(export) }).Import(module + layer)
		if err != nil {
			t.Fatal(err)
		}
		have = append(have, exported(pkg)...)
	}
	onlyGrows(t, "testdata/api.txt", have)
}

// The commands and flags are those that tdadb offers to complete. Script tests
// in internal/cli hold the output columns.
func TestTheCommandsAndFlagsOnlyGrow(t *testing.T) {
	program := filepath.Join(t.TempDir(), "tdadb.exe")
	if out, err := exec.Command("go", "build", "-o", program, module+"cmd/tdadb").CombinedOutput(); err != nil {
		t.Fatalf("%v: %s", err, out)
	}
	var have []string
	complete := func(command, prefix string) (found []string) {
		out, err := exec.Command(program, slices.Concat([]string{"__complete"}, strings.Fields(command), []string{prefix})...).Output()
		if err != nil {
			t.Fatal(err)
		}
		for line := range strings.Lines(string(out)) {
			if word, _, described := strings.Cut(line, "\t"); described {
				found = append(found, strings.TrimSpace(command+" "+word))
			}
		}
		have = append(have, found...)
		return found
	}
	complete("", "-")
	for _, command := range append(complete("", ""), complete("shapes", "")...) {
		complete(command, "-")
	}
	onlyGrows(t, "testdata/commands.txt", have)
}

func onlyGrows(t *testing.T, record string, have []string) {
	data, err := os.ReadFile(record)
	if err != nil {
		t.Fatal(err)
	}
	promised := strings.FieldsFunc(string(data), func(r rune) bool { return r == '\n' || r == '\r' })
	for _, line := range promised {
		if !slices.Contains(have, line) {
			t.Errorf("removed or changed: %s", line)
		}
	}
	for _, line := range have {
		if slices.Contains(promised, line) {
			continue
		}
		if promised = append(promised, line); !*add {
			t.Errorf("new, and a promise for ever; record it with -add: %s", line)
		}
	}
	if slices.Sort(promised); *add {
		if err := os.WriteFile(record, []byte(strings.Join(promised, "\n")+"\n"), 0o666); err != nil {
			t.Fatal(err)
		}
	}
}

func TestImportsRunDownward(t *testing.T) {
	for _, pkg := range goList(t, "-f", `{{if ne .Name "main"}}{{.ImportPath}}{{end}}`, "./...") {
		if name := strings.TrimPrefix(pkg, module); !strings.HasPrefix(name, "internal/") && !slices.Contains(layers, name) {
			t.Errorf("%s is public, but has no layer", name)
		}
	}
	storage := []string{"pebble", "bbolt", "msgpack"}
	tools := []string{"internal/cli", "internal/plot", "internal/pointfile", "internal/oracle", "cobra", "liner", "progressbar", "gonum.org/v1/plot", "parquet", "npyio"}
	for i, layer := range layers {
		banned := slices.Clone(tools)
		for _, above := range layers[:i] {
			banned = append(banned, module+above)
		}
		if layer != "shape" {
			banned = append(banned, "gonum.org")
		}
		if i > slices.Index(layers, "persist") {
			banned = append(banned, storage...)
		}
		for _, dependency := range goList(t, "-deps", "./"+layer) {
			if slices.ContainsFunc(banned, func(word string) bool { return strings.Contains(dependency, word) }) {
				t.Errorf("%s links %s", layer, dependency)
			}
		}
	}
}
