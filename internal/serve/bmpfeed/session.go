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
	"github.com/leakscope/leakscope/internal/serve/station"
	"github.com/leakscope/leakscope/rib"
)

const (
	// complaintGap keeps a router that sends only damage from filling the log.
	complaintGap = 10 * time.Second
	// A connection that another replaces is read until it has been silent for
	// handoverSilence, but for no longer than handoverLimit.
	handoverSilence = 500 * time.Millisecond
	handoverLimit   = 30 * time.Second
)

// session is one connection of a router. Apart from its first three fields, it
// is used under the router's lock.
type session struct {
	conn net.Conn
	done chan struct{}
	// waiting is since when it has been waiting for the network, or nil.
	waiting atomic.Pointer[time.Time]

	router *router
	reader *bmp.Reader
	// heard is what the greeting read, and is read again first.
	heard []byte
	// received is when the bytes in hand arrived.
	received time.Time
	// dumping says that the latest routes were part of a table.
	dumping    bool
	complained time.Time
	farewell   string
	aborted    error
	recording  recording
}

// Serve reads a router that has connected, until the connection ends.
func (f *Fleet) Serve(ctx context.Context, conn net.Conn) { f.ServeAs("")(ctx, conn) }

// ServeAs is [Fleet.Serve] for a router that was called under a name.
func (f *Fleet) ServeAs(name string) station.Handler {
	return func(_ context.Context, conn net.Conn) {
		c, heard, err := f.greet(conn)
		if errors.Is(err, io.EOF) {
			return // A probe of the port.
		}
		s := &session{conn: conn, done: make(chan struct{}), heard: heard}
		defer close(s.done)
		var previous *session
		c.dialled = name
		if err == nil {
			s.router, previous, err = f.claim(c, s)
		}
		if err != nil {
			f.opts.Log.Warn("closed a BMP connection", "from", station.Remote(conn), "why", err)
			return
		}
		defer f.release(s.router, s)
		if previous != nil {
			previous.giveWay(cmp.Or(f.settings.Load().Handover, handoverSilence))
		}
		s.router.locked(s.run)
	}
}

// giveWay ends a session whose router has connected again. Its end may never
// reach us, but what is still on its way must not be lost.
func (s *session) giveWay(silence time.Duration) {
	ticker := time.NewTicker(handoverSilence / 10)
	defer ticker.Stop()
	for began := time.Now(); !s.silentFor(silence) && time.Since(began) < handoverLimit; {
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

// Read gives up the router's lock while it waits for the network.
func (s *session) Read(p []byte) (n int, err error) {
	r := s.router
	if len(s.heard) > 0 {
		n = copy(p, s.heard)
		s.heard = s.heard[n:]
	} else {
		s.heard = nil
		r.mu.Unlock()
		s.waiting.Store(new(time.Now()))
		n, err = s.conn.Read(p)
		s.waiting.Store(nil)
		r.mu.Lock()
	}
	if s.aborted != nil {
		return 0, s.aborted
	}
	if n > 0 {
		s.received = r.now()
		r.state.Bytes += int64(n)
		r.state.LastMessage = s.received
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
	now := r.now()
	if err := r.catchUp(now); err != nil || now.Sub(r.barred).Abs() < r.settings.PurgeAfter {
		return err
	}
	s.reader = bmp.NewReader(s, bmp.Options{
		Clock:         func() time.Time { return s.received },
		MaxMessage:    r.settings.MaxMessage,
		MaxPeers:      r.settings.MaxPeers,
		OnInitiation:  func(said bmp.Router) { r.state.Description = said.Description },
		OnStatistics:  r.sink.noteStatistics,
		OnTermination: func(reason string) { s.farewell = reason },
	})
	r.reading, r.state.Connected, r.state.Since, r.state.Problem = s, true, now, ""
	r.state.Address = station.Remote(s.conn)
	r.state.Connections++
	r.log.Info("router connected", "address", s.conn.RemoteAddr().String())
	s.recording.begin(r, s.reader, now)
	defer s.finish()
	return s.pump()
}

func (s *session) pump() error {
	r := s.router
	for s.aborted == nil {
		u, err := s.reader.Next()
		if err != nil {
			s.fault(err)
			continue
		}
		if u.Kind == rib.DumpEntry {
			s.dumping = true
		} else if u.Kind == rib.Routes && s.dumping {
			s.dumping = false
			r.saveBaseline(s.received)
		}
		if err := r.engine.Apply(u); err != nil {
			return err
		}
		r.unsaved = true
		switch {
		case u.Kind == rib.PeerUp || u.Kind == rib.PeerDown:
			s.peerEvent(u)
		case r.engine.Routes() > r.settings.MaxRoutes:
			return r.bar(s.received, fmt.Sprintf("it sent more than %d routes; raise serve.bmp.max_routes", r.settings.MaxRoutes))
		case s.recording.full(s.received):
			s.recording.begin(r, s.reader, s.received)
		}
	}
	return nil
}

func (s *session) fault(err error) {
	r := s.router
	damage, damaged := errors.AsType[*bgp.Damage](err)
	if !damaged {
		s.abort(cmp.Or(s.aborted, err))
		return
	}
	if damage.Cut {
		s.farewell = "the connection ended inside a message, which is lost"
		return
	}
	if errors.Is(err, bmp.ErrTooManyPeers) {
		r.state.Problem = "some peers are left out; raise serve.bmp.max_peers"
	}
	if s.received.Sub(s.complained).Abs() >= complaintGap {
		s.complained = s.received
		r.log.Warn("skipped a BMP message", "error", err, "skipped_so_far", s.reader.Counts().Damaged)
	}
}

func (s *session) peerEvent(u *rib.Update) {
	r := s.router
	r.news = true
	if u.Kind == rib.PeerUp {
		r.fleet.noteID(r, s.reader.Router().ID)
		r.log.Info("peer up", "peer", u.Peer.Addr, "as", u.Peer.AS)
	} else {
		r.log.Info("peer down", "peer", u.Peer.Addr, "as", u.Peer.AS, "why", u.Detail)
	}
}

func (s *session) finish() {
	r, now := s.router, s.router.now()
	s.recording.end(r, s.reader)
	r.state.Messages.add(s.reader)
	r.reading, r.state.Connected, r.state.Since = nil, false, now
	r.engine.MarkLost(now)
	r.unsaved = true
	why := cmp.Or(s.farewell, "the connection was closed")
	switch err := s.aborted; {
	case errors.Is(err, bmp.ErrTooLarge):
		why = err.Error() + "; raise serve.bmp.max_message"
		r.state.Problem = why
	case errors.Is(err, bmp.ErrFraming):
		why = err.Error()
		r.state.Problem = why
	case err != nil && !errors.Is(err, io.EOF):
		why = err.Error()
	}
	r.log.Info("router disconnected", "why", why, "stale_routes", r.engine.Routes())
}
