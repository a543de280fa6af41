package persist

import (
	"encoding/binary"
	"fmt"
	"hash/crc32"
)

// checksumSize is what the disk stores append to every value.
const checksumSize = 4

var castagnoliTable = crc32.MakeTable(crc32.Castagnoli)

// recordChecksum covers the key too, so that a value is valid under no other.
// The key's length is the seed: moving the border between the two is damage,
// and a run of zeros is no record.
func recordChecksum(key, value []byte) uint32 {
	return crc32.Update(crc32.Update(uint32(len(key)), castagnoliTable, key), castagnoliTable, value)
}

// appendChecksummed appends value and its checksum to dst.
func appendChecksummed(dst, key, value []byte) []byte {
	return binary.LittleEndian.AppendUint32(append(dst, value...), recordChecksum(key, value))
}

// verifyChecksum returns the value within stored, or ErrCorrupt.
func verifyChecksum(key, stored []byte) ([]byte, error) {
	n := len(stored) - checksumSize
	if n < 0 || len(key) == 0 || binary.LittleEndian.Uint32(stored[n:]) != recordChecksum(key, stored[:n]) {
		return nil, damagef("record %.32x fails its checksum", key)
	}
	return stored[:n:n], nil
}

// damagef returns an ErrCorrupt that says what is wrong.
func damagef(format string, args ...any) error {
	return fmt.Errorf("%w: %w", ErrCorrupt, fmt.Errorf(format, args...))
}
