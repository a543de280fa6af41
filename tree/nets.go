package tree

import (
	"context"
	"math"
	"slices"
	"sync"

	"github.com/tdadb/tdadb/internal/page"
	"github.com/tdadb/tdadb/internal/parallel"
	"github.com/tdadb/tdadb/internal/progress"
	"github.com/tdadb/tdadb/internal/space"
)

// netBuilder builds a cover tree a level at a time, from the top.
//
// At level i, any point farther than 2^i from every node becomes a node, and
// tells the points within 2^i that it is there. Its parent is the nearest node
// of a higher level. That is one radius search for each point, in a temporary
// k-d tree, and gives tighter sets than inserting the points one by one.
type netBuilder[P any] struct {
	ctx     context.Context
	slots   []page.Slot[P] // in spatial order; all else is indexed alike
	scratch *page.Index[P]

	gap     []float64 // the distance to the nearest node
	nearest []int32
	parent  []int32
	level   []int16
	isNode  []int32 // 0 or 1, as labels for the search
	until   []int32 // their runs, where searches read many leaves
	nodes   int
	spare   sync.Pool // of *claimChunk
	advance func(int)
}

// buildNets returns the slots with their levels, in preorder.
func buildNets[P any](ctx context.Context, s *space.Space[P], slots []page.Slot[P]) ([]page.Slot[P], error) {
	n := len(slots)
	b := &netBuilder[P]{
		ctx: ctx, scratch: page.New(s, page.Head{}, nil), advance: progress.Stage(ctx, "tree", n),
		gap: make([]float64, n), nearest: make([]int32, n), parent: make([]int32, n),
		level: make([]int16, n), isNode: make([]int32, n), nodes: 1,
	}
	b.spare.New = func() any { return new(claimChunk) }
	var err error
	if b.slots, err = page.SortSpatially(ctx, s, slots); err != nil {
		return nil, err
	}
	if err := b.scratch.Splice(ctx, 0, 0, b.slots); err != nil {
		return nil, err
	}
	root, waiting := int32(n/2), make([]int32, n)
	err = parallel.Ranges(ctx, n, 1<<12, func(lo, hi int) (err error) {
		for i := lo; i < hi && err == nil; i++ {
			waiting[i], b.nearest[i] = int32(i), root
			b.gap[i], err = s.Measure(b.slots[root].Point, b.slots[i].Point)
		}
		return err
	})
	b.isNode[root], b.level[root] = 1, page.LevelOf(max(slices.Max(b.gap), math.SmallestNonzeroFloat64))+1
	for err == nil && len(waiting) > 0 {
		waiting, err = b.addLevel(waiting)
	}
	if err != nil {
		return nil, err
	}
	b.advance(n)
	return b.preorder(slots), nil
}

// addLevel makes the nodes of the next level, from the points that are waiting
// for one, and returns those that may still be.
func (b *netBuilder[P]) addLevel(waiting []int32) ([]int32, error) {
	waiting = slices.DeleteFunc(waiting, func(i int32) bool { return b.gap[i] == 0 })
	widest := 0.0
	for _, i := range waiting {
		widest = max(widest, b.gap[i])
	}
	level := page.LevelOf(widest)
	radius := page.Scale(int(level))
	uncovered := make([]int32, 0, len(waiting))
	for _, i := range waiting {
		if b.gap[i] > radius {
			uncovered, b.parent[i] = append(uncovered, i), b.nearest[i]
		}
	}
	for len(uncovered) > 0 {
		if err := b.cover(uncovered, level); err != nil {
			return nil, err
		}
		uncovered = slices.DeleteFunc(uncovered, func(i int32) bool { return b.gap[i] <= radius })
	}
	return waiting, nil
}

// A claim says that a point is the given distance from a proposed node. A
// proposal is a claim with a negative distance, followed by its claims.
type claim struct {
	point    int32
	distance float64
}

// Claims are listed in chunks, which every region and level can use again.
type claimChunk struct {
	claims [1023]claim
	len    int
}

func (b *netBuilder[P]) addClaim(chunks []*claimChunk, c claim) []*claimChunk {
	if len(chunks) == 0 || chunks[len(chunks)-1].len == len(claimChunk{}.claims) {
		chunks = append(chunks, b.spare.Get().(*claimChunk))
		chunks[len(chunks)-1].len = 0
	}
	last := chunks[len(chunks)-1]
	last.claims[last.len] = c
	last.len++
	return chunks
}

