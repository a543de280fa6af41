package persist

import (
	"fmt"
	"time"

	"github.com/cockroachdb/pebble/v2"
	"github.com/cockroachdb/pebble/v2/bloom"
	"github.com/cockroachdb/pebble/v2/sstable"
)

// retryPause keeps pebble, which retries failed background work at once and
// for ever, from taking a whole core to do so.
const retryPause = 5 * time.Millisecond

const tableSize = 8 << 20

func pebbleOptions(guard *guardFS) *pebble.Options {
	o := &pebble.Options{
		FS:     guard,
		Logger: quietLogger{&guard.writeFailure},
		EventListener: &pebble.EventListener{
			DataCorruption:  func(pebble.DataCorruptionInfo) {}, // the read returns it
			BackgroundError: func(error) { time.Sleep(retryPause) },
		},
		// Pinned because upgrades are one-way. From this format on a log
		// records what was synced, which tells damage from a torn tail.
		FormatMajorVersion: pebble.FormatTableFormatV6,

		CacheSize:                   8 << 20, // the engine caches decoded pages
		MemTableSize:                4 << 20, // soon reused: fresh memory costs more than the commit
		MemTableStopWritesThreshold: 4,

		// Every Close adds a table that spans most keys. Let a few gather,
		// and merge them into a small level instead of the whole database.
		L0CompactionThreshold: 8,
		LBaseMaxBytes:         16 << 20,
		// A damaged table can stop compactions, and a write that waited for
		// them would never return.
		L0StopWritesThreshold: 1 << 30,
		// Statistics cost a read of every table on opening, and lead to
		// tables that are live only in part, which Salvage could not tell.
		DisableTableStats: true,
	}
	o.TargetFileSizes[0] = 4 << 20
	for i := range o.Levels {
		if i > 0 {
			o.TargetFileSizes[i] = tableSize
		}
		o.Levels[i] = pebble.LevelOptions{
			BlockSize:      8 << 10,
			IndexBlockSize: 32 << 10,
			FilterPolicy:   bloom.FilterPolicy(10),
			Compression:    func() *sstable.CompressionProfile { return sstable.SnappyCompression },
		}
	}
	o.Experimental.DisableIngestAsFlushable = func() bool { return true } // logs hold only records
	o.Experimental.ReadSamplingMultiplier = -1                            // reads never cause writes
	return o
}

// quietLogger prints nothing, and fails the store where pebble would exit.
type quietLogger struct{ failure *writeFailure }

func (quietLogger) Infof(string, ...any)  {}
func (quietLogger) Errorf(string, ...any) {}

func (l quietLogger) Fatalf(format string, args ...any) {
	l.failure.fail(fmt.Errorf("pebble: %s", fmt.Sprintf(format, args...)))
}
