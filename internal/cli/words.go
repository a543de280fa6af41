package cli

import (
	"os"
	"strings"
)

// A word is an argument on a line of the shell.
type word struct {
	text       string
	start, end int // in the line
}

// splitLine splits a line much as a Unix shell does: quotes group, # starts a
// comment, and ~/ is the home directory. A backslash escapes only a quote or a
// space, so that Windows paths need no doubling. open reports an unclosed quote.
func splitLine(line string) (words []word, open bool) {
	for i := 0; i < len(line); {
		if line[i] == ' ' || line[i] == '\t' {
			i++
			continue
		}
		if line[i] == '#' && (len(words) == 0 || i+1 == len(line) || line[i+1] == ' ') {
			break
		}
		w := word{start: i}
		w.text, w.end, open = readWord(line, i)
		if home, err := os.UserHomeDir(); err == nil && strings.HasPrefix(line[i:], "~/") {
			w.text = home + w.text[1:]
		}
		words, i = append(words, w), w.end
	}
	return words, open
}

func readWord(line string, i int) (text string, end int, open bool) {
	var b strings.Builder
	var quote byte
	for ; i < len(line); i++ {
		escapable := `"' `
		if quote == '"' {
			escapable = `"\`
		}
		switch c := line[i]; {
		case c == '\\' && quote != '\'' && i+1 < len(line) && strings.IndexByte(escapable, line[i+1]) >= 0:
			i++
			b.WriteByte(line[i])
		case quote != 0 && c == quote:
			quote = 0
		case quote == 0 && (c == '"' || c == '\''):
			quote = c
		case quote == 0 && (c == ' ' || c == '\t'):
			return b.String(), i, false
		default:
			b.WriteByte(c)
		}
	}
	return b.String(), i, quote != 0
}

// escapeWord is the inverse of readWord, in a form that can be typed on.
func escapeWord(s string) string {
	return strings.NewReplacer(" ", `\ `, `"`, `\"`, `'`, `\'`).Replace(s)
}
