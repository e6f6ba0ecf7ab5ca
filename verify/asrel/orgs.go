package asrel

import (
	"cmp"
	"encoding/binary"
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
	body string
	orgs []org
	// members has the entry of each of ases, which ascend.
	ases    []rib.ASN
	members []member
}

type org struct{ id, name, country span }

type member struct {
	name span
	org  uint32
}

// NewOrgs indexes members. Organisations are told apart by ID, and of two
// entries for one AS the later holds.
func NewOrgs(t time.Time, members []Member) *Orgs {
	// Each AS is paired with its place in members.
	order := make([]pair, len(members))
	for i := range members {
		order[i] = pairOf(members[i].AS, rib.ASN(i))
	}
	slices.Sort(order)
	var ases []rib.ASN
	var orgs, entries []byte
	numbers := make(map[string]int, len(members))
	for i, p := range order {
		if i+1 < len(order) && order[i+1].first() == p.first() {
			continue
		}
		m := &members[p.second()]
		number, known := numbers[m.Org.ID]
		if !known {
			number = len(numbers)
			numbers[m.Org.ID] = number
			orgs = appendText(appendText(appendText(orgs, m.Org.ID), m.Org.Name), m.Org.Country)
		}
		ases = append(ases, m.AS)
		entries = binary.AppendUvarint(appendText(entries, m.Name), uint64(number))
	}
	return bodyDecoder(slices.Concat(binary.AppendUvarint(nil, uint64(len(numbers))), orgs, appendASNs(nil, ases), entries)).orgs(t)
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
	i, found := slices.BinarySearch(o.ases, as)
	if !found {
		return Member{}, false
	}
	entry := o.members[i]
	holder := o.orgs[entry.org]
	return Member{as, entry.name.in(o.body), Org{holder.id.in(o.body), holder.name.in(o.body), holder.country.in(o.body)}}, true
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
	return newNames(o.time, o.ases, func(i int, _ rib.ASN) string {
		m := o.members[i]
		return cmp.Or(m.name.in(o.body), o.orgs[m.org].name.in(o.body))
	})
}

// ASes returns the ASes that have an entry, in ascending order. The slice must not be modified.
func (o *Orgs) ASes() []rib.ASN {
	if o == nil {
		return nil
	}
	return slices.Clip(o.ases)
}

// MarshalBinary returns the form that [UnmarshalOrgs] reads.
func (o *Orgs) MarshalBinary() ([]byte, error) { return append(o.header(orgsMagic), o.body...), nil }

// UnmarshalOrgs reads what [Orgs.MarshalBinary] wrote.
func UnmarshalOrgs(data []byte) (*Orgs, error) {
	d, t := newDecoder(data, orgsMagic)
	o := d.orgs(t)
	if err := d.finish("AS organisations"); err != nil {
		return nil, err
	}
	return o, nil
}

func (d *decoder) orgs(t time.Time) *Orgs {
	o := &Orgs{identity: newIdentity(t, d.rest), body: string(d.rest)}
	o.orgs = make([]org, d.length())
	for i := range o.orgs {
		o.orgs[i] = org{d.text(), d.text(), d.text()}
	}
	o.ases = d.ascending()
	o.members = make([]member, len(o.ases))
	for i := range o.members {
		name, number := d.text(), d.number()
		if number >= uint64(len(o.orgs)) {
			d.fail()
		}
		o.members[i] = member{name, uint32(number)}
	}
	return o
}
