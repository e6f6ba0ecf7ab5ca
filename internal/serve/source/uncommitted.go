package source

import (
	"github.com/leakscope/leakscope/analytics/detect"
	"github.com/leakscope/leakscope/internal/serve/incidents"
)

// uncommitted lets the observations of [Files] reach alerts ahead of the store,
// as a stream's do, although the commit that holds them may still fail.
type uncommitted struct {
	incidents *incidents.Current
	source    string
	// otherwise has, for each observation that has gone ahead, the version that
	// holds if no commit confirms it.
	otherwise map[string]detect.Observation
}

// share passes on the open observations of a commit that is about to be made.
// An end waits for the commit, or this could happen:
//
//	12:00  a file ends a hijack, and incident.ended is sent
//	12:00  the daemon is stopped before the commit, so the store has the hijack open
//	12:01  the daemon starts, and sends a false incident.resumed
func (u *uncommitted) share(found []detect.Observation) {
	held := map[string]detect.Observation{}
	for _, o := range u.incidents.OfSource(u.source) {
		held[o.Key] = o
	}
	for _, o := range found {
		if !o.End.IsZero() {
			continue
		}
		before, known := held[o.Key]
		if known && before.Revision >= o.Revision {
			continue
		}
		if !known {
			before = o
			before.End = o.Last
		}
		if _, ahead := u.otherwise[o.Key]; !ahead {
			u.otherwise[o.Key] = before
		}
		u.incidents.SetStored(o)
	}
}

// confirm takes the observations of a commit that has been made.
func (u *uncommitted) confirm(committed []detect.Observation) {
	for _, o := range committed {
		if _, ahead := u.otherwise[o.Key]; ahead {
			delete(u.otherwise, o.Key)
			u.incidents.SetStored(o)
		}
	}
	u.incidents.AddStored(committed)
}

// takeBack undoes what no commit has confirmed. It is for when no more work is
// to be repeated:
//
//	12:00  a file holds a route that is ROV invalid, and incident.opened is sent
//	12:00  its commit fails
//	12:05  a new ROA makes the route valid
//	12:06  the file is read again and committed, with no incident; so that one ends
func (u *uncommitted) takeBack() {
	for _, o := range u.otherwise {
		u.incidents.SetStored(o)
	}
	clear(u.otherwise)
}
