package ingest

import (
	"context"
	"sync"

	"github.com/zeebo/xxh3"
)

const (
	chunkLen = 256 << 10
	// chunksAhead lets a usual file of updates be decompressed whole before it is due.
	chunksAhead = 12
)

// chunk is a piece of an input's content. The last one has an error.
type chunk struct {
	buf       *[chunkLen]byte
	data      []byte
	fileBytes int64 // bytes of the file that were read to get it
	err       error
}

// prefetcher decompresses and hashes one input in a goroutine of its own, ahead of
// the goroutine that reads from it.
type prefetcher struct {
	ctx     context.Context
	chunks  chan chunk
	buffers *sync.Pool
	onRead  func(fileBytes int64)
	// hash belongs to run until it has sent the last chunk.
	hash xxh3.Hasher

	current chunk
	bytes   int64
}

func (p *prefetcher) run(in *Input) {
	c, err := in.open()
	if err != nil {
		p.send(chunk{err: err})
		return
	}
	defer c.close()
	var offset int64
	for {
		next := chunk{buf: p.buffers.Get().(*[chunkLen]byte)}
		var n int
		if in.pipe {
			n, next.err = c.Read(next.buf[:])
		} else {
			n, next.err = fill(c, next.buf[:])
		}
		next.data = next.buf[:n]
		next.fileBytes = c.raw.offset - offset
		offset = c.raw.offset
		_, _ = p.hash.Write(next.data) // never fails
		if !p.send(next) || next.err != nil {
			return
		}
	}
}

func (p *prefetcher) send(c chunk) bool {
	select {
	case p.chunks <- c:
		return p.ctx.Err() == nil
	case <-p.ctx.Done():
		return false
	}
}

func (p *prefetcher) Read(b []byte) (int, error) {
	for len(p.current.data) == 0 {
		if p.current.buf != nil {
			p.buffers.Put(p.current.buf)
			p.current.buf = nil
		}
		if p.current.err != nil {
			return 0, p.current.err
		}
		if err := p.ctx.Err(); err != nil {
			p.current.err = err
			continue
		}
		select {
		case p.current = <-p.chunks:
			p.bytes += int64(len(p.current.data))
			p.onRead(p.current.fileBytes)
		case <-p.ctx.Done():
		}
	}
	n := copy(b, p.current.data)
	p.current.data = p.current.data[n:]
	return n, nil
}
