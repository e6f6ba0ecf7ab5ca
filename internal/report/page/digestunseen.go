package page

import (
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/leakscope/leakscope/internal/report/doc"
	"github.com/leakscope/leakscope/internal/report/study"
	"github.com/leakscope/leakscope/internal/text/human"
)

// NotSeenHeading is that of the blocks of [Unseen].
const NotSeenHeading = "What could not be seen"

const maxOutageLines = 8

// Unseen says which sources were missing in a period, and when.
func Unseen(q study.DigestQuery, b study.Blindness) (blocks []doc.Block) {
	lines := outageLines(q, b.Outages)
	if len(lines) > 0 {
		blocks = append(blocks, doc.List(mapped(lines[:min(len(lines), maxOutageLines)], doc.Plain)))
	}
	if len(lines) > maxOutageLines {
		blocks = append(blocks, doc.Aside(doc.Plainf("These are the first %d of %s.", maxOutageLines, human.Number(len(lines)))))
	}
	if q.Log.Unreadable != "" {
		blocks = append(blocks, doc.Note{Label: "Incomplete", Tone: doc.Warning,
			Text: doc.Plainf("Trouble with routers and RPKI sources may be missing here, since the daemon's record of it cannot be read: %s.", q.Log.Unreadable)})
	}
	return append(blocks, Coverage(study.Coverage{Unsearched: b.Unsearched})...)
}

// outageLines has a sentence for each thing that was missing. Sources that were missing at the
// same times share one, and what was still missing at the end comes first.
func outageLines(q study.DigestQuery, outages []study.Trouble) []string {
	type subject struct {
		kind study.TroubleKind
		name string
	}
	var subjects []subject
	times, causes := map[subject][]study.Window{}, map[subject]string{}
	for _, t := range outages {
		s := subject{t.Kind, t.Name}
		if times[s] == nil {
			subjects = append(subjects, s)
		}
		times[s] = append(times[s], t.Window)
		if t.Text != "" {
			causes[s] = ": " + strings.TrimSuffix(truncate(t.Text, 200), ".")
		}
	}
	goesOn := func(s subject) bool { return times[s][len(times[s])-1].To.IsZero() }
	subjects = slices.Concat(slices.DeleteFunc(slices.Clone(subjects), func(s subject) bool { return !goesOn(s) }), slices.DeleteFunc(subjects, goesOn))
	var kinds []subject
	names := map[subject][]string{}
	for _, s := range subjects {
		alike := subject{s.kind, outageTimes(q.Window, times[s]) + causes[s]}
		if names[alike] == nil {
			kinds = append(kinds, alike)
		}
		names[alike] = append(names[alike], s.name)
	}
	return mapped(kinds, func(alike subject) string {
		return fmt.Sprintf("%s %s.", outageWords(alike.kind, listOf(names[alike], 4, doc.Plain).String()), alike.name)
	})
}

// outageTimes names the last few.
func outageTimes(period study.Window, times []study.Window) string {
	const named = 3
	text := listOf(times[max(0, len(times)-named):], named, func(w study.Window) doc.Text {
		if w.To.IsZero() {
			return doc.Plainf("from %s to the end of the period", inPeriod(w.From, period))
		}
		return doc.Plainf("from %s to %s", inPeriod(w.From, period), timeOfDay(w.To, w.From))
	}).String()
	if len(times) > named {
		return fmt.Sprintf("%s times, lately %s", human.Number(len(times)), text)
	}
	return text
}

func outageWords(kind study.TroubleKind, names string) string {
	switch kind {
	case study.NoData:
		return "There is no data"
	case study.DaemonDown:
		return "leakscope serve was not running"
	case study.SourceDown:
		return "No data came from " + names
	case study.SourceFault:
		return "Routes of " + names + " were missed"
	case study.FilesDue:
		return "Files of " + names + " had not yet arrived for the time"
	case study.RPKIFault:
		return "RPKI data from " + names + " was missing or faulty"
	}
	return "There was trouble with " + names
}

// Doubts is [Unseen] in a few words, for a subject.
func Doubts(q study.DigestQuery, b study.Blindness) (doubts []string) {
	names := func(keep func(study.Trouble) bool) (names []string) {
		for _, t := range b.Outages {
			if keep(t) && !slices.Contains(names, t.Name) {
				names = append(names, t.Name)
			}
		}
		return names
	}
	add := func(format string, names []string) {
		switch {
		case len(names) > 2:
			doubts = append(doubts, fmt.Sprintf(format, human.Count(len(names), "source")))
		case len(names) > 0:
			doubts = append(doubts, fmt.Sprintf(format, strings.Join(names, " and ")))
		}
	}
	of := func(kind study.TroubleKind) []string {
		return names(func(t study.Trouble) bool { return t.Kind == kind })
	}
	if of(study.DaemonDown) != nil {
		doubts = append(doubts, "monitoring was off"+map[bool]string{false: " for a time"}[b.Blind])
	}
	down := names(func(t study.Trouble) bool { return t.Kind == study.SourceDown && t.To.IsZero() })
	add("no data from %s", mapped(down, func(name string) string { return truncate(name, 32) }))
	back := slices.DeleteFunc(of(study.SourceDown), func(name string) bool { return slices.Contains(down, name) })
	var longest time.Duration
	for _, t := range b.Outages {
		if t.Kind == study.SourceDown && slices.Contains(back, t.Name) {
			longest = max(longest, min(t.To.Sub(t.From), t.To.Sub(q.From)))
		}
	}
	add("a gap of "+Duration(longest)+" in the data of %s", back)
	add("routes of %s were missed", of(study.SourceFault))
	if of(study.RPKIFault) != nil {
		doubts = append(doubts, "trouble with the RPKI data")
	}
	if q.Log.Unreadable != "" {
		doubts = append(doubts, "the health of the sources is not known")
	}
	if b.Unsearched > 0 {
		doubts = append(doubts, human.Count(b.Unsearched, "file")+" not searched")
	}
	return doubts
}
