package batch

import (
	"encoding/binary"
	"math"
	"net/netip"
	"slices"
	"time"

	"github.com/leakscope/leakscope/rib"
	"github.com/leakscope/leakscope/verify"
)

const (
	// maxRows trades memory for speed and size. Each batch becomes a part with dozens of
	// files, and in a larger one more rows of one prefix and peer are next to each other.
	maxRows = 1 << 18
	// maxWords bounds the paths and communities of a batch, counted once a row.
	maxWords = 6 << 20
	// maxEvents keeps a peer's count of events within the 16 bits that [sequence] gives it.
	maxEvents = 1 << 15
)

// RFC 7999 reserves the community 65535:666, and providers' own blackhole
// communities usually end in 666 too. A bit beside those of [rib.Present] says
// that a route has any such, whatever it means there.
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
	extras  []extra
	words   []uint32 // the paths and communities of all updates
	weight  int      // words, counted once for each row that has them

	ipv6      interned[prefixKey]
	peers     interned[peer]
	nextHops  interned[netip.Addr]
	snapshots interned[string]
	states    interned[states]
	blames    blames
	segments  []byte

	// recentPeers spares most updates the hash of their peer. It has the latest number for each AS and family.
	recentPeers [256]uint32

	// kind and rowWeight describe the update that was begun last.
	kind      updateKind
	rowWeight int

	events []event
	// steps counts the events so far of each peer, indexed by its number in peers.
	// A peer beyond its end has had none.
	steps []uint16
}

// row, update and extra are small because every byte of them is a trip to memory, twice.
// Their numbers are positions in the batch's tables. Those that may be absent count from 1.
type row struct {
	// address is an IPv4 address, or the number of a prefix in Batch.ipv6.
	address        uint32
	update, states uint32
	pathID         uint32
	bits           uint8
	ipv6           bool
}

type span struct{ start, end uint32 }

// orZero gives every empty span the same value.
func (s span) orZero() span {
	if s.start == s.end {
		return span{}
	}
	return s
}

type update struct {
	second, microsecond, input uint32
	// nextHop is absent if it is the peer, or the update a withdrawal.
	nextHop                  uint32
	peer, blame, extra       uint32
	originAS, med, localPref uint32
	// The path runs from path to communities, and those from there to end.
	path, communities, end uint32

	step    uint16
	present uint8
}

// extra has the attributes that most updates lack.
type extra struct {
	aggregatorAS, aggregatorIP, otc uint32
	extended, large, segments       span
}

// Len returns the number of rows.
func (b *Batch) Len() int { return len(b.rows) }

// Empty reports whether the batch has neither rows nor peer events.
func (b *Batch) Empty() bool { return len(b.rows) == 0 && len(b.events) == 0 }

// Full reports whether the batch should be stored before it takes more.
func (b *Batch) Full() bool {
	return len(b.rows) >= maxRows || b.weight >= maxWords || len(b.events) >= maxEvents
}

// Reset empties the batch and keeps its memory.
func (b *Batch) Reset() {
	b.rows = b.rows[:0]
	b.updates = b.updates[:0]
	b.extras = b.extras[:0]
	b.words = b.words[:0]
	b.segments = b.segments[:0]
	b.events = b.events[:0]
	b.weight = 0
	b.ipv6.reset()
	b.peers.reset()
	b.nextHops.reset()
	b.snapshots.reset()
	b.states.reset()
	b.blames.reset()
	b.steps = b.steps[:0]
}

// Begin starts an update, to which [Batch.Add] adds rows. It copies attrs, which
// is nil for a withdrawal.
func (b *Batch) Begin(h *Header, attrs *rib.Attrs) {
	u := extend(&b.updates)
	*u = update{second: Seconds(h.Time), microsecond: uint32(h.Time.Nanosecond() / 1000), input: h.Input, peer: b.peerNumber(h)}
	if int(u.peer) < len(b.steps) {
		u.step = b.steps[u.peer]
	}
	b.kind = updateKind{snapshot: b.snapshots.idOfRepeat(h.Snapshot, hashText), event: h.Event, anachronistic: h.Anachronistic}
	b.rowWeight = 0
	if attrs == nil {
		return
	}
	b.kind.hasAttrs, b.kind.origin = true, attrs.Origin
	if attrs.NextHop != h.Peer.Addr {
		u.nextHop = 1 + b.nextHops.id(hashAddr(&attrs.NextHop), &attrs.NextHop)
	}
	b.copyAttrs(u, attrs)
}

