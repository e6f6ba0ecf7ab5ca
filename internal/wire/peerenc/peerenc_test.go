package peerenc_test

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"maps"
	"math/rand/v2"
	"net/netip"
	"slices"
	"strings"
	"testing"

	"github.com/leakscope/leakscope/ingest/bgp"
	"github.com/leakscope/leakscope/ingest/bmp"
	"github.com/leakscope/leakscope/ingest/mrt"
	"github.com/leakscope/leakscope/internal/dev/synth/bmpgen"
	"github.com/leakscope/leakscope/internal/wire/peerenc"
	"github.com/leakscope/leakscope/rib"
)

const both = bgp.IPv4 | bgp.IPv6

var be = binary.BigEndian

type encoding struct {
	addPath bgp.Family
	as4     bool
}

// message is one UPDATE. Its path is a sequence and then, if there is one, a set.
type message struct {
	withdrawn, announced []rib.NLRI
	sequence, set        []rib.ASN
}

func (m message) path() (p rib.Path) {
	p.Append(rib.Sequence, m.sequence...)
	if len(m.set) > 0 {
		p.Append(rib.Set, m.set...)
	}
	return p
}

func counted(b []byte) []byte { return append(be.AppendUint16(nil, uint16(len(b))), b...) }

func attribute(code byte, value []byte) []byte { return append([]byte{0x50, code}, counted(value)...) }

func (e encoding) list(routes []rib.NLRI, family bgp.Family) (b []byte) {
	for _, r := range routes {
		if peerenc.FamilyOf(r) != family {
			continue
		}
		if e.addPath&family != 0 {
			b = be.AppendUint32(b, r.PathID)
		}
		b = append(append(b, byte(r.Prefix.Bits())), r.Prefix.Addr().AsSlice()[:(r.Prefix.Bits()+7)/8]...)
	}
	return b
}

func (e encoding) encode(m message) []byte {
	var path []byte
	for kind, asns := range m.path().Segments() {
		path = append(path, byte(kind), byte(len(asns)))
		for _, as := range asns {
			if e.as4 {
				path = be.AppendUint16(path, uint16(as>>16))
			}
			path = be.AppendUint16(path, uint16(as))
		}
	}
	attrs := slices.Concat(attribute(1, []byte{0}), attribute(2, path))
	if list := e.list(m.announced, bgp.IPv6); list != nil {
		attrs = append(attrs, attribute(14, slices.Concat([]byte{0, 2, 1, 16}, make([]byte, 17), list))...)
	}
	if list := e.list(m.withdrawn, bgp.IPv6); list != nil {
		attrs = append(attrs, attribute(15, append([]byte{0, 2, 1}, list...))...)
	}
	body := slices.Concat(counted(e.list(m.withdrawn, bgp.IPv4)), counted(attrs), e.list(m.announced, bgp.IPv4))
	return slices.Concat(bytes.Repeat([]byte{0xff}, 16), be.AppendUint16(nil, uint16(bgp.HeaderLen+len(body))), []byte{bgp.TypeUpdate}, body)
}

// feed is one session in BMP or MRT.
type feed struct {
	isMRT     bool
	peer      rib.Peer
	signalled encoding
	data      bytes.Buffer
}

func newFeed(isMRT bool, view rib.View, signalled encoding) *feed {
	f := &feed{isMRT: isMRT, signalled: signalled, peer: rib.Peer{Addr: netip.MustParseAddr("192.0.2.2"), AS: 64501, View: view}}
	if view == rib.LocRIB {
		f.peer.Addr = netip.IPv4Unspecified()
	}
	if !isMRT {
		w := bmpgen.NewWriter(&f.data)
		w.AddPath = signalled.addPath
		_ = w.Write(&rib.Update{Kind: rib.PeerUp, Peer: f.peer})
	}
	return f
}

func (f *feed) send(m message, e encoding) {
	if f.isMRT {
		f.data.Write(f.record(e.encode(m)))
		return
	}
	var head bytes.Buffer
	_ = bmpgen.NewWriter(&head).Write(&rib.Update{Kind: rib.EndOfRIB, Peer: f.peer, Detail: "IPv4"})
	b := append(head.Bytes()[:6+42], e.encode(m)...)
	be.PutUint32(b[1:], uint32(len(b)))
	if !f.signalled.as4 {
		b[7] |= 0x20
	}
	f.data.Write(b)
}

