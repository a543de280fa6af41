// Package seqmap maps sequence numbers to small integers. The numbers in use
// come in runs, so a radix table is as fast as a slice and stays small when old
// runs are gone.
package seqmap

const (
	leafBits   = 7
	branchBits = 11
)

// A Map's zero value is empty, and an absent number maps to 0.
type Map struct {
	branches []*[1 << branchBits]*[1 << leafBits]int32
}

// Get returns the value of seq.
func (m *Map) Get(seq uint64) int32 {
	if top := seq >> (leafBits + branchBits); top < uint64(len(m.branches)) && m.branches[top] != nil {
		if leaf := m.branches[top][seq>>leafBits%(1<<branchBits)]; leaf != nil {
			return leaf[seq%(1<<leafBits)]
		}
	}
	return 0
}

// Set gives seq a value.
func (m *Map) Set(seq uint64, value int32) {
	top := seq >> (leafBits + branchBits)
	for uint64(len(m.branches)) <= top {
		m.branches = append(m.branches, nil)
	}
	if m.branches[top] == nil {
		m.branches[top] = new([1 << branchBits]*[1 << leafBits]int32)
	}
	leaf := &m.branches[top][seq>>leafBits%(1<<branchBits)]
	if *leaf == nil {
		*leaf = new([1 << leafBits]int32)
	}
	(*leaf)[seq%(1<<leafBits)] = value
}
