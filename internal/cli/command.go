package cli

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/tdadb/tdadb/engine"
)

// access says what a command does with its DB argument.
type access int

const (
	noDatabase    access = iota // it has no such argument
	readsPoints                 // opens a database read-only, or loads a point file
	readsDatabase               // opens a database read-only
	changes                     // opens a database that must exist
	creates                     // opens a database, creating it if it is missing
)

// unlimited is the maxArgs of a command that takes any number.
const unlimited = -1

// A command is defined once, for the command line and the shell.
type command struct {
	name     string
	args     string // after DB, such as "FILE..."
	summary  string
	details  string
	examples []string // each starts with the command's name, and says DB for the database

	access           access
	minArgs, maxArgs int  // not counting DB
	wholeDatabase    bool // no --collection
	prints           bool // has --format, --raw and --output
	printsArrays     bool // --format also takes npy
	readsFiles       bool // has the flags for point files, as readsPoints implies

	// define declares the command's own flags and returns what runs it.
	define      func(flags *pflag.FlagSet) func(*call) error
	subcommands []*command // in place of define
}

type commandGroup struct {
	title    string
	commands []*command
}

// commandGroups lists the commands in the order of the help.
func (s *session) commandGroups() []commandGroup {
	groups := []commandGroup{
		{"Points", []*command{importCommand(), insertCommand(), setCommand(), deleteCommand(), getCommand(), exportCommand()}},
		{"Neighbours", []*command{knnCommand(), withinCommand()}},
		{"Structure", []*command{mstCommand(), mergegramCommand(), clustersCommand(), linkageCommand(), mergeDistanceCommand()}},
		{"Comparison", []*command{bottleneckCommand(), hausdorffCommand(), shapesCommand()}},
		{"Upkeep", []*command{collectionsCommand(), statsCommand(), treeCommand(), checkCommand(), backupCommand(), repairCommand(), compactCommand(), dropCommand()}},
	}
	if s.shell != nil {
		return append(groups, commandGroup{"Shell", s.shell.commands()})
	}
	return append(groups, commandGroup{"Shell", []*command{shellCommand()}})
}

// execute runs one command line and flushes its output.
func (s *session) execute(ctx context.Context, args []string) error {
	root := s.root(args)
	root.SetArgs(append([]string{}, args...)) // given nil, cobra would read os.Args
	cmd, err := root.ExecuteContextC(ctx)
	if failed, ok := errors.AsType[*runError](err); ok {
		err = failed.err
	} else if err != nil {
		err = usagef("%s\nSee %q.", strings.TrimSpace(err.Error()), s.helpCall(cmd))
	}
	if flushErr := s.stdout.Flush(); err == nil {
		err = flushErr
	}
	return err
}

// runError tells a command's own errors from cobra's, which are wrong calls.
type runError struct{ err error }

func (e *runError) Error() string { return e.err.Error() }

func (s *session) helpCall(cmd *cobra.Command) string {
	return s.prefix() + "help" + strings.TrimPrefix(cmd.CommandPath(), "tdadb")
}

// prefix is what a user types before a command's name.
func (s *session) prefix() string {
	if s.shell != nil {
		return ""
	}
	return "tdadb "
}

