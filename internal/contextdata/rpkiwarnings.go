package contextdata

import (
	"fmt"
	"sync"
	"time"

	"github.com/leakscope/leakscope/internal/text/human"
	"github.com/leakscope/leakscope/rpki"
)

// aspaEra is the year from which the global RPKI always has ASPAs.
const aspaEra = 2024

// MissingASPAs returns a clause that warns of global RPKI data without any ASPA,
// or else "". t dates undated data.
func MissingASPAs(s *rpki.Snapshot, t time.Time) string {
	if !s.Time().IsZero() {
		t = s.Time()
	}
	counts := s.Counts()
	if counts.ASPAs > 0 || t.Year() < aspaEra || !isGlobal(s) {
		return ""
	}
	return fmt.Sprintf("has %s and no ASPA, so no path is checked against ASPAs; "+
		"Routinator needs enable-aspa, and only JSON and RTR version 2 carry them", human.Count(counts.VRPs, "ROA payload"))
}

// isGlobal reports whether the data is more than one network's own. An empty list
// of ASPAs makes paths look checked, so it is doubted sooner than none.
func isGlobal(s *rpki.Snapshot) bool {
	const registries = 5
	if n := s.Counts().VRPs; n >= 10_000 || n >= 1000 && s.HasASPAs() {
		return true
	}
	anchors := map[string]bool{}
	for v := range s.VRPs() {
		anchors[v.TA] = true
	}
	return len(anchors) >= registries
}

// WarnAboutRPKI makes the timelines warn when the RPKI data that they give is too
// old for the routes to count as evidence, or lacks ASPAs. They must then be asked
// only about the times of routes.
func (ts Timelines) WarnAboutRPKI(warn func(message string)) {
	if at := RPKI.Func(Timelines{RPKI.Kind: ts[RPKI.Kind]}); at != nil {
		ts[RPKI.Kind] = RPKI.Timeline((&rpkiWarner{timeline: at, warn: warn}).at)
	}
}

type rpkiWarner struct {
	timeline func(time.Time) (*rpki.Snapshot, time.Time, error)
	warn     func(string)

	mu sync.Mutex
	// oldID names the last snapshot that was called old.
	oldID         string
	warnedOfASPAs bool
}

func (w *rpkiWarner) at(t time.Time) (*rpki.Snapshot, time.Time, error) {
	s, until, err := w.timeline(t)
	if s == nil || err != nil {
		return s, until, err
	}
	w.mu.Lock()
	defer w.mu.Unlock()
	if text := MissingASPAs(s, t); text != "" && !w.warnedOfASPAs {
		w.warnedOfASPAs = true
		w.warn("the RPKI data " + text)
	}
	old := s.Time().AddDate(0, 0, 7).Add(time.Second)
	switch {
	case !s.Anachronistic(old):
	case t.Before(old) && (until.IsZero() || old.Before(until)):
		until = old // To be asked again then.
	case !t.Before(old) && w.oldID != s.ID():
		w.oldID = s.ID()
		w.warn(fmt.Sprintf("the RPKI data of %s is %s older than the routes of %s, so its verdicts are marked anachronistic and do not count as evidence; give an export of their time",
			s.Time().Format(time.DateOnly), human.Count(int64(t.Sub(s.Time()).Hours()/24), "day"), t.UTC().Format(time.DateOnly)))
	}
	return s, until, nil
}
