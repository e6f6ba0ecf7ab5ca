package serve

import (
	"context"
	"errors"
	"io/fs"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/leakscope/leakscope/analytics/detect"
	"github.com/leakscope/leakscope/internal/file/statefile"
	"github.com/leakscope/leakscope/internal/report/study"
	"github.com/leakscope/leakscope/internal/serve/alert"
	"github.com/leakscope/leakscope/internal/serve/incidents"
	"github.com/leakscope/leakscope/internal/serve/source"
)

const (
	troubleFile    = "troubles.json"
	troubleVersion = 1
	// troubleInterval is how often the daemon's health is looked at.
	troubleInterval = 500 * time.Millisecond
	// troubleBeat is how often the file is written while a trouble goes on, so that a reader can tell a dead daemon.
	troubleBeat = time.Minute
	// troublesKept is enough for a monthly report. maxTroubles bounds the troubles, and likewise the rises.
	troublesKept = 40 * 24 * time.Hour
	maxTroubles  = 5000
)

// savedTroubles is the content of the file.
type savedTroubles struct {
	study.DaemonLog
	Updated time.Time `json:"updated"`
}

// endWithDaemon ends the troubles that a killed daemon left open. It would have saved their
// end at once, so they lasted until it died, which was before its next beat.
func (s *savedTroubles) endWithDaemon(now time.Time) {
	t := s.Updated.Add(troubleBeat)
	if now.Before(t) {
		t = now.UTC().Truncate(time.Second)
	}
	for i := range s.Troubles {
		if s.Troubles[i].To.IsZero() {
			s.Troubles[i].To = t
		}
	}
}

// troubleLog records for scheduled reports what the store cannot tell them afterwards: when
// a source or the RPKI data was in trouble, and when an incident's severity rose.
type troubleLog struct {
	*shared
	mu    sync.Mutex
	saved savedTroubles
	// severities has that of each current incident at the last look.
	severities map[string]detect.Severity
	unsaved    bool
	failing    bool
}

func openTroubleLog(sh *shared) (*troubleLog, error) {
	l := &troubleLog{shared: sh}
	err := statefile.LoadOrSetAside(sh.statePath(troubleFile), troubleVersion, &l.saved,
		sh.noteSetAside("The next scheduled reports may leave out earlier trouble with routers and RPKI sources."))
	l.saved.endWithDaemon(sh.Now())
	return l, err
}

// readTroubles is for a process other than the daemon.
func readTroubles(stateDir string, now time.Time) study.DaemonLog {
	var saved savedTroubles
	err := statefile.Load(filepath.Join(stateDir, troubleFile), troubleVersion, &saved)
	if err != nil && !errors.Is(err, fs.ErrNotExist) {
		return study.DaemonLog{Unreadable: err.Error()}
	}
	if now.Sub(saved.Updated) > 3*troubleBeat {
		saved.endWithDaemon(now)
	}
	return saved.DaemonLog
}

func (l *troubleLog) read() study.DaemonLog {
	l.mu.Lock()
	defer l.mu.Unlock()
	return study.DaemonLog{Troubles: slices.Clone(l.saved.Troubles), Rises: slices.Clone(l.saved.Rises)}
}

// run keeps the log until ctx ends.
func (l *troubleLog) run(ctx context.Context, d *Daemon) {
	every(ctx, troubleInterval, func() {
		status := d.Status()
		if d.phase.Load() == running {
			l.update(troublesIn(status, d.setup.Load()), *d.alerts.latest.Load(), status.Time)
		}
	})
	l.update(nil, nil, l.Now().UTC())
}

