package bmpfeed

import (
	"cmp"
	"errors"
	"io"
	"net"
	"os"
	"time"

	"github.com/leakscope/leakscope/ingest/bgp"
	"github.com/leakscope/leakscope/ingest/bmp"
	"github.com/leakscope/leakscope/internal/serve/station"
	"github.com/leakscope/leakscope/rib"
)

const (
	// firstMessageWait keeps idle callers from using up the connections.
	firstMessageWait = 5 * time.Minute
	// peerUpWait is how long a router has to show its BGP identifier.
	peerUpWait = time.Second
	// maxGreeting bounds what is kept, after the first message, while waiting for it.
	maxGreeting = 1 << 20
)

// greeting reads the start of a connection to learn who is calling, and keeps
// the bytes so that the session can read the stream from its beginning.
type greeting struct {
	conn        net.Conn
	reader      *bmp.Reader
	read        []byte
	hasDeadline bool
}

func (g *greeting) Read(p []byte) (int, error) {
	if g.reader.Records() > 0 {
		if len(g.read) > maxGreeting {
			return 0, os.ErrDeadlineExceeded
		}
		if !g.hasDeadline {
			g.hasDeadline = true
			_ = g.conn.SetReadDeadline(time.Now().Add(peerUpWait)) // A closed connection shows in the read.
		}
	}
	n, err := g.conn.Read(p)
	g.read = append(g.read, p[:n]...)
	return n, err
}

// greet fails only if not one whole message arrives.
func (rs *Routers) greet(conn net.Conn) (c caller, read []byte, err error) {
	g := &greeting{conn: conn}
	g.reader = bmp.NewReader(g, bmp.Options{Clock: rs.sources.Now, MaxMessage: rs.settings.Load().MaxMessage})
	_ = conn.SetReadDeadline(time.Now().Add(firstMessageWait))
	defer func() { _ = conn.SetReadDeadline(time.Time{}) }()
	var damage error
	for {
		u, err := g.reader.Next()
		if _, damaged := errors.AsType[*bgp.Damage](err); damaged {
			damage = err
			continue
		}
		if err == nil && u.Kind == rib.PeerDown {
			continue // FRR opens with these.
		}
		if g.reader.Records() == 0 {
			return c, nil, cmp.Or(damage, err, io.EOF)
		}
		said := g.reader.Router()
		return caller{address: station.Remote(conn), sysName: said.Name, id: said.ID}, g.read, nil
	}
}
