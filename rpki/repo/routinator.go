package repo

import (
	"crypto/sha256"
	"encoding/binary"

	"github.com/leakscope/leakscope/rpki/object"
)

const (
	// maxStoredPoint bounds a file that holds a whole publication point.
	maxStoredPoint Size = 512 << 20
	derSequence         = 0x30
)

// splitStoredPoint reads a file from Routinator's store, which bears a
// manifest's name and holds the manifest and then all its files. The headers
// between them differ from release to release, but each object follows its
// length as 64 bits, and that is all we rely on. The manifest is nil if the
// content is not of this kind.
func splitStoredPoint(content []byte, limit Size) (manifest []byte, files fileReader) {
	if len(content) == 0 || content[0] == derSequence {
		return nil, nil
	}
	byHash := map[digest][]byte{}
	for len(content) > 8 {
		length, rest := binary.BigEndian.Uint64(content), content[8:]
		if length > uint64(min(len(rest), int(limit))) || !isSequence(rest[:length]) {
			content = content[1:]
			continue
		}
		if manifest == nil {
			manifest = rest[:length]
		}
		byHash[sha256.Sum256(rest[:length])] = rest[:length]
		content = rest[length:]
	}
	return manifest, func(f object.File) ([]byte, error) {
		if found, ok := byHash[f.Hash]; ok {
			return found, nil
		}
		return nil, ErrMissing
	}
}

// isSequence reports whether b is exactly one ASN.1 SEQUENCE of 128 bytes or more.
func isSequence(b []byte) bool {
	if len(b) < 128 || b[0] != derSequence || b[1] < 0x80 || b[1] > 0x84 {
		return false
	}
	header := 2 + int(b[1]&0x7f)
	if header == 2 { // indefinite, so it ends in two zeros
		return b[len(b)-2] == 0 && b[len(b)-1] == 0
	}
	length := 0
	for _, octet := range b[2:header] {
		length = length<<8 | int(octet)
	}
	return header+length == len(b)
}
