package codec

import (
	"encoding/binary"
	"errors"
	"fmt"
	"hash/crc32"
)

// ErrDamaged reports data that no version of leakscope wrote.
var ErrDamaged = errors.New("the data is damaged")

// Format names a stored format and the version that this build writes.
type Format struct {
	Magic   string
	Version byte
}

// Write returns the fields with a header and a checksum.
func (f Format) Write(fields func(*Record)) []byte {
	r := &Record{data: append([]byte(f.Magic), f.Version)}
	fields(r)
	return binary.BigEndian.AppendUint32(r.data, crc32.ChecksumIEEE(r.data))
}

// IsV1 reports whether data claims to have version 1.
func (f Format) IsV1(data []byte) bool { return len(data) > len(f.Magic) && data[len(f.Magic)] == 1 }

// Read reads data of any version up to f.Version: version 1 with readV1, and
// later ones with fields. It uses memory in proportion to len(data).
func (f Format) Read(data []byte, readV1 func(*V1), fields func(*Record)) error {
	start, end := len(f.Magic)+1, len(data)-crc32.Size
	if end < start || string(data[:len(f.Magic)]) != f.Magic {
		return ErrDamaged
	}
	version, body := data[start-1], data[start:end]
	if version > f.Version {
		return fmt.Errorf("the format is version %d and this program reads up to version %d; upgrade leakscope", version, f.Version)
	}
	if version == 0 || crc32.ChecksumIEEE(data[:end]) != binary.BigEndian.Uint32(data[end:]) {
		return ErrDamaged
	}
	if version == 1 {
		r := &V1{data: body}
		readV1(r)
		r.Require(len(r.data) == 0)
		return r.err
	}
	r := &Record{data: body, reading: true}
	fields(r)
	r.skipRest()
	return r.err
}
