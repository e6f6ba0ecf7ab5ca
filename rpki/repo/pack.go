package repo

import (
	"os"
	"sync/atomic"
)

// A pack is a file to which objects are appended. One file costs far less than
// half a million small ones, and no name from a repository becomes a path.
// It is safe for concurrent use.
type pack struct {
	file *os.File
	size atomic.Int64
}

// An extent is where an object lies in a pack.
type extent struct{ Offset, Length int64 }

func (p *pack) append(content []byte) (extent, error) {
	length := int64(len(content))
	at := extent{p.size.Add(length) - length, length}
	_, err := p.file.WriteAt(content, at.Offset)
	return at, err
}

func (p *pack) read(at extent) ([]byte, error) {
	content := make([]byte, at.Length)
	_, err := p.file.ReadAt(content, at.Offset)
	return content, err
}
