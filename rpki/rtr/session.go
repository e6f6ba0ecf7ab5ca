package rtr

import (
	"bufio"
	"context"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"net"
	"os"
	"strings"
	"syscall"
	"time"

	"github.com/leakscope/leakscope/internal/retry"
)

const (
	// maxResponseTime ends a response that trickles on for ever.
	maxResponseTime = 10 * time.Minute
	// querySpacing keeps a cache that notifies without pause from making us spin.
	querySpacing = 200 * time.Millisecond
)

var errClosed = errors.New("the cache closed the connection")

// session is one connection to a cache.
type session struct {
	*client
	conn    net.Conn
	r       *bufio.Reader
	version uint8
	// negotiated is true once the version is agreed, and synced after an End of Data.
	negotiated, synced bool
	// notified is the serial of a Serial Notify that no query has followed yet.
	notified *uint32
	// deadline is when the response under way must have ended.
	deadline time.Time
}

func newSession(c *client, conn net.Conn, version uint8) *session {
	return &session{client: c, conn: conn, r: bufio.NewReaderSize(conn, maxPDUSize), version: version}
}

// run queries the cache until something fails, and closes the connection.
func (s *session) run(ctx context.Context) error {
	defer s.conn.Close()
	stopWatching := context.AfterFunc(ctx, func() { _ = s.conn.Close() })
	defer stopWatching()
	err := s.poll(ctx)
	if violation, ok := errors.AsType[*protocolError](err); ok {
		s.data.complete = false
		_ = s.send(violation.report(s.version)) // The connection ends either way.
	}
	if reported, ok := errors.AsType[*cacheError](err); ok && reported.invalidatesData() {
		s.data.complete = false
	}
	return err
}

// poll queries the cache at once, and again at each Serial Notify or refresh
// interval. It returns only with an error.
func (s *session) poll(ctx context.Context) error {
	for {
		if err := s.query(); err != nil {
			return err
		}
		if err := retry.Sleep(ctx, querySpacing); err != nil {
			return err
		}
		if !s.data.complete {
			continue // The cache sent a Cache Reset.
		}
		if err := s.idle(); err != nil {
			return err
		}
	}
}

// query asks for what has changed, or for everything, and reads the answer.
func (s *session) query() error {
	s.notified = nil
	s.deadline = time.Now().Add(maxResponseTime)
	incremental := s.data.complete && s.data.version == s.version && !s.data.needsResync()
	query := newPDU(s.version, resetQuery, 0)
	if incremental {
		query = newPDU(s.version, serialQuery, s.data.session, binary.BigEndian.AppendUint32(nil, s.data.serial)...)
	}
	if err := s.send(query); err != nil {
		return err
	}
	p, err := s.next()
	switch {
	case err != nil:
		return err
	case p.kind() == cacheReset && incremental:
		s.data.complete = false
		return nil
	case p.kind() != cacheResponse:
		return protocolErrorf(corruptData, p, "a query is answered with a PDU of type %d", p.kind())
	case !incremental:
		s.data = newReplica(s.version, p.field(), s.cfg.MaxPayloads)
	case p.field() != s.data.session || s.version != s.data.version:
		return protocolErrorf(corruptData, p, "the session ID changed from %d to %d", s.data.session, p.field())
	}
	return s.response(!incremental)
}

// response reads up to the End of Data, and reports it.
func (s *session) response(changed bool) error {
	s.data.complete = false
	s.data.responses++
	for {
		p, err := s.next()
		if err != nil {
			return err
		}
		switch p.kind() {
		case ipv4Prefix, ipv6Prefix, aspaRecord:
			if err := s.data.apply(p); err != nil {
				return err
			}
			changed = true
		case routerKey: // BGPsec has no bearing on verdicts.
		case endOfData:
			return s.finish(p, changed)
		default:
			return protocolErrorf(corruptData, p, "a PDU of type %d is in the middle of a response", p.kind())
		}
	}
}

func (s *session) finish(end pdu, changed bool) error {
	if end.field() != s.data.session {
		return protocolErrorf(corruptData, end, "the session ID changed from %d to %d", s.data.session, end.field())
	}
	s.data.serial = end.word(8)
	s.data.complete = true
	s.timers = end.timers()
	s.synced = true
	r := Report{Version: s.version, Serial: s.data.serial, Timers: s.timers, Warnings: strings.Join(s.data.faults.warnings(), "\n")}
	if changed {
		r.Payloads = s.data.payloads()
		r.Payloads.Time = time.Now().UTC()
	}
	s.report(r)
	return nil
}

// idle returns when it is time for the next query.
func (s *session) idle() error {
	refresh := time.Now().Add(capAt(s.timers.Refresh, s.cfg.Refresh))
	for (s.notified == nil || *s.notified == s.data.serial) && time.Now().Before(refresh) {
		if err := s.conn.SetReadDeadline(refresh); err != nil {
			return err
		}
		_, err := s.r.Peek(1)
		if errors.Is(err, os.ErrDeadlineExceeded) {
			return nil
		}
		if err != nil {
			return s.explain(err)
		}
		p, err := s.read()
		if err != nil {
			return err
		}
		if p.kind() != serialNotify {
			return protocolErrorf(corruptData, p, "a PDU of type %d comes without a query", p.kind())
		}
	}
	return nil
}

// next returns the next PDU of a response.
func (s *session) next() (pdu, error) {
	for time.Now().Before(s.deadline) {
		if p, err := s.read(); err != nil || p.kind() != serialNotify {
			return p, err
		}
	}
	return nil, fmt.Errorf("the cache's response did not end within %v", maxResponseTime)
}

// read returns the next PDU, having settled or checked its version.
func (s *session) read() (pdu, error) {
	// Setting a deadline costs more than reading a PDU that has arrived.
	if !hasPDU(s.r) {
		if err := s.conn.SetReadDeadline(time.Now().Add(s.cfg.Timeout)); err != nil {
			return nil, s.explain(err)
		}
	}
	p, err := readPDU(s.r)
	switch {
	case err != nil:
		return nil, s.explain(err)
	case p.kind() == errorReport:
		return nil, p.cacheError()
	case p.kind() == serialNotify && !s.negotiated:
		return p, nil // It is ignored, whatever its version (RFC 8210, section 7).
	case !s.negotiated && p.version() <= s.version:
		s.version = p.version()
		s.negotiated = true
	case p.version() != s.version:
		return nil, protocolErrorf(unexpectedVersion, p, "a PDU has version %d in a session of version %d", p.version(), s.version)
	case p.kind() == serialNotify:
		s.notified = new(p.word(8))
	}
	return p, nil
}

func (s *session) send(p pdu) error {
	if err := s.conn.SetWriteDeadline(time.Now().Add(s.cfg.Timeout)); err != nil {
		return s.explain(err)
	}
	_, err := s.conn.Write(p)
	return s.explain(err)
}

// explain restates the errors of a connection for a person.
func (s *session) explain(err error) error {
	switch {
	case errors.Is(err, io.EOF), errors.Is(err, io.ErrUnexpectedEOF), errors.Is(err, syscall.ECONNRESET), errors.Is(err, syscall.EPIPE):
		return errClosed
	case errors.Is(err, os.ErrDeadlineExceeded):
		return fmt.Errorf("the cache did not answer within %v", s.cfg.Timeout)
	}
	return err
}
