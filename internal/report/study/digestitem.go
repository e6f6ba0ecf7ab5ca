package study

import (
	"slices"
	"time"

	"github.com/leakscope/leakscope/analytics/detect"
)

// Item is an incident as it stood at the end of a period. Its End, UnseenSince, Examples and
// counts leave out what came later. Its score does not, nor its severity unless a daemon recorded that.
type Item struct {
	detect.Incident
	Section Section
	// Outlasts says that it changed after the period. PrefixCount is then the most that was held at once.
	Outlasts bool
	// Held counts the prefixes that it had at the end.
	Held int

	// The rest is what changed in the period, for an incident that began before it.

	// Before and After are the largest that it had been by the start and by the end. Before is set only if it grew.
	Before *detect.Size
	After  detect.Size
	// Was is its severity at the start, and is set only if that rose.
	Was *detect.Severity
	// Returned is when it came back after it had ended, and SeenAgain when it came back into sight.
	Returned, SeenAgain time.Time
	Triaged             bool
}

// Rise is a moment at which a daemon saw an incident's severity go up.
type Rise struct {
	ID   string          `json:"id"`
	Time time.Time       `json:"time"`
	From detect.Severity `json:"from"`
}

// newItem takes the rises in order of time. happened is false for an incident that was over throughout the period.
func newItem(in detect.Incident, w Window, rises []Rise) (item Item, happened bool) {
	end := orEndOfTime(w.To)
	item = Item{Incident: in, Outlasts: !in.Last.Before(end), Held: in.Now.Prefixes}
	item.End, item.UnseenSince = standingAt(&in, end)
	if item.Outlasts {
		item.cutAt(end)
	}
	if rise := firstRise(&in, rises, end); rise != nil {
		item.Severity = min(item.Severity, rise.From)
	}
	if !in.Start.Before(w.From) {
		return item, true
	}
	changed := item.findChanges(&in, Window{w.From, end}, rises)
	switch {
	case item.End != nil:
		item.Section = Ended
	case item.UnseenSince != nil:
		item.Section = OutOfSight
	case changed:
		item.Section = Changed
	default:
		item.Section = StillOpen
	}
	return item, item.End == nil || !item.End.Before(w.From)
}

func firstRise(in *detect.Incident, rises []Rise, from time.Time) *Rise {
	for i := range rises {
		if !rises[i].Time.Before(from) && in.HasID(rises[i].ID) {
			return &rises[i]
		}
	}
	return nil
}

// cutAt drops what was learned from a moment on.
func (item *Item) cutAt(t time.Time) {
	item.EndedBecause, item.UnseenBecause, item.Held = nil, "", prefixesAt(&item.Incident, t)
	size := sizeBefore(&item.Incident, t)
	item.PrefixCount, item.Peers = size.Prefixes, size.Peers
	item.Examples = slices.DeleteFunc(slices.Clone(item.Examples), func(e detect.Example) bool { return !e.Time.Before(t) })
}

func (item *Item) findChanges(in *detect.Incident, w Window, rises []Rise) (changed bool) {
	before, after := sizeBefore(in, w.From), sizeBefore(in, w.To)
	if after.Prefixes > before.Prefixes || after.Peers > before.Peers {
		item.Before, item.After = &before, after
	}
	item.Triaged = in.Triage != nil && slices.ContainsFunc(in.Triage.History, func(a detect.Action) bool {
		return !a.Time.Before(w.From) && a.Time.Before(w.To)
	})
	if rise := firstRise(in, rises, w.From); rise != nil && rise.From < item.Severity {
		item.Was = &rise.From
	}
	for _, m := range in.Timeline {
		if m.Time.Before(w.From) || !m.Time.Before(w.To) || m.Event != "resumed" && m.Event != "seen" {
			continue
		}
		// A timeline tells of each part of an incident, and another part may have gone on meanwhile.
		switch end, unseen := standingAt(in, m.Time); {
		case end != nil:
			item.Returned = m.Time
		case unseen != nil:
			item.SeenAgain = m.Time
		}
	}
	return item.Before != nil || item.Was != nil || !item.Returned.IsZero() || !item.SeenAgain.IsZero() || item.Triaged
}

// sizeBefore returns the most prefixes that an incident held at once before a moment, and the peers that had carried it.
func sizeBefore(in *detect.Incident, t time.Time) detect.Size {
	size := detect.Size{Prefixes: 1, Peers: 1}
	for _, s := range in.Sizes {
		if s.Time.Before(t) {
			size.Prefixes = max(size.Prefixes, s.Prefixes)
		}
	}
	joinedLater := 0
	for _, w := range in.Witnesses {
		if !w.First.Before(t) && !slices.ContainsFunc(in.Witnesses, func(other detect.Witness) bool {
			return other.PeerIP == w.PeerIP && other.First.Before(w.First)
		}) {
			joinedLater++
		}
	}
	size.Peers = max(size.Peers, in.Peers-joinedLater)
	return size
}

// standingAt returns when an incident had ended, or since when it was unseen, just before a moment. Both are nil if it was open.
func standingAt(in *detect.Incident, t time.Time) (end, unseen *time.Time) {
	switch {
	case in.End != nil && in.End.Before(t):
		return in.End, nil
	case in.UnseenSince != nil && in.UnseenSince.Before(t):
		return nil, in.UnseenSince
	}
	latest := map[string]detect.Moment{}
	for _, m := range in.Timeline {
		if m.Time.Before(t) && slices.Contains([]string{"start", "resumed", "seen", "end", "unseen", "interrupted"}, m.Event) {
			latest[m.Source] = m
		}
	}
	for _, m := range latest {
		switch {
		case m.Event == "unseen" || m.Event == "interrupted":
			unseen = laterOf(unseen, m.Time)
		case m.Event == "end" && !heldAt(in, m.Source, t):
			end = laterOf(end, m.Time)
		default:
			return nil, nil
		}
	}
	if end != nil && unseen != nil && end.After(*unseen) {
		return end, nil
	}
	if unseen != nil {
		return nil, unseen
	}
	return end, nil
}

// heldAt reports whether another part of an incident may have gone on at a moment when one had ended. The
// timeline of a source then has more beginnings than ends, or has been shortened and cannot tell.
func heldAt(in *detect.Incident, source string, t time.Time) bool {
	open := 0
	for _, m := range in.Timeline {
		switch {
		case m.Source != source || !m.Time.Before(t):
		case m.Event == "start" || m.Event == "resumed":
			open++
		case m.Event == "end" || m.Event == "settled":
			open--
		}
	}
	return prefixesAt(in, t) > 0 && (open > 0 || len(in.Timeline) >= fullTimeline)
}

// prefixesAt returns the most prefixes that were held in the step of an incident's sizes that leads up to a moment.
func prefixesAt(in *detect.Incident, t time.Time) int {
	i, _ := slices.BinarySearchFunc(in.Sizes, t, func(s detect.Size, t time.Time) int { return s.Time.Compare(t) })
	if i == 0 {
		return in.PrefixCount
	}
	return in.Sizes[i-1].Prefixes
}

// fullTimeline is the length from which a timeline may lack entries.
const fullTimeline = 32

func laterOf(known *time.Time, t time.Time) *time.Time {
	if known != nil && known.After(t) {
		return known
	}
	return &t
}