func (f *feed) record(update []byte) []byte {
	type variant struct{ addPath, sent, as4 bool }
	subtype := map[variant]uint16{
		{}: 1, {as4: true}: 4, {sent: true}: 6, {sent: true, as4: true}: 7,
		{addPath: true}: 8, {addPath: true, as4: true}: 9, {addPath: true, sent: true}: 10, {true, true, true}: 11,
	}[variant{f.signalled.addPath != 0, f.peer.View.Outbound(), f.signalled.as4}]
	ases := []byte{0xfb, 0xf5, 0xfb, 0xf4}
	if f.signalled.as4 {
		ases = []byte{0, 0, 0xfb, 0xf5, 0, 0, 0xfb, 0xf4}
	}
	body := slices.Concat(ases, []byte{0, 0, 0, 1, 192, 0, 2, 2, 192, 0, 2, 1}, update)
	header := be.AppendUint16(be.AppendUint16(be.AppendUint32(nil, 1772366400), uint16(mrt.BGP4MP)), subtype)
	return append(be.AppendUint32(header, uint32(len(body))), body...)
}

// outcome is a table, with the events that led to it.
type outcome struct {
	table   map[rib.NLRI]string
	events  []string
	guesses []bgp.Guess
	damage  int
}

func (o *outcome) apply(withdrawn, announced []rib.NLRI, path rib.Path) {
	if o.table == nil {
		o.table = map[rib.NLRI]string{}
	}
	for _, r := range withdrawn {
		delete(o.table, r)
		o.events = append(o.events, fmt.Sprint("-", r))
	}
	for _, r := range announced {
		o.table[r] = path.String()
		o.events = append(o.events, fmt.Sprint(r, o.table[r]))
	}
}

func (f *feed) read() (o outcome) {
	var r interface {
		Next() (*rib.Update, error)
		Observe(bgp.Observer)
	} = bmp.NewReader(&f.data, bmp.Options{})
	if f.isMRT {
		r = mrt.NewReader(&f.data)
	}
	r.Observe(bgp.Observer{OnGuess: func(g bgp.Guess) { o.guesses = append(o.guesses, g) }})
	for {
		switch u, err := r.Next(); {
		case errors.Is(err, io.EOF):
			return o
		case err != nil:
			o.damage++
		default:
			o.apply(u.Withdrawn, u.Announced, u.Attrs.Path)
		}
	}
}

// randomMessage favours bytes that fit both ways: path IDs that look like prefixes,
// prefixes of four bytes, and two-byte paths with a set.
func randomMessage(rng *rand.Rand, e encoding, smallIDs bool) (m message) {
	family := []bgp.Family{bgp.IPv4, bgp.IPv6}[rng.IntN(2)]
	routes := func(n int) (list []rib.NLRI) {
		for range n {
			addr := netip.AddrFrom16([16]byte(be.AppendUint64(be.AppendUint64(nil, rng.Uint64()|1<<61), rng.Uint64())))
			if family == bgp.IPv4 {
				addr = netip.AddrFrom4([4]byte(addr.AsSlice()))
			}
			r := rib.NLRI{Prefix: netip.PrefixFrom(addr, []int{24, 24, 1 + rng.IntN(addr.BitLen())}[rng.IntN(3)]).Masked()}
			switch {
			case e.addPath&family == 0:
			case smallIDs:
				r.PathID = rng.Uint32N(1 << 16)
			default:
				r.PathID = []uint32{rng.Uint32(), 24<<24 | rng.Uint32N(1<<24), rng.Uint32N(4)}[rng.IntN(3)]
			}
			list = append(list, r)
		}
		return list
	}
	as := func() rib.ASN {
		if e.as4 && rng.IntN(2) == 0 {
			return 1 + rng.Uint32N(1<<32-1)
		}
		return 1 + rng.Uint32N(1<<16-1)
	}
	m = message{withdrawn: routes(rng.IntN(3)), announced: routes(1 + rng.IntN(2)), sequence: []rib.ASN{64501, as()}}
	if rng.IntN(3) == 0 {
		m.set = []rib.ASN{as()}
	}
	return m
}

func randomFeed(rng *rand.Rand) *feed {
	signalled := encoding{addPath: bgp.Family(rng.IntN(4)), as4: rng.IntN(2) == 0}
	if rng.IntN(2) == 0 {
		signalled.addPath = both * bgp.Family(rng.IntN(2)) // A subtype is for all families.
		return newFeed(true, []rib.View{rib.PrePolicy, rib.OutPostPolicy}[rng.IntN(2)], signalled)
	}
	view := rib.View(rng.IntN(5))
	signalled.as4 = signalled.as4 || view == rib.LocRIB
	return newFeed(false, view, signalled)
}

