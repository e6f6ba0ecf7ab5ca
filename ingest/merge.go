package ingest

import (
	"bytes"
	"cmp"
	"container/heap"
	"context"
	"errors"
	"io"
	"runtime"
	"slices"
	"sync"

	"github.com/leakscope/leakscope/ingest/bgp"
	"github.com/leakscope/leakscope/ingest/text"
	"github.com/leakscope/leakscope/rib"
)

// maxInputsAhead bounds the inputs that are decompressed before they are due.
const maxInputsAhead = 6

// Options adjusts a [Merge]. The functions may be nil; all are called from
// within [Merger.Next].
type Options struct {
	// OnDamage is called for each damaged record. The error names the place
	// within the input, but not the input.
	OnDamage func(*Input, error)
	// OnGuess is called for the first guess of each kind about a session; see [bgp.Guess].
	OnGuess func(*Input, bgp.Guess)
	// OnMessage is called for each BGP message of an MRT or BMP input, in the order of
	// that input. It must not keep the message's Data.
	OnMessage func(*Input, bgp.Raw)
	// OnProgress gets the running total of bytes read, counted like [Input.Size].
	OnProgress func(fileBytes int64)
	// OnDone is called at an input's end, before any later update is returned.
	OnDone func(*Input, Stats)
	// Verbatim leaves the addresses of peers in MRT as they are written, so that
	// ::ffff:192.0.2.1 does not become 192.0.2.1. It is for printing: routing
	// tables would take the two for different peers.
	Verbatim bool
}

// Merger reads many inputs as one. It is not safe for concurrent use.
type Merger struct {
	ctx     context.Context
	cancel  context.CancelFunc
	opts    Options
	workers sync.WaitGroup
	buffers sync.Pool

	waiting []*stream // by rank; not yet due
	active  streamHeap
	// taken says that the update on top of active has been returned.
	taken bool
	// fileBytes is the running total for OnProgress.
	fileBytes int64
	err       error
}

// Merge returns the updates of the inputs in order of time, but never reorders
// those of one input. The result does not depend on the order of the inputs.
// Inputs with an Err are left out. A file is open only from shortly before its
// first update to its last. The caller must call [Merger.Close].
func Merge(ctx context.Context, inputs []*Input, opts Options) *Merger {
	m := &Merger{opts: opts}
	m.ctx, m.cancel = context.WithCancel(ctx)
	m.buffers.New = func() any { return new([chunkLen]byte) }
	if opts.OnDamage == nil {
		m.opts.OnDamage = func(*Input, error) {}
	}
	for rank, in := range slices.SortedFunc(slices.Values(inputs), compareInputs) {
		if in.Err == nil {
			m.waiting = append(m.waiting, &stream{input: in, spec: in.spec(), rank: rank})
		}
	}
	return m
}

// compareInputs orders by content before name, so that renaming files does not
// change the order of updates that have the same time.
func compareInputs(a, b *Input) int {
	return cmp.Or(
		a.First.Compare(b.First),
		bytes.Compare(a.Head, b.Head),
		cmp.Compare(a.Size, b.Size),
		cmp.Compare(a.Name, b.Name),
	)
}

// Next returns the next update, valid until the following call, and its input.
// It returns io.EOF at the end. Damage is no error; any other error is final.
func (m *Merger) Next() (*rib.Update, *Input, error) {
	if m.err == nil {
		m.err = m.step()
	}
	if m.err != nil {
		return nil, nil, m.err
	}
	return m.active[0].update, m.active[0].input, nil
}

// Form returns the form in which `bgpdump -m` shows the update that Next has
// just returned.
func (m *Merger) Form() text.Form {
	s := m.active[0]
	if s.spec.form == nil {
		return text.FormOf(s.update)
	}
	return s.spec.form(s.reader, s.update)
}

// Close stops the reading and closes the files.
func (m *Merger) Close() {
	m.cancel()
	m.workers.Wait()
}

// step brings the earliest update to the top of m.active.
func (m *Merger) step() error {
	if m.taken {
		switch more, err := m.advance(m.active[0]); {
		case err != nil:
			return err
		case !more:
			heap.Pop(&m.active)
		case len(m.active) > 1:
			heap.Fix(&m.active, 0)
		}
	}
	for m.due() {
		s := m.activate()
		more, err := m.advance(s)
		if err != nil {
			return err
		}
		if more {
			heap.Push(&m.active, s)
		}
	}
	m.taken = len(m.active) > 0
	if !m.taken {
		return io.EOF
	}
	return nil
}

func (m *Merger) advance(s *stream) (more bool, err error) {
	err = s.advance(m.opts.OnDamage)
	if !errors.Is(err, io.EOF) {
		return err == nil, err
	}
	if m.opts.OnDone != nil {
		m.opts.OnDone(s.input, s.stats)
	}
	return false, nil
}

// due reports whether the next waiting input may hold the earliest update.
func (m *Merger) due() bool {
	if len(m.waiting) == 0 {
		return false
	}
	return len(m.active) == 0 || !m.waiting[0].input.First.After(m.active[0].update.Clock())
}

// activate takes the next waiting input, and starts to decompress those after it.
func (m *Merger) activate() *stream {
	ahead := min(runtime.GOMAXPROCS(0), maxInputsAhead)
	for _, s := range m.waiting[:min(1+ahead, len(m.waiting))] {
		if s.source == nil {
			m.prefetch(s)
		}
	}
	s := m.waiting[0]
	m.waiting[0] = nil // so that s can be collected once it ends
	m.waiting = m.waiting[1:]
	s.reader = s.input.newReader(s.source, m.opts.Verbatim)
	s.observe(&s.stats.Guessed, m.opts.OnGuess, m.opts.OnMessage)
	return s
}

func (m *Merger) prefetch(s *stream) {
	s.source = &prefetcher{ctx: m.ctx, chunks: make(chan chunk, chunksAhead), buffers: &m.buffers, onRead: m.progress}
	run := func() { s.source.run(s.input) }
	if s.input.pipe {
		go run() // A read of a silent pipe cannot be interrupted, so Close does not wait for it.
	} else {
		m.workers.Go(run)
	}
}

func (m *Merger) progress(fileBytes int64) {
	m.fileBytes += fileBytes
	if m.opts.OnProgress != nil {
		m.opts.OnProgress(m.fileBytes)
	}
}
