package source

import (
	"log/slog"
	"maps"
	"os"
	"slices"
	"time"

	"github.com/leakscope/leakscope/analytics/detect"
	"github.com/leakscope/leakscope/internal/serve/incidents"
)

const (
	previewSuffix = ".preview"
	// refindWait is how long the files that a preview had judged get to be found
	// again after a restart.
	refindWait = 15 * time.Minute
)

// uncommitted lets the observations of [Files] reach alerts ahead of the store,
// as a stream's do, although the commit that holds them may still fail.
//
// Those of a preview are also saved in a file, or this could happen:
//
//	12:00  a file ends a hijack, and incident.ended is sent
//	12:00  the daemon is stopped before the commit, so the store has the hijack open
//	12:01  the daemon starts, and sends a false incident.resumed
type uncommitted struct {
	incidents    *incidents.Current
	source, path string
	log          *slog.Logger
	// ahead has, by key, the versions that the store may not agree with.
	ahead map[string]detect.Observation

	// previewed says that a preview has judged files up to until, so that commits
	// bring old news.
	previewed bool
	until     time.Time
	// giveUp is when to stop waiting for files that reach until.
	giveUp time.Time
}

// RestoreFiles brings back what a followed source had found and not yet stored.
// It must come after the store's observations are loaded, and before any alert.
func (g *Group) RestoreFiles(name string, log *slog.Logger) {
	previewed := g.restoreUncommitted(name, log).previewed
	header, _ := readCheckpointFile(g.filesPath(name, checkpointSuffix), nil) // The preview reports damage.
	if !previewed && g.silent(name, header.LastSeen) {
		g.setSight(name, false, header.Position.Clock)
	}
}

func (g *Group) restoreUncommitted(name string, log *slog.Logger) uncommitted {
	u := uncommitted{
		incidents: g.opts.Incidents, source: name, path: g.filesPath(name, previewSuffix), log: log,
		ahead: map[string]detect.Observation{},
	}
	header, err := readCheckpointFile(u.path, nil)
	if err != nil {
		g.setAside(u.path, err, log)
		return u
	}
	u.previewed, u.until, u.giveUp = true, header.Position.Clock, time.Now().Add(refindWait)
	u.note(header.Observations)
	u.incidents.SetStored(header.Observations...)
	return u
}

func (u *uncommitted) note(observations []detect.Observation) {
	for _, o := range observations {
		u.ahead[o.Key] = o
	}
}

// reached reports whether tables with a clock hold all that a preview has judged.
func (u *uncommitted) reached(clock time.Time) bool {
	return clock.Unix() >= u.until.Unix() || time.Now().After(u.giveUp)
}

// share passes on the open observations of a commit that is about to be made. An
// end waits for the commit or, if that fails or hangs, comes from the preview.
func (u *uncommitted) share(found []detect.Observation) {
	if u.previewed {
		return
	}
	held := map[string]uint64{}
	for _, o := range u.incidents.OfSource(u.source) {
		held[o.Key] = o.Revision
	}
	for _, o := range found {
		if revision, known := held[o.Key]; o.End.IsZero() && (!known || revision < o.Revision) {
			u.ahead[o.Key] = o
			u.incidents.SetStored(o)
		}
	}
}

// sharePreview passes on what a preview has found up to a clock. It does not, and
// returns false, while the preview is behind the one from before a restart.
func (u *uncommitted) sharePreview(found []detect.Observation, clock time.Time) bool {
	if !u.reached(clock) {
		return false
	}
	u.until = clock
	if len(found) == 0 {
		return true
	}
	u.note(found)
	header := checkpointHeader{Name: u.source, Observations: slices.Collect(maps.Values(u.ahead))}
	header.Position.Clock = clock
	if err := writeCheckpointFile(u.path, &header, nil); err != nil {
		u.log.Error("cannot save the incidents that the store lacks", "error", err)
	}
	u.incidents.SetStored(found...)
	return true
}

// confirm takes the observations of a commit that has been made.
func (u *uncommitted) confirm(committed []detect.Observation) {
	for _, o := range committed {
		_, wentAhead := u.ahead[o.Key]
		if u.previewed && !wentAhead {
			u.ahead[o.Key] = o // Settling passes it on.
		}
		if !u.previewed && wentAhead {
			delete(u.ahead, o.Key)
			u.incidents.SetStored(o)
		}
	}
	if !u.previewed {
		u.incidents.AddStored(committed)
	}
}

// due reports whether there is anything to settle now that the stored tables have
// reached a clock, and from when the stored observations are needed for it.
func (u *uncommitted) due(clock time.Time) (from time.Time, due bool) {
	from = time.Now()
	for _, o := range u.ahead {
		if o.Start.Before(from) {
			from = o.Start
		}
	}
	return from, (u.previewed || len(u.ahead) > 0) && u.reached(clock)
}

// settle puts the stored versions in the place of those that went ahead, and ends
// those that the store does not have:
//
//	12:00  a file holds a route that is ROV invalid, and incident.opened is sent
//	12:00  its commit fails
//	12:05  a new ROA makes the route valid
//	12:06  the file is read again and committed, with no incident; so that one ends
func (u *uncommitted) settle(stored []detect.Observation) {
	for _, o := range stored {
		if _, wentAhead := u.ahead[o.Key]; wentAhead && o.Source == u.source {
			delete(u.ahead, o.Key)
			u.incidents.SetStored(o)
		}
	}
	for _, o := range u.ahead {
		if o.End.IsZero() {
			o.End = o.Last
		}
		u.incidents.SetStored(o)
	}
	clear(u.ahead)
	u.previewed, u.until = false, time.Time{}
	_ = os.Remove(u.path) // There may be none, and one that stays is settled again.
}
