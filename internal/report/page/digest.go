package page

import (
	"slices"
	"strings"

	"github.com/leakscope/leakscope/analytics/detect"
	"github.com/leakscope/leakscope/internal/report/doc"
	"github.com/leakscope/leakscope/internal/report/study"
	"github.com/leakscope/leakscope/internal/text/human"
)

// The most entries in the sections of a digest.
const (
	maxNewEntries   = 10
	maxOtherEntries = 5
)

// Links says how the reader of a scheduled report gets to the details.
type Links struct {
	// Clickable says that the format shows links, and that they lead somewhere.
	Clickable bool
	// Console is the console's URL, which is written out if links are not clickable. If it is empty too, a command is.
	Console string
	// Plain says that the format is plain text.
	Plain bool
}

// digest writes a [study.Digest].
type digest struct {
	Builder
	*study.Digest
	links Links
	// listed has the entries that have been written.
	listed []study.Entry
	// hindsight says that one of them changed after the period.
	hindsight bool
}

// digestSection is how a section is shown.
type digestSection struct {
	study.Section
	heading string
	entries int
}

func digestSections() []digestSection {
	return []digestSection{
		{study.Began, "New", maxNewEntries}, {study.Changed, "Changed", maxOtherEntries}, {study.Ended, "Ended", maxOtherEntries},
		{study.StillOpen, "Still open", maxOtherEntries}, {study.OutOfSight, "Out of sight", maxOtherEntries},
	}
}

// Digest is the report on a period. Its title serves as the subject of a mail.
func (b Builder) Digest(s *study.Digest, links Links) *doc.Document {
	w := &digest{Builder: b, Digest: s, links: links}
	d := &doc.Document{Title: w.subject(), Scope: b.Scope(s.Filter)}
	d.Add(w.summaryTable())
	d.Add(w.opening()...)
	d.Add(w.myNetwork()...)
	var unseen []doc.Block
	for _, section := range digestSections() {
		switch blocks := w.section(section); {
		case len(blocks) == 0:
		case section.Section == study.OutOfSight:
			unseen = append([]doc.Block{doc.Heading{Text: "Incidents out of sight, which may be going on", Minor: true}}, blocks...)
		default:
			d.Add(doc.Heading{Text: section.heading})
			d.Add(blocks...)
		}
	}
	d.Add(doc.Heading{Text: NotSeenHeading})
	unseen = slices.Concat(Unseen(s.DigestQuery, s.Blindness), unseen, WithLosses(&doc.Document{Blocks: Warnings(s.Summary)}, s.Losses).Blocks)
	if len(unseen) == 0 {
		d.Add(doc.Paragraph(doc.Plain("No gap in the data is known.")))
	}
	d.Add(unseen...)
	d.Add(PartialScores(w.listed)...)
	if w.hindsight {
		d.Add(doc.Aside(doc.Plain("Some of these incidents went on after the period. Their times, sizes and paths are those at its end, " +
			"and they count the most prefixes held at once. But their severity and suspect may rest on later routes.")))
	}
	return WithOnlyMine(d, s.OnlyMine)
}

// items returns those of all sections that pass a test.
func (w *digest) items(keep func(*study.Item) bool) (items []*study.Item) {
	for _, section := range digestSections() {
		for i := range w.Sections[section.Section] {
			if item := &w.Sections[section.Section][i]; keep(item) {
				items = append(items, item)
			}
		}
	}
	return items
}

func inSection(section study.Section) func(*study.Item) bool {
	return func(item *study.Item) bool { return item.Section == section }
}

func isMine(item *study.Item) bool { return item.Watched }

func isOpen(item *study.Item) bool { return item.End == nil && item.UnseenSince == nil }

func isUnseen(item *study.Item) bool { return item.End == nil && item.UnseenSince != nil }

// matters is false for an incident that is only counted.
func matters(item *study.Item) bool { return item.Severity > detect.Low || item.Watched }

func tallyOf(items []*study.Item) study.Tally {
	var counts [detect.High + 1]int
	for _, item := range items {
		counts[item.Severity]++
	}
	return study.Tally{High: counts[detect.High], Medium: counts[detect.Medium], Low: counts[detect.Low]}
}

// summaryTable counts each incident once, and then those of the watch list again.
func (w *digest) summaryTable() doc.Table {
	t := doc.NewTable("Incidents", "High#", "Medium#", "Low#")
	row := func(label string, keep func(*study.Item) bool) {
		n := tallyOf(w.items(keep))
		t.Row(doc.Plain(label), number(n.High), number(n.Medium), number(n.Low))
	}
	for _, kind := range []detect.Kind{detect.Hijack, detect.Leak} {
		if w.Kind == 0 || w.Kind == kind {
			row("New "+kind.String()+"s", func(item *study.Item) bool { return item.Section == study.Began && item.Kind == kind })
		}
	}
	for _, section := range digestSections()[1:] {
		row("Older, "+strings.ToLower(section.heading), inSection(section.Section))
	}
	if w.Mine != nil {
		row("Of all these, my network", isMine)
	}
	return t
}

