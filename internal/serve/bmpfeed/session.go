package bmpfeed

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"net"
	"sync/atomic"
	"time"

	"github.com/leakscope/leakscope/ingest/bgp"
	"github.com/leakscope/leakscope/ingest/bmp"
	"github.com/leakscope/leakscope/internal/engine"
	"github.com/leakscope/leakscope/internal/serve/station"
	"github.com/leakscope/leakscope/rib"
)

const (
	// damageLogInterval keeps a router that sends only damage from filling the log.
	damageLogInterval = 10 * time.Second
	// A connection that another replaces is read until it has been silent for
	// handoverSilence, but for no longer than handoverLimit.
	handoverSilence = 500 * time.Millisecond
	handoverLimit   = 30 * time.Second
)

// session is one connection of a router.
type session struct {
	conn net.Conn
	done chan struct{}
	// dialled says that we made the connection.
	dialled bool
	// hasPeers says that it has named a BGP session.
	hasPeers atomic.Bool
	// waiting is since when it has been waiting for the network, or nil.
	waiting atomic.Pointer[time.Time]

	// The lock of the router's stream guards the rest.
	router *router
	reader *bmp.Reader
	// greeted is what the greeting read, and is read again first.
	greeted []byte
	// held has the updates that are decoded and not yet applied. The engine is
	// faster with many at once. None is held while the lock is released.
	held engine.Batch
	// failed is an error of the sink.
	failed error
	// received is when the latest bytes arrived.
	received     time.Time
	damageLogged time.Time
	// endReason is what the router said in its Termination message, or that the
	// connection was cut.
	endReason string
	aborted   error
	recording recording
}

// Serve reads a router that has connected, until the connection ends.
func (rs *Routers) Serve(ctx context.Context, conn net.Conn) { rs.ServeAs("")(ctx, conn) }

// ServeAs is [Routers.Serve] for a router that was dialled under a name.
func (rs *Routers) ServeAs(name string) station.Handler {
	return func(ctx context.Context, conn net.Conn) {
		if err := rs.serve(ctx, conn, name); err != nil && !errors.Is(err, errNoMessage) {
			rs.refusedCaller(caller{address: station.Remote(conn), dialled: name}, err)
		}
	}
}

func (rs *Routers) serve(ctx context.Context, conn net.Conn, dialledAs string) error {
	c, greeted, err := rs.greet(ctx, conn)
	if err != nil {
		return err
	}
	c.dialled = dialledAs
	s := &session{conn: conn, done: make(chan struct{}), greeted: greeted, dialled: dialledAs != ""}
	defer close(s.done)
	s.hasPeers.Store(c.hasPeer())
	r, previous, err := rs.claim(c, s)
	if err != nil {
		return err
	}
	defer rs.release(r, s)
	s.router = r
	rs.refusals.admitted(c)
	if previous != nil {
		station.Keep(ctx, false) // Any number of connections can queue for one router.
		previous.handOver()
	}
	station.Keep(ctx, true)
	r.Do(s.run)
	return nil
}

// handOver ends a session whose router has connected again. The old connection's
// FIN may never reach us, but the messages still on their way must not be lost.
func (s *session) handOver() {
	ticker := time.NewTicker(handoverSilence / 10)
	defer ticker.Stop()
	for began := time.Now(); !s.silentFor(handoverSilence) && time.Since(began) < handoverLimit; {
		select {
		case <-s.done:
			return
		case <-ticker.C:
		}
	}
	station.Drain(s.conn)
	<-s.done
}

func (s *session) silentFor(d time.Duration) bool {
	since := s.waiting.Load()
	return since != nil && time.Since(*since) >= d
}

// Read applies what has arrived, and releases the stream's lock while it waits for more.
func (s *session) Read(p []byte) (n int, err error) {
	s.applyHeld()
	if s.aborted != nil {
		return 0, s.aborted
	}
	if len(s.greeted) > 0 {
		n = copy(p, s.greeted)
		s.greeted = s.greeted[n:]
	} else {
		s.greeted = nil
		s.router.Unlocked(func() {
			s.waiting.Store(new(time.Now()))
			n, err = s.conn.Read(p)
			s.waiting.Store(nil)
		})
	}
	if s.aborted != nil {
		return 0, s.aborted
	}
	if n > 0 {
		s.received = s.router.Now()
		s.router.Received(n, s.received)
	}
	return n, err
}

func (s *session) abort(why error) {
	s.aborted = why
	_ = s.conn.Close()
}

