package persist

import (
	"encoding/binary"
	"hash/crc32"
	"path/filepath"
	"slices"
	"strconv"
	"strings"

	"github.com/cockroachdb/pebble/v2"
	"github.com/cockroachdb/pebble/v2/batchrepr"
)

// A log is a series of blocks. A commit is cut into chunks that cross no block
// border, each with a header: checksum uint32, length uint16, kind byte, the
// log's number uint32, synced offset uint64. Pebble's own reader stops at the
// first bad chunk; this one goes on.
const (
	logBlockSize  = 32 << 10
	logHeaderSize = 19

	logWholeChunk = 9
	logFirstChunk = 10
	logLastChunk  = 12
)

// readLog returns, sorted, the writes of every commit that is whole.
func (p *pebbleSalvager) readLog(path string) (versions []keyVersion) {
	name := filepath.Base(path)
	number, _ := strconv.ParseUint(strings.TrimSuffix(name, ".log"), 10, 64)
	data := p.readWhole(path)
	var commit []byte // nil between commits
	damageAt := -1
	for at := 0; at+logHeaderSize <= len(data); {
		room := logBlockSize - at%logBlockSize
		if room < logHeaderSize {
			at += room
			continue
		}
		chunk := data[at:min(at+room, len(data))]
		ours := binary.LittleEndian.Uint32(chunk[7:]) == uint32(number) // a reused file keeps older chunks
		payload, ok := logPayload(chunk)
		if !ours || !ok {
			if damageAt < 0 {
				if damageAt = at; ours {
					p.notef("%s is damaged or cut off at byte %d: a commit is lost", name, at)
				}
			}
			commit, at = nil, at+1
			continue
		}
		if damageAt >= 0 {
			p.notef("%s is readable again at byte %d: the commits from byte %d to there are lost", name, at, damageAt)
			damageAt = -1
		}
		kind := chunk[6]
		if kind == logWholeChunk || kind == logFirstChunk {
			commit = []byte{}
		}
		if commit != nil {
			commit = append(commit, payload...)
		}
		if kind == logWholeChunk || kind == logLastChunk {
			versions, commit = p.appendCommit(versions, commit), nil
		}
		at += logHeaderSize + len(payload)
	}
	slices.SortFunc(versions, compareVersions)
	return versions
}

func logPayload(chunk []byte) (payload []byte, ok bool) {
	end, kind := logHeaderSize+int(binary.LittleEndian.Uint16(chunk[4:])), chunk[6]
	if kind < logWholeChunk || kind > logLastChunk || end > len(chunk) {
		return nil, false
	}
	return chunk[logHeaderSize:end], maskChecksum(crc32.Checksum(chunk[6:end], castagnoliTable)) == binary.LittleEndian.Uint32(chunk)
}

func (p *pebbleSalvager) appendCommit(versions []keyVersion, commit []byte) []keyVersion {
	header, ok := batchrepr.ReadHeader(commit)
	if !ok {
		return versions
	}
	r := batchrepr.Read(commit)
	for sequence := header.SeqNum; ; sequence++ {
		kind, key, value, ok, err := r.Next()
		switch {
		case err != nil:
			p.notef("a commit in a log is malformed: %v", err)
			return versions
		case !ok:
			return versions
		case kind == pebble.InternalKeyKindRangeDelete:
			p.deletions = append(p.deletions, rangeDeletion{batchRange{key, value}, sequence})
		default:
			versions = append(versions, keyVersion{key, value, sequence, kind != pebble.InternalKeyKindSet})
		}
	}
}
