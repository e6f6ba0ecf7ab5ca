package alert

import (
	"maps"
	"slices"
	"time"

	"github.com/leakscope/leakscope/analytics/detect"
	"github.com/leakscope/leakscope/internal/file/statefile"
	"github.com/leakscope/leakscope/internal/serve/incidents"
	"github.com/leakscope/leakscope/internal/serve/notify"
)

const (
	// stateVersion is the version of the state file that is written. Every
	// earlier one must stay readable, so the JSON keys of [state] never change.
	stateVersion = 1
	// keepUnseen is how long a record outlives the last Situation that held its subject.
	keepUnseen = 7 * 24 * time.Hour
	// upkeepInterval is how often the last-seen times are saved and old records dropped.
	upkeepInterval = time.Hour
)

// state is the content of the state file: which alerts were sent, and which are about to be.
type state struct {
	// Incidents is keyed by incident ID.
	Incidents map[string]*incidentRecord `json:"incidents"`
	// Silenced has, by ID, the incidents whose pages were resolved because they were ignored or muted.
	Silenced map[string]silencedRecord `json:"silenced,omitempty"`
	// Conditions holds those that are raised, and when each was last seen.
	Conditions map[string]time.Time `json:"conditions"`
	// Tables holds those that a baseline has reported, and when each was last seen.
	Tables map[string]time.Time `json:"tables"`
	Limit  limiter              `json:"limit"`
	Digest pendingDigest        `json:"digest"`
	// WatchedSince is when the next baseline first had a watched incident to report.
	WatchedSince time.Time `json:"watched_since,omitzero"`
	// Relayed holds, by key, the troubles whose start [Tracker.relay] has passed on.
	Relayed map[string]*relayed `json:"relayed,omitempty"`
	// Shared names the destinations that the general tracker serves.
	Shared []string `json:"shared,omitempty"`
	// Unposted is saved in one write with the records that mark these alerts as
	// sent, so a crash can neither lose an alert nor have it raised again.
	Unposted []*notify.Message `json:"unposted,omitempty"`
}

// incidentRecord says which alerts were sent for one incident.
type incidentRecord struct {
	// Severity is the highest that an alert has given.
	Severity detect.Severity `json:"severity"`
	Ended    bool            `json:"ended,omitempty"`
	Resumed  bool            `json:"resumed,omitempty"`
	// ListedOnly is set if the incident has had no alert of its own, only a line
	// in a digest or the baseline. Its end then goes into a digest too.
	ListedOnly bool `json:"listed,omitempty"`
	// OverSince is when the tracker first saw that the incident was over. The
	// incident's own end will not do: replayed routes may be years old.
	OverSince time.Time `json:"over,omitzero"`
	LastSeen  time.Time `json:"seen"`

	// Unseen is set once an alert has said that sight was lost, until sight
	// returns. UnseenSince is to that what OverSince is to the end.
	Unseen      bool      `json:"unseen,omitempty"`
	UnseenSince time.Time `json:"unseen_since,omitzero"`
	UnseenLimit limiter   `json:"unseen_limit,omitzero"`
	// awaited is set from a restart until the incident is in sight.
	awaited bool
	// EndedWith is how many prefixes it had when its end was last sent.
	EndedWith int `json:"ended_with,omitempty"`
	// Rebuilt is set if alerts may have been sent under a record that was lost.
	Rebuilt bool `json:"rebuilt,omitempty"`
	// Keys are those under which its alerts were sent, if the incident has since
	// changed its ID or joined another. Otherwise its key is its ID.
	Keys []string `json:"keys,omitempty"`
	// Rejoins counts the times that it had ended, and joined an incident that had not.
	Rejoins int `json:"rejoins,omitempty"`
	// Outgrew is the last action of triage that an alert has said the incident has outgrown.
	Outgrew string `json:"outgrew,omitempty"`
	// Watched is nil in a record of release 1.0.0.
	Watched *watchedRecord `json:"watched,omitempty"`
}

