package cli

import (
	"cmp"
	"errors"
	"fmt"
	"strings"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"
)

// fileFlag annotates the flags that say how to read a point file.
const fileFlag = "pointfile"

func (s *session) helpCommand() *cobra.Command {
	return &cobra.Command{
		Use:     "help [COMMAND]",
		Short:   "Explain a command, with examples",
		Example: "  " + s.prefix() + "help knn\n",
		RunE: func(cmd *cobra.Command, args []string) error {
			target, rest, err := cmd.Root().Find(args)
			if err != nil || len(rest) > 0 {
				return unknownCommand(target, rest)
			}
			s.help(target, nil)
			return nil
		},
		ValidArgsFunction: func(cmd *cobra.Command, args []string, _ string) (names []string, _ cobra.ShellCompDirective) {
			if target, _, err := cmd.Root().Find(args); err == nil {
				for _, sub := range target.Commands() {
					if !sub.Hidden {
						names = append(names, sub.Name())
					}
				}
			}
			return names, cobra.ShellCompDirectiveNoFileComp
		},
	}
}

// unknownCommand is the error for args that name no subcommand of parent.
func unknownCommand(parent *cobra.Command, args []string) error {
	if len(args) == 0 {
		return errors.New("a command is missing")
	}
	parent.SuggestionsMinimumDistance = 2
	if similar := parent.SuggestionsFor(args[0]); len(similar) > 0 {
		return fmt.Errorf("unknown command %q; did you mean %s?", args[0], strings.Join(similar, " or "))
	}
	return fmt.Errorf("unknown command %q", args[0])
}

// suggestFlag adds the likeliest flag to the error for an unknown one.
func suggestFlag(cmd *cobra.Command, err error) error {
	unknown, ok := errors.AsType[*pflag.NotExistError](err)
	if !ok || len(unknown.GetSpecifiedName()) < 2 {
		return err
	}
	// Cobra can suggest only commands, so the flags pose as some.
	flags := &cobra.Command{SuggestionsMinimumDistance: 2}
	cmd.Flags().VisitAll(func(f *pflag.Flag) {
		flags.AddCommand(&cobra.Command{Use: f.Name, Run: func(*cobra.Command, []string) {}})
	})
	if similar := flags.SuggestionsFor(unknown.GetSpecifiedName()); len(similar) > 0 {
		return fmt.Errorf("%w; did you mean --%s?", err, strings.Join(similar, " or --"))
	}
	return err
}

func (s *session) usage(cmd *cobra.Command) string {
	if !cmd.HasParent() {
		return s.prefix() + "COMMAND"
	}
	parents := strings.TrimPrefix(cmd.Parent().CommandPath()+" ", "tdadb ")
	return s.prefix() + parents + cmd.Use
}

func (s *session) examples(def *command) string {
	db := " points.tdadb"
	if s.shell != nil {
		db = ""
	}
	var b strings.Builder
	for _, example := range def.examples {
		fmt.Fprintf(&b, "  %s%s\n", s.prefix(), strings.ReplaceAll(example, " DB", db))
	}
	return b.String()
}

func (s *session) help(cmd *cobra.Command, _ []string) {
	w := s.stdout
	if cmd.Short != "" {
		fmt.Fprintf(w, "%s.\n\n", cmd.Short)
	}
	if cmd.Long != "" {
		fmt.Fprintf(w, "%s\n\n", strings.TrimSpace(cmd.Long))
	}
	fmt.Fprintf(w, "Usage: %s [flags]\n", s.usage(cmd))
	group := "\x00"
	for _, sub := range cmd.Commands() {
		if sub.Hidden {
			continue
		}
		if sub.GroupID != group {
			group = sub.GroupID
			fmt.Fprintf(w, "\n%s:\n", cmp.Or(group, "Commands"))
		}
		fmt.Fprintf(w, "  %-15s %s\n", sub.Name(), sub.Short)
	}
	if cmd.Example != "" {
		fmt.Fprintf(w, "\nExamples:\n%s", cmd.Example)
	}
	s.helpFlags(cmd)
}

func (s *session) helpFlags(cmd *cobra.Command) {
	own, borrowed := pflag.NewFlagSet("", pflag.ContinueOnError), false
	own.SortFlags = false
	cmd.InitDefaultVersionFlag()
	cmd.Flags().VisitAll(func(f *pflag.Flag) {
		if f.Annotations[fileFlag] != nil && cmd.Name() != "import" {
			borrowed = true
		} else if f.Name != "help" {
			own.AddFlag(f)
		}
	})
	if own.HasAvailableFlags() {
		fmt.Fprintf(s.stdout, "\nFlags:\n%s", own.FlagUsagesWrapped(100))
	}
	if borrowed {
		fmt.Fprintf(s.stdout, "\nPoint files are read with the flags in %q.\n", s.prefix()+"help import")
	}
}
