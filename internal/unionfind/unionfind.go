// Package unionfind keeps disjoint sets of small integers.
package unionfind

// Sets holds each element's parent, or minus the size of its set at a root.
type Sets []int32

// New returns n sets of one element each.
func New(n int) Sets {
	s := make(Sets, n)
	for i := range s {
		s[i] = -1
	}
	return s
}

// Find returns the root of x's set.
func (s Sets) Find(x int32) int32 {
	for parent := s[x]; parent >= 0; parent = s[x] {
		if s[parent] < 0 {
			return parent
		}
		s[x] = s[parent]
		x = s[parent]
	}
	return x
}

// Size returns the size of the set with the given root.
func (s Sets) Size(root int32) int { return int(-s[root]) }

// Join merges the sets with two different roots, and returns the new root.
func (s Sets) Join(a, b int32) int32 {
	if s[a] > s[b] {
		a, b = b, a
	}
	s[a], s[b] = s[a]+s[b], a
	return a
}

// Union merges the sets of a and b, and reports whether they were different.
func (s Sets) Union(a, b int32) bool {
	if a, b = s.Find(a), s.Find(b); a != b {
		s.Join(a, b)
	}
	return a != b
}
