package pointfile

import (
	"bytes"
	"compress/gzip"
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"strings"
)

// Source is an input that can be read any number of times.
type Source struct {
	name    string
	data    io.ReaderAt
	size    int64
	gzipped bool
	offset  int64 // the furthest that the current pass has read
	cleanup []func() error
}

// Open opens a file. One that cannot be read twice, such as a named pipe, is
// spooled.
func Open(ctx context.Context, path string) (*Source, error) {
	f, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	info, err := f.Stat()
	switch {
	case err != nil:
		f.Close()
		return nil, err
	case info.IsDir():
		f.Close()
		return nil, fmt.Errorf("%s is a directory, not a point file", path)
	case !info.Mode().IsRegular():
		defer f.Close()
		return Spool(ctx, path, f)
	}
	s := newSource(path, f, info.Size())
	s.cleanup = append(s.cleanup, f.Close)
	return s, nil
}

// Spool copies r to a temporary file, which Close removes.
func Spool(ctx context.Context, name string, r io.Reader) (*Source, error) {
	f, err := os.CreateTemp("", "tdadb-input-")
	if err != nil {
		return nil, fmt.Errorf("%s: %w", name, err)
	}
	// Where an open file can be unlinked, not even a kill leaves it behind.
	discard := f.Close
	if os.Remove(f.Name()) != nil {
		discard = func() error { return errors.Join(f.Close(), os.Remove(f.Name())) }
	}
	// A read of a terminal or an idle pipe cannot be interrupted, only abandoned.
	var size int64
	done := make(chan error, 1)
	go func() {
		var err error
		size, err = io.Copy(f, r)
		done <- err
	}()
	select {
	case err = <-done:
	case <-ctx.Done():
		err = ctx.Err()
	}
	if err != nil {
		discard()
		return nil, fmt.Errorf("%s: %w", name, describeRead(err))
	}
	s := newSource(name, f, size)
	s.cleanup = append(s.cleanup, discard)
	return s, nil
}

func newSource(name string, data io.ReaderAt, size int64) *Source {
	var magic [2]byte
	n, _ := data.ReadAt(magic[:], 0) // a failure recurs at the first real read
	return &Source{name: name, data: data, size: size, gzipped: string(magic[:n]) == "\x1f\x8b"}
}

// Name returns the path or name that the source was opened with.
func (s *Source) Name() string { return s.name }

// Size returns the length of the input in bytes.
func (s *Source) Size() int64 { return s.size }

// Offset returns roughly how many of those bytes the latest Reader has read.
func (s *Source) Offset() int64 { return min(s.offset, s.size) }

// Close releases the file and any temporary copy.
func (s *Source) Close() error {
	var errs []error
	for _, f := range s.cleanup {
		errs = append(errs, f())
	}
	s.cleanup = nil
	return errors.Join(errs...)
}

// ReadAt reads the bytes as they are stored, and counts them for Offset.
func (s *Source) ReadAt(p []byte, off int64) (int, error) {
	n, err := s.data.ReadAt(p, off)
	s.offset += int64(n)
	return n, err
}

// stream returns the uncompressed content from its start.
func (s *Source) stream() (io.Reader, error) {
	s.offset = 0
	r := io.NewSectionReader(s, 0, s.size)
	if s.gzipped {
		return gzip.NewReader(r)
	}
	return r, nil
}

// inflate replaces a gzipped source by its content, for formats that seek.
func (s *Source) inflate(ctx context.Context) error {
	if !s.gzipped {
		return nil
	}
	r, err := gzip.NewReader(io.NewSectionReader(s.data, 0, s.size))
	if err != nil {
		return err
	}
	plain, err := Spool(ctx, "decompressing", r)
	if err != nil {
		return err
	}
	s.data, s.size, s.gzipped = plain.data, plain.size, false
	s.cleanup = append(s.cleanup, plain.Close)
	return nil
}

// head returns the first bytes of the content.
func (s *Source) head() ([]byte, error) {
	r, err := s.stream()
	if err != nil {
		return nil, err
	}
	return io.ReadAll(io.LimitReader(r, 4096))
}

// extension returns the name's extension in lower case, ignoring ".gz".
func (s *Source) extension() string {
	return filepath.Ext(strings.TrimSuffix(strings.ToLower(s.name), ".gz"))
}

// refuseForeign explains what to do with a file that we recognise but do not read.
func refuseForeign(head []byte) error {
	has := func(magic string) bool { return bytes.HasPrefix(head, []byte(magic)) }
	switch {
	case has("PK\x03\x04") && bytes.Contains(head, []byte(".npy")):
		return errors.New("this is a NumPy .npz archive; save the array alone with numpy.save")
	case has("PK\x03\x04"):
		return errors.New("this is a workbook or a zip archive; save the sheet as CSV, or unpack the archive")
	case has("\xd0\xcf\x11\xe0"):
		return errors.New("this is a workbook; save the sheet as CSV")
	case has("\x28\xb5\x2f\xfd"), has("\xfd7zXZ"), has("BZh91AY"), has("7z\xbc\xaf"), has("\x1f\x8b"):
		return errors.New("this file is compressed in a way other than one layer of gzip; decompress it first")
	}
	return nil
}

// describeRead rewords the errors that mean a cut or damaged file.
func describeRead(err error) error {
	switch {
	case errors.Is(err, io.ErrUnexpectedEOF):
		return errors.New("the file is truncated")
	case errors.Is(err, gzip.ErrChecksum), errors.Is(err, gzip.ErrHeader):
		return fmt.Errorf("the file is damaged: %w", err)
	}
	return err
}
