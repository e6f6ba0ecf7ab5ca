package bmpfeed

import (
	"context"
	"errors"
	"fmt"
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
	// onMessage is called once the first whole message has come.
	onMessage func()
}

func (g *greeting) Read(p []byte) (int, error) {
	if g.reader.Records() > 0 {
		if len(g.read) > maxGreeting {
			return 0, os.ErrDeadlineExceeded
		}
		if !g.hasDeadline {
			g.hasDeadline = true
			g.onMessage()
			_ = g.conn.SetReadDeadline(time.Now().Add(peerUpWait)) // A closed connection shows in the read.
		}
	}
	n, err := g.conn.Read(p)
	g.read = append(g.read, p[:n]...)
	return n, err
}

// errNoMessage is that of a probe of the port, or of a connection that is cut early.
var errNoMessage = errors.New("the connection ended before its first message")

// greet fails only if not one whole message arrives.
func (rs *Routers) greet(ctx context.Context, conn net.Conn) (c caller, read []byte, err error) {
	g := &greeting{conn: conn, onMessage: func() { station.Keep(ctx, true) }}
	g.reader = bmp.NewReader(g, bmp.Options{Clock: rs.sources.Now, MaxMessage: rs.settings.Load().MaxMessage})
	_ = conn.SetReadDeadline(time.Now().Add(firstMessageWait))
	defer func() { _ = conn.SetReadDeadline(time.Time{}) }()
	for {
		u, err := g.reader.Next()
		if _, damaged := errors.AsType[*bgp.Damage](err); damaged {
			continue
		}
		if err == nil && u.Kind == rib.PeerDown {
			continue // FRR opens with these.
		}
		if g.reader.Records() == 0 {
			return c, nil, g.explain(err)
		}
		said := g.reader.Router()
		c = caller{address: station.Remote(conn), sysName: said.Name, id: said.ID, nameless: g.reader.Counts().Initiation == 0}
		if err == nil {
			c.peer = u.Peer
		}
		return c, g.read, nil
	}
}

// explain says why a connection gave no whole message.
func (g *greeting) explain(err error) error {
	beginsAsBMP := len(g.read) == 0 || g.read[0] == 3 || g.read[0] == 4
	switch {
	case errors.Is(err, bmp.ErrTooLarge):
		return fmt.Errorf("%w; if it is BMP, raise serve.bmp.max_message", err)
	case errors.Is(err, bmp.ErrFraming) || !beginsAsBMP && len(g.read) > 1:
		return errors.New(station.Misspoken(g.read))
	case errors.Is(err, os.ErrDeadlineExceeded):
		return station.ErrSilent
	}
	return errNoMessage
}
