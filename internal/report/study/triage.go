package study

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/leakscope/leakscope/analytics/detect"
	"github.com/leakscope/leakscope/internal/triage"
)

func (s *Study) loadTriage(ctx context.Context) (*triage.Log, error) {
	log, err := triage.Load(ctx, s.store, s.Dataset, s.lastTriage.Load())
	if err == nil {
		s.lastTriage.Store(log)
	}
	return log, err
}

// TriageVersion changes with each action, and when a mute runs out. It is empty if there has been no action.
func (r *Reader) TriageVersion() (string, error) {
	log, err := r.TriageLog()
	if err != nil {
		return "", err
	}
	return log.Version(r.began), nil
}

// TriageRules returns a line for each state, lesson and maintenance window that holds.
func (r *Reader) TriageRules(context.Context) ([]string, error) {
	log, err := r.TriageLog()
	if err != nil {
		return nil, err
	}
	return log.InForce(r.began), nil
}

// addTriage adds the store's rules to a background, and the clock by which rules run out.
func (r *Reader) addTriage(ctx context.Context, b *detect.Background, live daemons) error {
	log, err := r.TriageLog()
	if err != nil {
		return err
	}
	log.AddTo(b, r.began)
	if !live.anyRunning() || len(b.Ignore)+len(r.Detect.Ignore) == 0 {
		return nil
	}
	// A source in sight is a live feed, or has a recent file.
	files, err := r.spansBySource(ctx, r.began.Add(-publishingDelay))
	b.Clock = func(source string) time.Time {
		if spans := files[source]; len(spans) > 0 {
			return spans[len(spans)-1].Last
		}
		return r.began
	}
	return err
}

// Acted is an incident after an action.
type Acted struct {
	detect.Incident
	// Untouched counts the incidents that were folded under it, and keep their own states.
	Untouched int `json:"-"`
}

// Act carries out a request for all of its incidents or none, and returns them as they then are.
// The error is a [triage.Mistake] or [ErrNotFound] if the fault is the request's.
// Like every method that changes the store, it leaves r out of date.
func (r *Reader) Act(ctx context.Context, q triage.Request) ([]Acted, error) {
	if err := q.Check(r.began); err != nil {
		return nil, err
	}
	records, untouched, err := r.recordsOf(ctx, &q)
	if err != nil {
		return nil, err
	}
	after, err := r.record(ctx, records...)
	if err != nil {
		return nil, err
	}
	all, err := after.Incidents(ctx, Filter{Ignored: true})
	if err != nil {
		return nil, fmt.Errorf("the action is stored, but its result cannot be read: %w", err)
	}
	var acted []Acted
	for _, record := range records {
		if i := indexOfID(all, record.Incident); i >= 0 {
			acted = append(acted, Acted{all[i], untouched[record.Incident]})
		}
	}
	return acted, nil
}

// recordsOf also counts, by ID, the folded incidents that the request leaves alone.
func (r *Reader) recordsOf(ctx context.Context, q *triage.Request) (records []*triage.Record, untouched map[string]int, err error) {
	log, err := r.TriageLog()
	if err != nil {
		return nil, nil, err
	}
	all, err := r.Incidents(ctx, Filter{Ignored: true})
	if err != nil {
		return nil, nil, err
	}
	var targets []*detect.Incident
	for _, id := range q.IDs {
		i := indexOfID(all, id)
		if i < 0 {
			return nil, nil, r.notFound(id)
		}
		if !slices.Contains(targets, &all[i]) {
			targets = append(targets, &all[i])
		}
	}
	leads, untouched := map[string]string{}, map[string]int{}
	folded := map[string][]string{}
	for _, lead := range slices.Clone(targets) {
		for i := range all {
			switch in := &all[i]; {
			case in.LeadID != lead.ID && !log.WasFolded(in, lead), slices.Contains(targets, in):
				continue
			case q.Folded:
				targets, leads[in.ID] = append(targets, in), lead.ID
			default:
				untouched[lead.ID]++
			}
			folded[lead.ID] = append(folded[lead.ID], all[i].ID)
		}
	}
	watched, err := r.asTheDaemonSees(ctx)
	if err != nil {
		return nil, nil, err
	}
	for _, in := range targets {
		if i := indexOfID(watched, in.ID); i >= 0 && watched[i].Watched {
			in = &watched[i]
		}
		record, err := q.Record(in, leads[in.ID], r.began)
		if err != nil {
			return nil, nil, err
		}
		record.Folded = folded[in.ID]
		records = append(records, record)
	}
	return records, untouched, nil
}

