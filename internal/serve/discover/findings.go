package discover

import (
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/leakscope/leakscope/analytics/detect"
	"github.com/leakscope/leakscope/internal/text/human"
	"github.com/leakscope/leakscope/rib"
)

// maxItems is how many prefixes or ASes one sentence names.
const maxItems = 30

// Findings are what is wrong, or worth knowing, at the time of a survey. The zero value has none.
type Findings struct {
	// Routes counts those that were looked at. Time is when they were held, or zero.
	Routes int
	Time   time.Time

	list []finding
}

// finding is a sentence about several prefixes or ASes, which go in place of its %s.
type finding struct {
	warning bool
	text    string
	items   []string
}

func (f *Findings) warn(text, item string) { f.add(true, text, item) }

func (f *Findings) note(text, item string) { f.add(false, text, item) }

func (f *Findings) add(warning bool, text string, items ...string) {
	i := slices.IndexFunc(f.list, func(old finding) bool { return old.text == text })
	if i < 0 {
		i, f.list = len(f.list), append(f.list, finding{warning: warning, text: text})
	}
	for _, item := range items {
		if !slices.Contains(f.list[i].items, item) {
			f.list[i].items = append(f.list[i].items, item)
		}
	}
}

// Add takes in the findings about another target.
func (f *Findings) Add(other Findings) {
	f.Routes += other.Routes
	if f.Time.IsZero() || !other.Time.IsZero() && other.Time.Before(f.Time) {
		f.Time = other.Time
	}
	for _, found := range other.list {
		f.add(found.warning, found.text, found.items...)
	}
}

// compare adds what is announced now, and is not in the list that was learned earlier.
func (f *Findings) compare(earlier, now Learned, given *detect.WatchIndex) {
	const advice = ". That is new since the list was learned, and is not learned now; if it is right, start once with --relearn"
	for _, p := range now.Prefixes {
		if _, found := earlier.find(p.Prefix); !found && given.Prefix(p.Prefix) == nil && !given.Excludes(p.Prefix) {
			f.warn("announced now: %s"+advice, p.Prefix.String())
		}
	}
	for _, as := range slices.Concat(now.Upstreams, now.Neighbors) {
		if !slices.Contains(earlier.Upstreams, as) && !slices.Contains(earlier.Neighbors, as) {
			f.warn(now.Target.String()+" is seen behind %s"+advice, asName(as))
		}
	}
	for _, p := range earlier.Prefixes {
		current, found := now.find(p.Prefix)
		if !found {
			f.warn("on the list, but not announced now: %s", p.Prefix.String())
		}
		for _, origin := range current.Origins {
			if !slices.Contains(p.Origins, origin) {
				f.warn(asName(origin)+" announces %s"+advice, p.Prefix.String())
			}
		}
	}
}

// String gives the warnings and then the notes, under a heading. It is "" if there is nothing to go by.
func (f *Findings) String() string {
	if f.Routes == 0 && len(f.list) == 0 {
		return ""
	}
	basis := "the " + human.Count(f.Routes, "route") + " that RIPEstat has"
	if !f.Time.IsZero() {
		basis += " for " + timeText(f.Time)
	}
	var warnings, notes strings.Builder
	for _, found := range f.list {
		text := strings.Replace(found.text, "%s", shortList(found.items), 1)
		if found.warning {
			fmt.Fprintf(&warnings, "  warning: %s.\n", text)
		} else {
			fmt.Fprintf(&notes, "  note: %s.\n", text)
		}
	}
	if warnings.Len() == 0 {
		return "Found no fault in " + basis + ".\n" + notes.String()
	}
	return "Already wrong, by " + basis + ":\n" + warnings.String() + notes.String()
}

func shortList(items []string) string { return human.Some(items, maxItems) }

func asList(ases []rib.ASN) string {
	names := make([]string, len(ases))
	for i, as := range ases {
		names[i] = asName(as)
	}
	return shortList(names)
}

func timeText(t time.Time) string { return t.UTC().Format("2006-01-02 15:04 UTC") }
