package batch

import (
	"encoding/binary"
	"math"
	"slices"
	"time"

	"github.com/leakscope/leakscope/rib"
	"github.com/leakscope/leakscope/verify"
)

const (
	// maxRows trades memory for compression: in a larger batch, more rows of one
	// prefix and peer are next to each other.
	maxRows = 1 << 18
	// maxUpdates bounds the batches of a table dump. There each row has its own
	// update and mostly its own prefix, so it takes several times the memory.
	maxUpdates = 1 << 17
	// maxWords bounds the paths and communities of a batch, counted once a row.
	maxWords = 6 << 20
	// maxEvents keeps a peer's count of events within the 16 bits that [sequence] gives it.
	maxEvents = 1 << 15
)

// RFC 7999 reserves the community 65535:666, and providers' own blackhole
// communities usually end in 666 too. A bit beside those of [rib.Present] says
// that a route has one, so that an audit need not read every community.
const (
	blackholeNumber = 666
	hasBlackhole    = 1 << 7
)

// Header is what the rows of one update share, apart from attributes.
type Header struct {
	Time          time.Time
	Input         uint32
	Source        string
	Peer          rib.Peer
	Event         rib.Event
	Snapshot      string
	Anachronistic bool
}

// Batch holds rows and peer events in the order of their arrival. The zero
// value is empty.
type Batch struct {
	rows    []row
	updates []update
	words   []uint32 // the paths and communities of all updates
	weight  int      // words, counted once for each row that has them

	ipv6        interned[prefixKey]
	peers       interned[peer]
	updateKinds interned[updateKind]
	verdicts    interned[sharedVerdict]
	nextHops    interned[nextHop]
	segments    []byte

	events []event
	// steps counts the events so far of each peer, indexed by its number in peers.
	// A peer beyond its end has had none.
	steps []uint16
}

type row struct {
	// address is an IPv4 address, or the number of a prefix in Batch.ipv6.
	address                 uint32
	update, verdict, pathID uint32
	bits                    uint8
	ipv6                    bool
}

type span struct{ start, end uint32 }

type update struct {
	second, microsecond, input uint32
	peer, kind, nextHop        uint32 // numbers in the batch's interned tables

	originAS, med, localPref           uint32
	aggregatorAS, aggregatorIP, otc    uint32
	path, communities, extended, large span
	segments                           span

	step    uint16
	present uint8
}

// Len returns the number of rows.
func (b *Batch) Len() int { return len(b.rows) }

// Empty reports whether the batch has neither rows nor peer events.
func (b *Batch) Empty() bool { return len(b.rows) == 0 && len(b.events) == 0 }

// Full reports whether the batch should be stored before it takes more.
func (b *Batch) Full() bool {
	return len(b.rows) >= maxRows || len(b.updates) >= maxUpdates || b.weight >= maxWords || len(b.events) >= maxEvents
}

// Reset empties the batch and keeps its memory.
func (b *Batch) Reset() {
	b.rows = b.rows[:0]
	b.updates = b.updates[:0]
	b.words = b.words[:0]
	b.segments = b.segments[:0]
	b.events = b.events[:0]
	b.weight = 0
	b.ipv6.reset()
	b.peers.reset()
	b.updateKinds.reset()
	b.verdicts.reset()
	b.nextHops.reset()
	b.steps = b.steps[:0]
}

// Begin starts an update, to which [Batch.Add] adds rows. It copies attrs, which
// is nil for a withdrawal.
func (b *Batch) Begin(h *Header, attrs *rib.Attrs) {
	b.updates = append(b.updates, update{second: Seconds(h.Time), microsecond: uint32(h.Time.Nanosecond() / 1000), input: h.Input})
	u := &b.updates[len(b.updates)-1]
	p := peer{h.Source, h.Peer}
	kind := updateKind{snapshot: h.Snapshot, event: h.Event, anachronistic: h.Anachronistic}
	hop := nextHop{implied: true}
	if attrs != nil {
		kind.hasAttrs = true
		kind.origin = attrs.Origin
		if attrs.NextHop != h.Peer.Addr {
			hop = nextHop{addr: attrs.NextHop}
		}
		b.copyAttrs(u, attrs)
	}
	u.peer = b.peers.idOfRepeat(&p, peer.hash)
	u.kind = b.updateKinds.idOfRepeat(&kind, updateKind.hash)
	u.nextHop = b.nextHops.idOfRepeat(&hop, nextHop.hash)
	if int(u.peer) < len(b.steps) {
		u.step = b.steps[u.peer]
	}
}

func (b *Batch) copyAttrs(u *update, a *rib.Attrs) {
	u.originAS, _ = a.Path.Origin()
	u.med = a.MED
	u.localPref = a.LocalPref
	u.otc = a.OTC
	u.present = uint8(a.Present)
	if slices.ContainsFunc(a.Communities, func(c uint32) bool { return uint16(c) == blackholeNumber }) {
		u.present |= hasBlackhole
	}
	u.aggregatorAS = a.AggregatorAS
	u.aggregatorIP = binary.BigEndian.Uint32(a.AggregatorAddr[:])
	// Add relies on this order: the four lists run from path.start to large.end.
	u.path = b.keep(a.Path.ASNs)
	u.communities = b.keep(a.Communities)
	u.extended = b.keep(a.Extended)
	u.large = b.keep(a.Large)
	if !a.Path.Plain() {
		u.segments.start = uint32(len(b.segments))
		b.segments = a.Path.AppendTo(b.segments)
		u.segments.end = uint32(len(b.segments))
	}
}

func (b *Batch) keep(words []uint32) span {
	start := uint32(len(b.words))
	b.words = append(b.words, words...)
	return span{start, uint32(len(b.words))}
}

// Add adds a row to the update that was begun last.
func (b *Batch) Add(nlri *rib.NLRI, verdict *verify.Verdict) {
	last := len(b.updates) - 1
	u := &b.updates[last]
	prefix := newPrefixKey(nlri.Prefix)
	shared := sharedVerdict{u.kind, *verdict}
	r := row{
		address: uint32(prefix.lo), bits: prefix.bits, ipv6: !nlri.Prefix.Addr().Is4(),
		update: uint32(last), verdict: b.verdicts.idOfRepeat(&shared, sharedVerdict.hash), pathID: nlri.PathID,
	}
	if r.ipv6 {
		r.address = b.ipv6.id(prefix.hash(), &prefix)
	}
	b.rows = append(b.rows, r)
	b.weight += int(u.large.end - u.path.start + (u.segments.end-u.segments.start)/4)
}

// Seconds returns t as a DateTime, which spans 1970 to 2106.
func Seconds(t time.Time) uint32 { return uint32(min(max(t.Unix(), 0), math.MaxUint32)) }

// outOfOrder is a bit in the repeat count of [sequence]. It is set from the first
// row of a peer and prefix whose timestamp is earlier than the one before. From
// there the count no longer restarts each second, so that the order of arrival
// can be recovered.
const outOfOrder = 1 << 19

// sequence returns the seq column, which orders the rows that one peer sent for
// one prefix within one second. Its parts, from the most significant, are:
//
//	batch   the number of the batch in its run
//	step    how many events the peer has had in this batch
//	repeat  1 for the first such row, 2 for the next; 0 for the event itself
//
// So announce, peer down, announce get (step 0, repeat 1), (1, 0) and (1, 2), and
// batch and step alone order a row against its peer's events. Unlike a row
// number, the value is nearly constant and compresses to almost nothing.
func sequence(batch uint32, step uint16, repeat uint32) uint64 {
	return uint64(batch)<<36 | uint64(step)<<20 | uint64(repeat)
}
