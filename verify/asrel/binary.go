package asrel

import (
	"crypto/sha256"
	"encoding/binary"
	"encoding/hex"
	"errors"
	"fmt"
	"math"
	"slices"
	"time"

	"github.com/leakscope/leakscope/rib"
)

// A binary form is a magic string, a version, a time and a body of varints.
// A change to a body needs a new version. The Unmarshal functions must then choose
// the layout by decoder.version, since they read every version from 1 on.
const (
	binaryVersion = 1
	graphMagic    = "ASRL"
	orgsMagic     = "ASOG"
	namesMagic    = "ASNM"
)

// identity dates and identifies a set of data.
type identity struct {
	time time.Time
	id   string
}

func newIdentity(t time.Time, body []byte) identity {
	sum := sha256.Sum256(body)
	return identity{t.UTC().Truncate(time.Second), hex.EncodeToString(sum[:6])}
}

func (s identity) header(magic string) []byte {
	b := append([]byte(magic), binaryVersion)
	return binary.AppendVarint(b, s.time.Unix())
}

// Time returns the date of the data, or zero if it has none.
func (g *Graph) Time() time.Time {
	if g == nil {
		return time.Time{}
	}
	return g.time
}

// ID returns a short hash of the content, which leaves out the date.
func (g *Graph) ID() string {
	if g == nil {
		return ""
	}
	return g.id
}

// MarshalBinary returns the form that [UnmarshalGraph] reads.
func (g *Graph) MarshalBinary() ([]byte, error) { return g.appendBody(g.header(graphMagic)), nil }

func (g *Graph) appendBody(b []byte) []byte {
	b = appendASNs(appendASNs(b, g.transitFree), g.routeServers)
	b = appendASNs(slices.Grow(b, len(g.adjacent)+4*len(g.nodes)), g.numbers.ases)
	for _, as := range g.numbers.ases {
		// A peering is written once, under the lower of its two ASes.
		peers := g.Peers(as)
		higher, _ := slices.BinarySearch(peers, as)
		b = appendASNs(appendASNs(b, g.Customers(as)), peers[higher:])
	}
	return b
}

// UnmarshalGraph reads what [Graph.MarshalBinary] wrote.
func UnmarshalGraph(data []byte) (*Graph, error) {
	d, t := newDecoder(data, graphMagic)
	r := Relationships{Time: t, TransitFree: d.asns(), RouteServers: d.asns()}
	ases := d.asns()
	r.Links = make([]Link, 0, len(d.rest)*2/3) // A link takes about two bytes.
	for _, as := range ases {
		for _, peering := range [...]bool{false, true} {
			var neighbor rib.ASN
			for range d.length() {
				neighbor += rib.ASN(d.number())
				r.Links = append(r.Links, Link{as, neighbor, peering})
			}
		}
	}
	if err := d.finish("AS relationships"); err != nil {
		return nil, err
	}
	return NewGraph(r), nil
}

// appendASNs writes an ascending list as its length and its differences.
func appendASNs(b []byte, asns []rib.ASN) []byte {
	b = binary.AppendUvarint(b, uint64(len(asns)))
	var previous rib.ASN
	for _, as := range asns {
		b = binary.AppendUvarint(b, uint64(as-previous))
		previous = as
	}
	return b
}

func appendText(b []byte, s string) []byte {
	return append(binary.AppendUvarint(b, uint64(len(s))), s...)
}

var errDamaged = errors.New("the data is damaged; give the original file again")

// decoder reads a binary form. After an error it returns only zeros.
type decoder struct {
	version byte
	// rest is what is left of a body of this size.
	rest []byte
	size int
	err  error
}

func newDecoder(data []byte, magic string) (*decoder, time.Time) {
	if len(data) <= len(magic) || string(data[:len(magic)]) != magic {
		return &decoder{err: errDamaged}, time.Time{}
	}
	version := data[len(magic)]
	switch {
	case version == 0:
		return &decoder{err: errDamaged}, time.Time{}
	case version > binaryVersion:
		err := fmt.Errorf("the format is version %d and this leakscope reads up to %d; upgrade leakscope", version, binaryVersion)
		return &decoder{err: err}, time.Time{}
	}
	data = data[len(magic)+1:]
	seconds, n := binary.Varint(data)
	if n <= 0 || len(data) > math.MaxInt32 {
		return &decoder{err: errDamaged}, time.Time{}
	}
	return &decoder{version: version, rest: data[n:], size: len(data) - n}, time.Unix(seconds, 0)
}

// bodyDecoder reads a body that has just been written.
func bodyDecoder(body []byte) *decoder {
	return &decoder{version: binaryVersion, rest: body, size: len(body)}
}

func (d *decoder) fail() {
	d.rest = nil
	if d.err == nil {
		d.err = errDamaged
	}
}

func (d *decoder) number() uint64 {
	v, n := binary.Uvarint(d.rest)
	if n <= 0 {
		d.fail()
		return 0
	}
	d.rest = d.rest[n:]
	return v
}

// length reads a count of items, each of which takes a byte at least.
func (d *decoder) length() int {
	n := d.number()
	if n > uint64(len(d.rest)) {
		d.fail()
		return 0
	}
	return int(n)
}

func (d *decoder) asns() []rib.ASN {
	asns := make([]rib.ASN, d.length())
	var as rib.ASN
	for i := range asns {
		as += rib.ASN(d.number())
		asns[i] = as
	}
	return asns
}

// ascending is [decoder.asns] for a list that will be searched.
func (d *decoder) ascending() []rib.ASN {
	asns := d.asns()
	if !slices.IsSorted(asns) {
		d.fail()
	}
	return asns
}

// span is where a text lies in a body. Organisations and names are kept as their body and
// spans of it, since 300,000 strings would burden each garbage collection.
type span struct{ from, to uint32 }

func (s span) in(body string) string { return body[s.from:s.to] }

func (d *decoder) text() span {
	n := d.length()
	from := d.size - len(d.rest)
	d.rest = d.rest[n:]
	return span{uint32(from), uint32(from + n)}
}

func (d *decoder) finish(what string) error {
	if len(d.rest) > 0 {
		d.fail()
	}
	if d.err != nil {
		return fmt.Errorf("stored %s: %w", what, d.err)
	}
	return nil
}
