package asrel

import (
	"maps"
	"slices"
	"time"

	"github.com/leakscope/leakscope/rib"
)

// Names maps ASes to the names under which they are registered.
type Names struct {
	identity
	names map[rib.ASN]string
}

// NewNames returns names with a copy of the map.
func NewNames(t time.Time, names map[rib.ASN]string) *Names {
	n := &Names{names: maps.Clone(names)}
	n.identity = newIdentity(t, n.appendBody(nil))
	return n
}

// Time returns the date of the data, or zero if it has none.
func (n *Names) Time() time.Time {
	if n == nil {
		return time.Time{}
	}
	return n.time
}

// ID returns a short hash of the content, which leaves out the date.
func (n *Names) ID() string {
	if n == nil {
		return ""
	}
	return n.id
}

// Name returns the name of an AS, or "" if it is not known.
func (n *Names) Name(as rib.ASN) string {
	if n == nil {
		return ""
	}
	return n.names[as]
}

// MarshalBinary returns the form that [UnmarshalNames] reads.
func (n *Names) MarshalBinary() ([]byte, error) { return n.appendBody(n.header(namesMagic)), nil }

func (n *Names) appendBody(b []byte) []byte {
	ases := slices.Sorted(maps.Keys(n.names))
	b = appendASNs(b, ases)
	for _, as := range ases {
		b = appendText(b, n.names[as])
	}
	return b
}

// UnmarshalNames reads what [Names.MarshalBinary] wrote.
func UnmarshalNames(data []byte) (*Names, error) {
	d, t := newDecoder(data, namesMagic)
	body := d.rest
	ases := d.asns()
	names := make(map[rib.ASN]string, len(ases))
	for _, as := range ases {
		names[as] = d.text()
	}
	if err := d.finish("AS names"); err != nil {
		return nil, err
	}
	return &Names{newIdentity(t, body), names}, nil
}
