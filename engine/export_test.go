package engine

import "github.com/tdadb/tdadb/internal/page"

// TinyPages makes the pages of collections not yet used split early.
func (db *DB) TinyPages(slots, entries int) {
	db.capacity = page.Capacity{Slots: slots, Entries: entries}
}

// CachedBytes returns the memory that the loaded pages take.
func (db *DB) CachedBytes() (bytes int64) {
	for _, tree := range db.pages.trees {
		bytes += tree.Sweep(new(int64))
	}
	return bytes
}
