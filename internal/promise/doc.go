// Package promise has the tests of what the module as a whole promises: its
// exported API, the direction of its imports, and the README's example.
package promise
