// Package engine is an embedded database of points in any metric space. It
// answers exact nearest-neighbour queries, and keeps each collection's minimum
// spanning tree (MST) and mergegram current as items come and go.
//
// A [DB] is a path on disk, and holds named collections. A [Collection] has one
// metric and one point type; see package metric.
//
// # Commits
//
// Each call that writes is one commit. Items, tree, MST and mergegram change
// together or not at all, and are on disk when the call returns. A rejected or
// cancelled commit changes nothing. After a failed write to disk, every call
// returns [ErrFailed] until the database is reopened.
//
// # Concurrency
//
// All methods may be called from any goroutine. Reads run side by side, and a
// commit runs alone, so a read sees whole commits only and a long read delays
// writes. An iterator is one read from its first result to its last. The body
// of its loop may read the database, but a write there would wait for the loop
// until its context ends, and so would the first read of a deferred MST.
//
// Nothing here prints, exits, or keeps a slice that it was given. A panic in an
// application's metric or filter reaches the caller and leaves the database as
// it was.
package engine
