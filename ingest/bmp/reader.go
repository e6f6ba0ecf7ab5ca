package bmp

import (
	"cmp"
	"encoding/binary"
	"errors"
	"io"
	"time"

	"github.com/leakscope/leakscope/ingest/bgp"
	"github.com/leakscope/leakscope/internal/wire/linklocal"
	"github.com/leakscope/leakscope/rib"
)

// Reader reads the stream of one router. It is not safe for concurrent use.
type Reader struct {
	opts     Options
	observer bgp.Observer
	in       input
	started  bool
	recorded bool // the input is a recording
	// recordedVersion is the version in the header of that recording.
	recordedVersion uint16
	recorder        *recorder

	router    Router
	source    string // from a recording's header
	counts    Counts
	clock     clock
	dumpTimer dumpTimer
	ownAS     ownAS
	ownTables ownTables

	sessions map[rib.Peer]*session
	latest   *session // spares the map while one peer sends its table
	// linkLocalIDs lists the BGP identifiers at each link-local address, by session number.
	linkLocalIDs map[rib.Peer][][4]byte

	decoder    bgp.Decoder
	statistics Statistics

	// offset is where the message just read starts.
	offset int64
	// linkLocalID is the BGP identifier of its peer, if that is link-local.
	linkLocalID [4]byte
	// That message gives queue[next:], and then fault.
	queue []*rib.Update
	next  int
	fault error
	// extra holds updates that are not the decoder's.
	extra [2]rib.Update
	// end is what every call of Next returns once the stream is over.
	end error
}

// NewReader returns a reader of src, which it buffers and reads only from
// within [Reader.Next].
func NewReader(src io.Reader, opts Options) *Reader {
	opts.MaxMessage = cmp.Or(opts.MaxMessage, DefaultMaxMessage)
	opts.MaxPeers = cmp.Or(opts.MaxPeers, DefaultMaxPeers)
	r := &Reader{opts: opts, sessions: make(map[rib.Peer]*session), linkLocalIDs: make(map[rib.Peer][][4]byte)}
	r.in = input{src: src, beforeRead: func() { r.recorder.flush() }}
	return r
}

// Next returns the next update, which is valid until the following call. Its
// kind is PeerUp, PeerDown, DumpEntry, EndOfRIB or Routes, and its Source is the
// name given to a recording, else the router's own.
//
// After a [*bgp.Damage] the stream can be read further. Any other error ends
// it, and a clean end is [io.EOF]. Route monitoring allocates nothing.
func (r *Reader) Next() (*rib.Update, error) {
	for r.next == len(r.queue) {
		if fault := r.fault; fault != nil {
			r.fault = nil
			if errors.Is(fault, ErrTooManyPeers) {
				r.counts.PastLimit++
			} else {
				r.counts.Damaged++
			}
			return nil, fault
		}
		if r.end != nil {
			return nil, r.end
		}
		r.queue = r.queue[:0]
		r.next = 0
		if err := r.step(); err != nil {
			r.finish(err)
		}
	}
	r.next++
	return r.queue[r.next-1], nil
}

// Router returns what the router has said of itself so far.
func (r *Reader) Router() Router { return r.router }

// Counts returns the number of messages so far, by type.
func (r *Reader) Counts() Counts { return r.counts }

// Records returns the number of whole messages so far.
func (r *Reader) Records() int64 {
	c := r.counts
	return c.RouteMonitoring + c.Statistics + c.PeerDown + c.PeerUp + c.Initiation + c.Termination + c.RouteMirroring + c.Unknown
}

// Other counts what was skipped, by name: lists of routes of VPN and other
// address families, and mirrored messages. The map changes with each call of Next.
func (r *Reader) Other() map[string]int64 { return r.decoder.Other }

// finish ends the stream. A cut message is reported as damage, and io.EOF follows it.
func (r *Reader) finish(err error) {
	r.end = err
	if _, cut := errors.AsType[*bgp.Damage](err); cut {
		r.fault = err
		r.end = io.EOF
	}
}

