package bmp

import "time"

// disorder is how far a stamp may lag an earlier one in a stream whose stamps
// still tell when messages were sent.
const disorder = time.Minute

// maxLead is how far a stamp may be ahead of its receipt. It allows for a router
// that stamps in local time.
const maxLead = 24 * time.Hour

// clock dates messages. Routers' stamps may be zero, an uptime, or the moment
// weeks ago when a route was learned.
type clock struct {
	// received is when the current message arrived. It is zero in a bare capture.
	received time.Time
	// event is the current message's stamp, or what stands in for a useless one.
	event time.Time
	// newest is the latest stamp of a bare capture.
	newest time.Time
	// disordered says that a bare capture's stamps have run backwards.
	disordered bool
}

// start finds a time for the messages of a bare capture that precede its first
// usable stamp: that stamp, if it is within head.
func (c *clock) start(head []byte, undated time.Time) {
	c.event = undated.UTC()
	if undated.IsZero() {
		c.event = time.Unix(0, 0).UTC()
	}
	for len(head) >= commonHeaderLen {
		m := message(head)
		if !m.plausible() || m.length() > int64(len(head)) {
			return
		}
		m, head = m[:m.length()], head[m.length():]
		if !m.hasPeer() {
			continue
		}
		if h, _, err := m.splitPeer(); err == nil {
			if stamp, ok := h.stamp(); ok {
				c.event = stamp
				return
			}
		}
	}
}

func (c *clock) observe(stamp time.Time, usable bool) {
	switch {
	case usable && (c.bare() || stamp.Sub(c.received) <= maxLead):
		c.event = stamp
	case !c.bare():
		c.event = c.received
	}
}

// observeRoutes notes the stamp of a message with routes. Peer Up stamps are
// left out, since each tells when its own session began.
func (c *clock) observeRoutes() {
	if c.event.After(c.newest) {
		c.newest = c.event
	} else if c.bare() && c.newest.Sub(c.event) > disorder {
		c.disordered = true
	}
}

func (c *clock) bare() bool { return c.received.IsZero() }

// now is the best guess at when the current message was sent, in microseconds.
func (c *clock) now() int64 {
	if c.bare() {
		return c.event.UnixMicro()
	}
	return c.received.UnixMicro()
}
