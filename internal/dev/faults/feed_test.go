package faults

import (
	"bytes"
	"cmp"
	"errors"
	"io"
	"net/netip"
	"os"
	"slices"
	"time"

	"github.com/leakscope/leakscope/ingest/mrt"
	"github.com/leakscope/leakscope/internal/dev/synth/bmpgen"
	"github.com/leakscope/leakscope/internal/dev/synth/lab"
	"github.com/leakscope/leakscope/rib"
)

// feed is the sample as a router would send it. Each message has its number as
// its MED, by which its rows are known. Nothing is withdrawn or repaired, so the
// leak and the hijack are there to be found whichever messages a fault has lost.
type feed struct {
	peers    []rib.Peer
	messages []rib.Update
	// table is how many of the messages are the initial tables.
	table int
}

func readFeed(t *trial) *feed {
	f := &feed{}
	f.read(t, "routes/rib.20260301.1200.mrt")
	f.table = len(f.messages)
	f.read(t, "routes/updates.20260301.1200.mrt")
	return f
}

func (f *feed) read(t *trial, name string) {
	leakRepaired := time.Date(2026, 3, 1, 12, 45, 0, 0, time.UTC)
	content, err := os.ReadFile(sample(name))
	t.must(err)
	for r := mrt.NewReader(bytes.NewReader(content)); ; {
		u, err := r.Next()
		if errors.Is(err, io.EOF) {
			return
		}
		t.must(err)
		if len(u.Announced) == 0 || u.Time.Truncate(time.Minute).Equal(leakRepaired) {
			continue
		}
		if !slices.Contains(f.peers, u.Peer) {
			f.peers = append(f.peers, u.Peer)
		}
		f.messages = append(f.messages, rib.Update{Peer: u.Peer, Announced: slices.Clone(u.Announced), Attrs: rib.Attrs{
			Path:    u.Attrs.Path.Clone(),
			NextHop: u.Attrs.NextHop, Present: rib.HasMED, MED: uint32(len(f.messages)),
		}})
	}
}

// update returns the number of a random message after the initial tables.
func (f *feed) update(t *trial) int { return f.table + t.IntN(len(f.messages)-f.table) }

// router sends a feed.
type router struct {
	*lab.Speaker
	t    *trial
	feed *feed
	// sent is how many of the feed's messages it has sent.
	sent int
	// timestamp goes into each message. Zero is that of a router without a clock.
	timestamp time.Time
}

// connect opens a session and sends the tables. Those of a later session are
// what the router holds by then, and have no numbers.
func (r *router) connect(station string) {
	r.Speaker = lab.Connect(r.t, station, "edge1")
	for _, peer := range r.feed.peers {
		r.write(rib.Update{Kind: rib.PeerUp, Peer: peer, Session: rib.Session{LocalAS: 65551}})
	}
	table := r.feed.messages[:r.feed.table]
	if r.sent > 0 {
		table = r.held()
	}
	for _, u := range table {
		r.write(u)
	}
	r.sent = cmp.Or(r.sent, r.feed.table)
	for _, peer := range r.feed.peers {
		r.write(rib.Update{Kind: rib.EndOfRIB, Peer: peer})
	}
}

// held returns the latest route that has been sent for each peer and prefix.
func (r *router) held() (table []rib.Update) {
	type key struct {
		peer   rib.Peer
		prefix netip.Prefix
	}
	seen := map[key]bool{}
	for _, u := range slices.Backward(r.feed.messages[:r.sent]) {
		u.Attrs.Present = 0
		u.Attrs.MED = 0
		for _, route := range u.Announced {
			k := key{u.Peer, route.Prefix}
			if !seen[k] {
				seen[k] = true
				u.Announced = []rib.NLRI{route}
				table = append(table, u)
			}
		}
	}
	return table
}

func (r *router) write(u rib.Update) {
	u.Time = r.timestamp
	r.t.must(r.Write(&u))
}

// sendUntil sends the messages before number end. Its pace spreads them over
// several of the daemon's batches, so that a fault can fall between two.
func (r *router) sendUntil(end int) {
	for ; r.sent < end; r.sent++ {
		r.write(r.feed.messages[r.sent])
		time.Sleep(3 * time.Millisecond)
	}
}

func (r *router) sendRest() {
	r.sendUntil(len(r.feed.messages))
	r.HangUp()
}

// cut ends the connection within the next message.
func (r *router) cut() {
	var message bytes.Buffer
	r.t.must(bmpgen.NewWriter(&message).Write(&r.feed.messages[r.sent]))
	_, err := r.Conn.Write(message.Bytes()[:1+r.t.IntN(message.Len()-1)])
	r.t.must(err)
	r.HangUp()
}
