package connlimit

import (
	"context"
	"net"
	"sync"
	"time"

	"github.com/leakscope/leakscope/internal/retry"
)

// Grace is how long a client may keep us waiting before it can lose its place.
const Grace = 250 * time.Millisecond

// Set is the open connections of one listener. The zero value is empty, and it
// is safe for concurrent use.
type Set struct {
	mu   sync.Mutex
	open map[net.Conn]*place
}

type place struct {
	host string
	// waiting is since when we have waited for the client, or zero.
	waiting time.Time
}

// Admit adds a connection, which counts as waited for until [Set.Keep]. If limit
// are open, it closes one that has been waited for too long, or waits until there
// is one. It returns the one that it closed, or nil, and fails only when ctx ends.
func (s *Set) Admit(ctx context.Context, conn net.Conn, limit int) (displaced net.Conn, err error) {
	for {
		admitted, loser := s.tryAdmit(conn, limit)
		if loser != nil {
			_ = loser.Close()
		}
		if admitted {
			return loser, nil
		}
		if err := retry.Sleep(ctx, Grace/25); err != nil {
			return nil, err
		}
	}
}

func (s *Set) tryAdmit(conn net.Conn, limit int) (admitted bool, loser net.Conn) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if len(s.open) >= limit {
		loser = s.loser()
		if loser == nil {
			return false, nil
		}
		delete(s.open, loser)
	}
	if s.open == nil {
		s.open = map[net.Conn]*place{}
	}
	host, _, _ := net.SplitHostPort(conn.RemoteAddr().String()) // A Unix socket has none.
	s.open[conn] = &place{host: host, waiting: time.Now()}
	return true, loser
}

// loser picks the host with the most connections that we wait for, and of those
// the one waited for longest. So a flood from one host costs no other its place.
func (s *Set) loser() net.Conn {
	count := map[string]int{}
	for _, p := range s.open {
		if !p.waiting.IsZero() {
			count[p.host]++
		}
	}
	var loser net.Conn
	var worst *place
	for conn, p := range s.open {
		if p.waiting.IsZero() {
			continue
		}
		if worst == nil || count[p.host] > count[worst.host] || count[p.host] == count[worst.host] && p.waiting.Before(worst.waiting) {
			loser, worst = conn, p
		}
	}
	if worst == nil || time.Since(worst.waiting) < Grace {
		return nil
	}
	return loser
}

// Keep says that a connection is in use, and must not lose its place.
func (s *Set) Keep(conn net.Conn) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if p := s.open[conn]; p != nil {
		p.waiting = time.Time{}
	}
}

// Wait says that we wait for a connection's client. A wait that has begun goes
// on, so a client gains nothing by sending a byte now and then.
func (s *Set) Wait(conn net.Conn) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if p := s.open[conn]; p != nil && p.waiting.IsZero() {
		p.waiting = time.Now()
	}
}

// Stalled counts the connections that have been waited for longer than d.
func (s *Set) Stalled(d time.Duration) (n int) {
	s.mu.Lock()
	defer s.mu.Unlock()
	for _, p := range s.open {
		if !p.waiting.IsZero() && time.Since(p.waiting) > d {
			n++
		}
	}
	return n
}

// Remove frees the place of a connection that has ended.
func (s *Set) Remove(conn net.Conn) {
	s.mu.Lock()
	defer s.mu.Unlock()
	delete(s.open, conn)
}

// CloseFunc closes the connections for which unwanted returns true.
func (s *Set) CloseFunc(unwanted func(net.Conn) bool) {
	s.mu.Lock()
	defer s.mu.Unlock()
	for conn := range s.open {
		if unwanted(conn) {
			_ = conn.Close()
		}
	}
}