func (b *Batch) peerNumber(h *Header) uint32 {
	const golden = 0x9e3779b1
	recent := &b.recentPeers[(h.Peer.AS*golden+uint32(h.Peer.Addr.BitLen())<<20)>>24]
	if known := b.peers.values; int(*recent) >= len(known) || known[*recent].Peer != h.Peer || known[*recent].source != h.Source {
		p := peer{h.Source, h.Peer}
		*recent = b.peers.id(p.hash(), &p)
	}
	return *recent
}

func (b *Batch) copyAttrs(u *update, a *rib.Attrs) {
	u.originAS, _ = a.Path.Origin()
	u.med = a.MED
	u.localPref = a.LocalPref
	u.present = uint8(a.Present)
	if slices.ContainsFunc(a.Communities, func(c uint32) bool { return uint16(c) == blackholeNumber }) {
		u.present |= hasBlackhole
	}
	words, segments := len(b.words), len(b.segments)
	u.path = b.keep(a.Path.ASNs).start
	communities := b.keep(a.Communities)
	u.communities, u.end = communities.start, communities.end

	aggregatorIP := binary.BigEndian.Uint32(a.AggregatorAddr[:])
	if a.AggregatorAS|aggregatorIP|a.OTC != 0 || len(a.Extended)+len(a.Large) > 0 || !a.Path.Plain() {
		if !a.Path.Plain() {
			b.segments = a.Path.AppendTo(b.segments)
		}
		*extend(&b.extras) = extra{
			aggregatorAS: a.AggregatorAS, aggregatorIP: aggregatorIP, otc: a.OTC,
			extended: b.keep(a.Extended), large: b.keep(a.Large), segments: span{uint32(segments), uint32(len(b.segments))},
		}
		u.extra = uint32(len(b.extras))
	}
	b.rowWeight = len(b.words) - words + (len(b.segments)-segments)/4
}

func (b *Batch) keep(words []uint32) span {
	start := uint32(len(b.words))
	b.words = append(roomFor(b.words, len(words)), words...)
	return span{start, uint32(len(b.words))}
}

// Add adds a row to the update that was begun last.
func (b *Batch) Add(nlri *rib.NLRI, verdict *verify.Verdict) {
	b.setBlame(verdict)
	r := extend(&b.rows)
	r.update, r.states, r.pathID = uint32(len(b.updates)-1), b.states.idOfRepeat(newStates(b.kind, verdict), states.hash), nlri.PathID
	r.bits, r.ipv6 = uint8(nlri.Prefix.Bits()), !nlri.Prefix.Addr().Is4()
	if r.ipv6 {
		prefix := newPrefixKey(nlri.Prefix)
		r.address = b.ipv6.id(prefix.hash(), &prefix)
	} else {
		address := nlri.Prefix.Addr().As4()
		r.address = binary.BigEndian.Uint32(address[:])
	}
	b.weight += b.rowWeight
}

// setBlame gives the last update the blame of a verdict. That follows from the path,
// so it is rare for an update to have to be split for it.
func (b *Batch) setBlame(v *verify.Verdict) {
	number := b.blames.number(v)
	last := len(b.updates) - 1
	if b.updates[last].blame == number {
		return
	}
	if n := len(b.rows); n > 0 && int(b.rows[n-1].update) == last {
		b.updates = append(b.updates, b.updates[last])
		last++
	}
	b.updates[last].blame = number
}

// extend adds an element that is not zeroed.
func extend[T any](s *[]T) *T {
	*s = roomFor(*s, 1)
	n := len(*s)
	*s = (*s)[:n+1]
	return &(*s)[n]
}

// roomFor doubles a slice that is full. Growing by append would copy a batch five times over.
func roomFor[T any](s []T, n int) []T {
	if len(s)+n <= cap(s) {
		return s
	}
	return append(make([]T, 0, max(64, 2*cap(s), len(s)+n)), s...)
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
