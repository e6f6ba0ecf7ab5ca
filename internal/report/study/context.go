package study

import (
	"cmp"
	"context"
	"fmt"
	"sync"
	"time"

	"github.com/leakscope/leakscope/analytics/store"
	"github.com/leakscope/leakscope/internal/report/audit"
	"github.com/leakscope/leakscope/rib"
	"github.com/leakscope/leakscope/rpki"
	"github.com/leakscope/leakscope/verify/asrel"
)

// shelf serves the dated versions of one kind of context data. It keeps only
// the last one decoded, since a global RPKI snapshot takes tens of megabytes.
type shelf[T any] struct {
	kind     store.ContextKind
	decode   func([]byte) (*T, error)
	override Timeline[T]

	mu   sync.Mutex
	id   string
	data *T
}

// open returns a function that gives the version for a moment. The zero time
// means the newest of all.
func (sh *shelf[T]) open(ctx context.Context, s *Study) func(time.Time) (*T, error) {
	list := s.state(ctx).contexts
	return func(t time.Time) (*T, error) {
		sh.mu.Lock()
		defer sh.mu.Unlock()
		if sh.override != nil {
			data, _, err := sh.override(orEndOfTime(t))
			return data, err
		}
		kept, err := list()
		if id := sh.choose(kept, t); id != "" {
			return sh.load(ctx, s, id)
		}
		return nil, err
	}
}

// choose returns the ID of the newest version not after t, else of the oldest, else "".
func (sh *shelf[T]) choose(kept []store.Context, t time.Time) (id string) {
	for _, c := range kept {
		if c.Kind == sh.kind && (id == "" || !c.Time.After(orEndOfTime(t))) {
			id = c.ID
		}
	}
	return id
}

func (sh *shelf[T]) load(ctx context.Context, s *Study, id string) (*T, error) {
	if sh.data != nil && sh.id == id {
		return sh.data, nil
	}
	blob, err := s.store.ReadContext(ctx, s.Dataset, sh.kind, id)
	if err != nil {
		return nil, err
	}
	data, err := sh.decode(blob)
	if err != nil {
		return nil, fmt.Errorf("stored %s data %s: %w", sh.kind, id, err)
	}
	sh.id, sh.data = id, data
	return data, nil
}

// worlds gives what was known at any moment. Ask in order of time.
type worlds struct {
	snapshots func(time.Time) (*rpki.Snapshot, error)
	graphs    func(time.Time) (*asrel.Graph, error)
}

func (s *Study) worlds(ctx context.Context) worlds {
	return worlds{s.snapshots.open(ctx, s), s.graphs.open(ctx, s)}
}

func (ws worlds) at(t time.Time) (w audit.World, err error) {
	w.RPKI, err = ws.snapshots(t)
	if err == nil {
		w.Graph, err = ws.graphs(t)
	}
	return w, err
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
	if s.snapshots.override != nil {
		snapshot, err := s.snapshots.open(ctx, s)(t)
		return snapshot.ID(), err
	}
	kept, err := s.state(ctx).contexts()
	return s.snapshots.choose(kept, t), err
}

// Directory names ASes. The zero value knows none.
type Directory struct {
	names *asrel.Names
	orgs  *asrel.Orgs
}

// Directory returns the newest names.
func (s *Study) Directory(ctx context.Context) (d Directory, err error) {
	d.names, err = s.names.open(ctx, s)(time.Time{})
	if err == nil {
		d.orgs, err = s.orgs.open(ctx, s)(time.Time{})
	}
	return d, err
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
