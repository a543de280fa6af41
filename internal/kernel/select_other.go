//go:build !amd64 || purego

package kernel

// Available lists the sets that this CPU runs, fastest first.
func Available() []*Set { return []*Set{portable()} }
