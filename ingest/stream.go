package ingest

import (
	"errors"
	"fmt"
	"io"
	"time"

	"github.com/leakscope/leakscope/ingest/bgp"
	"github.com/leakscope/leakscope/internal/file/unpack"
	"github.com/leakscope/leakscope/rib"
)

// Stats describes an input that has been read to its end.
type Stats struct {
	// Records counts MRT records, BMP messages or lines, and Damaged the faults
	// among or between them.
	Records, Damaged int64
	// Guessed counts the records that were read by a guess.
	Guessed int64
	// Cut says that the input ends early, or cannot be decompressed to its end.
	Cut bool
	// Other counts what was skipped, by name: other address families and types.
	Other map[string]int64
	// First and Last are the earliest and the latest time of an update.
	First, Last time.Time
	// Bytes and Sum are the length and the XXH3-128 of the decompressed content.
	Bytes int64
	Sum   [16]byte
}

// stream is an input within a merge.
type stream struct {
	input *Input
	spec  *formatSpec
	// rank is its place among the inputs, which breaks ties.
	rank   int
	source *prefetcher
	reader reader
	update *rib.Update
	stats  Stats
}

// advance reads the next update, and reports damage on the way there. At the
// end it completes s.stats and returns io.EOF.
func (s *stream) advance(onDamage func(*Input, error)) error {
	for {
		u, err := s.reader.Next()
		if err == nil {
			s.update = u
			s.cover(u.Clock())
			return nil
		}
		if failure := s.failure(); failure != nil {
			return failure
		}
		if errors.Is(err, io.EOF) {
			return s.finish()
		}
		damage, canGoOn := errors.AsType[*bgp.Damage](err)
		s.stats.Damaged++
		if !canGoOn || damage.Cut {
			s.stats.Cut = true
		}
		onDamage(s.input, err)
		if !canGoOn {
			return s.finish()
		}
	}
}

// cover widens the period in s.stats to include t.
func (s *stream) cover(t time.Time) {
	if t.After(s.stats.Last) {
		s.stats.Last = t
	}
	if t.Before(s.stats.First) || s.stats.First.IsZero() {
		s.stats.First = t
	}
}

// failure returns the error that stopped the source, unless the fault is in the
// data. A failing disk or an interrupt must not pass for a cut file.
func (s *stream) failure() error {
	err := s.source.current.err
	_, inData := errors.AsType[*unpack.Error](err)
	if err == nil || errors.Is(err, io.EOF) || inData {
		return nil
	}
	return fmt.Errorf("%s: %w", s.input, err)
}

func (s *stream) finish() error {
	// A reader may give up early, but the sum is of the whole content.
	if _, err := io.Copy(io.Discard, s.source); err != nil {
		if failure := s.failure(); failure != nil {
			return failure
		}
		s.stats.Cut = true
	}
	s.stats.Records, s.stats.Other = s.reader.Records(), s.reader.Other()
	s.stats.Bytes, s.stats.Sum = s.source.bytes, s.source.hash.Sum128().Bytes()
	return io.EOF
}

func isDamage(err error) bool {
	_, ok := errors.AsType[*bgp.Damage](err)
	return ok
}

// before orders streams by their next updates. At one time, a table dump goes
// before the updates that change it.
func (s *stream) before(t *stream) bool {
	if order := s.update.Clock().Compare(t.update.Clock()); order != 0 {
		return order < 0
	}
	if s.dumping() != t.dumping() {
		return s.dumping()
	}
	return s.rank < t.rank
}

func (s *stream) dumping() bool {
	return s.update.Kind == rib.DumpStart || s.update.Kind == rib.DumpEntry
}

// streamHeap is a [container/heap] with the earliest stream on top.
type streamHeap []*stream

func (h streamHeap) Len() int           { return len(h) }
func (h streamHeap) Less(i, j int) bool { return h[i].before(h[j]) }
func (h streamHeap) Swap(i, j int)      { h[i], h[j] = h[j], h[i] }
func (h *streamHeap) Push(s any)        { *h = append(*h, s.(*stream)) }

func (h *streamHeap) Pop() any {
	last := len(*h) - 1
	s := (*h)[last]
	(*h)[last] = nil
	*h = (*h)[:last]
	return s
}