// run returns only errors of the sink.
func (s *session) run() error {
	r := s.router
	if r.refused() {
		return nil
	}
	if err := r.Connect(); err != nil {
		return err
	}
	s.reader = bmp.NewReader(s, bmp.Options{
		Clock:         func() time.Time { return s.received },
		MaxMessage:    r.settings().MaxMessage,
		MaxPeers:      r.settings().MaxPeers,
		OnInitiation:  func(said bmp.Router) { r.State.Description = said.Description },
		OnStatistics:  r.noteStatistics,
		OnTermination: func(reason string) { s.endReason = reason },
	})
	s.reader.Observe(bgp.Observer{OnGuess: r.noteGuess})
	r.reading = s
	r.State.Address = station.Remote(s.conn)
	r.Log.Info("router connected", "address", s.conn.RemoteAddr().String())
	s.recording.begin(r, s.reader, r.Now())
	defer s.finish()
	return s.readUpdates()
}

func (s *session) readUpdates() error {
	for s.aborted == nil {
		u, err := s.reader.Next()
		if err != nil {
			s.applyHeld()
			s.handleError(err)
			continue
		}
		s.held.Add(u)
		if s.held.Full() || u.Kind != rib.Routes && u.Kind != rib.DumpEntry {
			s.applyHeld()
		}
		if u.Kind != rib.PeerUp && u.Kind != rib.PeerDown && s.aborted == nil && s.recording.full(s.received) {
			s.recording.begin(s.router, s.reader, s.received)
		}
	}
	return s.failed
}

// applyHeld aborts the session after an error of the sink.
func (s *session) applyHeld() {
	updates := s.held.Updates
	for i, expected := 0, 0; i < len(updates) && s.aborted == nil; i++ {
		if i == expected {
			expected += s.router.Expect(updates[i:])
		}
		if err := s.apply(&updates[i]); err != nil {
			s.failed = err
			s.abort(err)
		}
	}
	s.held.Reset()
}

// apply returns only errors of the sink.
func (s *session) apply(u *rib.Update) error {
	r := s.router
	if err := r.Apply(u); err != nil {
		return err
	}
	maxRoutes := r.settings().MaxRoutes
	switch {
	case u.Kind == rib.PeerUp:
		s.hasPeers.Store(true)
		r.all.noteID(r, s.reader.Router().ID)
		r.Log.Info("peer up", "peer", u.Peer.Addr, "as", u.Peer.AS)
	case u.Kind == rib.PeerDown:
		r.Log.Info("peer down", "peer", u.Peer.Addr, "as", u.Peer.AS, "why", u.Detail)
	case r.Routes() > maxRoutes:
		return r.refuse(fmt.Errorf("it sent more than %d routes; raise serve.bmp.max_routes", maxRoutes))
	}
	return nil
}

// handleError skips a damaged message. Any other error ends the session.
func (s *session) handleError(err error) {
	damage, damaged := errors.AsType[*bgp.Damage](err)
	if !damaged {
		s.abort(cmp.Or(s.aborted, err))
		return
	}
	if !errors.Is(err, bmp.ErrTooManyPeers) {
		s.router.State.Messages.LastDamaged = s.router.Now()
	}
	if damage.Cut {
		s.endReason = "the connection ended inside a message, which is lost"
		return
	}
	if errors.Is(err, bmp.ErrTooManyPeers) {
		s.router.State.Problem = "some peers are left out; raise serve.bmp.max_peers"
	} else {
		s.router.Damaged()
	}
	if s.received.Sub(s.damageLogged).Abs() >= damageLogInterval {
		s.damageLogged = s.received
		s.router.Log.Warn("skipped a BMP message", "error", err, "skipped_so_far", s.reader.Counts().Damaged+s.reader.Counts().PastLimit)
	}
}

func (s *session) finish() {
	r := s.router
	s.recording.end(r, s.reader)
	r.State.Messages = withCounts(r.State.Messages, s.reader)
	r.reading = nil
	r.Disconnect()
	why := cmp.Or(s.endReason, "the connection was closed")
	switch err := s.aborted; {
	case errors.Is(err, bmp.ErrTooLarge):
		why = err.Error() + "; raise serve.bmp.max_message"
		r.State.Problem = why
	case errors.Is(err, bmp.ErrFraming):
		why = err.Error()
		r.State.Problem = why
	case err != nil && !errors.Is(err, io.EOF):
		why = err.Error()
	}
	r.Log.Info("router disconnected", "why", why, "stale_routes", r.Routes())
}
