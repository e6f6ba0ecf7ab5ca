package page

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/leakscope/leakscope/analytics/detect"
	"github.com/leakscope/leakscope/internal/report/doc"
	"github.com/leakscope/leakscope/internal/report/study"
	"github.com/leakscope/leakscope/internal/text/human"
)

// cause is one entry of a digest: an incident, with those that are folded under it.
type cause struct {
	study.Entry
	item *study.Item
}

func (c cause) matters() bool { return matters(c.item) || c.Folded.High+c.Folded.Medium > 0 }

func causes(items []*study.Item) []cause {
	byID := make(map[string]*study.Item, len(items))
	for _, item := range items {
		byID[item.ID] = item
	}
	incidents := mapped(items, func(item *study.Item) detect.Incident { return item.Incident })
	return mapped(study.Fold(incidents), func(e study.Entry) cause { return cause{e, byID[e.ID]} })
}

// entry says who did what, then when and how far, and then shows a path.
func (w *digest) entry(c cause) doc.Text {
	in := &c.Incident
	lines := []doc.Text{doc.Fill("{} {}", severity(in.Severity), w.headline(c.item)), doc.Plain(w.course(c.item))}
	if in.ScorePartial {
		lines[1] = doc.Fill("{} Score {}.", lines[1], score(in))
	}
	if same := causeOf(&c.Entry); len(same) > 0 {
		lines[1] = doc.Fill("{} Same cause: {}.", lines[1], same)
	}
	if triage := w.triage(c.item); triage != "" {
		lines[1] = doc.Fill("{} {}", lines[1], doc.Styled(doc.Strong, triage))
	}
	details := doc.Fill("Incident {}", incidentID(in.ID))
	switch {
	case w.links.Clickable:
	case w.links.Console != "":
		details = doc.Plain(strings.TrimRight(w.links.Console, "/") + "/incidents/" + in.ID)
	default:
		details = doc.Fill("See {}", w.command("incident "+in.ID))
	}
	if e := clearestExample(in); e != nil {
		details = doc.Fill("Path {}. {}", path(e.Path, in.SuspectAS), details)
	}
	text := doc.Lines(append(lines, details)...)
	// The lines are sentences, so they need no commas where they run on.
	separator := doc.Lines(nil, nil)[0]
	for i := range text {
		if text[i] == separator {
			text[i].Text = " "
		}
	}
	return text
}

// clearestExample returns the first route whose path shows the neighbours that the entry names, or else the first.
func clearestExample(in *detect.Incident) *detect.Example {
	if len(in.Examples) == 0 {
		return nil
	}
	i := slices.IndexFunc(in.Examples, func(e detect.Example) bool {
		return (in.FromAS == nil || slices.Contains(e.Path, *in.FromAS)) && (in.ToAS == nil || slices.Contains(e.Path, *in.ToAS))
	})
	return &in.Examples[max(0, i)]
}

func (w *digest) headline(item *study.Item) doc.Text {
	in := &item.Incident
	what := doc.Plain(human.Count(in.PrefixCount, "prefix"))
	var one doc.Text
	switch e := clearestExample(in); {
	case len(in.WatchedPrefixes) > 0 && !item.Outlasts:
		one = prefix(in.WatchedPrefixes[0])
	case e != nil:
		one = prefix(e.Prefix)
	case len(in.Prefixes) > 0:
		one = prefix(in.Prefixes[0])
	}
	switch {
	case one != nil && in.PrefixCount > 1:
		what = doc.Fill("{} and {} more", one, number(in.PrefixCount-1))
	case one != nil:
		what = one
	}
	// Which of several victims were hit by the end of the period is not known.
	switch victims := victimCount(in); {
	case victims == 1 && len(in.VictimAS) == 1:
		what = doc.Fill("{}, of {}", what, w.shortAS(in.VictimAS[0]))
	case victims > 1 && !item.Outlasts:
		what = doc.Fill("{}, of {} and {}", what, w.shortAS(in.VictimAS[0]), doc.Plain(human.Count(victims-1, "other")))
	}
	name, _, _ := strings.Cut(className(in), ",")
	return doc.Fill("{} by {}{}: {}.", doc.Text{{Text: name, Style: doc.Strong, Href: "/incidents/" + in.ID}}, w.shortAS(in.SuspectAS), orOthers(in), what)
}

// course says when an incident began, what changed in the period, and how it stood at the end.
func (w *digest) course(item *study.Item) string {
	began := "Began "
	if item.Baseline {
		began = "Already there at "
	}
	parts := []string{began + w.clock(item.Start), "reached " + human.Count(item.Peers, "peer")}
	if item.Before != nil {
		parts[1] = "grew"
		if item.Before.Prefixes < item.PrefixCount {
			parts[1] += fmt.Sprintf(" from %s to %s,", human.Number(item.Before.Prefixes), human.Count(item.PrefixCount, "prefix"))
		}
		if item.Before.Peers < item.Peers {
			parts[1] += fmt.Sprintf(" from %s to %s", human.Number(item.Before.Peers), human.Count(item.Peers, "peer"))
		}
		parts[1] = strings.TrimSuffix(parts[1], ",")
	}
	if item.Was != nil {
		parts = append(parts, fmt.Sprintf("got worse (it was %s)", item.Was))
	}
	if !item.Returned.IsZero() {
		parts = append(parts, "came back at "+w.clock(item.Returned))
	}
	if !item.SeenAgain.IsZero() {
		parts = append(parts, "came back into sight at "+w.clock(item.SeenAgain))
	}
	return strings.Join(append(parts, w.outcome(item)), ", ") + "."
}

func (w *digest) outcome(item *study.Item) string {
	if item.End != nil {
		how := "ended"
		if item.EndedBecause != nil {
			how = cmp.Or(map[string]string{"cleared": "allowed by new RPKI data or a new watch list", "settled": "taken as normal"}[*item.EndedBecause], how)
		}
		if item.Section == study.Began {
			return how + " after " + Duration(item.End.Sub(item.Start))
		}
		return how + " at " + w.clock(*item.End)
	}
	text := "still open"
	if item.UnseenSince != nil {
		text = "not seen since " + w.clock(*item.UnseenSince)
	}
	if held := item.Held; held > 0 && held < item.PrefixCount {
		text += " with " + human.Count(held, "prefix") + " left"
	}
	return text
}

// triage says who has dealt with an incident.
func (w *digest) triage(item *study.Item) string {
	if item.State == detect.StateNew {
		return ""
	}
	return Capital(item.State.String()) + "."
}