func play(rng *rand.Rand, f *feed, e encoding, n int, smallIDs bool) (sent outcome) {
	for range n {
		m := randomMessage(rng, e, smallIDs)
		f.send(m, e)
		sent.apply(m.withdrawn, m.announced, m.path())
	}
	return sent
}

func TestWhatWasSentIsReadOrAWarningSaysOtherwise(t *testing.T) {
	for seed := range uint64(1500) {
		rng := rand.New(rand.NewPCG(seed, 1))
		f := randomFeed(rng)
		actual := f.signalled
		switch rng.IntN(4) {
		case 0:
			actual.addPath ^= bgp.Family(1 + rng.IntN(3))
		case 1:
			actual.as4 = !actual.as4
		}
		smallIDs := rng.IntN(2) == 0
		sent, got := play(rng, f, actual, 40, smallIDs), f.read()
		fail := func(why string) {
			t.Fatalf("seed %d, MRT %t, %s, signalled %+v, sent %+v: %s", seed, f.isMRT, f.peer.View, f.signalled, actual, why)
		}
		warned := slices.ContainsFunc(got.guesses, func(g bgp.Guess) bool {
			return !g.Repeat && strings.Contains(g.String(), fmt.Sprintf("%s AS64501", f.peer.Addr))
		})
		switch {
		case actual == f.signalled:
			if !slices.Equal(got.events, sent.events) || got.damage+len(got.guesses) > 0 {
				fail("a session that keeps to its signal was misread, or drew a warning")
			}
		case !warned && got.damage == 0:
			fail("no warning names the peer")
		case actual.as4 != f.signalled.as4:
			// Only paths before the first that shows the width may be misread.
			if got.damage > 0 || !slices.Equal(got.events[len(got.events)/2:], sent.events[len(sent.events)/2:]) {
				fail("paths are misread after the session has shown their width")
			}
		case smallIDs && !maps.Equal(got.table, sent.table):
			fail("the table is not the one that was sent")
		}
	}
}

func TestOneOddMessageDoesNotChangeTheEncoding(t *testing.T) {
	route := func(prefix string, id uint32) message {
		return message{announced: []rib.NLRI{{Prefix: netip.MustParsePrefix(prefix), PathID: id}}, sequence: []rib.ASN{64501}}
	}
	withIDs, plain := encoding{both, true}, encoding{0, true}
	for _, isMRT := range []bool{false, true} {
		var sent outcome
		f := newFeed(isMRT, rib.PrePolicy, withIDs)
		for i, m := range []message{route("10.1.0.0/24", 1), route("10.2.0.0/24", 0), route("10.3.0.0/24", 0x18cb0071)} {
			f.send(m, []encoding{withIDs, plain, withIDs}[i])
			sent.apply(nil, m.announced, m.path())
		}
		if got := f.read(); !slices.Equal(got.events, sent.events) || len(got.guesses) != 1 {
			t.Errorf("MRT %t: got %q and the guesses %v", isMRT, got.events, got.guesses)
		}
	}
}

// GoBGP sends its initial table without the negotiated path IDs, and live routes with them.
func TestSessionReturnsToWhatItNegotiated(t *testing.T) {
	for seed := range uint64(100) {
		rng := rand.New(rand.NewPCG(seed, 2))
		f := newFeed(false, rib.PrePolicy, encoding{both, true})
		play(rng, f, encoding{0, true}, 20, false)
		live := play(rng, f, f.signalled, 60, false).events
		got := f.read()
		if n := len(live) / 2; got.damage > 0 || !slices.Equal(got.events[len(got.events)-n:], live[len(live)-n:]) {
			t.Fatalf("seed %d: the live routes are misread; %d messages count as damaged", seed, got.damage)
		}
	}
}

func FuzzDecode(f *testing.F) {
	m := randomMessage(rand.New(rand.NewPCG(1, 1)), encoding{}, false)
	f.Add(encoding{}.encode(m)[bgp.HeaderLen:], encoding{both, true}.encode(m)[bgp.HeaderLen:], uint8(3), true)
	f.Fuzz(func(t *testing.T, first, second []byte, agreed uint8, as4 bool) {
		var s peerenc.Session
		s.Signal(both, bgp.Family(agreed))
		for _, body := range [][]byte{first, second, first} {
			updates, reading, _ := s.Decode(new(bgp.Decoder), body, as4)
			if reading.AS4 != as4 && reading.Guess == "" {
				t.Errorf("%d updates were read with another width in silence", len(updates))
			}
		}
	})
}
