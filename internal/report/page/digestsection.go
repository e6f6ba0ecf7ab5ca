package page

import (
	"fmt"
	"net/url"
	"slices"
	"strings"
	"time"

	"github.com/leakscope/leakscope/internal/report/doc"
	"github.com/leakscope/leakscope/internal/report/study"
	"github.com/leakscope/leakscope/internal/text/human"
)

// section lists the incidents of a section that are not under "My network", and counts the low ones.
func (w *digest) section(s digestSection) []doc.Block {
	all := w.items(inSection(s.Section))
	others := slices.DeleteFunc(slices.Clone(all), func(item *study.Item) bool { return w.Mine != nil && item.Watched })
	var remarks []doc.Text
	if n := len(all) - len(others); n > 0 {
		remarks = append(remarks, doc.Plainf("Listed under My network: %s.", human.Number(n)))
	}
	sameEnd := map[study.Section]func(*study.Item) bool{
		study.Ended: func(item *study.Item) bool { return item.End != nil }, study.StillOpen: isOpen, study.OutOfSight: isUnseen,
	}[s.Section]
	if sameEnd != nil {
		if above := w.items(func(item *study.Item) bool { return item.Section != s.Section && matters(item) && sameEnd(item) }); len(above) > 0 {
			remarks = append(remarks, doc.Fill("From the sections above, {}: {}.", doc.Plain(human.Count(len(above), "incident")), listOf(above, 3, func(item *study.Item) doc.Text { return incidentID(item.ID) })))
		}
	}
	return w.entries(others, s.entries, remarks)
}

// entries lists the first causes that matter, and says what it leaves out.
func (w *digest) entries(items []*study.Item, limit int, remarks []doc.Text) (blocks []doc.Block) {
	var list []cause
	var shown, unlisted, low int
	for _, c := range causes(items) {
		size := 1 + c.Folded.Total()
		switch {
		case !c.matters():
			low += size
		case len(list) == limit:
			unlisted++
		default:
			shown += size
			list, w.listed, w.hindsight = append(list, c), append(w.listed, c.Entry), w.hindsight || c.item.Outlasts
		}
	}
	blocks = w.list(list)
	var left []string
	if unlisted > 0 {
		left = append(left, fmt.Sprintf("%s with %s", human.Count(unlisted, "more cause"), human.Count(len(items)-shown-low, "incident")))
	}
	if low > 0 {
		left = append(left, human.Count(low, "incident")+" of low severity")
	}
	if len(left) > 0 {
		remarks = append(remarks, doc.Plainf("Not listed: %s.", strings.Join(left, ", and ")))
	}
	if unlisted > 0 || low > 0 && w.links.Clickable {
		remarks = append(remarks, w.pointer(doc.Link("/incidents?"+w.query().Encode(), "All incidents"), "hijacks", "leaks"))
	}
	if len(remarks) > 0 {
		blocks = append(blocks, doc.Aside(doc.Join(remarks, " ")))
	}
	return blocks
}

// query selects the period in the console.
func (w *digest) query() url.Values {
	values := url.Values{}
	for bound, t := range map[string]time.Time{"from": w.From, "to": w.To} {
		if !t.IsZero() {
			values.Set(bound, t.UTC().Format(time.RFC3339))
		}
	}
	return values
}

// pointer is a link, or else its address, or else the commands that give the same for the period.
func (w *digest) pointer(link doc.Text, reports ...string) doc.Text {
	switch {
	case w.links.Clickable:
		return link
	case w.links.Console != "":
		return doc.Plain(strings.TrimRight(w.links.Console, "/") + strings.ReplaceAll(link[0].Href, "%3A", ":"))
	}
	var flags string
	for _, bound := range []string{"from", "to"} {
		if t := w.query().Get(bound); t != "" {
			flags += " --" + bound + " " + t
		}
	}
	text := doc.Fill("See {}", w.command(reports[0]+flags))
	for _, other := range reports[1:] {
		text = doc.Fill("{}, and the same for {}", text, doc.Styled(doc.Code, other))
	}
	return text
}

func (w *digest) command(report string) doc.Text {
	if name := w.Builder.Dataset; name != "" && name != "default" {
		report += " --dataset " + name
	}
	return doc.Styled(doc.Code, "leakscope report "+report)
}
