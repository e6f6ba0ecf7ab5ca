package store

import (
	"runtime"

	"github.com/leakscope/leakscope/analytics/store/internal/batch"
)

// maxEncoders bounds the batches that are encoded and inserted at once, each of
// which takes some 150 MB between us and the engine.
const maxEncoders = 3

// buffers is the idle memory for storing a run's rows. A writer waits for a batch,
// which slows the caller down to the speed of the store.
type buffers struct {
	batches  chan *batch.Batch
	encoders chan *batch.Encoder
}

func newBuffers() buffers {
	n := min(max(runtime.GOMAXPROCS(0)/3, 1), maxEncoders)
	return buffers{newIdle[batch.Batch](n), newIdle[batch.Encoder](n)}
}

func (b buffers) recycle(used *batch.Batch) {
	used.Reset()
	b.batches <- used
}

// release frees what is idle, since saving a checkpoint is when a run needs the most memory.
func (b buffers) release() {
	renewIdle(b.batches)
	renewIdle(b.encoders)
}

func newIdle[T batch.Batch | batch.Encoder](n int) chan *T {
	idle := make(chan *T, n)
	for range n {
		idle <- new(T)
	}
	return idle
}

func renewIdle[T batch.Batch | batch.Encoder](idle chan *T) {
	for range cap(idle) {
		select {
		case <-idle:
			idle <- new(T)
		default:
		}
	}
}
