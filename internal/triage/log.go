package triage

import (
	"context"
	"fmt"
	"slices"
	"time"

	"github.com/leakscope/leakscope/analytics/detect"
	"github.com/leakscope/leakscope/analytics/store"
	"github.com/leakscope/leakscope/queries"
	"github.com/leakscope/leakscope/rib"
)

// Log is all that has been decided about a data set, as of one reading. It never
// changes, so it is safe for concurrent use. The zero value is empty.
type Log struct {
	// Records is in the order in which they were made.
	Records []*Record

	rows    []store.TriageRow
	version string
	// bySubject has the records about incidents, and lessons those whose lessons hold.
	bySubject, lessons map[subject][]*Record
	// undone has the IDs of the records whose lessons or windows have been taken back.
	undone map[string]bool
	ignore []detect.Ignore
}

// subject is what every incident of one event has in common, whatever its ID.
type subject struct {
	kind    detect.Kind
	suspect rib.ASN
}

func subjectOf(in *detect.Incident) subject { return subject{in.Kind, in.SuspectAS} }

// Load reads the log of a data set. It returns known, which may be nil, if that is up to date.
func Load(ctx context.Context, s *store.Store, dataset string, known *Log) (*Log, error) {
	params := store.Params{"dataset": dataset}
	versions, err := store.Select[struct{ Version string }](ctx, s, queries.Get("store/triage_version"), params)
	switch {
	case err != nil:
		return nil, fmt.Errorf("reading the states of incidents: %w", err)
	case len(versions) == 0 || versions[0].Version == "":
		return new(Log), nil
	case known != nil && known.version == versions[0].Version:
		return known, nil
	}
	rows, err := store.Select[store.TriageRow](ctx, s, queries.Get("store/triage"), params)
	if err != nil {
		return nil, fmt.Errorf("reading the states of incidents: %w", err)
	}
	return newLog(rows, versions[0].Version)
}

func newLog(rows []store.TriageRow, version string) (*Log, error) {
	l := &Log{rows: rows, version: version, bySubject: map[subject][]*Record{}, lessons: map[subject][]*Record{}, undone: map[string]bool{}}
	// A writer cannot name a lesson that another adds at the same moment, so the incident's ID also takes it back.
	taughtBy := map[string][]string{}
	for i := range rows {
		r, err := readRecord(&rows[i])
		if err != nil {
			return nil, err
		}
		l.Records = append(l.Records, r)
		undoes := r.Undoes
		if r.Lesson != nil {
			taughtBy[r.Incident] = append(taughtBy[r.Incident], r.ID)
		} else if r.Verb.takesLessonsBack() {
			undoes = slices.Concat(undoes, taughtBy[r.Incident])
		}
		for _, id := range undoes {
			l.undone[id] = true
		}
	}
	for _, r := range l.Records {
		if r.Window != nil && !l.undone[r.ID] {
			l.ignore = append(l.ignore, r.ignoreRules()...)
		}
		if r.Event == nil {
			continue
		}
		key := subject{r.Event.Kind, r.Event.Suspect}
		l.bySubject[key] = append(l.bySubject[key], r)
		if r.Lesson != nil && !l.undone[r.ID] {
			l.lessons[key] = append(l.lessons[key], r)
		}
	}
	return l, nil
}

// takesLessonsBack reports whether the verb says that the incident is no false alarm after all.
func (v Verb) takesLessonsBack() bool { return v == Reopen || v == Ack }

// Version returns a key that changes whenever the effect of the log does: with
// each record, and when a mute or a window runs out. It is empty if the log is.
func (l *Log) Version(now time.Time) string {
	expired := 0
	for _, r := range l.Records {
		if r.Verb == Mute && !now.Before(r.Until) || r.Window != nil && !now.Before(r.Window.Until) {
			expired++
		}
	}
	if expired == 0 {
		return l.version
	}
	return fmt.Sprint(l.version, "-", expired)
}

// AddTo makes a merger apply the log as it stands at a time of the wall clock.
func (l *Log) AddTo(b *detect.Background, now time.Time) {
	if len(l.Records) == 0 {
		return
	}
	b.Ignore, b.Taught = l.ignore, l.taughtLinks
	b.Decide = func(incidents []*detect.Incident) { l.decide(incidents, now) }
}

// Append stores records after those of the log, all or none.
func (l *Log) Append(ctx context.Context, s *store.Store, dataset string, records ...*Record) error {
	rows, err := l.nextRows(dataset, records)
	if err != nil {
		return err
	}
	return s.AddTriage(ctx, rows...)
}

func (l *Log) nextRows(dataset string, records []*Record) ([]store.TriageRow, error) {
	var sequence uint64
	if n := len(l.rows); n > 0 {
		sequence = l.rows[n-1].Sequence
	}
	var rows []store.TriageRow
	for _, r := range records {
		sequence++
		row, err := r.row(dataset, sequence)
		if err != nil {
			return nil, err
		}
		rows = append(rows, row)
	}
	return rows, nil
}
