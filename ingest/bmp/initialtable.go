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
	// Marked says that an End-of-RIB came, so that the others will too.
	Marked bool
	// Up is the time of Peer Up, and Began that of the first route, or 0.
	Up, Began int64
}

func (d *dump) endOfRIB(family bgp.Family) {
	d.Open &^= family
	d.Marked = true
}

// pace follows the rhythm of the whole stream, because routers interleave the
// tables of their peers or send them one after another.
type pace struct {
	lastMessage int64
	lastEntry   int64
	// resumed is when the last silence ended, and entries counts from there.
	resumed int64
	entries int64
}

// observe notes the arrival of a route monitoring message.
func (p *pace) observe(now int64) {
	silence := min(minSilence+time.Duration(p.entries)*silencePerRoute, maxSilence)
	if p.lastMessage != 0 && now-p.lastMessage > silence.Microseconds() {
		p.resumed, p.entries = now, 0
	}
	p.lastMessage = now
}

// admit reports whether n routes of a family belong to the initial table.
func (p *pace) admit(d *dump, c *clock, family bgp.Family, n int) bool {
	if d.Open&family == 0 {
		return false
	}
	now, limit := c.now(), dumpLimit.Microseconds()
	switch {
	case c.bare():
		// A late stamp may be only the time at which the route was learned, so it
		// does not end the dump for the routes that follow.
		if d.Began != 0 && now-d.Began > limit && !c.disordered {
			return false
		}
	case d.Began == 0 && now-max(d.Up, p.lastEntry) > limit,
		d.Began != 0 && (now-d.Began > limit || !d.Marked && d.Began < p.resumed):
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

// withdrawal ends the dump where no clock can.
func (d *dump) withdrawal(c *clock) {
	if c.disordered && !d.Marked {
		d.Open = 0
	}
}
