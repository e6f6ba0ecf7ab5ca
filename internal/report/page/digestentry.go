package page

import (
	"cmp"
	"fmt"
	"slices"
	"strings"
	"unicode/utf8"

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

// lines say who did what, then when and how far, and then show a path and the way to the details.
func (w *digest) lines(c cause) []doc.Text {
	in := &c.Incident
	label := severity(in.Severity)
	if w.links.Plain {
		label = doc.Plainf("[%s]", in.Severity)
	}
	course := doc.Plain(w.course(c.item))
	if in.ScorePartial {
		course = doc.Fill("{} Score {}.", course, score(in))
	}
	if same := causeOf(&c.Entry); len(same) > 0 {
		course = doc.Fill("{} Same cause: {}.", course, same)
	}
	lines := []doc.Text{doc.Fill("{} {}", label, w.headline(c.item)), course}
	if triage := triageOf(in); triage != "" {
		lines = append(lines, doc.Styled(doc.Strong, triage))
	}
	if e := clearestExample(in); e != nil {
		lines = append(lines, doc.Fill("Path {}.", path(e.Path, in.SuspectAS)))
	}
	switch {
	case w.links.Clickable:
		return append(lines, doc.Fill("Incident {}", incidentID(in.ID)))
	case w.links.Console != "":
		return append(lines, doc.Plain(strings.TrimRight(w.links.Console, "/")+"/incidents/"+in.ID))
	}
	return append(lines, w.command("incident "+in.ID))
}

// list writes entries. Plain text keeps their lines, so that an address or a command can be copied.
func (w *digest) list(entries []cause) (blocks []doc.Block) {
	var list doc.List
	for _, c := range entries {
		lines := w.lines(c)
		if w.links.Plain {
			last := len(lines) - 1
			wrapped := mapped(lines[:last], func(line doc.Text) string { return doc.Wrap(line.String()) })
			blocks = append(blocks, doc.Verbatim(strings.Join(append(wrapped, lines[last].String()), "\n")))
			continue
		}
		// The lines are sentences, so they need no commas where they run on.
		lineBreak := doc.Lines(nil, nil)
		lineBreak[0].Text = " "
		list = append(list, slices.Concat(lines[0], lineBreak, doc.Join(lines[1:], " ")))
	}
	if len(list) > 0 {
		return []doc.Block{list}
	}
	return blocks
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
		what = doc.Fill("{} such as {}", what, one)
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
		if item.Before.Prefixes < item.After.Prefixes {
			parts[1] += fmt.Sprintf(" from %s to %s at once,", human.Number(item.Before.Prefixes), human.Count(item.After.Prefixes, "prefix"))
		}
		if item.Before.Peers < item.After.Peers {
			parts[1] += fmt.Sprintf(" from %s to %s", human.Number(item.Before.Peers), human.Count(item.After.Peers, "peer"))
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

// triageOf says who has dealt with an incident, and gives the start of the last note.
func triageOf(in *detect.Incident) string {
	text := StateSentence(in)
	if in.Triage != nil {
		for _, a := range slices.Backward(in.Triage.History) {
			if a.Note != "" {
				note := truncate(oneLine(a.Note), 100)
				if last, _ := utf8.DecodeLastRuneInString(note); !strings.ContainsRune(".!?…", last) {
					note += "." // The path may follow on the same line.
				}
				return strings.TrimSpace(fmt.Sprintf("%s Note by %s: %s", text, a.By, note))
			}
		}
	}
	return text
}
