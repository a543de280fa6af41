package page

import (
	"math"

	"github.com/tdadb/tdadb/internal/space"
)

// A ball is a set that awaits its turn: entry or slot at of a page.
type ball[P any] struct {
	lower float64 // no item in it is nearer
	// distance is to its centre if measured, and otherwise to the point that the
	// centre's Reach is from.
	distance float64
	cap      float64
	page     *Page[P]
	rank     int   // of the page
	leaf     int32 // the page's number, if it is a leaf
	at       int16
	measured bool
}

// apart returns a lower bound on the distance to the items within radius of a
// centre, from the distances a and b of the query and the centre to a third point.
func apart(a, b, radius float64) float64 {
	if lower := math.Abs(a-b) - radius - space.Slack*(a+b+radius); lower > 0 {
		return lower
	}
	return 0
}

// walkBalls searches pages without coordinates. It always takes up the set with
// the least lower bound, and measures a centre only then, so it computes no
// distance that the stored radii could have spared.
func (p *Probe[P]) walkBalls(root *Page[P]) {
	p.open(root, 0, ball[P]{distance: p.Measure(root.Centre()), cap: math.Inf(1)})
	for len(p.queue) > 0 && p.queue[0].lower <= p.bound {
		b := p.pop()
		if !b.measured {
			p.measure(b)
			continue
		}
		if b.page.IsLeaf() {
			p.pushChildren(b, int(b.at)+int(b.page.Slots[b.at].Span))
			continue
		}
		if e := &b.page.Entries[b.at]; e.Peak == Duplicate && p.losesTie(e, b.distance) {
			continue
		}
		if child := p.child(b.page, int(b.at)); child != nil {
			p.open(child, b.rank+b.page.links[b.at].start, b)
		}
	}
	clear(p.queue)
	p.queue = p.queue[:0]
}

// open queues what is in a page, whose ball b has been measured.
func (p *Probe[P]) open(pg *Page[P], rank int, b ball[P]) {
	b.page, b.rank, b.at = pg, rank, 0
	if pg.IsLeaf() {
		b.leaf = p.enter(pg, rank)
		p.admit(b)
		p.pushChildren(b, len(pg.Slots))
	}
	for i := range pg.Entries {
		p.pushWithin(b, i, &pg.Entries[i].Slot)
	}
}

// pushChildren queues the slots before end that hang from b's.
func (p *Probe[P]) pushChildren(b ball[P], end int) {
	for i := int(b.at) + 1; i < end; i += int(b.page.Slots[i].Span) {
		p.pushWithin(b, i, &b.page.Slots[i])
	}
}

func (p *Probe[P]) pushWithin(b ball[P], at int, centre *Slot[P]) {
	b.at, b.measured, b.lower = int16(at), false, max(b.lower, apart(b.distance, centre.Reach, centre.Radius))
	switch {
	case b.lower > min(p.bound, b.cap):
	case centre.Reach == 0: // the distance is known
		p.measure(b)
	default:
		p.push(b)
	}
}

func (p *Probe[P]) measure(b ball[P]) {
	var set Set[P]
	if b.page.IsLeaf() {
		s := &b.page.Slots[b.at]
		set = Set[P]{Centre: s, Rank: b.rank + int(b.at), Count: int(s.Span), Top: s.Level}
	} else {
		set = b.page.set(int(b.at), b.rank)
	}
	if p.Labels.cover(set.Rank, set.Count) {
		return
	}
	if set.Centre.Reach == 0 {
		p.lastSeq, p.lastDistance = set.Centre.Seq, b.distance
	}
	if p.Guide != nil {
		if b.cap = min(b.cap, p.Guide.Cap(set)); b.lower > b.cap {
			return
		}
	}
	if b.distance, b.measured = p.Measure(set.Centre), true; b.distance > set.Centre.Radius {
		b.lower = max(b.lower, apart(b.distance, 0, set.Centre.Radius))
	}
	if b.page.IsLeaf() {
		if p.admit(b); set.Count == 1 {
			return
		}
	}
	if b.lower <= min(p.bound, b.cap) {
		p.push(b)
	}
}

func (p *Probe[P]) admit(b ball[P]) {
	if b.distance <= min(p.bound, b.cap) && (p.Labels.Of == nil || p.Labels.Of[b.rank+int(b.at)] != p.Labels.Own) &&
		(p.Guide == nil || p.Guide.Admit(&b.page.Slots[b.at], b.distance)) {
		p.keep(Hit{b.distance, b.leaf, int32(b.at)})
	}
}

// before orders the queue, a binary heap. Ties go by rank, so that the oldest
// copies of a point come first.
func (b *ball[P]) before(other *ball[P]) bool {
	if b.lower != other.lower {
		return b.lower < other.lower
	}
	return b.rank < other.rank || b.rank == other.rank && b.at < other.at
}

func (p *Probe[P]) push(b ball[P]) {
	p.queue = append(p.queue, b)
	i := len(p.queue) - 1
	for ; i > 0 && b.before(&p.queue[(i-1)/2]); i = (i - 1) / 2 {
		p.queue[i] = p.queue[(i-1)/2]
	}
	p.queue[i] = b
}

func (p *Probe[P]) pop() ball[P] {
	q, n := p.queue, len(p.queue)-1
	first, last, i := q[0], q[n], 0
	for child := 1; child < n; i, child = child, 2*child+1 {
		if child+1 < n && q[child+1].before(&q[child]) {
			child++
		}
		if !q[child].before(&last) {
			break
		}
		q[i] = q[child]
	}
	q[i], q[n], p.queue = last, ball[P]{}, q[:n]
	return first
}
