package analyze

import (
	"context"

	"github.com/leakscope/leakscope/ingest"
	"github.com/leakscope/leakscope/ingest/bgp"
	"github.com/leakscope/leakscope/internal/engine"
	"github.com/leakscope/leakscope/rib"
)

const batchesAhead = 8

// decoder is an [ingest.Merger] that decodes in a goroutine of its own, so that the
// engine's has only to judge routes. As there, callbacks are made from within next.
type decoder struct {
	ctx    context.Context
	cancel context.CancelFunc
	// Batches go round: from empty to the decoding goroutine, and through full to next.
	empty, full chan *batch

	current *batch
	// Of its updates, taken have been returned, and expected were given to an engine to expect.
	taken, expected int
}

// batch is some updates, and the input of each.
type batch struct {
	engine.Batch
	inputs []*ingest.Input
	// After the updates comes the callback, if there is one, or the error that ends the reading.
	callback func()
	err      error
}

// decodeAhead starts to read the inputs. It calls OnDamage, OnGuess, OnDone and
// OnProgress, which must all be set. The caller must call close.
func decodeAhead(ctx context.Context, inputs []*ingest.Input, on ingest.Options) *decoder {
	d := &decoder{empty: make(chan *batch, batchesAhead), full: make(chan *batch, batchesAhead), current: new(batch)}
	d.ctx, d.cancel = context.WithCancel(ctx)
	for range batchesAhead - 2 {
		d.empty <- new(batch)
	}
	go d.decode(inputs, on)
	return d
}

func (d *decoder) decode(inputs []*ingest.Input, on ingest.Options) {
	defer close(d.full)
	b := new(batch)
	send := func(callback func()) {
		b.callback = callback
		d.full <- b
		b = <-d.empty
		b.Reset()
		b.inputs, b.callback = b.inputs[:0], nil
	}
	m := ingest.Merge(d.ctx, inputs, ingest.Options{
		OnDamage:   func(in *ingest.Input, err error) { send(func() { on.OnDamage(in, err) }) },
		OnGuess:    func(in *ingest.Input, g bgp.Guess) { send(func() { on.OnGuess(in, g) }) },
		OnDone:     func(in *ingest.Input, stats ingest.Stats) { send(func() { on.OnDone(in, stats) }) },
		OnProgress: func(bytes int64) { send(func() { on.OnProgress(bytes) }) },
	})
	defer m.Close()
	for {
		u, in, err := m.Next()
		if err != nil {
			b.err = err
			d.full <- b
			return
		}
		b.Add(u)
		b.inputs = append(b.inputs, in)
		if b.Full() {
			send(nil)
		}
	}
}

// next is [ingest.Merger.Next].
func (d *decoder) next() (*rib.Update, *ingest.Input, error) {
	for d.taken == len(d.current.Updates) {
		if d.current.err != nil {
			return nil, nil, d.current.err
		}
		if err := d.ctx.Err(); err != nil {
			return nil, nil, err
		}
		if d.current.callback != nil {
			d.current.callback()
		}
		d.empty <- d.current
		d.current, d.taken, d.expected = <-d.full, 0, 0
	}
	d.taken++
	return &d.current.Updates[d.taken-1], d.current.inputs[d.taken-1], nil
}

// prepare lets an engine expect the update that next has just returned, and some after it.
func (d *decoder) prepare(e *engine.Engine) {
	if d.taken > d.expected {
		d.expected = d.taken - 1 + e.Expect(d.current.Updates[d.taken-1:])
	}
}

// close stops the reading, and waits until the files are closed.
func (d *decoder) close() {
	d.cancel()
	for b := range d.full {
		d.empty <- b
	}
}