// update takes the troubles and the incidents that there are now.
func (l *troubleLog) update(present []study.Trouble, current []*incidents.Summary, now time.Time) {
	l.mu.Lock()
	defer l.mu.Unlock()
	now = now.Truncate(time.Second)
	l.noteTroubles(present, now)
	l.noteRises(current, now)
	if !l.unsaved && (len(present) == 0 || now.Sub(l.saved.Updated).Abs() < troubleBeat) {
		return
	}
	expired, s := now.Add(-troublesKept), &l.saved
	excess := len(s.Troubles) - maxTroubles
	s.Troubles = slices.DeleteFunc(s.Troubles, func(t study.Trouble) bool {
		drop := !t.To.IsZero() && (excess > 0 || t.To.Before(expired))
		if drop {
			excess--
		}
		return drop
	})
	s.Rises = slices.DeleteFunc(s.Rises[max(0, len(s.Rises)-maxTroubles):], func(r study.Rise) bool { return r.Time.Before(expired) })
	s.Updated = now
	err := statefile.Save(l.statePath(troubleFile), troubleVersion, s)
	if err != nil && !l.failing {
		l.Log.Warn("cannot record the health of the sources; after a restart, a scheduled report may leave out their trouble", "error", err)
	}
	l.unsaved, l.failing = err != nil, err != nil
}

func (l *troubleLog) noteTroubles(present []study.Trouble, now time.Time) {
	for i := range l.saved.Troubles {
		known := &l.saved.Troubles[i]
		if !known.To.IsZero() {
			continue
		}
		same := func(t study.Trouble) bool { return t.Kind == known.Kind && t.Name == known.Name }
		if at := slices.IndexFunc(present, same); at >= 0 {
			known.Text = present[at].Text
			present = slices.DeleteFunc(slices.Clone(present), same)
		} else {
			known.To, l.unsaved = now, true
		}
	}
	for i, t := range present {
		if slices.ContainsFunc(present[:i], func(other study.Trouble) bool { return other.Kind == t.Kind && other.Name == t.Name }) {
			continue
		}
		if t.From.IsZero() || t.From.After(now) {
			t.From = now
		}
		t.From = t.From.UTC().Truncate(time.Second)
		l.saved.Troubles, l.unsaved = append(l.saved.Troubles, t), true
	}
}

func (l *troubleLog) noteRises(current []*incidents.Summary, now time.Time) {
	severities := make(map[string]detect.Severity, len(current))
	for _, in := range current {
		severities[in.ID] = in.Severity
		if was, known := l.severities[in.ID]; known && was < in.Severity {
			l.saved.Rises, l.unsaved = append(l.saved.Rises, study.Rise{ID: in.ID, Time: now, From: was}), true
		}
	}
	l.severities = severities
}

// troublesIn returns what keeps routes from being seen or validated. One has a start only if it began before it was noticed.
func troublesIn(s *Status, settings *setup) (found []study.Trouble) {
	add := func(kind study.TroubleKind, name, text string, since time.Time) {
		found = append(found, study.Trouble{Window: study.Window{From: since}, Kind: kind, Name: name, Text: text})
	}
	for i := range s.Sources {
		feed := &s.Sources[i]
		limit, since := settings.silentAfter(feed.Name), feed.Since
		if feed.Streaming && since.Before(s.Started) {
			since = s.Started // After a crash it is the time of the last checkpoint, when the router was connected.
		}
		switch {
		case !feed.Connected && feed.Problem != "":
			add(study.SourceDown, feed.Name, feed.Problem, since)
		case !feed.Connected:
			add(study.SourceDown, feed.Name, "it was not connected", since)
		case feed.Via != "" || !feed.Streaming:
		case len(feed.Peers) > 0 && !slices.ContainsFunc(feed.Peers, func(p source.Peer) bool { return p.State.Established() }):
			add(study.SourceDown, feed.Name, "all its BGP sessions were down", time.Time{})
		case limit > 0 && !feed.LastMessage.IsZero() && s.Time.Sub(feed.LastMessage) > limit:
			add(study.SourceDown, feed.Name, "it was connected, but silent for longer than silent_after", feed.LastMessage)
		}
	}
	for _, p := range s.allProblems() {
		switch {
		case p.Warning, slices.ContainsFunc(found, func(t study.Trouble) bool { return t.Name == p.Name && t.Text == p.Text }):
		case string(p.Kind) == string(alert.FeedFault):
			add(study.SourceFault, p.Name, p.Text, time.Time{})
		case strings.HasPrefix(string(p.Kind), "rpki."):
			add(study.RPKIFault, p.Name, p.Text, time.Time{})
		}
	}
	for _, r := range s.RPKI {
		if r.LastRead.IsZero() {
			add(study.RPKIFault, r.Name, "it had not yet been read", time.Time{})
		}
	}
	return found
}
