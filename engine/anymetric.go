package engine

import (
	"context"

	"github.com/tdadb/tdadb/internal/record"
	"github.com/tdadb/tdadb/internal/space"
	"github.com/tdadb/tdadb/metric"
)

// An AnyMetric is a metric of any point type, for the calls that work on every
// collection of a database. They know the built-in metrics already.
type AnyMetric interface {
	// Name returns the metric's name.
	Name() string

	halfSquare() bool
	check(ctx context.Context, db *DB, header record.Header) []error
	refill(ctx context.Context, db *DB, from *wreck) error
}

// Any wraps a metric for [DB.Check] and [Repair].
func Any[P any](m metric.Metric[P]) AnyMetric { return anyMetric[P]{m} }

type anyMetric[P any] struct{ metric.Metric[P] }

func (m anyMetric[P]) halfSquare() bool { return space.GeometryOf(m.Metric).HalfSquare }

// builtinMetric returns the built-in metric of a name, or nil.
func builtinMetric(name string) AnyMetric {
	if m, ok := metric.Lookup[[]float64](name); ok {
		return Any(m)
	}
	if m, ok := metric.Lookup[[]float32](name); ok {
		return Any(m)
	}
	if m, ok := metric.Lookup[string](name); ok {
		return Any(m)
	}
	return nil
}

// findMetric returns the built-in or given metric of a name, or nil.
func findMetric(name string, given []AnyMetric) AnyMetric {
	if m := builtinMetric(name); m != nil {
		return m
	}
	for _, m := range given {
		if m != nil && m.Name() == name {
			return m
		}
	}
	return nil
}