// root builds the command tree. Flags hold state, so each line gets a new one;
// when args name a command, only that one is built.
func (s *session) root(args []string) *cobra.Command {
	cobra.EnableCommandSorting = false
	// Cobra never frees a flag's completion, so a long script must not define any.
	s.completing = len(args) > 0 && strings.HasPrefix(args[0], cobra.ShellCompRequestCmd)
	root := &cobra.Command{
		Use:           "tdadb",
		Long:          "tdadb stores points and keeps their exact neighbours, minimum spanning tree and mergegram.",
		Args:          cobra.ArbitraryArgs,
		RunE:          s.runRoot,
		SilenceErrors: true,
		SilenceUsage:  true,
	}
	// After a mistyped command, its flags are not the fault to report.
	root.FParseErrWhitelist.UnknownFlags = len(args) > 0 && !strings.HasPrefix(args[0], "-")
	if s.shell == nil {
		root.Version = buildVersion()
	}
	root.CompletionOptions.DisableDefaultCmd = s.shell != nil
	root.SetOut(s.stdout)
	root.SetErr(s.stderr)
	root.SetHelpFunc(s.help)
	root.SetFlagErrorFunc(suggestFlag)
	root.SetHelpCommand(s.helpCommand())
	root.SetHelpCommandGroupID("Shell")
	root.SetCompletionCommandGroupID("Shell")

	groups := s.commandGroups()
	named := func(c *command) bool { return len(args) > 0 && c.name == args[0] }
	one := slices.ContainsFunc(groups, func(g commandGroup) bool { return slices.ContainsFunc(g.commands, named) })
	for _, g := range groups {
		root.AddGroup(&cobra.Group{ID: g.title, Title: g.title})
		for _, c := range g.commands {
			if !one || named(c) {
				cmd := s.build(c)
				cmd.GroupID = g.title
				root.AddCommand(cmd)
			}
		}
	}
	return root
}

// runRoot runs when the first word is no command.
func (s *session) runRoot(root *cobra.Command, args []string) error {
	if len(args) > 0 {
		return unknownCommand(root, args)
	}
	s.help(root, nil)
	return nil
}

// build turns a definition into a cobra command for this session.
func (s *session) build(def *command) *cobra.Command {
	cmd := &cobra.Command{Use: def.name, Short: def.summary, Long: def.details, Example: s.examples(def), SuggestionsMinimumDistance: 2}
	if def.define == nil {
		for _, sub := range def.subcommands {
			cmd.AddCommand(s.build(sub))
		}
		cmd.Use += " COMMAND"
		cmd.RunE = unknownCommand
		return cmd
	}
	takesDB := def.access != noDatabase && s.shell == nil
	if takesDB {
		cmd.Use += " DB"
	}
	cmd.Use = strings.TrimSpace(cmd.Use + " " + def.args)
	cmd.Flags().SortFlags = false
	run := def.define(cmd.Flags())
	c := &call{session: s, def: def, flags: cmd.Flags()}
	c.defineFlags()
	if s.completing {
		s.defineCompletion(cmd, def)
	}
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		if takesDB && len(args) == 0 {
			return fmt.Errorf("the database is missing; usage: %s", s.usage(cmd))
		} else if takesDB {
			c.path, args = args[0], args[1:]
		} else if s.shell != nil {
			c.path = s.shell.path
		}
		if len(args) < def.minArgs || def.maxArgs != unlimited && len(args) > def.maxArgs {
			return fmt.Errorf("wrong number of arguments; usage: %s", s.usage(cmd))
		}
		c.args = args
		if err := c.invoke(cmd.Context(), run); err != nil {
			return &runError{err}
		}
		return nil
	}
	return cmd
}

// invoke runs a command under Ctrl-C and the progress bar, and cleans up after it.
func (c *call) invoke(ctx context.Context, run func(*call) error) error {
	ctx, stop := c.interruptible(ctx)
	defer stop()
	if c.ctx = ctx; c.progress.w != nil {
		c.ctx = engine.WithProgress(ctx, func(p engine.Progress) { c.progress.show(p.Stage, int64(p.Done), int64(p.Total)) })
	}
	c.stopSignals = stop
	defer c.progress.clear()
	err := c.finish(run(c))
	if errors.Is(err, context.Canceled) {
		return errInterrupted
	}
	return err
}

// choice is a flag that takes one of a few words.
type choice struct {
	value   *string
	options []string
}

func choiceVar(flags *pflag.FlagSet, value *string, name string, options []string, usage string) {
	flags.Var(&choice{value, options}, name, usage+": "+strings.Join(options, ", "))
}

func (c *choice) String() string { return *c.value }
func (c *choice) Type() string   { return "NAME" }

func (c *choice) Set(s string) error {
	if s = strings.ToLower(s); !slices.Contains(c.options, s) {
		return fmt.Errorf("choose one of %s", strings.Join(c.options, ", "))
	}
	*c.value = s
	return nil
}
