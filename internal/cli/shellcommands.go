package cli

import (
	"fmt"
	"strconv"
	"strings"

	"github.com/spf13/pflag"
)

// commands returns the commands that exist only in the shell.
func (sh *shell) commands() []*command {
	builtin := func(name, args string, minArgs, maxArgs int, summary, example string, run func(*call) error) *command {
		return &command{name: name, args: args, minArgs: minArgs, maxArgs: maxArgs, summary: summary, examples: []string{example},
			define: func(*pflag.FlagSet) func(*call) error { return run }}
	}
	leave := func(*call) error {
		sh.done = true
		return nil
	}
	return []*command{
		builtin("use", "[COLLECTION]", 0, 1, "Choose the collection for later commands", "use cities", sh.use),
		builtin("format", "table|csv|json", 1, 1, "Choose the output of later commands", "format json", sh.setFormat),
		builtin("limit", "N", 1, 1, "Cut tables at N rows; 0 shows all", "limit 100", sh.setLimit),
		builtin("timing", "[on|off]", 0, 1, "Report how long each command takes", "timing on", sh.setTiming),
		builtin("echo", "[TEXT...]", 0, unlimited, "Print a line of text", `echo "Nearest to the well:"`, echo),
		builtin("exit", "", 0, 0, "Leave the shell, as Ctrl-D does", "exit", leave),
		builtin("quit", "", 0, 0, "The same as exit", "quit", leave),
	}
}

func (sh *shell) use(c *call) error {
	if len(c.args) == 0 {
		_, err := fmt.Fprintln(c.stdout, escapeControls(sh.collection, ""))
		return err
	}
	info, err := findCollection(sh.db, c.args[0])
	if err != nil {
		return err
	}
	if sh.collection = c.args[0]; info == nil {
		c.note("%s is new: import or insert will create it", sh.collection)
	}
	return nil
}

func (sh *shell) setFormat(c *call) error {
	if err := (&choice{&sh.format, formatNames}).Set(c.args[0]); err != nil {
		return usagef("format: %v", err)
	}
	return nil
}

func (sh *shell) setLimit(c *call) error {
	n, err := strconv.Atoi(c.args[0])
	if err != nil || n < 0 {
		return usagef("limit takes a number of rows, or 0 for all")
	}
	sh.limit = n
	return nil
}

func (sh *shell) setTiming(c *call) error {
	switch {
	case len(c.args) == 0:
		if sh.timing = !sh.timing; sh.timing {
			c.note("timing is on")
		} else {
			c.note("timing is off")
		}
	case c.args[0] == "on" || c.args[0] == "off":
		sh.timing = c.args[0] == "on"
	default:
		return usagef("timing takes on or off")
	}
	return nil
}

func echo(c *call) error {
	_, err := fmt.Fprintln(c.stdout, strings.Join(c.args, " "))
	return err
}
