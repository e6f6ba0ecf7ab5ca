package mrt

import (
	"net/netip"

	"github.com/leakscope/leakscope/ingest/bgp"
	"github.com/leakscope/leakscope/rib"
)

// dumpPause is the longest silence within one dump that has no peer index.
const dumpPause = 5 * 60

// dump is the state of the table dump being read.
type dump struct {
	// started holds the peers whose DumpStart is given or in starting.
	started  map[rib.Peer]bool
	starting []rib.Peer
	families bgp.Family // that the dump has shown so far
	lastTime uint32

	// TABLE_DUMP_V2 only.
	index         []indexedPeer
	views         map[string]bool
	indexReported bool

	lastSequence uint32 // TABLE_DUMP only

	cursor cursor
	start  rib.Update
	entry  [1]rib.Update
}

// cursor is the place within a record of many entries.
type cursor struct {
	// read reads one entry. It is nil when none is left.
	read func(*Reader) error
	body fields

	// TABLE_DUMP_V2 only.
	prefix   netip.Prefix
	pathID   uint32
	entryIDs bool // each entry has a path ID
	left     int
}

// restart begins a new dump.
func (d *dump) restart() {
	clear(d.started)
	clear(d.views)
	d.families = 0
}

// continueAt begins a new dump if the last one has been silent for too long.
func (d *dump) continueAt(time uint32) {
	if max(time, d.lastTime)-min(time, d.lastTime) >= dumpPause {
		d.restart()
	}
	d.lastTime = time
}

// begin queues the peer's DumpStart, unless this dump has had it.
func (d *dump) begin(peer rib.Peer) {
	if !d.started[peer] {
		d.started[peer] = true
		d.starting = append(d.starting, peer)
	}
}

func (r *Reader) nextDumpStart() *rib.Update {
	d := &r.dump
	d.start = rib.Update{Kind: rib.DumpStart, Time: r.time(), Peer: d.starting[0]}
	d.starting = d.starting[1:]
	return &d.start
}

// queueEntry makes one route of a dump the next update, unless its path is
// unreadable.
func (r *Reader) queueEntry(peer rib.Peer, route rib.NLRI, attrs []byte, as4 bool) error {
	u := &r.dump.entry[0]
	ok, err := r.decoder.DecodeEntry(attrs, as4, familyOf(route.Prefix.Addr()), &u.Attrs)
	if ok {
		u.Kind, u.Time, u.Peer = rib.DumpEntry, r.time(), peer
		u.Announced = append(u.Announced[:0], route)
		r.pending = r.dump.entry[:]
	}
	return err
}

func familyOf(addr netip.Addr) bgp.Family {
	if addr.Is4() {
		return bgp.IPv4
	}
	return bgp.IPv6
}
