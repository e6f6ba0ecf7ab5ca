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
	body string
	// names has the name of each of ases, which ascend.
	ases  []rib.ASN
	names []span
}

// NewNames returns names with a copy of the map.
func NewNames(t time.Time, names map[rib.ASN]string) *Names {
	return newNames(t, slices.Sorted(maps.Keys(names)), func(_ int, as rib.ASN) string { return names[as] })
}

func newNames(t time.Time, ases []rib.ASN, name func(i int, as rib.ASN) string) *Names {
	body := appendASNs(nil, ases)
	for i, as := range ases {
		body = appendText(body, name(i, as))
	}
	return bodyDecoder(body).names(t)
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
	i, found := slices.BinarySearch(n.ases, as)
	if !found {
		return ""
	}
	return n.names[i].in(n.body)
}

// ASes returns the ASes that have an entry, in ascending order. The slice must not be modified.
func (n *Names) ASes() []rib.ASN {
	if n == nil {
		return nil
	}
	return slices.Clip(n.ases)
}

// MarshalBinary returns the form that [UnmarshalNames] reads.
func (n *Names) MarshalBinary() ([]byte, error) { return append(n.header(namesMagic), n.body...), nil }

// UnmarshalNames reads what [Names.MarshalBinary] wrote.
func UnmarshalNames(data []byte) (*Names, error) {
	d, t := newDecoder(data, namesMagic)
	n := d.names(t)
	if err := d.finish("AS names"); err != nil {
		return nil, err
	}
	return n, nil
}

func (d *decoder) names(t time.Time) *Names {
	n := &Names{identity: newIdentity(t, d.rest), body: string(d.rest)}
	n.ases = d.ascending()
	n.names = make([]span, len(n.ases))
	for i := range n.names {
		n.names[i] = d.text()
	}
	return n
}
