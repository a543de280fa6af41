package cli

import (
	"cmp"
	"errors"
	"fmt"
	"image"
	_ "image/jpeg"
	_ "image/png"
	"io"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/spf13/pflag"

	"github.com/tdadb/tdadb/engine"
	"github.com/tdadb/tdadb/internal/pointfile"
	"github.com/tdadb/tdadb/mergegram"
	"github.com/tdadb/tdadb/metric"
	"github.com/tdadb/tdadb/shape"
)

// catalogSpace lets the other commands delete from, measure and cluster a catalog.
// They show its points as the bytes of their encoding.
func catalogSpace() space {
	m := shape.Metric()
	return &typedSpace[mergegram.Diagram]{
		name: m.Name(), kind: encoded, metric: catalogMetric{m},
		importer: func() func(pointfile.Point) mergegram.Diagram {
			return func(pointfile.Point) mergegram.Diagram { return nil }
		},
		export: func(d mergegram.Diagram, _ []float64) pointfile.Point {
			return pointfile.Point{Text: string(m.Encode(nil, d))}
		},
	}
}

// catalogMetric explains why no --point or row of a file suits a catalog.
type catalogMetric struct {
	metric.Metric[mergegram.Diagram]
}

func (m catalogMetric) Validate(d mergegram.Diagram) error {
	if d == nil {
		return errors.New("the collection is a catalog of shapes; use shapes add and shapes match")
	}
	return m.Metric.Validate(d)
}

// A namedCloud is the mergegram of a file or a collection.
type namedCloud struct {
	name    string // as the user gave it
	path    string
	diagram mergegram.Diagram
}

// stem returns the name of the file without its extension, or of the collection.
func (n namedCloud) stem() string {
	if n.name != n.path {
		return n.name
	}
	base := strings.TrimSuffix(filepath.Base(n.path), ".gz")
	return cmp.Or(strings.TrimSuffix(base, filepath.Ext(base)), filepath.Base(n.path))
}

func (n namedCloud) folder() (string, error) {
	path, err := filepath.Abs(n.path)
	return filepath.Base(filepath.Dir(path)), err
}

type cloudFlags struct{ from string }

func (f *cloudFlags) defineFrom(flags *pflag.FlagSet) {
	flags.StringVar(&f.from, "from", "", "the `COLLECTION` to take from a database, or with no FILE from DB")
}

// eachCloud reads the clouds that the command names, one at a time.
func (f *cloudFlags) eachCloud(c *call, use func(namedCloud) error) error {
	var clouds []namedCloud
	for _, path := range c.args {
		cloud := namedCloud{name: path, path: path}
		if path == "-" {
			cloud.name = "standard input"
		}
		clouds = append(clouds, cloud)
	}
	if len(clouds) == 0 && f.from == "" {
		return usagef("shapes %s needs a FILE after the database, or --from COLLECTION", c.def.name)
	} else if len(clouds) == 0 {
		clouds = []namedCloud{{name: f.from, path: c.path}}
	}
	notes := &freshNotes{w: c.stderr}
	for i, cloud := range clouds {
		c.progress.step("clouds", i, len(clouds))
		var err error
		if cloud.diagram, err = f.read(c, cloud.path, notes); err != nil {
			return err
		}
		if len(cloud.diagram) == 0 {
			return fmt.Errorf("%s has no points", cloud.name)
		}
		if err := shape.Metric().Validate(cloud.diagram); err != nil {
			return fmt.Errorf("%s: %w", cloud.name, err)
		}
		if err := cmp.Or(c.ctx.Err(), use(cloud)); err != nil {
			return err
		}
	}
	return nil
}

func (f *cloudFlags) read(c *call, path string, notes *freshNotes) (mergegram.Diagram, error) {
	if !c.isPointFile(path) {
		return storedMergegram(c, path, cmp.Or(f.from, defaultCollection))
	}
	if corners, err := imageCorners(path); err != nil {
		return nil, fmt.Errorf("%s: %w", path, err)
	} else if corners != nil {
		return corners.Mergegram(c.ctx)
	}
	sp, err := c.files.space(nil)
	if err != nil {
		return nil, err
	}
	// There may be thousands of files, so each is let go as soon as it is read.
	outer, stderr := c.cleanup, c.stderr
	c.cleanup, c.stderr, notes.file = nil, notes, path
	defer func() { c.cleanup, c.stderr = outer, stderr }()
	src, err := c.source(path)
	if err != nil {
		return nil, err
	}
	diagram, err := side{file: src}.diagram(c, sp)
	return diagram, c.finish(err)
}

// freshNotes leaves out a note that differs from the last only in its file's name.
type freshNotes struct {
	w          io.Writer
	file, last string
}

func (n *freshNotes) Write(note []byte) (int, error) {
	rest, named := strings.CutPrefix(string(note), n.file)
	if named && rest == n.last {
		return len(note), nil
	}
	n.last = rest
	return n.w.Write(note)
}

// storedMergegram reads a collection. Unless it is in the command's own database,
// it opens it read-only, whatever the command's access.
func storedMergegram(c *call, path, name string) (mergegram.Diagram, error) {
	if _, err := os.Stat(path); err != nil {
		return nil, fmt.Errorf("%s: no such database or file", path)
	}
	var db *engine.DB
	var err error
	if samePath(path, c.path) {
		db, err = c.database()
	} else if db, err = engine.Open(path, &engine.Options{ReadOnly: true}); err == nil {
		defer db.Close()
	}
	if err != nil {
		return nil, err
	}
	info, err := findCollection(db, name)
	if err != nil {
		return nil, err
	} else if info == nil {
		return nil, fmt.Errorf("%s has no collection %q; choose with --from among: %s", path, name, strings.Join(collectionNames(db), ", "))
	}
	coll, err := lookupSpace(info.Metric).open(db, name, &engine.CollectionOptions{MustExist: true})
	if err != nil {
		return nil, err
	}
	return coll.Mergegram(c.ctx)
}

// imageCorners returns nil and no error for a file that is not meant as an image.
func imageCorners(path string) (shape.Cloud, error) {
	if info, err := os.Stat(path); err != nil || !info.Mode().IsRegular() {
		return nil, nil // looking into a pipe would consume it
	}
	file, err := os.Open(path)
	if err != nil {
		return nil, errors.Unwrap(err)
	}
	defer file.Close()
	size, _, err := image.DecodeConfig(file)
	if errors.Is(err, image.ErrFormat) {
		if slices.Contains([]string{".png", ".jpg", ".jpeg", ".gif", ".webp", ".bmp", ".heic"}, strings.ToLower(filepath.Ext(path))) {
			return nil, errors.New("not a PNG or JPEG image")
		}
		return nil, nil
	}
	if err == nil && int64(size.Width)*int64(size.Height) > shape.MaxPixels {
		return nil, fmt.Errorf("the image is %d×%d, and the limit is %d pixels", size.Width, size.Height, shape.MaxPixels)
	}
	var img image.Image
	if err == nil {
		img, _, err = image.Decode(io.NewSectionReader(file, 0, math.MaxInt64))
	}
	if err != nil {
		return nil, fmt.Errorf("cannot read the image: %w", err)
	}
	return shape.Corners(img)
}