// quiet reports whether nothing at all happened or was open, and everything was in sight.
func (w *digest) quiet() bool {
	return len(w.items(func(*study.Item) bool { return true }))+len(w.Silenced) == 0 && len(w.doubts()) == 0 &&
		(w.Mine == nil || w.Mine.Troubled == 0 && len(briefLosses(w.Mine)) == 0)
}

// opening follows the summary table. It says what was watched, and what the table leaves out.
func (w *digest) opening() (blocks []doc.Block) {
	var watched string
	switch {
	case w.Digest.Rows > 0:
		watched = Watched(w.Digest.Summary)
	case w.Holding != "":
		watched = w.Holding + ", of which none changed"
	}
	switch {
	case w.Blind:
		blocks = append(blocks, doc.Note{Label: "No data", Tone: doc.Warning,
			Text: doc.Plain("No routes arrived in this time, so a leak or hijack could not have been noticed. Check that the feeds are up.")})
	case len(w.doubts()) > 0:
		blocks = append(blocks, doc.Note{Label: "Not all was seen", Tone: doc.Warning, Text: doc.Plainf("%s.", Capital(strings.Join(w.doubts(), "; ")))})
		if watched != "" {
			blocks = append(blocks, doc.Aside(doc.Plainf("Watched: %s.", watched)))
		}
	case w.quiet() && w.Digest.Rows > 0:
		blocks = append(blocks, doc.Paragraph(doc.Plainf("All quiet: nothing new was found in %s.", watched)))
	case w.quiet() && w.Holding != "":
		blocks = append(blocks, doc.Paragraph(doc.Plainf("All quiet: no route changed. Watched: %s.", w.Holding)))
	case watched != "":
		blocks = append(blocks, doc.Aside(doc.Plainf("Watched: %s.", watched)))
	default:
		blocks = append(blocks, doc.Aside(doc.Plain("No update arrived in this time.")))
	}
	if len(w.Silenced) > 0 {
		blocks = append(blocks, doc.Aside(doc.Plainf("Left out: %s.", silenced(w.Silenced))))
	}
	return blocks
}

// silenced writes "2 dismissed and 1 muted".
func silenced(incidents []detect.Incident) string {
	counts := map[string]int{}
	for i := range incidents {
		name := "ignored"
		if state := incidents[i].State; state >= detect.StateDismissed {
			name = state.String()
		}
		counts[name]++
	}
	names := slices.DeleteFunc([]string{"dismissed", "muted", "ignored"}, func(name string) bool { return counts[name] == 0 })
	return listOf(names, len(names), func(name string) doc.Text { return doc.Plain(human.Number(counts[name]) + " " + name) }).String()
}

func (w *digest) myNetwork() []doc.Block {
	n := w.Mine
	if n == nil {
		return nil
	}
	blocks := []doc.Block{doc.Heading{Text: MyNetworkTitle}, doc.Paragraph(doc.Fill("{} {}", doc.Plain(standing(n)),
		w.pointer(doc.Link("/network?"+w.query().Encode(), "Details"), "network")))}
	problems := w.problems(n)
	if lost := briefLosses(n); len(lost) > 0 {
		problems = append(problems, doc.Fill("{} {}", doc.Text{{Text: "Lost for a time:", Style: doc.Strong, Tone: doc.Warning}},
			listOf(lost, 4, func(p *study.MyPrefix) doc.Text {
				return doc.Fill("{} ({})", prefix(p.Prefix), doc.Plain(lengthAndStart(p.Losses[len(p.Losses)-1], w.From)))
			})))
	}
	if len(problems) > 0 {
		blocks = append(blocks, problems)
	}
	mine := w.items(isMine)
	slices.SortStableFunc(mine, func(a, b *study.Item) int { return int(b.Severity) - int(a.Severity) })
	return append(blocks, w.entries(mine, maxNewEntries, nil)...)
}

// briefLosses returns the prefixes that were lost in the period, and came back.
func briefLosses(n *study.MyNetwork) []*study.MyPrefix {
	return slices.DeleteFunc(slices.Clone(n.Prefixes), func(p *study.MyPrefix) bool {
		return len(p.Losses) == 0 || p.Losses[len(p.Losses)-1].To.IsZero()
	})
}
