package page

import (
	"fmt"
	"net/netip"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/mattn/go-runewidth"

	"github.com/leakscope/leakscope/analytics/detect"
	"github.com/leakscope/leakscope/internal/report/doc"
	"github.com/leakscope/leakscope/internal/report/study"
	"github.com/leakscope/leakscope/internal/text/human"
	"github.com/leakscope/leakscope/rib"
)

// Builder makes documents. The zero value knows no names and shows every row.
type Builder struct {
	Dataset string
	Names   study.Directory
	// Rows, if set, is the most rows that a table shows.
	Rows int
	// More tells the reader how to get the rows that a table leaves out.
	More string
	// Pages, if set, gives each named list pages of its own.
	Pages func(list string) Paging

	paging Paging
}

// shown returns the items that a table has room for.
func shown[T any](b Builder, items []T) []T {
	items = items[min(b.paging.Offset, len(items)):]
	if b.Rows > 0 && len(items) > b.Rows {
		return items[:b.Rows]
	}
	return items
}

// table returns t and, if it lacks some of total rows, a pager or a remark that says so.
func (b Builder) table(t doc.Table, total int) []doc.Block {
	if b.paging.Link == nil {
		return append([]doc.Block{t}, b.firstOf(len(t.Rows), total)...)
	}
	pager := b.paging.Pager(b.Rows, total)
	if len(t.Rows) == 0 {
		return pager
	}
	t.Anchor = b.paging.Anchor
	return append([]doc.Block{t}, pager...)
}

func (b Builder) firstOf(n, total int) []doc.Block {
	if n >= total {
		return nil
	}
	return []doc.Block{doc.Aside(doc.Plainf("These are the first %s of %s. %s", human.Number(n), human.Number(total), b.More))}
}

// Scope describes the data set and a filter in a line.
func (b Builder) Scope(f study.Filter) doc.Text {
	parts := []doc.Text{doc.Plain("Data set " + b.Dataset)}
	switch {
	case !f.From.IsZero() && !f.To.IsZero():
		parts = append(parts, doc.Plainf("%s to %s UTC", Timestamp(f.From), Timestamp(f.To)))
	case !f.From.IsZero():
		parts = append(parts, doc.Plainf("from %s UTC", Timestamp(f.From)))
	case !f.To.IsZero():
		parts = append(parts, doc.Plainf("before %s UTC", Timestamp(f.To)))
	}
	if f.Began && !f.From.IsZero() {
		parts = append(parts, doc.Plain("only what began then"))
	}
	parts = slices.Concat(parts, oneOf("class", f.Classes), oneOf("source", f.Sources), oneOf("state", f.States))
	if len(f.AS) > 0 {
		parts = append(parts, listOf(f.AS, 5, ASN))
	}
	if len(f.Prefixes) > 0 {
		parts = append(parts, listOf(f.Prefixes, 3, prefix))
	}
	if f.MinSeverity > detect.Low {
		parts = append(parts, doc.Plainf("at least %s severity", f.MinSeverity))
	}
	return doc.Join(parts, " · ")
}

// oneOf writes a filter such as "class origin or squat", or nothing if it has no values.
func oneOf[T any](name string, values []T) []doc.Text {
	if len(values) == 0 {
		return nil
	}
	words := make([]string, len(values))
	for i, value := range values {
		words[i] = fmt.Sprint(value)
	}
	return []doc.Text{doc.Plain(name + " " + strings.Join(words, " or "))}
}

// ASN returns an AS number that links to its page.
func ASN(as rib.ASN) doc.Text {
	if as == 0 {
		return doc.Plain("AS0")
	}
	return doc.Link(fmt.Sprint("/as/", as), fmt.Sprint("AS", as))
}

// registryName matches the handle and the country around a registry's
// description of an AS, as in "EXAMPLE-AS Example Networks, NL".
var registryName = regexp.MustCompile(`^(?:[A-Z0-9]+-[A-Z0-9-]* +(?:- )?)?(.+?)(?:, [A-Z]{2})?$`)

// name returns what a person would call an AS, cut to a width.
func (b Builder) name(as rib.ASN, width int) string {
	return truncate(registryName.ReplaceAllString(b.Names.Name(as), "$1"), width)
}

func truncate(s string, width int) string { return (&runewidth.Condition{}).Truncate(s, width, "…") }

// Network returns an AS with its name, for a table.
func (b Builder) Network(as rib.ASN) doc.Text {
	if name := b.name(as, 40); name != "" {
		return doc.Fill("{} {}", ASN(as), doc.Styled(doc.Quiet, name))
	}
	return ASN(as)
}

// captioned returns an AS and how many others there are, above its name.
func (b Builder) captioned(as rib.ASN, others int) doc.Text {
	if name := b.name(as, 22); name != "" {
		return doc.Fill("{} {}", andOthers(ASN(as), others), doc.Styled(doc.Caption, name))
	}
	return andOthers(ASN(as), others)
}

// namedAS returns an AS with its name, for a sentence.
func (b Builder) namedAS(as rib.ASN) doc.Text {
	if name := b.name(as, 48); name != "" {
		return doc.Fill("{} ({})", ASN(as), doc.Plain(name))
	}
	return ASN(as)
}

func prefix(p netip.Prefix) doc.Text {
	return doc.Text{{Text: p.String(), Style: doc.Code, Href: "/prefix/" + p.String()}}
}

// path writes hops with one of them highlighted.
func path(hops []rib.ASN, highlighted rib.ASN) doc.Text {
	parts := make([]doc.Text, len(hops))
	for i, as := range hops {
		parts[i] = doc.Text{{Text: strconv.FormatUint(uint64(as), 10)}}
		if as == highlighted {
			parts[i][0].Style, parts[i][0].Tone = doc.Strong, doc.Bad
		}
	}
	return doc.Join(parts, " ")
}

func severityTone(s detect.Severity) doc.Tone {
	return map[detect.Severity]doc.Tone{detect.High: doc.Bad, detect.Medium: doc.Warning, detect.Low: doc.Neutral}[s]
}

func severity(s detect.Severity) doc.Text { return doc.Label(severityTone(s), s.String()) }

func stateTone(state string) doc.Tone {
	switch state {
	case "valid", "clean":
		return doc.Good
	case "invalid", "leak", "valley":
		return doc.Bad
	case "unverifiable":
		return doc.Warning
	case "unchecked":
		return doc.Faint
	}
	return doc.Neutral
}

func state(name string) doc.Text { return doc.Label(stateTone(name), spaced(name)) }
