package console

import (
	"cmp"
	"context"
	"slices"
	"time"

	"github.com/leakscope/leakscope/analytics/detect"
	"github.com/leakscope/leakscope/internal/report/doc"
	"github.com/leakscope/leakscope/internal/report/page"
	"github.com/leakscope/leakscope/internal/report/study"
	"github.com/leakscope/leakscope/internal/serve/source"
)

// maxFeedWarnings leaves room for the prefixes on the first screen.
const maxFeedWarnings = 3

// myNetworkAnswer is the watched network with one page of its prefixes.
type myNetworkAnswer struct {
	*study.MyNetwork
	Prefixes     paged[*study.MyPrefix] `json:"prefixes"`
	FeedWarnings []string               `json:"feed_warnings"`
}

// FeedWarnings says why a daemon's sources may lack routes, such as a stream that lags.
func FeedWarnings(sources []source.Status) []string {
	warnings := []string{}
	for _, s := range sources {
		if why := cmp.Or(s.Problem, s.Warning); why != "" {
			warnings = append(warnings, s.Name+": "+why)
		}
	}
	return warnings
}

// watchList returns the console's own, or without a daemon and a list the one that the data set had.
func (c *Console) watchList(ctx context.Context) (detect.Watch, error) {
	if c.options.Live != nil || !c.options.Detect.Watch.IsEmpty() {
		return c.options.Detect.Watch, nil
	}
	return c.study.StoredWatchList(ctx)
}

func (c *Console) myNetwork(r *request) (result, error) {
	p := paramsOf(r)
	q, pg := study.NetworkQuery{Filter: p.filter(), Group: p.Get("group")}, p.paging()
	if p.err != nil {
		return result{}, p.err
	}
	var err error
	q.Watch, err = c.watchList(r.Context())
	if err != nil {
		return result{}, err
	}
	if err := q.Validate(); err != nil {
		p.reject("group", err)
		return result{}, p.err
	}
	if live := c.options.Live; live != nil {
		q.RPKI, q.Down = live.Snapshot(), map[string]time.Time{}
		for _, s := range live.Sources() {
			if !s.Connected && !s.Since.IsZero() {
				q.Down[s.Name] = s.Since
			}
		}
	}
	n, err := r.reader.MyNetwork(r.Context(), q)
	if err != nil {
		return result{}, err
	}
	prefixes := paginate(p, pg, n.Prefixes)
	answer := myNetworkAnswer{n, prefixes, []string{}}
	if c.options.Live != nil {
		answer.FeedWarnings = FeedWarnings(c.options.Live.Sources())
	}
	return result{data: answer, live: true, document: func(b page.Builder) *doc.Document {
		if !n.Watching {
			return noWatchListPage(p)
		}
		d := b.MyNetwork(q, n, prefixes.Items, []doc.Block{networkForm(p, n.Groups)}, prefixes.pager())
		if c.options.Live != nil {
			var notes []doc.Block
			for _, warning := range answer.FeedWarnings[:min(len(answer.FeedWarnings), maxFeedWarnings)] {
				notes = append(notes, doc.Note{Label: "This page may be out of date", Tone: doc.Warning, Text: doc.Plain(warning)})
			}
			d.Blocks = slices.Insert(d.Blocks, 1, notes...)
		}
		return d
	}}, nil
}

func networkForm(p *params, groups []string) doc.Form {
	form := doc.Form{Action: "/network", Submit: "Show"}
	if len(groups) > 0 {
		choices := []doc.Choice{choice("", "All")}
		for _, group := range groups {
			choices = append(choices, choice(group, group))
		}
		form.Fields = append(form.Fields, p.menu("group", "Group", choices...))
	}
	form.Fields = append(form.Fields, p.field("as", "AS", "the watch list's"), p.field("prefix", "Prefix", "the watch list's"))
	form.Fields = append(form.Fields, p.windowFields()...)
	return form
}

func noWatchListPage(p *params) *doc.Document {
	d := &doc.Document{Title: page.MyNetworkTitle}
	d.Add(doc.Lead(doc.Plain("There is no watch list, so leakscope does not know which network is yours.")),
		doc.Paragraph(doc.Plain("To see what this data set has of it, name an AS or a prefix.")),
		doc.Form{Action: "/network", Submit: "Show", Fields: []doc.Field{p.field("as", "AS", "64496"), p.field("prefix", "Prefix", "192.0.2.0/24")}},
		doc.Paragraph(doc.Fill("To keep a list, give its file with {}. Or let leakscope work one out from your AS number, and follow its routes live:", doc.Styled(doc.Code, "--watch"))),
		doc.Verbatim("leakscope watch AS64496"))
	return d
}
