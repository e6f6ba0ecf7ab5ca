package rpkifeed

import (
	"strings"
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
	// Counts counts the payloads in use, so it is zero once they have expired.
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
	// Warnings count the faulty records of its data, which were mended or left out.
	Warnings []string `json:"warnings,omitempty"`
	// MissingASPAs is a clause that warns of global data without ASPAs, or "".
	MissingASPAs string `json:"-"`
}

// ProblemKind identifies a [Problem] of a source for as long as it lasts.
type ProblemKind string

// The kinds of problem.
const (
	Unreadable     ProblemKind = "unreadable"      // the latest read failed
	Purged         ProblemKind = "purged"          // its data expired and is no longer used
	Old            ProblemKind = "old"             // its data is older than Config.MaxAge
	Shrank         ProblemKind = "shrank"          // it lost Config.ShrinkPercent of one kind of payload, or of a trust anchor's VRPs
	AnchorVanished ProblemKind = "anchor_vanished" // it lost all VRPs of a trust anchor
)

// Problem is trouble with a source that merits an alert.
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
	// The data from before a restart does not say which source gave what, so
	// the first source in use reports what is missing of it.
	resumedGaps := f.resumed.Gaps()
	for i, s := range f.sources {
		all[i] = s.status(f.cfg.MaxAge, resumedGaps, now)
		if s.inUse() {
			resumedGaps = nil
		}
	}
	return all
}

func (s *source) status(maxAge time.Duration, resumedGaps []rpki.Gap, now time.Time) Status {
	st := Status{Name: s.name, Kind: s.kind, Detail: s.detail, DataTime: s.data.Time(), LastRead: s.lastRead.UTC()}
	if s.err != nil {
		st.LastError = s.err.Error()
		st.Problems = append(st.Problems, Problem{Unreadable, "it cannot be read: " + st.LastError})
	}
	if s.purged {
		st.Problems = append(st.Problems, Problem{Purged, "its data expired and is no longer used; the last good read was at " + st.LastRead.Format(time.RFC3339)})
	}
	if !s.inUse() {
		return st
	}
	st.Counts = s.data.Counts()
	st.PurgeAt = st.LastRead.Add(s.expire)
	if maxAge > 0 && !st.DataTime.IsZero() && now.Sub(st.DataTime) > maxAge {
		st.Problems = append(st.Problems, Problem{Old, "its data is older than serve.rpki.max_age; it dates from " + st.DataTime.Format(time.RFC3339)})
	}
	gaps := s.data.Gaps()
	if len(gaps) == 0 {
		gaps = resumedGaps
	}
	st.Problems = append(st.Problems, lossProblems(gaps)...)
	st.Warnings, st.MissingASPAs = s.warnings, s.missingASPAs
	return st
}

// ProblemText joins the texts of the source's problems. It is empty if there are none.
func (s *Status) ProblemText() string {
	texts := make([]string, len(s.Problems))
	for i, p := range s.Problems {
		texts[i] = p.Text
	}
	return strings.Join(texts, "; ")
}
