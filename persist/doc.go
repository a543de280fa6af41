// Package persist is the storage under package engine: an ordered map of keys
// to values with atomic batches, in a pebble directory, in one bbolt file, or in
// memory.
//
// The stores on disk checksum every record, turn a full disk or damage into an
// error rather than an exit, and touch no directory or file that is not theirs.
// A program needs this package only to choose a [Kind], or to put the engine on
// a [Store] of its own.
package persist