// silencedRecord outlives an incident's record, so that the alerts of a later page get IDs of their own.
type silencedRecord struct {
	Pages    int       `json:"pages"`
	LastSeen time.Time `json:"seen"`
}

// newRecord returns the record of an incident that an alert is about to name.
func (t *Tracker) newRecord(in *incidents.Summary) *incidentRecord {
	record := &incidentRecord{Severity: in.Severity, LastSeen: t.now, Rebuilt: t.recordsLost, Watched: new(watchedRecord)}
	record.Watched.add(watchedOf(in))
	record.takeOutgrown(in)
	t.state.Incidents[in.ID] = record
	return record
}

// takeOutgrown reports, once for each action, that an incident has grown worse since it was dealt with.
func (r *incidentRecord) takeOutgrown(in *incidents.Summary) bool {
	if !in.Outgrown || r.Outgrew == in.Action {
		return false
	}
	r.Outgrew = in.Action
	return true
}

func loadState(path string, setAside func(statefile.Aside)) (s state, err error) {
	err = statefile.LoadOrSetAside(path, stateVersion, &s, setAside)
	if s.Incidents == nil {
		s.Incidents = map[string]*incidentRecord{}
	}
	if s.Silenced == nil {
		s.Silenced = map[string]silencedRecord{}
	}
	if s.Conditions == nil {
		s.Conditions = map[string]time.Time{}
	}
	if s.Tables == nil {
		s.Tables = map[string]time.Time{}
	}
	if s.Relayed == nil {
		s.Relayed = map[string]*relayed{}
	}
	maps.DeleteFunc(s.Relayed, func(_ string, r *relayed) bool { return r == nil })
	maps.DeleteFunc(s.Incidents, func(_ string, r *incidentRecord) bool { return r == nil })
	s.Unposted = slices.DeleteFunc(s.Unposted, func(m *notify.Message) bool { return m == nil })
	return s, err
}

// Recall takes the incidents that a starting daemon has found in its store. Those
// that went out of sight stay there for good, and so outlive their records. They
// get new ones, or each start would open them again.
func (t *Tracker) Recall(now time.Time, stored []*incidents.Summary) {
	t.now = now.UTC()
	for _, record := range t.state.Incidents {
		record.UnseenSince, record.awaited = time.Time{}, true // The routers get the whole wait in which to return.
	}
	for _, in := range stored {
		if (in.Over || in.Unseen) && now.Sub(in.Last) > keepUnseen && t.findRecord(in) == nil {
			record := t.newRecord(in)
			record.Ended, record.Unseen, record.ListedOnly = in.Over, in.Unseen, true
			t.dirty = true
		}
	}
}

// save writes the state file if the state has changed.
func (t *Tracker) save() error {
	if !t.dirty {
		return nil
	}
	if err := statefile.Save(t.path, stateVersion, &t.state); err != nil {
		return err
	}
	t.dirty = false
	return nil
}

// refreshed returns the new last-seen time of a record whose subject is in the
// Situation. It moves in steps, so that not every update writes the file.
func (t *Tracker) refreshed(lastSeen time.Time) time.Time {
	if t.since(lastSeen) < upkeepInterval {
		return lastSeen
	}
	t.dirty = true
	return t.now
}

// dropOldRecords forgets what no Situation has held for keepUnseen.
func (t *Tracker) dropOldRecords() {
	if t.since(t.lastDrop) < upkeepInterval {
		return
	}
	t.lastDrop = t.now
	old := func(_ string, lastSeen time.Time) bool { return t.now.Sub(lastSeen) > keepUnseen }
	maps.DeleteFunc(t.state.Incidents, func(id string, r *incidentRecord) bool { return old(id, r.LastSeen) })
	maps.DeleteFunc(t.state.Silenced, func(id string, r silencedRecord) bool { return old(id, r.LastSeen) })
	maps.DeleteFunc(t.state.Tables, old)
	maps.DeleteFunc(t.state.Conditions, old)
	maps.DeleteFunc(t.state.Relayed, func(_ string, r *relayed) bool { return t.now.Sub(r.At) > keepRelayed })
}
