package analyze

import (
	"time"

	"github.com/leakscope/leakscope/analytics/store"
	"github.com/leakscope/leakscope/internal/engine"
	"github.com/leakscope/leakscope/rib"
)

// Summary is what one call of [Analyzer.Analyze] did.
type Summary struct {
	// Read counts files, of which Replaced took the place of stored ones.
	// Skipped files were stored before, and Copies have the routes of another file.
	Read, Replaced, Skipped, Copies int
	// DamagedFiles counts files of any of those kinds, and refused ones.
	DamagedFiles int

	Bytes, Records int64
	// Guessed counts the records whose encoding had to be guessed.
	Guessed int64
	// Other counts what is not IPv4 or IPv6 unicast, by name.
	Other       map[string]int64
	First, Last time.Time
	Peers       int
	engine.Tally

	// ends has, for each source, the times at which its data broke off or ran out.
	ends map[string][]time.Time
}

func newSummary() Summary { return Summary{Other: map[string]int64{}, ends: map[string][]time.Time{}} }

func (s *Summary) add(more *Summary) {
	s.Read += more.Read
	s.Replaced += more.Replaced
	s.Skipped += more.Skipped
	s.Copies += more.Copies
	s.DamagedFiles += more.DamagedFiles
	s.Bytes += more.Bytes
	s.Records += more.Records
	s.Guessed += more.Guessed
	s.Peers += more.Peers
	s.Add(more.Tally)
	for name, n := range more.Other {
		s.Other[name] += n
	}
	for source, ends := range more.ends {
		s.ends[source] = append(s.ends[source], ends...)
	}
	if !more.First.IsZero() && (s.First.IsZero() || more.First.Before(s.First)) {
		s.First = more.First
	}
	if more.Last.After(s.Last) {
		s.Last = more.Last
	}
}

func (s *Summary) addInput(in *store.Input) {
	s.add(&Summary{Bytes: in.Bytes, Records: in.Records, Other: in.Other, First: in.First, Last: in.Last})
}

// addEngine counts an engine that has read its last file.
func (s *Summary) addEngine(e *engine.Engine) {
	sessions := map[rib.Peer]bool{}
	for _, table := range e.Peers() {
		if session, ok := engine.SessionOf(table.Peer); ok {
			sessions[session] = true
		}
	}
	s.Peers += len(sessions)
	s.ends[e.Source()] = append(s.ends[e.Source()], e.Clock())
}
