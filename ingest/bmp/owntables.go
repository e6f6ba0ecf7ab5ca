package bmp

import (
	"github.com/leakscope/leakscope/ingest/bgp"
	"github.com/leakscope/leakscope/rib"
)

// ownTables finds the initial table where a router sends one of its own with no Peer
// Up: the Loc-RIB of GoBGP and FRR 8, and the routes that FRR and BIRD originate.
// Times are in microseconds. Its fields are exported for the sake of recordings.
type ownTables struct {
	// Expected holds the families whose initial tables may still come, and Since
	// is the latest sign of that.
	Expected bgp.Family
	Since    int64
	// Loading holds the families whose latest message from a neighbour was part of
	// that neighbour's initial table, and LastEntry is when.
	Loading   bgp.Family
	LastEntry int64
}

func isOwnTable(s *session) bool { return !s.Up && s.key.Addr.IsUnspecified() }

// expect notes an Initiation or a Peer Up.
func (o *ownTables) expect(now int64) { o.Expected, o.Since = bothFamilies, now }

// observe notes an update of a neighbour's table.
func (o *ownTables) observe(u *rib.Update, family bgp.Family, now int64) {
	switch {
	case u.Kind == rib.DumpEntry:
		o.Loading |= family
		o.Since, o.LastEntry = now, now
	case len(u.Announced) > 0:
		// The router has gone on to live routes.
		o.Expected &^= family
		o.Loading &^= family
	default:
		o.Loading &^= family
	}
}

// open starts an own table's dump at its first message, unless that comes too late.
func (o *ownTables) open(d *dump, c *clock) {
	if d.Up == 0 {
		d.Up = max(c.now(), 1)
		if c.bare() || c.now()-o.Since <= maxSilence.Microseconds() {
			d.Open = bothFamilies
		}
	}
	d.Open &= o.Expected
}

// follows reports whether a route of a Loc-RIB comes from a neighbour's initial table,
// as it does when BMP connects before the router's sessions are up.
func (o *ownTables) follows(d *dump, c *clock, family bgp.Family) bool {
	return !d.SawEndOfRIB && o.Loading&family != 0 && (c.bare() || c.now()-o.LastEntry <= minSilence.Microseconds())
}
