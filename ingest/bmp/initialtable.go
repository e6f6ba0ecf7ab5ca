package bmp

import (
	"time"

	"github.com/leakscope/leakscope/ingest/bgp"
)

// Not every router sends End-of-RIB: GoBGP and FRR leave it out for a session
// that comes up while they are monitored. These bound a dump that lacks one,
// so that live routes do not pass for the initial table for ever.
const (
	// A silence of the whole stream ends the dumps under way. It must be longer
	// the more they have delivered, since large tables arrive in bursts.
	minSilence      = time.Second
	silencePerRoute = time.Millisecond
	maxSilence      = 30 * time.Second
	// dumpLimit is how long a dump may last, and how long it may take to begin
	// once the router has no other to send.
	dumpLimit = 15 * time.Minute
)

// dump is the state of one view's initial table. Times are in microseconds.
// Its fields are exported for the sake of [savedSession].
type dump struct {
	// Open holds the families whose table is not yet complete.
	Open bgp.Family
	// SawEndOfRIB says that an End-of-RIB came, so that the others will too.
	SawEndOfRIB bool
	// Up is the time of Peer Up, and Began that of the first route, or 0.
	Up, Began int64
}

func (d *dump) endOfRIB(family bgp.Family) {
	d.Open &^= family
	d.SawEndOfRIB = true
}

// dumpTimer ends the dumps that lack an End-of-RIB. It times the whole stream and
// not each peer, because routers interleave the tables of their peers or send
// them one after another.
type dumpTimer struct {
	lastMessage int64
	lastEntry   int64
	// resumed is when the last silence ended, and entries counts from there.
	resumed int64
	entries int64
}

// observe notes the arrival of a route monitoring message.
func (p *dumpTimer) observe(now int64) {
	silence := min(minSilence+time.Duration(p.entries)*silencePerRoute, maxSilence)
	if p.lastMessage != 0 && now-p.lastMessage > silence.Microseconds() {
		p.resumed = now
		p.entries = 0
	}
	p.lastMessage = now
}

// inInitialTable reports whether n routes of a family belong to the initial table.
func (p *dumpTimer) inInitialTable(d *dump, c *clock, family bgp.Family, n int) bool {
	if d.Open&family == 0 {
		return false
	}
	now := c.now()
	limit := dumpLimit.Microseconds()
	began := d.Began != 0
	lastsTooLong := began && now-d.Began > limit
	neverCame := !began && now-max(d.Up, p.lastEntry) > limit
	fellSilent := began && !d.SawEndOfRIB && d.Began < p.resumed
	switch {
	case c.bare():
		// A late timestamp may be only the time at which the route was learned, so
		// it does not end the dump for the routes that follow.
		if lastsTooLong && !c.outOfOrder {
			return false
		}
	case lastsTooLong, neverCame, fellSilent:
		d.Open = 0
		return false
	}
	if d.Began == 0 {
		d.Began = now
	}
	p.lastEntry = now
	p.entries += int64(n)
	return true
}

// withdrawal ends the dump in a bare capture whose timestamps are out of order
// and that has had no End-of-RIB. An initial table holds no withdrawals, and
// nothing else there shows where it ends.
func (d *dump) withdrawal(c *clock) {
	if c.outOfOrder && !d.SawEndOfRIB {
		d.Open = 0
	}
}