// step reads one message. It returns only errors that end the stream.
func (r *Reader) step() error {
	if !r.started {
		r.start()
	}
	m, err := r.read()
	if err != nil {
		return err
	}
	r.recorder.message(r.clock.received, m)
	r.offset = r.in.offset - int64(len(m))
	if err := r.handle(m); err != nil {
		r.fault = &bgp.Damage{Offset: r.offset, Err: err}
	}
	return nil
}

func (r *Reader) start() {
	r.started = true
	if r.opts.Clock != nil {
		return // A router must not pass itself off as a recording.
	}
	head := r.in.peek(inputSize)
	r.recorded = isRecording(head)
	if !r.recorded {
		r.clock.start(head[:min(len(head), inputSize)], r.opts.Undated)
	}
}

func (r *Reader) read() (message, error) {
	if r.recorded {
		return r.readRecorded()
	}
	_, m, err := r.in.message(0, r.opts.MaxMessage)
	if r.opts.Clock != nil {
		// A recording keeps microseconds, and its replay must equal this run.
		r.clock.received = r.opts.Clock().Truncate(time.Microsecond).UTC()
	}
	return m, err
}

func (r *Reader) handle(m message) error {
	switch m.kind() {
	case typeRouteMonitoring:
		r.counts.RouteMonitoring++
		return r.withPeer(m, (*Reader).routeMonitoring)
	case typeStatistics:
		r.counts.Statistics++
		return r.withPeer(m, (*Reader).statisticsReport)
	case typePeerDown:
		r.counts.PeerDown++
		return r.withPeer(m, (*Reader).peerDown)
	case typePeerUp:
		r.counts.PeerUp++
		return r.withPeer(m, (*Reader).peerUp)
	case typeInitiation:
		r.counts.Initiation++
		r.ownTables.expect(r.clock.now())
		return r.initiation(m.body())
	case typeTermination:
		r.counts.Termination++
		r.termination(m.body())
	case typeRouteMirroring:
		r.counts.RouteMirroring++
		r.decoder.Skip("BMP route mirroring")
		if r.observer.OnMessage != nil {
			return r.withPeer(m, (*Reader).routeMirroring)
		}
	default:
		r.counts.Unknown++
		r.decoder.Skip("unknown BMP message type")
	}
	return nil
}

// peerMessage is a message with its per-peer header read.
type peerMessage struct {
	peer      rib.Peer
	timestamp int64 // in seconds, or 0 if it is unusable
	as4       bool
	version   byte
	body      []byte
}

func (r *Reader) withPeer(m message, handle func(*Reader, peerMessage) error) error {
	h, body, err := m.splitPeer()
	if err != nil {
		return err
	}
	pm := peerMessage{peer: h.peer(), as4: h.as4(), version: m.version(), body: body}
	r.linkLocalID = [4]byte{}
	if linklocal.Is(pm.peer.Addr) {
		pm.peer = r.tellApart(pm.peer, h.id(), m.kind())
		r.linkLocalID = cmp.Or(h.id(), r.identifier(sessionKey(pm.peer)))
	}
	timestamp, usable := h.timestamp()
	r.clock.observe(timestamp, usable)
	if usable {
		pm.timestamp = timestamp.Unix()
	}
	return handle(r, pm)
}

// emit completes u and queues it.
func (r *Reader) emit(u *rib.Update, peer rib.Peer, s rib.Session) {
	u.Time, u.Received = r.clock.event, r.clock.received
	u.Source = cmp.Or(r.source, r.router.Name)
	u.Peer, u.Session = peer, s
	u.Session.BGPID = binary.BigEndian.Uint32(r.linkLocalID[:])
	r.queue = append(r.queue, u)
}

func (r *Reader) emitEvent(kind rib.Kind, peer rib.Peer, s rib.Session, detail string) {
	u := &r.extra[len(r.queue)]
	*u = rib.Update{Kind: kind, Detail: detail}
	r.emit(u, peer, s)
}
