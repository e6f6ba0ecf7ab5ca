package batch

import (
	"math"
	"slices"
	"time"

	"github.com/leakscope/leakscope/rib"
	"github.com/leakscope/leakscope/verify"
)

const (
	// maxRows trades memory for compression: the more rows of one prefix and
	// peer lie together, the smaller they are.
	maxRows = 1 << 18
	// maxUpdates bounds a table dump, where each row has an update, and mostly a
	// prefix, to itself and so takes several times the memory.
	maxUpdates = 1 << 17
	// maxWords bounds the paths and communities of a batch, counted once a row.
	maxWords = 6 << 20
	// maxEvents keeps a batch's steps within their bits of a sequence number.
	maxEvents = 1 << 15
)

// RFC 7999 reserves the community 65535:666, and providers' own blackhole
// communities copy its number. A bit beside those of [rib.Present] says that a
// route has one, which spares an audit reading every community.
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

	ipv6       interned[prefixKey]
	peers      interned[peer]
	contexts   interned[context]
	judgements interned[judgement]
	nextHops   interned[nextHop]
	segments   []byte

	events []event
	// steps counts the events so far of each peer, up to the last that had one.
	steps []uint16
}

type row struct {
	// address is an IPv4 address, or the number of a prefix in Batch.ipv6.
	address                   uint32
	update, judgement, pathID uint32
	bits                      uint8
	ipv6                      bool
}

type span struct{ start, end uint32 }

type update struct {
	second, microsecond, input uint32
	peer, context, nextHop     uint32

	originAS, med, localPref         uint32
	aggregatorAS, aggregatorIP, otc  uint32
	path, communities, extended, big span
	segments                         span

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
	b.rows, b.updates, b.words, b.segments, b.events = b.rows[:0], b.updates[:0], b.words[:0], b.segments[:0], b.events[:0]
	b.weight = 0
	b.ipv6.reset()
	b.peers.reset()
	b.contexts.reset()
	b.judgements.reset()
	b.nextHops.reset()
	b.steps = b.steps[:0]
}

// Begin starts an update, to which [Batch.Add] adds rows. It copies attrs, which
// is nil for a withdrawal.
func (b *Batch) Begin(h *Header, attrs *rib.Attrs) {
	b.updates = append(b.updates, update{second: Seconds(h.Time), microsecond: uint32(h.Time.Nanosecond() / 1000), input: h.Input})
	u := &b.updates[len(b.updates)-1]
	p := peer{h.Source, h.Peer}
	c := context{snapshot: h.Snapshot, event: h.Event, anachronistic: h.Anachronistic}
	hop := nextHop{implied: true}
	if attrs != nil {
		c.hasAttrs, c.origin = true, attrs.Origin
		if attrs.NextHop != h.Peer.Addr {
			hop = nextHop{addr: attrs.NextHop}
		}
		b.copyAttrs(u, attrs)
	}
	u.peer, u.context, u.nextHop = b.peers.repeated(&p, peer.hash), b.contexts.repeated(&c, context.hash), b.nextHops.repeated(&hop, nextHop.hash)
	if int(u.peer) < len(b.steps) {
		u.step = b.steps[u.peer]
	}
}

func (b *Batch) copyAttrs(u *update, a *rib.Attrs) {
	u.originAS, _ = a.Path.Origin()
	u.present, u.med, u.localPref, u.otc = uint8(a.Present), a.MED, a.LocalPref, a.OTC
	if slices.ContainsFunc(a.Communities, func(c uint32) bool { return uint16(c) == blackholeNumber }) {
		u.present |= hasBlackhole
	}
	ip := a.AggregatorAddr
	u.aggregatorAS, u.aggregatorIP = a.AggregatorAS, uint32(ip[0])<<24|uint32(ip[1])<<16|uint32(ip[2])<<8|uint32(ip[3])
	u.path, u.communities, u.extended, u.big = b.keep(a.Path.ASNs), b.keep(a.Communities), b.keep(a.Extended), b.keep(a.Large)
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
	prefix, j := newPrefixKey(nlri.Prefix), judgement{u.context, *verdict}
	r := row{
		address: uint32(prefix.lo), bits: prefix.bits, ipv6: !nlri.Prefix.Addr().Is4(),
		update: uint32(last), judgement: b.judgements.repeated(&j, judgement.hash), pathID: nlri.PathID,
	}
	if r.ipv6 {
		r.address = b.ipv6.id(prefix.hash(), &prefix)
	}
	b.rows = append(b.rows, r)
	b.weight += int(u.big.end - u.path.start + (u.segments.end-u.segments.start)/4)
}

// Seconds returns t as a DateTime, which spans 1970 to 2106.
func Seconds(t time.Time) uint32 { return uint32(min(max(t.Unix(), 0), math.MaxUint32)) }

// disordered marks the rows of a peer and prefix from where its clock first runs
// backwards in a batch. They are numbered through, whatever their second, so
// that the order of arrival can be recovered.
const disordered = 1 << 19

// sequence orders what one second holds of one peer and prefix: by batch, by the
// peer's events before it, then by the rows before it. The first two alone order
// a row against its peer's events, whatever their times. It is nearly constant,
// so it takes almost no room, unlike a row number.
func sequence(batch uint32, step uint16, repeat uint32) uint64 {
	return uint64(batch)<<36 | uint64(step)<<20 | uint64(repeat)
}
