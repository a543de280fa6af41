package engine

import (
	"errors"

	"github.com/tdadb/tdadb/internal/fault"
	"github.com/tdadb/tdadb/internal/record"
	"github.com/tdadb/tdadb/persist"
)

// Errors come wrapped with the path, collection, ID or row. Test them with errors.Is.
var (
	// ErrNotFound is returned for an ID, collection or value that does not exist.
	ErrNotFound = errors.New("not found")
	// ErrExists is returned for inserting an ID that is in use.
	ErrExists = errors.New("already exists")
	// ErrInvalid is returned for a point, name or argument that makes no sense,
	// and for a distance that is negative or not finite.
	ErrInvalid = fault.ErrInvalid
	// ErrTooLarge is returned for anything over one of the limits.
	ErrTooLarge = persist.ErrTooLarge
	// ErrMetric is returned for opening a collection under another metric than
	// its own, and for comparing collections whose metrics differ.
	ErrMetric = errors.New("wrong metric")
	// ErrNoMetric is returned by a collection from [OpenRaw] for work that needs a distance.
	ErrNoMetric = fault.ErrNoMetric

	// ErrClosed is returned by every call after [DB.Close].
	ErrClosed = persist.ErrClosed
	// ErrReadOnly is returned for a write to a database that was opened read-only.
	ErrReadOnly = persist.ErrReadOnly
	// ErrInUse is returned by [Open] when another handle or process has the database.
	ErrInUse = persist.ErrInUse
	// ErrNotDatabase is returned by [Open] for someone else's file or directory.
	ErrNotDatabase = persist.ErrNotDatabase
	// ErrVersion is returned by [Open] for a database of a newer format.
	ErrVersion = record.ErrVersion
	// ErrCorrupt is returned when stored data is damaged. See [Repair].
	ErrCorrupt = persist.ErrCorrupt
	// ErrFailed is returned when the disk refuses a write, and from then on until
	// the database is reopened. The commit that failed may turn out durable.
	ErrFailed = persist.ErrFailed
)

// Limits, in bytes. Vectors are also limited by metric.MaxDimension.
const (
	// MaxIDSize limits IDs, and the names of collections, metrics, attributes and values.
	MaxIDSize = 4 << 10
	// MaxPointSize limits a point's encoding.
	MaxPointSize = 16 << 20
	// MaxAttrsSize limits a named value, and one item's attributes: their names,
	// their text and bytes, and 10 bytes for each.
	MaxAttrsSize = 64 << 20
	// MaxCommitSize limits what one commit inserts: its IDs, points and
	// attributes, and 64 bytes for each item.
	MaxCommitSize = 1 << 30
)
