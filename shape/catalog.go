package shape

import (
	"context"
	"errors"
	"fmt"

	"github.com/tdadb/tdadb/engine"
	"github.com/tdadb/tdadb/mergegram"
)

// These names are part of the format on disk.
const (
	labelAttr   = "label"
	modelPrefix = "shape/model/" // then the catalog's name
)

// A Catalog is a set of labelled shapes, and the model last trained on them. It
// is safe for concurrent use.
//
// It is an ordinary collection under [Metric], whose items have the text attribute
// "label". Open it with [engine.OpenCollection] to list or delete shapes.
type Catalog struct {
	db     *engine.DB
	name   string
	shapes *engine.Collection[mergegram.Diagram]
}

// A Shape is an entry of a catalog.
type Shape struct {
	ID        string // unique; if empty, the next unused number
	Label     string // shared by the examples of one class
	Mergegram mergegram.Diagram
}

// A Match is a shape that a search found.
type Match struct {
	ID, Label string
	Distance  float64
}

// OpenCatalog opens the catalog in the named collection, and creates it if it is
// missing and db can be written.
func OpenCatalog(db *engine.DB, name string) (*Catalog, error) {
	shapes, err := engine.OpenCollection(db, name, Metric(), &engine.CollectionOptions{MustExist: true})
	if errors.Is(err, engine.ErrNotFound) {
		// Few users want an MST of their shapes, and its distances are costly.
		shapes, err = engine.OpenCollection(db, name, Metric(), &engine.CollectionOptions{MST: engine.DeferredMST})
	}
	if err != nil {
		return nil, err
	}
	return &Catalog{db, name, shapes}, nil
}

// Add stores shapes in one commit, and returns their IDs. A trained model does
// not learn of them until the catalog is trained again.
func (c *Catalog) Add(ctx context.Context, shapes ...Shape) ([]string, error) {
	items := make([]engine.Item[mergegram.Diagram], len(shapes))
	for i, s := range shapes {
		if err := checkLabel(s.Label); err != nil {
			return nil, fmt.Errorf("shape %d: %w", i, err)
		}
		items[i] = engine.Item[mergegram.Diagram]{ID: s.ID, Point: s.Mergegram, Attrs: engine.Attrs{labelAttr: engine.Text(s.Label)}}
	}
	if err := c.forgetOrphanModel(ctx); err != nil {
		return nil, err
	}
	result, err := c.shapes.Commit(ctx, engine.Batch[mergegram.Diagram]{Insert: items})
	return result.IDs, err
}

// forgetOrphanModel keeps a catalog that was dropped or emptied from passing its
// model on to the next of that name.
func (c *Catalog) forgetOrphanModel(ctx context.Context) error {
	if info, err := c.shapes.Info(); err != nil || info.Len > 0 {
		return err
	}
	return c.db.SetValue(ctx, modelPrefix+c.name, nil)
}

// Match returns the k shapes nearest to a mergegram in the bottleneck distance,
// nearest first. It searches the cover tree, and is exact.
func (c *Catalog) Match(ctx context.Context, d mergegram.Diagram, k int) ([]Match, error) {
	neighbors, err := c.shapes.Nearest(ctx, d, k, &engine.SearchOptions{Attrs: true})
	if err != nil {
		return nil, err
	}
	matches := make([]Match, len(neighbors))
	for i, n := range neighbors {
		matches[i] = Match{n.ID, n.Attrs[labelAttr].String(), n.Distance}
	}
	return matches, nil
}

// Train is like the function [Train] on the mergegrams of all the shapes, which
// it holds in memory. It stores the model in place of any earlier one.
func (c *Catalog) Train(ctx context.Context, opts *TrainOptions) (*Model, Report, error) {
	var examples []Example
	for item, err := range c.shapes.Items(ctx) {
		if err != nil {
			return nil, Report{}, err
		}
		examples = append(examples, Example{item.Attrs[labelAttr].String(), FromDiagram(item.Point)})
	}
	model, report, err := Train(ctx, examples, opts)
	if err != nil {
		return nil, Report{}, err
	}
	data, err := model.MarshalBinary()
	if err == nil {
		err = c.db.SetValue(ctx, modelPrefix+c.name, data)
	}
	if err != nil {
		return nil, Report{}, fmt.Errorf("store the model: %w", err)
	}
	return model, report, nil
}

// Model loads the model that [Catalog.Train] last stored. It classifies
// mergegrams, given through [FromDiagram]. An empty catalog has none.
func (c *Catalog) Model() (*Model, error) {
	info, err := c.shapes.Info()
	if err != nil {
		return nil, err
	}
	data, err := c.db.Value(modelPrefix + c.name)
	if errors.Is(err, engine.ErrNotFound) || info.Len == 0 {
		return nil, fmt.Errorf("catalog %q: %w", c.name, ErrNoModel)
	} else if err != nil {
		return nil, err
	}
	model := new(Model)
	if err := model.UnmarshalBinary(data); err != nil {
		return nil, fmt.Errorf("catalog %q: %w", c.name, err)
	}
	return model, nil
}
