package bgp

import (
	"encoding/binary"
	"fmt"
	"net/netip"

	"github.com/leakscope/leakscope/rib"
)

// HeaderLen is the length of a BGP message's marker, length and type.
const HeaderLen = 19

// The message types of RFC 4271, section 4.1, that readers act on.
const (
	TypeOpen   = 1
	TypeUpdate = 2
)

// Message splits the BGP message at the start of b into its type and body, and
// returns what follows it.
func Message(b []byte) (typ uint8, body, rest []byte, err error) {
	if len(b) < HeaderLen {
		return 0, nil, nil, fmt.Errorf("%w: %d bytes are too few for its header", ErrMessage, len(b))
	}
	if binary.BigEndian.Uint64(b)&binary.BigEndian.Uint64(b[8:]) != 1<<64-1 {
		return 0, nil, nil, fmt.Errorf("%w: the marker is not all ones", ErrMessage)
	}
	n := int(binary.BigEndian.Uint16(b[16:]))
	if n < HeaderLen || n > len(b) {
		return 0, nil, nil, fmt.Errorf("%w: it claims %d bytes and has %d", ErrMessage, n, len(b))
	}
	return b[18], b[HeaderLen:n], b[n:], nil
}

// Encoding is how one peer's messages are written in one direction. Keep one
// for each: the decoder corrects it where the messages prove it wrong.
type Encoding struct {
	// AS4 says that AS_PATH holds four-byte AS numbers (RFC 6793).
	AS4 bool
	// AddPath holds the families expected to carry path IDs (RFC 7911).
	AddPath Family
	// Negotiated holds the families for which AddPath is what the session agreed
	// on. Their prefixes are read that way unless they cannot be.
	Negotiated Family
	// Proven holds the families for which AddPath is certain, as it is after a
	// message that can be read in only one way.
	Proven Family
	// Offered holds the families for which the sender offered path IDs, where
	// the answer is not known. It lets very large IDs be recognised.
	Offered Family
}

// Decoder decodes UPDATE messages and table entries. The zero value is ready
// for use. It is not safe for concurrent use.
type Decoder struct {
	// Multicast makes multicast routes updates of their own, which have
	// [rib.Multicast] as Peer.Distinguisher. Without it they are skipped.
	Multicast bool
	// Other counts what was skipped, by name: one for each list of routes of
	// another address family. It is nil until there is something to count.
	Other map[string]int64

	// A message has four lists of routes, and each may start an update.
	updates [4]rib.Update
	used    int
	attrs   rib.Attrs
	// Scratch space for paths.
	as4Path, merged, second rib.Path
}

// Decode reads the body of an UPDATE, which is what follows the header.
//
// It returns updates, nearly always one, that are valid until the next call.
// Their kind is Routes or EndOfRIB (whose Detail is "IPv4" or "IPv6"). Their
// time, peer, session and source are the caller's to set.
//
// An error means that the message is damaged. The updates returned with it are
// what could be saved, and should be applied all the same.
func (d *Decoder) Decode(body []byte, enc *Encoding) ([]rib.Update, error) {
	withdrawn, rest, ok := cutField(body)
	if !ok {
		return nil, fmt.Errorf("%w: the withdrawn routes claim more bytes than the UPDATE has", ErrMessage)
	}
	attrs, announced, ok := cutField(rest)
	if !ok {
		return nil, fmt.Errorf("%w: the attributes claim more bytes than the UPDATE has", ErrMessage)
	}
	var found attrSet
	var fault firstError
	var unreach, reach routeList
	fault.keep(d.readAttrs(attrs, enc.AS4, &d.attrs, &found))
	fault.keep(d.splitUnreach(found.unreach, &unreach))
	fault.keep(d.splitReach(found.reach, &reach))

	d.used = 0
	if len(withdrawn)+len(announced)+len(unreach.nlri) == 0 && fault.err == nil {
		switch {
		case found.count == 0:
			return d.endOfRIB(IPv4), nil
		case found.count == 1 && unreach.family != 0:
			return d.endOfRIB(unreach.family), nil
		}
	}
	addLists := func() (listFault firstError) {
		d.used = 0
		listFault.keep(d.add(&routeList{family: IPv4, nlri: withdrawn}, false, enc))
		listFault.keep(d.add(&unreach, false, enc))
		// RFC 7606, section 7.2: without a path, treat as withdrawn.
		listFault.keep(d.add(&routeList{family: IPv4, nlri: announced, nextHop: d.attrs.NextHop}, !found.pathLost, enc))
		listFault.keep(d.add(&reach, !found.pathLost, enc))
		return listFault
	}
	expected := enc.AddPath
	listFault := addLists()
	if enc.AddPath != expected {
		// One list showed the encoding, and those before it may fit both ways.
		listFault = addLists()
	}
	fault.keep(listFault.err)
	return d.updates[:d.used], fault.err
}

// routeList is one of a message's lists of prefixes, not yet read.
type routeList struct {
	family  Family
	table   rib.Distinguisher
	nextHop netip.Addr
	nlri    []byte
}

// add puts a list into the last update, or into a new one if that is for another
// table or has announcements already.
func (d *Decoder) add(list *routeList, announce bool, enc *Encoding) error {
	if len(list.nlri) == 0 {
		return nil
	}
	u := &d.updates[max(d.used-1, 0)]
	shared := d.used > 0 && len(u.Announced) > 0
	if d.used == 0 || shared || u.Peer.Distinguisher != list.table {
		u = d.begin(rib.Routes, list.table)
	}
	routes := &u.Withdrawn
	if announce {
		routes = &u.Announced
		u.Attrs = d.attrs
		u.Attrs.NextHop = list.nextHop
	}
	if announce && shared {
		// A caller may edit a path in place, so two updates must not share one.
		d.second.Reset()
		for t, asns := range d.attrs.Path.Segments() {
			d.second.Append(t, asns...)
		}
		u.Attrs.Path = d.second
	}
	err := enc.appendNLRI(routes, list.nlri, list.family)
	if len(u.Withdrawn)+len(u.Announced) == 0 {
		d.used--
	}
	return err
}

func (d *Decoder) begin(kind rib.Kind, table rib.Distinguisher) *rib.Update {
	u := &d.updates[d.used]
	d.used++
	u.Kind = kind
	u.Detail = ""
	u.Peer.Distinguisher = table
	u.Attrs = rib.Attrs{}
	u.Withdrawn, u.Announced = u.Withdrawn[:0], u.Announced[:0]
	return u
}

// endOfRIB returns the marker of RFC 4724, section 2.
func (d *Decoder) endOfRIB(family Family) []rib.Update {
	d.begin(rib.EndOfRIB, 0).Detail = family.String()
	return d.updates[:1]
}

// cutField splits b after a field that a two-byte length precedes.
func cutField(b []byte) (field, rest []byte, ok bool) {
	if len(b) < 2 {
		return nil, nil, false
	}
	end := 2 + int(binary.BigEndian.Uint16(b))
	if end > len(b) {
		return nil, nil, false
	}
	return b[2:end], b[end:], true
}

// firstError lets decoding go on after a fault, to save what it can.
type firstError struct{ err error }

func (f *firstError) keep(err error) {
	if f.err == nil {
		f.err = err
	}
}
