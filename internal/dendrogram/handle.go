package dendrogram

import "github.com/tdadb/tdadb/internal/page"

// A Handle is what an mst.Forest is made of: a dendrogram and the pages of its
// points. The engine stores and restores a forest through it, so that the public
// type need not show either.
type Handle[P any] struct {
	links *Dendrogram
	index *page.Index[P]
}

// NewHandle returns a handle that converts to an *mst.Forest.
func NewHandle[P any](links *Dendrogram, index *page.Index[P]) *Handle[P] {
	return &Handle[P]{links, index}
}

// Links returns the dendrogram.
func (h *Handle[P]) Links() *Dendrogram { return h.links }

// Pages returns the pages.
func (h *Handle[P]) Pages() *page.Index[P] { return h.index }
