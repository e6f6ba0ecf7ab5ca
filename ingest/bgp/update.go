package bgp

import (
	"encoding/binary"
	"fmt"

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
	// Proven holds the families for which AddPath is more than an expectation.
	Proven Family
	// Offered holds the families for which the sender offered path IDs, where
	// the answer is not known. It lets very large IDs be recognised.
	Offered Family
}

// Decoder decodes UPDATE messages and table entries. The zero value is ready
// for use. It is not safe for concurrent use.
type Decoder struct {
	// Multicast makes multicast routes read like unicast ones. Tables must not
	// be fed with them, since they would replace the unicast routes.
	Multicast bool
	// Other counts what was skipped, by name: one for each list of routes of
	// another address family. It is nil until there is something to count.
	Other map[string]int64

	updates [2]rib.Update
	as4Path rib.Path
	merged  rib.Path
	second  rib.Path
}

// Decode reads the body of an UPDATE, which is what follows the header.
//
// It returns up to two updates, valid until the next call, of kind Routes or
// EndOfRIB (whose Detail is "IPv4" or "IPv6"). It sets their Kind, Withdrawn,
// Announced, Attrs and Detail; the other fields are the caller's to set.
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
	u := d.reset(0)
	if len(withdrawn)+len(attrs)+len(announced) == 0 {
		return d.endOfRIB(IPv4), nil
	}

	var found attrSet
	var fault firstError
	fault.keep(d.readAttrs(attrs, enc.AS4, &u.Attrs, &found))
	unreach, err := d.splitUnreach(found.unreach)
	fault.keep(err)
	if unreach.family != 0 && found.count == 1 && len(unreach.nlri)+len(withdrawn)+len(announced) == 0 && fault.err == nil {
		return d.endOfRIB(unreach.family), nil
	}
	reach, err := d.splitReach(found.reach)
	fault.keep(err)

	fault.keep(enc.appendNLRI(&u.Withdrawn, withdrawn, IPv4))
	fault.keep(enc.appendNLRI(&u.Withdrawn, unreach.nlri, unreach.family))
	if found.pathLost {
		// RFC 7606, section 7.2: treat-as-withdraw.
		fault.keep(enc.appendNLRI(&u.Withdrawn, announced, IPv4))
		fault.keep(enc.appendNLRI(&u.Withdrawn, reach.nlri, reach.family))
		u.Attrs.Reset()
		return d.filled(1), fault.err
	}
	fault.keep(enc.appendNLRI(&u.Announced, announced, IPv4))
	if len(reach.nlri) == 0 {
		return d.filled(1), fault.err
	}
	n := 1
	if len(u.Announced) > 0 {
		n, u = 2, d.reset(1)
		// The slices are shared; only updates[0] is ever decoded into.
		u.Attrs = d.updates[0].Attrs
	}
	u.Attrs.NextHop = reach.nextHop
	fault.keep(enc.appendNLRI(&u.Announced, reach.nlri, reach.family))
	return d.filled(n), fault.err
}

func (d *Decoder) reset(i int) *rib.Update {
	u := &d.updates[i]
	u.Kind, u.Detail = rib.Routes, ""
	u.Withdrawn, u.Announced = u.Withdrawn[:0], u.Announced[:0]
	return u
}

// filled returns the first n updates, less the last if it has no routes.
func (d *Decoder) filled(n int) []rib.Update {
	if last := &d.updates[n-1]; len(last.Withdrawn)+len(last.Announced) == 0 {
		n--
	}
	if n == 2 {
		// A caller may edit a path in place, so the two must not share one.
		d.second.Reset()
		for t, asns := range d.updates[0].Attrs.Path.Segments() {
			d.second.Append(t, asns...)
		}
		d.updates[1].Attrs.Path = d.second
	}
	return d.updates[:n]
}

// endOfRIB returns the marker of RFC 4724, section 2.
func (d *Decoder) endOfRIB(family Family) []rib.Update {
	u := &d.updates[0]
	u.Kind, u.Detail = rib.EndOfRIB, family.String()
	u.Attrs.Reset()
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
