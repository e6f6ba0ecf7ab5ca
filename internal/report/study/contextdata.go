package study

import (
	"cmp"
	"strconv"
	"time"

	"github.com/leakscope/leakscope/internal/contacts"
	"github.com/leakscope/leakscope/internal/contextdata"
	"github.com/leakscope/leakscope/internal/report/audit"
	"github.com/leakscope/leakscope/rib"
	"github.com/leakscope/leakscope/rpki"
	"github.com/leakscope/leakscope/verify/asrel"
)

// dataAt returns the RPKI data and relationships for a moment, or with the zero
// time the newest. Only a few versions are kept decoded, so ask in order of time.
func (r *Reader) dataAt(t time.Time) (audit.Data, error) {
	set, err := r.catalogue.At(orEndOfTime(t), contextdata.RPKI.Kind, contextdata.Relationships.Kind)
	return audit.Data{RPKI: contextdata.RPKI.In(set), Graph: contextdata.Relationships.In(set)}, err
}

// rpkiAt is dataAt for the RPKI data alone.
func (r *Reader) rpkiAt(t time.Time) (*rpki.Snapshot, error) {
	set, err := r.catalogue.At(orEndOfTime(t), contextdata.RPKI.Kind)
	return contextdata.RPKI.In(set), err
}

// dataKnownAt is dataAt without RPKI data that dates from long before or after t. Such data
// does not show what had been published at the time of an incident.
func (r *Reader) dataKnownAt(t time.Time) (audit.Data, error) {
	data, err := r.dataAt(t)
	if data.RPKI.Anachronistic(t) {
		data.RPKI = nil
	}
	return data, err
}

// snapshotID returns the ID of the RPKI data that dataAt gives, or "". For stored
// data it does not wait for the snapshot to be decoded.
func (r *Reader) snapshotID(t time.Time) (string, error) {
	return r.catalogue.ID(orEndOfTime(t), contextdata.RPKI.Kind)
}

// Directory names ASes, and has the user's contacts at them. The zero value knows none.
type Directory struct {
	names    *asrel.Names
	orgs     *asrel.Orgs
	contacts []contacts.Contact
}

// Directory returns the newest names.
func (r *Reader) Directory() (Directory, error) {
	set, err := r.catalogue.At(endOfTime(), contextdata.Names.Kind, contextdata.Organisations.Kind)
	return Directory{contextdata.Names.In(set), contextdata.Organisations.In(set), r.contacts}, err
}

// loadDirectory lets the names, which every report shows, be read while its queries run.
func (r *Reader) loadDirectory() error {
	_, err := r.Directory()
	return err
}

// Name returns the name of an AS, or "".
func (d Directory) Name(as rib.ASN) string {
	member, _ := d.orgs.Lookup(as)
	name := cmp.Or(d.names.Name(as), member.Org.Name, member.Name)
	if name == "AS"+strconv.FormatUint(uint64(as), 10) { // CAIDA's stand-in where a registry gives no name.
		return ""
	}
	return name
}

// Org returns the organisation that holds an AS, if that is known.
func (d Directory) Org(as rib.ASN) asrel.Org {
	member, _ := d.orgs.Lookup(as)
	return member.Org
}

// Contacts returns the user's contacts at an AS, in the order of their files.
func (d Directory) Contacts(as rib.ASN) (found []contacts.Contact) {
	for _, c := range d.contacts {
		if c.AS == as {
			found = append(found, c)
		}
	}
	return found
}

// HasContacts reports whether the user has listed any contact.
func (d Directory) HasContacts() bool { return len(d.contacts) > 0 }

// DataSummary says which context data a report used, and how much of it there is.
type DataSummary struct {
	// Snapshot is "" if there is no RPKI data.
	Snapshot     string    `json:"snapshot"`
	SnapshotTime time.Time `json:"snapshot_time,omitzero"`
	rpki.Counts
	// Links is 0 if there are no AS relationships.
	Links     int       `json:"as_links"`
	LinksTime time.Time `json:"as_links_time,omitzero"`
}

func summarise(data audit.Data) DataSummary {
	return DataSummary{
		Snapshot: data.RPKI.ID(), SnapshotTime: data.RPKI.Time(), Counts: data.RPKI.Counts(),
		Links: data.Graph.Len(), LinksTime: data.Graph.Time(),
	}
}
