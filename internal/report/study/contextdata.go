package study

import (
	"cmp"
	"context"
	"time"

	"github.com/leakscope/leakscope/internal/contextdata"
	"github.com/leakscope/leakscope/internal/report/audit"
	"github.com/leakscope/leakscope/rib"
	"github.com/leakscope/leakscope/rpki"
	"github.com/leakscope/leakscope/verify/asrel"
)

// worlds gives what was known at any moment. Ask in order of time.
type worlds struct{ data *contextdata.Catalogue }

func (s *Study) worlds(ctx context.Context) worlds { return worlds{s.state(ctx).data} }

// at takes the zero time for the newest data.
func (ws worlds) at(t time.Time) (audit.World, error) {
	set, err := ws.data.At(orEndOfTime(t), contextdata.RPKI.Kind, contextdata.Relationships.Kind)
	return audit.World{RPKI: contextdata.RPKI.In(set), Graph: contextdata.Relationships.In(set)}, err
}

// knownAt leaves out RPKI data from the future, which says nothing of what had
// been published at the time of an incident.
func (ws worlds) knownAt(t time.Time) (audit.World, error) {
	w, err := ws.at(t)
	if w.RPKI.Anachronistic(t) {
		w.RPKI = nil
	}
	return w, err
}

// World returns the RPKI data and relationships for a moment, or with the zero
// time the newest.
func (s *Study) World(ctx context.Context, t time.Time) (audit.World, error) {
	return s.worlds(ctx).at(t)
}

// snapshotID returns the ID of the RPKI data that [Study.World] gives, or "".
// Unless files stand in for the store's, it does not wait for that to be decoded.
func (s *Study) snapshotID(ctx context.Context, t time.Time) (string, error) {
	return s.state(ctx).data.ID(orEndOfTime(t), contextdata.RPKI.Kind)
}

// Directory names ASes. The zero value knows none.
type Directory struct {
	names *asrel.Names
	orgs  *asrel.Orgs
}

// Directory returns the newest names.
func (s *Study) Directory(ctx context.Context) (Directory, error) {
	set, err := s.state(ctx).data.At(endOfTime(), contextdata.Names.Kind, contextdata.Organisations.Kind)
	return Directory{contextdata.Names.In(set), contextdata.Organisations.In(set)}, err
}

// Name returns the name of an AS, or "".
func (d Directory) Name(as rib.ASN) string {
	member, _ := d.orgs.Lookup(as)
	return cmp.Or(d.names.Name(as), member.Org.Name, member.Name)
}

// Org returns the organisation that holds an AS, if that is known.
func (d Directory) Org(as rib.ASN) asrel.Org {
	member, _ := d.orgs.Lookup(as)
	return member.Org
}

// Data describes the context data that a report rests on.
type Data struct {
	// Snapshot is "" if there is no RPKI data.
	Snapshot     string    `json:"snapshot"`
	SnapshotTime time.Time `json:"snapshot_time,omitzero"`
	rpki.Counts
	// Links is 0 if there are no AS relationships.
	Links     int       `json:"as_links"`
	LinksTime time.Time `json:"as_links_time,omitzero"`
}

func describe(w audit.World) Data {
	return Data{w.RPKI.ID(), w.RPKI.Time(), w.RPKI.Counts(), w.Graph.Len(), w.Graph.Time()}
}
