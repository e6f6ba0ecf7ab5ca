package source

import (
	"time"

	"github.com/leakscope/leakscope/rib"
)

// The pause that ends tables grows with their size, since large ones come in bursts.
const (
	shortestTablePause = 5 * time.Second
	tablePausePerRoute = time.Millisecond
	longestTablePause  = 30 * time.Second
)

// quietTables finds the end of the tables of a router that never sends End-of-RIB.
// One that has ever sent it is waited for, up to [Settings.PurgeAfter].
type quietTables struct {
	sendsEndOfRIB bool
	// pending says that routes have come since the last pause.
	pending bool
	// quiet is the time since the last of them. It is counted in ticks, which do
	// not pass while a slow store holds the source up.
	quiet time.Duration
}

func (q *quietTables) note(u *rib.Update) {
	switch {
	case len(u.Announced) > 0:
		q.pending, q.quiet = true, 0
	case u.Kind == rib.EndOfRIB:
		q.sendsEndOfRIB = true
	}
}

// endQuietTables is for each tick. It returns only errors of the sink.
func (s *Stream) endQuietTables(now time.Time) error {
	q := &s.quietTables
	if q.sendsEndOfRIB || !q.pending || !s.State.Connected {
		return nil
	}
	q.quiet += tickInterval
	if q.quiet < min(shortestTablePause+time.Duration(s.engine.Routes())*tablePausePerRoute, longestTablePause) {
		return nil
	}
	q.pending = false
	peers, err := s.engine.EndRouterTables()
	for _, peer := range peers {
		s.orphans.endOfRIB[peer.Addr] = now
		s.checkpoint.behind = true
	}
	return err
}