// cover turns some uncovered points into nodes. Regions propose nodes side by
// side, and a proposal that another region's has covered is dropped. There are
// few regions while nodes are few and their searches wide, and their number
// does not depend on the cores, so every machine builds the same tree.
func (b *netBuilder[P]) cover(uncovered []int32, level int16) error {
	radius := page.Scale(int(level))
	if !b.scratch.Space.IsNarrow() {
		b.until = page.Runs(b.until, b.isNode)
	}
	regions := make([][]*claimChunk, min(1+b.nodes/32, 1+len(uncovered)/16, 64))
	err := parallel.Do(b.ctx, len(regions), func(r int) (err error) {
		share := uncovered[r*len(uncovered)/len(regions) : (r+1)*len(uncovered)/len(regions)]
		regions[r], err = b.propose(share, radius, 8+b.nodes/len(regions))
		return err
	})
	before, node := b.nodes, int32(-1)
	for _, chunk := range slices.Concat(regions...) {
		for _, c := range chunk.claims[:chunk.len] {
			switch {
			case c.distance >= 0:
				if node >= 0 && c.distance < b.gap[c.point] {
					b.gap[c.point], b.nearest[c.point] = c.distance, node
				}
			case b.gap[c.point] > radius:
				node = c.point
				b.gap[node], b.level[node], b.isNode[node] = 0, level, 1
				b.nodes++
			default:
				node = -1
			}
		}
		b.spare.Put(chunk)
	}
	b.advance(b.nodes - before)
	return err
}

func (b *netBuilder[P]) propose(share []int32, radius float64, quota int) (claims []*claimChunk, err error) {
	const maxChunks = 256 // bounds the memory
	flock := b.scratch.Flock(b.ctx)
	defer flock.Release()
	first := int(share[0])
	covered := make([]bool, int(share[len(share)-1])+1-first)
	var nodes []int32
	for len(share) > 0 && quota > 0 && len(claims) <= maxChunks {
		nodes = nodes[:0]
		for room := true; room && len(share) > 0 && quota > 0; share = share[1:] {
			if i := share[0]; !covered[int(i)-first] {
				nodes, quota = append(nodes, i), quota-1
				room = flock.Add(b.slots[i].Point, page.All, radius, page.Labels{Of: b.isNode, Until: b.until, Own: 1})
			}
		}
		probes, err := flock.Run()
		if err != nil {
			return nil, err
		}
		for j, probe := range probes {
			if covered[int(nodes[j])-first] {
				continue
			}
			claims = b.addClaim(claims, claim{nodes[j], -1})
			for _, hit := range probe.Hits() {
				rank := probe.Rank(hit)
				if uint(rank-first) < uint(len(covered)) {
					covered[rank-first] = true
				}
				if hit.Distance < b.gap[rank] && rank != int(nodes[j]) {
					claims = b.addClaim(claims, claim{int32(rank), hit.Distance})
				}
			}
		}
	}
	return claims, nil
}

// preorder writes the finished tree into out. Children of one level stay in
// spatial order, so that a page of siblings is compact.
func (b *netBuilder[P]) preorder(out []page.Slot[P]) []page.Slot[P] {
	byLevel := map[int16][]int32{}
	var levels []int16
	for i := range b.slots {
		if b.isNode[i] == 0 {
			b.level[i], b.parent[i] = page.Duplicate, b.nearest[i]
		}
		if byLevel[b.level[i]] == nil {
			levels = append(levels, b.level[i])
		}
		byLevel[b.level[i]] = append(byLevel[b.level[i]], int32(i))
	}
	slices.Sort(levels)
	levels = levels[:len(levels)-1] // the root's
	below, rank := make([]int32, len(out)), make([]int32, len(out))
	for _, level := range levels {
		for _, i := range byLevel[level] {
			rank[i] = 1 + below[b.parent[i]]
			below[b.parent[i]] += 1 + below[i]
		}
	}
	for _, level := range slices.Backward(levels) {
		for _, i := range byLevel[level] {
			rank[i] += rank[b.parent[i]]
		}
	}
	for i, s := range b.slots {
		s.Level = b.level[i]
		out[rank[i]] = s
	}
	if len(byLevel[page.Duplicate]) > 0 {
		sortDuplicates(out)
	}
	return out
}

// sortDuplicates makes the oldest of equal points the node.
func sortDuplicates[P any](slots []page.Slot[P]) {
	for node := 0; node < len(slots); {
		end := node + 1
		for end < len(slots) && slots[end].Level == page.Duplicate {
			end++
		}
		if level := slots[node].Level; end > node+1 {
			slots[node].Level = page.Duplicate
			slices.SortFunc(slots[node:end], bySeq)
			slots[node].Level = level
		}
		node = end
	}
}
