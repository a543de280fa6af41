package engine

import (
	"slices"
	"sync"

	"github.com/tdadb/tdadb/internal/page"
	"github.com/tdadb/tdadb/internal/record"
)

// A pageCache bounds the memory of a database's loaded pages. The pages hang in
// their trees, so that a warm query looks nothing up; the cache only counts
// them, and sweeps the trees like a clock when there are too many.
type pageCache struct {
	budget int64

	mu      sync.Mutex
	trees   []sweeper
	used    int64
	sweepAt int64 // above the budget while pages in use fill it
}

type sweeper interface{ Sweep(excess *int64) int64 }

// swap puts a tree in the place of another. Either may be nil.
func (c *pageCache) swap(old, tree sweeper) {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.trees = slices.DeleteFunc(c.trees, func(s sweeper) bool { return s == old })
	if tree != nil {
		c.trees = append(c.trees, tree)
	}
}

// Loaded accounts for pages that were read or made.
func (c *pageCache) Loaded(bytes int64) {
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.used += bytes; c.used > max(c.budget, c.sweepAt) {
		c.sweep()
	}
}

// settle sweeps after work that may have held more pages than the budget.
func (c *pageCache) settle(made int64) {
	c.mu.Lock()
	c.sweepAt = 0
	c.mu.Unlock()
	c.Loaded(made)
}

func (c *pageCache) sweep() {
	// The first pass only counts, the second takes the pages not used since the
	// last sweep, and the later ones take any.
	target, excess := c.budget-c.budget/8, int64(0)
	for range 4 {
		c.used = 0
		for _, tree := range c.trees {
			c.used += tree.Sweep(&excess)
		}
		if excess = c.used - target; excess <= 0 {
			break
		}
	}
	c.sweepAt = c.used + c.used/8
}

// source is the page.Source of a stored collection.
type source[P any] struct {
	record.Pages[P]
	*pageCache
}

var _ page.Source[string] = source[string]{}

// A blockCache keeps item blocks, for filters and attributes.
type blockCache struct {
	budget int64

	mu     sync.RWMutex
	blocks map[blockKey]record.Block
	used   int64
}

type blockKey struct {
	collection uint32
	block      uint64
}

func (c *blockCache) item(from record.Collection, seq uint64) (*record.Item, error) {
	key := blockKey{from.Number, seq / record.BlockSeqs}
	c.mu.RLock()
	block, ok := c.blocks[key]
	c.mu.RUnlock()
	if ok {
		return block.Item(seq)
	}
	block, err := from.Block(key.block)
	if err != nil {
		return nil, err
	}
	c.mu.Lock()
	defer c.mu.Unlock()
	c.remove(key)
	for victim := range c.blocks { // map order is random enough
		if c.used < c.budget {
			break
		}
		c.remove(victim)
	}
	c.blocks[key], c.used = block, c.used+block.Bytes()
	return block.Item(seq)
}

func (c *blockCache) remove(key blockKey) {
	c.used -= c.blocks[key].Bytes()
	delete(c.blocks, key)
}

func (c *blockCache) forget(collection uint32, blocks []uint64) {
	c.mu.Lock()
	defer c.mu.Unlock()
	for _, block := range blocks {
		c.remove(blockKey{collection, block})
	}
}

func (c *blockCache) clear() {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.blocks, c.used = map[blockKey]record.Block{}, 0
}
