// Custom stores an application's own type under its own metric: times of day,
// which wrap around at midnight.
package main

import (
	"context"
	"encoding/binary"
	"errors"
	"fmt"
	"log"

	"github.com/tdadb/tdadb/engine"
	"github.com/tdadb/tdadb/metric"
)

const day = 24 * 60

type timeOfDay struct{ hour, minute int }

func (t timeOfDay) minutes() int { return 60*t.hour + t.minute }

// clock implements metric.Metric[timeOfDay].
type clock struct{}

func (clock) Name() string { return "example.clock/v1" }

func (clock) Distance(a, b timeOfDay) float64 {
	ahead := (a.minutes() - b.minutes() + day) % day
	return float64(min(ahead, day-ahead))
}

func (clock) Validate(t timeOfDay) error {
	if t.hour < 0 || t.hour > 23 || t.minute < 0 || t.minute > 59 {
		return fmt.Errorf("%d:%02d is no time of day", t.hour, t.minute)
	}
	return nil
}

func (clock) Encode(dst []byte, t timeOfDay) []byte {
	return binary.LittleEndian.AppendUint16(dst, uint16(t.minutes()))
}

func (clock) Decode(data []byte) (timeOfDay, error) {
	if len(data) != 2 {
		return timeOfDay{}, errors.New("a time of day has 2 bytes")
	}
	minutes := int(binary.LittleEndian.Uint16(data))
	return timeOfDay{minutes / 60, minutes % 60}, nil
}

func main() {
	if err := run(context.Background()); err != nil {
		log.Fatal(err)
	}
}

func run(ctx context.Context) error {
	// An application would do this in a test.
	if err := metric.Check(clock{}, []timeOfDay{{0, 0}, {6, 30}, {12, 0}, {18, 45}, {23, 59}}); err != nil {
		return err
	}
	db := engine.OpenMemory()
	defer db.Close()
	jobs, err := engine.OpenCollection(db, "jobs", clock{}, nil)
	if err != nil {
		return err
	}
	type job = engine.Item[timeOfDay]
	err = jobs.Insert(ctx, job{ID: "backup", Point: timeOfDay{23, 50}}, job{ID: "report", Point: timeOfDay{8, 0}}, job{ID: "rotate", Point: timeOfDay{0, 15}})
	if err != nil {
		return err
	}
	edges, err := jobs.MST(ctx)
	for _, e := range edges {
		fmt.Printf("%s and %s are %v minutes apart\n", e.From, e.To, e.Length)
	}
	return err
}
