package study

import (
	"net/netip"
	"slices"
	"time"

	"github.com/leakscope/leakscope/analytics/detect"
	"github.com/leakscope/leakscope/rib"
)

// Window is the time from From up to, but not including, To. A zero bound is open.
type Window struct {
	From time.Time `json:"from,omitzero"`
	To   time.Time `json:"to,omitzero"`
}

// Filter selects incidents and ROAs. The zero value selects all that are not ignored.
type Filter struct {
	Window
	// Kind is zero for both kinds.
	Kind        detect.Kind
	MinSeverity detect.Severity
	// AS keeps what involves any of these, and Prefixes what overlaps any of these.
	AS       []rib.ASN
	Prefixes []netip.Prefix
	// Ignored also keeps the incidents that the ignore list silences.
	Ignored bool
}

// Matches reports whether an incident was seen within the window and
// passes every other condition.
func (f Filter) Matches(in *detect.Incident) bool {
	switch {
	case f.Kind != 0 && in.Kind != f.Kind, in.Severity < f.MinSeverity, in.Ignored && !f.Ignored:
		return false
	case !f.To.IsZero() && !in.Start.Before(f.To), in.End != nil && in.End.Before(f.From):
		return false
	case in.UnseenSince != nil && in.UnseenSince.Before(f.From):
		return false
	case in.ListsPartial:
		return true // It may involve any AS or prefix.
	}
	return (len(f.AS) == 0 || slices.ContainsFunc(f.AS, in.Involves)) &&
		(len(f.Prefixes) == 0 || slices.ContainsFunc(f.Prefixes, in.Overlaps))
}

// widen moves each bound that is set outwards.
func (w Window) widen(by time.Duration) Window {
	if !w.From.IsZero() {
		w.From = w.From.Add(-by)
	}
	if !w.To.IsZero() {
		w.To = w.To.Add(by)
	}
	return w
}

func (f Filter) overlaps(p netip.Prefix) bool {
	return len(f.Prefixes) == 0 || slices.ContainsFunc(f.Prefixes, p.Overlaps)
}
