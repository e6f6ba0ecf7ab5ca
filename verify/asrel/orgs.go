package asrel

import (
	"encoding/binary"
	"maps"
	"slices"
	"time"

	"github.com/leakscope/leakscope/rib"
)

// Org is an organisation that holds AS numbers.
type Org struct {
	ID, Name, Country string
}

// Member is an AS and the organisation that holds it.
type Member struct {
	AS rib.ASN
	// Name is the AS's own name, not the organisation's.
	Name string
	Org  Org
}

// Orgs maps ASes to organisations.
type Orgs struct {
	identity
	orgs    []Org
	members map[rib.ASN]member
}

type member struct {
	name string
	org  int
}

// NewOrgs indexes members. Organisations are told apart by ID, and of two
// entries for one AS the later holds.
func NewOrgs(t time.Time, members []Member) *Orgs {
	latest := make(map[rib.ASN]*Member, len(members))
	for i := range members {
		latest[members[i].AS] = &members[i]
	}
	o := &Orgs{members: make(map[rib.ASN]member, len(latest))}
	index := make(map[string]int)
	for _, as := range slices.Sorted(maps.Keys(latest)) {
		m := latest[as]
		i, known := index[m.Org.ID]
		if !known {
			i = len(o.orgs)
			index[m.Org.ID] = i
			o.orgs = append(o.orgs, m.Org)
		}
		o.members[as] = member{m.Name, i}
	}
	o.identity = newIdentity(t, o.appendBody(nil))
	return o
}

// Time returns the date of the data, or zero if it has none.
func (o *Orgs) Time() time.Time {
	if o == nil {
		return time.Time{}
	}
	return o.time
}

// ID returns a short hash of the content, which leaves out the date.
func (o *Orgs) ID() string {
	if o == nil {
		return ""
	}
	return o.id
}

// Lookup returns an AS's name and organisation.
func (o *Orgs) Lookup(as rib.ASN) (m Member, found bool) {
	if o == nil {
		return Member{}, false
	}
	entry, found := o.members[as]
	if !found {
		return Member{}, false
	}
	return Member{as, entry.name, o.orgs[entry.org]}, true
}

// Siblings reports whether two different ASes belong to one organisation.
func (o *Orgs) Siblings(a, b rib.ASN) bool {
	first, _ := o.Lookup(a)
	if a == b || first.Org.ID == "" {
		return false
	}
	second, _ := o.Lookup(b)
	return first.Org.ID == second.Org.ID
}

// Names returns each AS's own name, or failing that its organisation's.
func (o *Orgs) Names() *Names {
	if o == nil {
		return nil
	}
	names := make(map[rib.ASN]string, len(o.members))
	for as, m := range o.members {
		names[as] = m.name
		if m.name == "" {
			names[as] = o.orgs[m.org].Name
		}
	}
	return NewNames(o.time, names)
}

// MarshalBinary returns the form that [UnmarshalOrgs] reads.
func (o *Orgs) MarshalBinary() ([]byte, error) { return o.appendBody(o.header(orgsMagic)), nil }

func (o *Orgs) appendBody(b []byte) []byte {
	b = binary.AppendUvarint(b, uint64(len(o.orgs)))
	for _, org := range o.orgs {
		b = appendText(appendText(appendText(b, org.ID), org.Name), org.Country)
	}
	ases := slices.Sorted(maps.Keys(o.members))
	b = appendASNs(b, ases)
	for _, as := range ases {
		m := o.members[as]
		b = binary.AppendUvarint(appendText(b, m.name), uint64(m.org))
	}
	return b
}

// UnmarshalOrgs reads what [Orgs.MarshalBinary] wrote.
func UnmarshalOrgs(data []byte) (*Orgs, error) {
	d, t := newDecoder(data, orgsMagic)
	body := d.rest
	o := &Orgs{orgs: make([]Org, d.length())}
	for i := range o.orgs {
		o.orgs[i] = Org{d.text(), d.text(), d.text()}
	}
	ases := d.asns()
	o.members = make(map[rib.ASN]member, len(ases))
	for _, as := range ases {
		name, org := d.text(), d.number()
		if org >= uint64(len(o.orgs)) {
			d.fail()
		}
		o.members[as] = member{name, int(org)}
	}
	if err := d.finish("AS organisations"); err != nil {
		return nil, err
	}
	o.identity = newIdentity(t, body)
	return o, nil
}
