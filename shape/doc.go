// Package shape recognises whole point clouds, whatever their rotation, point
// order or number of points, and despite noise.
//
// A [Cloud] is first reduced to an invariant, usually its mergegram. [Corners]
// makes a cloud from an image. Then there are two ways to name it:
//
//   - [Catalog.Match] finds the stored shapes that are nearest in the bottleneck
//     distance. It needs no training and one example of each shape.
//   - [Catalog.Train] fits a small neural network to the stored shapes, and
//     [Model.Classify] applies it. It needs many examples, and bears more noise.
//
// [Train] does the same without a database, and on any invariant.
//
// Invariants keep lengths, so a shape and its enlargement are different shapes.
//
// The method is from Yury Elkin, "A new compressed cover tree for k-nearest
// neighbour search and the stable-under-noise mergegram of a point cloud". The
// network is PersLay, by Carrière, Chazal, Ike, Lacombe, Royer and Umeda.
package shape

import (
	"errors"

	"github.com/tdadb/tdadb/internal/fault"
)

var (
	// ErrInvalid is returned for a malformed cloud, invariant, option or model.
	// It is the same error as engine.ErrInvalid.
	ErrInvalid = fault.ErrInvalid

	// ErrNoCorners is returned by [Corners] for an image that has none.
	ErrNoCorners = errors.New("the image has no corners")

	// ErrTooFew is returned by training when there is only one label, or a label
	// has fewer than [MinExamples] examples.
	ErrTooFew = errors.New("too few examples")

	// ErrNoModel is returned by [Catalog.Model] before the catalog is trained.
	ErrNoModel = errors.New("no trained model")
)
