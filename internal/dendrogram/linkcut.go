package dendrogram

// The link-cut tree of Sleator and Tarjan, without re-rooting. Slot 0 absorbs
// the writes meant for an absent child.

func (d *Dendrogram) isSplayRoot(x Slot) bool {
	up := d.nodes[x].up
	return up == 0 || d.nodes[up].left != x && d.nodes[up].right != x
}

// rotate lifts x above its splay parent.
func (d *Dendrogram) rotate(x Slot) {
	n := d.nodes
	parent := n[x].up
	grand := n[parent].up
	if n[grand].left == parent {
		n[grand].left = x
	} else if n[grand].right == parent {
		n[grand].right = x
	}
	var inner Slot
	if n[parent].left == x {
		inner = n[x].right
		n[parent].left, n[x].right = inner, parent
	} else {
		inner = n[x].left
		n[parent].right, n[x].left = inner, parent
	}
	n[inner].up, n[parent].up, n[x].up = parent, x, grand
}

func (d *Dendrogram) splay(x Slot) {
	n := d.nodes
	for !d.isSplayRoot(x) {
		if parent := n[x].up; !d.isSplayRoot(parent) {
			if (n[n[parent].up].left == parent) == (n[parent].left == x) {
				d.rotate(parent)
			} else {
				d.rotate(x)
			}
		}
		d.rotate(x)
	}
}

// expose makes the path from the root to x one splay tree, with x at its root.
// It returns the node at which that path leaves the one exposed before.
func (d *Dendrogram) expose(x Slot) (fork Slot) {
	for at := x; at != 0; at = d.nodes[at].up {
		d.splay(at)
		d.nodes[at].right, fork = fork, at
	}
	d.splay(x)
	return fork
}

// commonAncestor needs a and b to be in one tree, unless one is 0.
func (d *Dendrogram) commonAncestor(a, b Slot) Slot {
	if a == 0 || b == 0 {
		return 0
	}
	d.expose(a)
	return d.expose(b)
}

// highestBefore returns the highest of x and its ancestors that comes before
// limit, as x must.
func (d *Dendrogram) highestBefore(x, limit Slot) Slot {
	d.expose(x)
	found, last := x, x
	for at := d.nodes[x].left; at != 0; {
		if last = at; d.before(at, limit) {
			found, at = at, d.nodes[at].left
		} else {
			at = d.nodes[at].right
		}
	}
	d.splay(last) // pays for the descent
	return found
}

// link moves x, with all below it, under a new parent.
func (d *Dendrogram) link(x, parent Slot) {
	d.expose(x)
	n := &d.nodes[x]
	d.nodes[n.left].up = 0
	n.left, n.up = 0, parent
	d.setParent(x, parent)
}
