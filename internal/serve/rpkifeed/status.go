package rpkifeed

import (
	"fmt"
	"maps"
	"slices"
	"time"

	"github.com/leakscope/leakscope/rpki"
)

// Kind is the kind of a source.
type Kind string

// The kinds of source.
const (
	Cache      Kind = "rtr"
	File       Kind = "file"
	URL        Kind = "url"
	Function   Kind = "validator"
	Exceptions Kind = "slurm"
)

// Status describes one source.
type Status struct {
	// Name holds no credentials.
	Name string `json:"name"`
	Kind Kind   `json:"kind"`
	// Detail gives an RTR cache's version and serial.
	Detail string `json:"detail,omitempty"`
	// Counts is of the data in use, and so zero after a purge.
	rpki.Counts
	// DataTime is when the data was produced or, for a cache, last changed. It
	// is zero if the data has no date.
	DataTime time.Time `json:"data_time,omitzero"`
	// LastRead is the last good read, and PurgeAt when its data expires.
	LastRead time.Time `json:"last_read,omitzero"`
	PurgeAt  time.Time `json:"purge_at,omitzero"`
	// LastError is empty if the latest read was good.
	LastError string `json:"last_error,omitempty"`
	// Problems are the conditions that hold now, at most one of each kind.
	Problems []Problem `json:"problems,omitempty"`
}

// ProblemKind identifies a [Problem] of a source for as long as it lasts.
type ProblemKind string

// The kinds of problem.
const (
	Unreadable     ProblemKind = "unreadable"
	Purged         ProblemKind = "purged"
	Old            ProblemKind = "old"
	Shrank         ProblemKind = "shrank"
	AnchorVanished ProblemKind = "anchor_vanished"
)

// Problem is a condition that an operator should hear of once.
type Problem struct {
	Kind ProblemKind `json:"kind"`
	// Text is a clause for a person. It does not name the source.
	Text string `json:"text"`
}

// Status describes every source as of now.
func (f *Feed) Status() []Status {
	f.mu.Lock()
	defer f.mu.Unlock()
	now := time.Now()
	all := make([]Status, len(f.sources))
	for i, s := range f.sources {
		all[i] = s.status(f.cfg.MaxAge, now)
	}
	return all
}

func (s *source) status(maxAge time.Duration, now time.Time) Status {
	st := Status{Name: s.name, Kind: s.kind, Detail: s.detail, DataTime: s.data.Time(), LastRead: s.lastRead.UTC()}
	if s.err != nil {
		st.LastError = s.err.Error()
		st.Problems = append(st.Problems, Problem{Unreadable, "it cannot be read: " + st.LastError})
	}
	if s.purged {
		st.Problems = append(st.Problems, Problem{Purged, "its data expired and is no longer used; the last good read was at " + st.LastRead.Format(time.RFC3339)})
	}
	if s.data == nil || s.purged {
		return st
	}
	st.Counts, st.PurgeAt = s.data.Counts(), st.LastRead.Add(s.expire)
	if maxAge > 0 && !st.DataTime.IsZero() && now.Sub(st.DataTime) > maxAge {
		st.Problems = append(st.Problems, Problem{Old, "its data dates from " + st.DataTime.Format(time.RFC3339)})
	}
	if s.health.lossStands(now) {
		st.Problems = append(st.Problems, s.health.loss)
	}
	return st
}

const (
	// lossMemory is how long a loss is a problem, before it is the new normal.
	lossMemory = 24 * time.Hour
	// leastLoss keeps the everyday edits of a small data set from being a problem.
	leastLoss = 10
)

// sizes is what is compared to notice a loss.
type sizes struct {
	rpki.Counts
	anchors map[string]int
}

func sizesOf(snap *rpki.Snapshot) sizes {
	s := sizes{snap.Counts(), map[string]int{}}
	for v := range snap.VRPs() {
		s.anchors[v.TA]++
	}
	delete(s.anchors, "")
	return s
}

// health compares a source's data with the last that showed no loss.
type health struct {
	normal, latest sizes
	loss           Problem
	// since is zero while there is no loss.
	since time.Time
}

func (h *health) lossStands(now time.Time) bool {
	return !h.since.IsZero() && now.Sub(h.since) < lossMemory
}

func (h *health) observe(current sizes, shrinkPercent int, now time.Time) {
	if !h.lossStands(now) {
		h.normal, h.since = h.latest, time.Time{}
	}
	h.latest = current
	var lost bool
	h.loss, lost = h.normal.lossTo(current, shrinkPercent)
	if !lost {
		h.since = time.Time{}
	} else if h.since.IsZero() {
		h.since = now
	}
}

// lossTo returns one problem, as a vanished anchor explains the shrinking too.
func (s sizes) lossTo(current sizes, shrinkPercent int) (Problem, bool) {
	for _, anchor := range slices.Sorted(maps.Keys(s.anchors)) {
		if current.anchors[anchor] == 0 {
			return Problem{AnchorVanished, fmt.Sprintf("all %d ROA payloads of trust anchor %q vanished", s.anchors[anchor], anchor)}, true
		}
	}
	for _, kind := range []struct {
		name          string
		before, after int
	}{{"ROA payloads", s.VRPs, current.VRPs}, {"ASPAs", s.ASPAs, current.ASPAs}, {"prefix lists", s.PrefixLists, current.PrefixLists}} {
		lost := kind.before - kind.after
		if shrinkPercent > 0 && lost > 0 && 100*lost >= shrinkPercent*kind.before && (lost >= leastLoss || kind.after == 0) {
			return Problem{Shrank, fmt.Sprintf("its %s fell from %d to %d", kind.name, kind.before, kind.after)}, true
		}
	}
	return Problem{}, false
}
