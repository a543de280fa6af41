package page

// A Handle is what a tree.Tree is made of. The packages of this module reach a
// tree's pages through it, so that the public type need not show them.
type Handle[P any] struct{ index *Index[P] }

// Handle returns a handle on the index, which converts to a *tree.Tree.
func (x *Index[P]) Handle() *Handle[P] { return &x.handle }

// Of returns the pages of a *tree.Tree.
func Of[T ~struct{ index *Index[P] }, P any](tree *T) *Index[P] { return Handle[P](*tree).index }
