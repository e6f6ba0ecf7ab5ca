package page

import (
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/leakscope/leakscope/analytics/detect"
	"github.com/leakscope/leakscope/internal/report/doc"
	"github.com/leakscope/leakscope/internal/report/study"
	"github.com/leakscope/leakscope/internal/text/human"
	"github.com/leakscope/leakscope/rib"
)

// subject counts only the incidents that are above low severity, or concern the watch list.
func (w *digest) subject() string {
	count := func(keep func(*study.Item) bool) int {
		return len(w.items(func(item *study.Item) bool { return matters(item) && keep(item) }))
	}
	parts := []string{w.news()}
	add := func(n int, text string) {
		if n > 0 {
			parts = append(parts, human.Number(n)+" "+text)
		}
	}
	add(count(inSection(study.Changed)), "changed")
	add(count(inSection(study.Ended)), "ended")
	add(count(inSection(study.StillOpen)), "still open")
	add(count(inSection(study.OutOfSight)), "out of sight")
	clauses := []string{strings.Join(parts, ", ")}
	if w.Mine != nil {
		var mine []string
		if n := count(isMine); n > 0 {
			mine = append(mine, human.Count(n, "incident"))
		}
		if n := w.Mine.Troubled; n > 0 {
			mine = append(mine, human.Count(n, "prefix")+" in trouble")
		}
		if len(mine) > 0 {
			clauses = append(clauses, "my network: "+strings.Join(mine, ", "))
		}
	}
	doubts := w.doubts()
	if len(w.Losses) > 0 && count(inSection(study.Began)) == 0 {
		parts[0] = "The store has lost data, so incidents may be missing"
		clauses[0], doubts = strings.Join(parts, ", "), doubts[:len(doubts)-1]
	}
	return strings.Join(append(clauses, doubts...), "; ")
}

func (w *digest) news() string {
	var parts []string
	for _, kind := range []detect.Kind{detect.Hijack, detect.Leak} {
		began := w.items(func(item *study.Item) bool { return item.Section == study.Began && item.Kind == kind && matters(item) })
		if len(began) > 0 {
			parts = append(parts, tally(tallyOf(began), "new "+kind.String()))
		}
	}
	none := "No new leaks or hijacks"
	if w.Kind != 0 {
		none = fmt.Sprintf("No new %ss", w.Kind)
	}
	switch {
	case len(parts) > 0:
		return strings.Join(parts, " and ")
	case w.Blind:
		return "No routes were seen"
	case len(w.Sections[study.Began]) > 0:
		none += " above low severity"
	}
	if len(w.doubts()) > 0 {
		none += " in what was seen"
	}
	return none
}

// doubts says in a few words each why the period may have had more than was found. Lost data comes last.
func (w *digest) doubts() []string {
	doubts := Doubts(w.DigestQuery, w.Blindness)
	if w.DamagedInputs > 0 {
		doubts = append(doubts, human.Count(w.DamagedInputs, "damaged file"))
	}
	if len(w.Losses) > 0 {
		doubts = append(doubts, "the store has lost data")
	}
	return doubts
}

// clock writes a time, with its date unless the period lies within that one day.
func (w *digest) clock(t time.Time) string { return inPeriod(t, w.Window) }

func inPeriod(t time.Time, w study.Window) string {
	if w.To.IsZero() || !w.To.Add(-time.Second).Truncate(24*time.Hour).Equal(w.From.Truncate(24*time.Hour)) {
		return Timestamp(t)
	}
	return timeOfDay(t, w.From)
}

// shortAS is an AS with the start of its name.
func (b Builder) shortAS(as rib.ASN) doc.Text {
	if name := b.name(as, 24); name != "" {
		return doc.Fill("{} ({})", ASN(as), doc.Plain(name))
	}
	return ASN(as)
}

// DigestInBrief is a digest for a chat message, to follow its subject. It has at most size
// bytes, is cut between entries, and says how many it leaves out.
func (b Builder) DigestInBrief(s *study.Digest, size int) string {
	w := &digest{Builder: b, Digest: s, links: Links{Clickable: true, Plain: true}}
	head := []string{b.Scope(s.Filter).String()}
	if s.Mine != nil {
		head = append(head, MyNetworkTitle+": "+standing(s.Mine))
	}
	if outages := outageLines(s.DigestQuery, s.Outages); len(outages) > 0 {
		head = append(head, "Not seen: "+truncate(outages[0], size/6))
		if len(outages) > 1 {
			head[len(head)-1] += fmt.Sprintf(" The report has %s more like it.", human.Number(len(outages)-1))
		}
	}
	if len(s.Silenced) > 0 {
		head = append(head, "Left out: "+silenced(s.Silenced)+".")
	}
	var entries []string
	add := func(heading string, items []*study.Item) {
		for _, c := range slices.DeleteFunc(causes(items), func(c cause) bool { return !c.matters() }) {
			entries = append(entries, heading+": "+doc.Join(w.lines(c), " ").String())
		}
	}
	add(MyNetworkTitle, w.items(isMine))
	for _, section := range digestSections() {
		add(section.heading, w.items(func(item *study.Item) bool { return item.Section == section.Section && !item.Watched }))
	}
	if n := len(w.items(func(item *study.Item) bool { return !matters(item) })); n > 0 {
		head = append(head, "Of low severity, and only counted: "+human.Count(n, "incident")+".")
	}
	return Brief(size, strings.Join(head, "\n"), entries)
}

// Brief joins a head and as many entries as fit in size bytes, and says how many do not.
func Brief(size int, head string, entries []string) string {
	const roomForRemark = 80
	text := head
	for i, entry := range entries {
		if len(text)+len(entry)+roomForRemark > size {
			return fmt.Sprintf("%s\n\nCut short: %s of %s entries are not in this message.", text, human.Number(len(entries)-i), human.Number(len(entries)))
		}
		text += "\n\n" + entry
	}
	return text
}

// NetworkInBrief returns how a network stands, as a clause, and a line for each kind of problem.
func (b Builder) NetworkInBrief(n *study.MyNetwork) (clause string, problems []string) {
	clause = "not seen"
	if !n.At.IsZero() && !n.Blind() {
		clause = findings(n, "is", "are", "needs")
	}
	return clause, append([]string{standing(n)}, mapped(b.problems(n), doc.Text.String)...)
}
