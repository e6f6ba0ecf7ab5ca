package blocks

import (
	"hash/crc32"
	"runtime"
)

const (
	headerSize = 8
	// A block ends with the first record that takes it past blockSize.
	blockSize = 512 << 10
	// maxBlockSize bounds a block, whether or not it is compressed.
	maxBlockSize = 16 << 20
)

var castagnoli = crc32.MakeTable(crc32.Castagnoli)

// workers is how many blocks are worked on at once. The caller's goroutine cannot keep up with more.
func workers() int { return min(runtime.GOMAXPROCS(0), 4) }

// block is one that another goroutine works on until done is closed.
type block struct {
	plain, packed []byte
	err           error
	done          chan struct{}
}

// queue has the blocks that are being worked on, the oldest first.
type queue []*block

func (q *queue) start(b *block, work func(*block) error) {
	b.done = make(chan struct{})
	*q = append(*q, b)
	go func() {
		defer close(b.done)
		b.err = work(b)
	}()
}

func (q *queue) full() bool { return len(*q) >= 2*workers() }

// next waits for the oldest block, and removes it.
func (q *queue) next() *block {
	b := (*q)[0]
	*q = (*q)[1:]
	<-b.done
	return b
}
