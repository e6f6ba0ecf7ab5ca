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
	// Classes, Sources and States, unless empty, keep the incidents that have one of them.
	// To ask for a state that silences an incident is to ask for it although it is ignored.
	Classes []detect.Class
	Sources []string
	States  []detect.State
	// Began keeps only the incidents that began in the time, and not all that were going on in it.
	Began bool
}

// Matches reports whether an incident was seen within the window and
// passes every other condition.
func (f Filter) Matches(in *detect.Incident) bool {
	switch {
	case f.Kind != 0 && in.Kind != f.Kind, in.Severity < f.MinSeverity:
		return false
	case in.Ignored && !f.Ignored && (len(f.States) == 0 || in.State < detect.StateDismissed):
		return false
	case !anyOrHas(f.Classes, in.Class), !anyOrHas(f.States, in.State), !anyOrHas(f.Sources, in.Sources...):
		return false
	case f.Began && in.Start.Before(f.From):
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

// anyOrHas reports whether wanted is empty, or has one of the values.
func anyOrHas[T comparable](wanted []T, values ...T) bool {
	return len(wanted) == 0 || slices.ContainsFunc(values, func(v T) bool { return slices.Contains(wanted, v) })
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