// asTheDaemonSees returns the incidents under the stored watch list, if r has none of its own.
// Without that, a daemon would take a watched incident for worse than the one that was dismissed.
func (r *Reader) asTheDaemonSees(ctx context.Context) ([]detect.Incident, error) {
	if !r.Detect.Watch.IsEmpty() {
		return nil, nil
	}
	watch, err := r.StoredWatchList(ctx)
	if err != nil || watch.IsEmpty() {
		return nil, err
	}
	return r.WithWatchList(watch).NewReader(ctx).Incidents(ctx, Filter{Ignored: true})
}

// record stores records, and returns a reader that sees them.
func (r *Reader) record(ctx context.Context, records ...*triage.Record) (*Reader, error) {
	log, err := r.TriageLog()
	if err != nil {
		return nil, err
	}
	if err := log.Append(ctx, r.store, r.Dataset, records...); err != nil {
		return nil, err
	}
	if err := r.RefreshView(ctx); err != nil {
		r.log.Warn("the action is stored, but " + err.Error())
	}
	return r.NewReader(ctx), nil
}

// recordRule is record for records about rules, which it returns in words.
func (r *Reader) recordRule(ctx context.Context, records []*triage.Record) ([]triage.Entry, error) {
	after, err := r.record(ctx, records...)
	if err != nil {
		return nil, err
	}
	log, err := after.TriageLog()
	if err != nil {
		return nil, err
	}
	return log.Entries(func(stored *triage.Record) bool {
		return slices.ContainsFunc(records, func(added *triage.Record) bool { return added.ID == stored.ID })
	}), nil
}

// AddMaintenance keeps maintenance windows in the store.
func (r *Reader) AddMaintenance(ctx context.Context, by, note string, windows ...triage.Window) ([]triage.Entry, error) {
	var records []*triage.Record
	for _, w := range windows {
		record, err := triage.Maintenance(w, by, note, r.began)
		if err != nil {
			return nil, err
		}
		records = append(records, record)
	}
	return r.recordRule(ctx, records)
}

// Forget takes back lessons and maintenance windows by their IDs.
func (r *Reader) Forget(ctx context.Context, by, note string, ids ...string) ([]triage.Entry, error) {
	log, err := r.TriageLog()
	if err != nil {
		return nil, err
	}
	var records []*triage.Record
	for _, id := range ids {
		record, err := log.Forget(id, by, note, r.began)
		if err != nil {
			return nil, err
		}
		records = append(records, record)
	}
	return r.recordRule(ctx, records)
}

// History returns what has been done about some incidents, or with no IDs all that has been done.
// It knows an ID whose incident is no longer in the store.
func (r *Reader) History(ctx context.Context, ids ...string) ([]triage.Entry, error) {
	log, err := r.TriageLog()
	if err != nil {
		return nil, err
	}
	actions, named := map[string]bool{}, map[string]bool{}
	for _, id := range ids {
		in, err := r.Incident(ctx, id)
		id = tidyID(id)
		gone := errors.Is(err, ErrNotFound) && slices.ContainsFunc(log.Records, func(r *triage.Record) bool { return r.Incident == id })
		if err != nil && !gone {
			return nil, err
		}
		for _, id := range append([]string{id, in.ID}, in.Aliases...) {
			named[id] = id != ""
		}
		if in.Triage != nil {
			for _, a := range in.Triage.History {
				actions[a.ID] = true
			}
		}
	}
	return log.Entries(func(r *triage.Record) bool { return len(ids) == 0 || actions[r.ID] || named[r.Incident] }), nil
}

// TriageSummary says which evidence the dismissed incidents had, among all that pass the filter, ignored or not.
func (r *Reader) TriageSummary(ctx context.Context, f Filter) (triage.Summary, error) {
	f.Ignored = true
	incidents, err := r.Incidents(ctx, f)
	return triage.Summarise(incidents), err
}
