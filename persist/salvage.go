package persist

import (
	"context"
	"fmt"
)

// Salvage copies to into the newest readable version of every record of the
// store at path, which need not open any more, and changes nothing at path.
//
// Each problem describes something that was lost or is in doubt. If there are
// any, the records may stem from different commits. The error is for what stops
// the work: no store at path, one in use, a cancellation or a failure of into.
func Salvage(ctx context.Context, path string, into Store) (problems []string, err error) {
	if err := ctx.Err(); err != nil {
		return nil, err
	}
	kind, err := Detect(path)
	if err != nil {
		return nil, err
	}
	s := &salvager{copier: copier{ctx: ctx, dst: into}}
	if kind == Bolt {
		err = s.salvageBolt(path)
	} else {
		err = s.salvagePebble(path)
	}
	if err == nil {
		err = s.flush()
	}
	if s.unlisted > 0 {
		s.problems = append(s.problems, fmt.Sprintf("and %d more problems", s.unlisted))
	}
	return s.problems, withPath(path, err)
}

const maxListedProblems = 100

// A salvager collects what is readable and notes what is not.
type salvager struct {
	copier
	problems []string
	unlisted int
}

func (s *salvager) notef(format string, args ...any) {
	if len(s.problems) == maxListedProblems {
		s.unlisted++
		return
	}
	s.problems = append(s.problems, fmt.Sprintf(format, args...))
}
