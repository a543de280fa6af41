// Package fault holds the sentinel errors that several layers return. Package
// engine exports and documents them.
package fault

import (
	"errors"
	"fmt"
)

var (
	ErrInvalid  = errors.New("invalid input")
	ErrNoMetric = errors.New("the collection's metric is not available")
)

// Invalid returns an ErrInvalid with a cause.
func Invalid(format string, args ...any) error {
	return fmt.Errorf("%w: %w", ErrInvalid, fmt.Errorf(format, args...))
}
