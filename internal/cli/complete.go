package cli

import (
	"bytes"
	"io"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/tdadb/tdadb/engine"
)

// defineCompletion tells cobra what a command's arguments and flags take.
// Whatever is not mentioned completes as a path.
func (s *session) defineCompletion(cmd *cobra.Command, def *command) {
	const noFiles = cobra.ShellCompDirectiveNoFileComp
	cmd.Flags().VisitAll(func(f *pflag.Flag) {
		var complete cobra.CompletionFunc = cobra.NoFileCompletions
		if c, ok := f.Value.(*choice); ok {
			complete = cobra.FixedCompletions(c.options, noFiles)
		} else if f.Name == "collection" {
			complete = s.completeCollection
		} else if strings.Contains(f.Usage, "`FILE`") {
			return
		}
		cmd.RegisterFlagCompletionFunc(f.Name, complete) // fails only for an unknown flag
	})
	cmd.ValidArgsFunction = func(cmd *cobra.Command, args []string, prefix string) ([]string, cobra.ShellCompDirective) {
		switch {
		case def.args == "[COLLECTION]":
			return s.completeCollection(cmd, args, prefix)
		case strings.Contains(def.args, "|"):
			return strings.Split(strings.Trim(def.args, "[]"), "|"), noFiles
		case s.shell == nil && len(args) == 0, def.args != "" && !strings.Contains(def.args, "ID"):
			return nil, cobra.ShellCompDirectiveDefault
		}
		return nil, noFiles
	}
}

func (s *session) completeCollection(_ *cobra.Command, args []string, _ string) (names []string, _ cobra.ShellCompDirective) {
	if s.shell != nil {
		names = collectionNames(s.shell.db)
	} else if len(args) > 0 {
		if db, err := engine.Open(args[0], &engine.Options{ReadOnly: true, MustExist: true}); err == nil {
			defer db.Close()
			names = collectionNames(db)
		}
	}
	return names, cobra.ShellCompDirectiveNoFileComp
}

// complete is the line editor's completer. It asks cobra, just as the
// completion scripts of Unix shells do. pos counts runes.
func (sh *shell) complete(line string, pos int) (head string, completions []string, tail string) {
	head, tail = string([]rune(line)[:pos]), string([]rune(line)[pos:])
	words, _ := splitLine(head)
	if len(words) == 0 || words[len(words)-1].end < len(head) {
		words = append(words, word{start: len(head)})
	}
	args := []string{cobra.ShellCompNoDescRequestCmd}
	for _, w := range words {
		args = append(args, w.text)
	}
	last := words[len(words)-1]
	head, prefix := head[:last.start], last.text
	if flag, value, ok := strings.Cut(prefix, "="); ok && strings.HasPrefix(flag, "-") {
		head, prefix = head+flag+"=", value
	}
	candidates, files := sh.candidates(args)
	for _, c := range candidates {
		if strings.HasPrefix(c, prefix) {
			completions = append(completions, escapeWord(c)+" ")
		}
	}
	if files {
		completions = append(completions, completePath(prefix)...)
	}
	slices.Sort(completions)
	return head, slices.Compact(completions), tail
}

func (sh *shell) candidates(args []string) (candidates []string, files bool) {
	var out bytes.Buffer
	root := sh.session.root(args)
	root.SetArgs(args)
	root.SetOut(&out)
	root.SetErr(io.Discard)
	if root.Execute() != nil {
		return nil, false
	}
	// The last line is a colon and the directive.
	lines := strings.Split(strings.TrimSpace(out.String()), "\n")
	directive, _ := strconv.Atoi(strings.TrimPrefix(lines[len(lines)-1], ":"))
	return lines[:len(lines)-1], cobra.ShellCompDirective(directive) == cobra.ShellCompDirectiveDefault
}

func completePath(prefix string) (paths []string) {
	dir, base := filepath.Split(prefix)
	entries, _ := os.ReadDir(filepath.Clean(dir))
	for _, e := range entries {
		if !strings.HasPrefix(e.Name(), base) || base == "" && strings.HasPrefix(e.Name(), ".") {
			continue
		}
		end := " "
		if info, err := os.Stat(dir + e.Name()); err == nil && info.IsDir() {
			end = string(filepath.Separator)
		}
		paths = append(paths, escapeWord(dir+e.Name())+end)
	}
	return paths
}
