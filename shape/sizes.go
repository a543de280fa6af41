package shape

import (
	"cmp"
	"slices"
)

// sizeLimits part clusters into the planes of [SizesLayer]: under 3 points, under
// 8, and more. Stored models depend on them.
var sizeLimits = [...]float64{3, 8}

// clusterSizes returns how many distinct points each (birth, death) pair of a
// mergegram stands for. A cluster is made of those that die at its birth. Where
// several are born at once, the mergegram does not tell them apart, and they
// share alike.
func clusterSizes(pairs Invariant) []float64 {
	order := make([]int, len(pairs))
	born := map[float64]float64{}
	for i, p := range pairs {
		order[i] = i
		born[p[0]]++
	}
	slices.SortFunc(order, func(i, j int) int { return cmp.Compare(pairs[i][0], pairs[j][0]) })
	sizes, ended := make([]float64, len(pairs)), map[float64]float64{}
	for _, i := range order {
		birth, death := pairs[i][0], pairs[i][1]
		sizes[i] = max(ended[birth]/born[birth], 1)
		if death > birth {
			ended[death] += sizes[i]
		}
	}
	return sizes
}

// withPlanes follows each 2-D point with the plane for a cluster of its size.
func withPlanes(points, sizes []float64) []float64 {
	triples := make([]float64, 0, 3*len(sizes))
	for i, size := range sizes {
		plane := 0
		for plane < len(sizeLimits) && size >= sizeLimits[plane] {
			plane++
		}
		triples = append(triples, points[2*i], points[2*i+1], float64(plane))
	}
	return triples
}
