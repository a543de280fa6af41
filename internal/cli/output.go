package cli

import (
	"bufio"
	"compress/gzip"
	"crypto/rand"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/spf13/pflag"
)

var formatNames = []string{"table", "csv", "json"}

// outputFlags say where results go, and in what form.
type outputFlags struct {
	format, path string
	raw          bool

	w        io.Writer // once opened
	complete bool      // the output is whole, even though the command fails
}

func (o *outputFlags) define(flags *pflag.FlagSet, arrays bool) {
	formats := formatNames
	if arrays {
		formats = append(slices.Clone(formats), "npy")
	}
	choiceVar(flags, &o.format, "format", formats, "the output, a table on a terminal and otherwise CSV")
	flags.StringVarP(&o.path, "output", "o", "", "write to a `FILE`, in the format of its extension")
	flags.BoolVar(&o.raw, "raw", false, "put no apostrophe before CSV text that looks like a formula")
}

// toFile is false for /dev/stdout too, whose file must not be replaced.
func (o *outputFlags) toFile() bool {
	return o.path != "" && o.path != "-" && !samePath(o.path, "/dev/stdout")
}

// format returns the format of the results.
func (c *call) format() (string, error) {
	o := &c.output
	switch {
	case o.format != "":
		return o.format, nil
	case o.toFile():
		return formatOfFile(o.path, c.def.printsArrays)
	case c.shell != nil && c.shell.format != "":
		return c.shell.format, nil
	case c.terminal:
		return "table", nil
	}
	return "csv", nil
}

func formatOfFile(path string, arrays bool) (string, error) {
	switch ext := filepath.Ext(strings.TrimSuffix(strings.ToLower(path), ".gz")); {
	case ext == ".jsonl" || ext == ".ndjson" || ext == ".json":
		return "json", nil
	case ext == ".npy" && arrays:
		return "npy", nil
	case slices.Contains([]string{".npy", ".npz", ".parquet", ".ply", ".tsv", ".xyz", ".xlsx", ".xls", ".svg", ".png", ".pdf"}, ext):
		return "", usagef("cannot write this as %s; use .csv or .jsonl, or for export .npy", ext)
	}
	return "csv", nil
}

// destination returns the writer for results. A file takes the place of an
// older one only when the command has succeeded.
func (c *call) destination() (io.Writer, error) {
	o := &c.output
	if o.w != nil {
		return o.w, nil
	}
	if _, err := c.format(); err != nil {
		return nil, err
	}
	if !o.toFile() {
		return c.stdout, nil
	}
	f, finish, err := createFile(o.path)
	if err != nil {
		return nil, err
	}
	buffered := bufio.NewWriterSize(f, 64<<10)
	flush := buffered.Flush
	if o.w = buffered; strings.HasSuffix(strings.ToLower(o.path), ".gz") {
		z := gzip.NewWriter(buffered)
		o.w, flush = z, func() error { return errors.Join(z.Close(), buffered.Flush()) }
	}
	c.cleanup = append(c.cleanup, func(failed bool) error {
		if failed && !o.complete {
			return finish(false)
		}
		err := flush()
		return errors.Join(err, finish(err == nil))
	})
	return o.w, nil
}

// createFile opens a temporary file that finish renames to path, or discards.
// A device or a pipe is written directly.
func createFile(path string) (f *os.File, finish func(keep bool) error, err error) {
	perm := fs.FileMode(0o666)
	if info, err := os.Stat(path); err == nil && (info.IsDir() || info.Mode().IsRegular()) {
		if info.IsDir() || isDatabase(path) {
			return nil, nil, fmt.Errorf("%s is a database or a directory, and will not be overwritten", path)
		}
		if path, err = filepath.EvalSymlinks(path); err != nil {
			return nil, nil, err
		}
		perm = info.Mode().Perm()
	} else if err == nil {
		f, err = os.OpenFile(path, os.O_WRONLY, 0)
		return f, func(bool) error { return f.Close() }, err
	}
	temp := filepath.Join(filepath.Dir(path), ".tdadb-"+rand.Text())
	if f, err = os.OpenFile(temp, os.O_WRONLY|os.O_CREATE|os.O_EXCL, perm); err != nil {
		return nil, nil, fmt.Errorf("cannot write %s: %w", path, errors.Unwrap(err))
	}
	return f, func(keep bool) error {
		defer os.Remove(temp)
		if !keep {
			return f.Close()
		}
		if err := errors.Join(f.Sync(), f.Close()); err != nil {
			return err
		}
		return os.Rename(temp, path)
	}, nil
}
