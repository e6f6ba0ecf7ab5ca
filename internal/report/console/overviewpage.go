package console

import (
	"slices"

	"github.com/leakscope/leakscope/internal/report/doc"
	"github.com/leakscope/leakscope/internal/report/page"
	"github.com/leakscope/leakscope/internal/report/study"
	"github.com/leakscope/leakscope/internal/text/human"
)

const overviewTitle = "Overview"

func (o overview) document(b page.Builder, p *params, f study.Filter) *doc.Document {
	d := &doc.Document{Title: overviewTitle, Scope: b.Scope(f)}
	// Problems come first, since the rest of the page may be out of date because of them.
	if o.Live != nil {
		d.Add(problemNotes(o.Live.Problems)...)
	}
	window := doc.Form{Action: "/", Fields: p.windowFields(), Submit: "Show"}
	switch {
	case o.Rows > 0:
		d.Scope = doc.Plain(page.Capital(page.Watched(o.Summary)))
		d.Add(o.finding(f.Window)...)
		d.Add(page.HeadlineFacts(o.Summary, f.Window))
		d.Add(page.Warnings(o.Summary)...)
		d.Add(page.Coverage(o.coverage)...)
	case len(o.Losses) > 0 && len(o.Incidents) == 0:
		d.Add(page.NoAllClear(), window)
	case !o.extent.To.IsZero():
		d.Add(doc.Lead(doc.Fill("{} {}", page.NothingInRange(o.extent), doc.Link("/?from=&to=", "Show all time."))), window)
	case o.Live != nil && o.Live.Routers > 0:
		d.Add(doc.Lead(doc.Plain("No route has reached the store yet.")))
	default:
		d.Add(o.firstSteps(b.Dataset)...)
	}
	if o.watching {
		d.Add(doc.Paragraph(doc.Fill("{} shows how the prefixes of your watch list stand.", doc.Link("/network", page.MyNetworkTitle))))
	}
	d.Add(o.incidentTables(b, f.Window)...)
	if o.Rows > 0 {
		d.Add(doc.Heading{Text: "Over time"}, window)
		d.Add(page.OverTime(o.Summary)...)
	}
	if shares := page.VerdictShares(o.Summary); len(shares) > 0 {
		d.Add(doc.Heading{Text: "Verdicts"})
		d.Add(append(shares, page.HowEventsCount())...)
	}
	d.Add(o.feeds()...)
	return d
}

// finding is the page's main result, for a window that has routes.
func (o overview) finding(w study.Window) []doc.Block {
	var ignored doc.Text
	if o.ignored > 0 {
		ignored = doc.Fill(" Left out: {}.", doc.Link(page.IncidentsPath(w, "ignored", "true"), human.Count(o.ignored, "ignored incident")))
	}
	switch doubt := o.whyNoAllClear(); {
	case len(o.Incidents) > 0:
		return []doc.Block{doc.Lead(append(page.Finding(o.Summary, w), ignored...))}
	case len(o.Losses) > 0:
		return []doc.Block{page.NoAllClear()}
	case doubt != "":
		return []doc.Block{doc.Lead(append(doc.Plainf("This is not an all-clear: no incident is listed, but %s.", doubt), ignored...))}
	case o.ignored > 0:
		return []doc.Block{doc.Lead(append(doc.Plain("Nothing calls for attention in this time."), ignored...))}
	}
	return []doc.Block{doc.Note{Label: "All quiet", Tone: doc.Good, Text: doc.Plain("No leak or hijack was found in this time.")}}
}

// whyNoAllClear says how an incident could be missing from the store's list, or is empty.
func (o overview) whyNoAllClear() string {
	switch {
	case o.coverage.Unsearched > 0:
		return "some files were not searched"
	case o.DamagedInputs > 0:
		return "some files could be read only in part"
	case o.Live == nil:
		return ""
	case slices.ContainsFunc(o.Live.Problems, forbidsAllClear):
		return "the daemon reports the trouble above"
	case o.past:
		return ""
	case o.Live.Connected == 0:
		return "no router or feed is connected"
	case o.Live.PeersUp == 0 && o.Live.Routes == 0:
		return "no peer is up"
	case len(o.Live.held) > 0:
		return "the daemon holds " + human.Count(len(o.Live.held), "open incident")
	case o.Live.spooled:
		return "some routes have yet to reach the store"
	case o.Live.loading:
		return "tables are still arriving"
	}
	return ""
}

func (o overview) incidentTables(b page.Builder, w study.Window) (blocks []doc.Block) {
	heading := "The highest scores"
	if len(o.open) > 0 {
		blocks = append(blocks, doc.Heading{Text: "Open now"}, b.Table(o.open))
		heading = "Ended, or of low severity"
	}
	if len(o.others) > 0 {
		blocks = append(blocks, doc.Heading{Text: heading}, b.Table(o.others))
	}
	if len(blocks) == 0 {
		return nil
	}
	blocks = append(blocks, page.PartialScores(slices.Concat(o.open, o.others))...)
	return append(blocks, doc.Aside(doc.Link(page.IncidentsPath(w, "sort", "score"), "See all "+human.Count(len(o.Incidents), "incident"))))
}

func (o overview) firstSteps(dataset string) []doc.Block {
	blocks := []doc.Block{doc.Lead(doc.Plainf("The data set %q has no routes yet.", dataset))}
	if others := slices.DeleteFunc(slices.Clone(o.Datasets), func(name string) bool { return name == dataset }); len(others) > 0 {
		blocks = append(blocks, doc.Note{Label: "The store has other data sets", Tone: doc.Info,
			Text: doc.Plainf("Start again with --dataset and one of %q.", others)})
	}
	if o.Live != nil {
		return append(blocks, doc.Paragraph(doc.Fill("The daemon is waiting for routers. Have one send BMP to the address of {}, and it appears here within seconds.",
			doc.Styled(doc.Code, "--bmp-listen"))))
	}
	return append(blocks,
		doc.Heading{Text: "Analyse archived routes"},
		doc.Paragraph(doc.Plain("Analyse MRT files into this store, then load this page again. RPKI data and AS relationships are optional, and each makes detection more accurate.")),
		doc.Verbatim("leakscope analyze --rpki rpki-client.json --as-rel 20260301.as-rel.txt.bz2 updates/"),
		doc.Heading{Text: "Watch your own routers"},
		doc.Paragraph(doc.Plain("Run the daemon in place of this command. It takes BMP feeds and has this console built in.")),
		doc.Verbatim("leakscope serve --bmp-listen 127.0.0.1:11019 --rtr 127.0.0.1:323"))
}

func (o overview) feeds() []doc.Block {
	if o.Live == nil && o.Rows == 0 {
		return nil
	}
	blocks := []doc.Block{doc.Heading{Text: "Feeds and data"}}
	if o.Live == nil {
		return append(blocks, append(doc.Facts{
			{Label: "Sources", Value: doc.Link("/routers", human.Number(len(o.Sources))), Remark: human.Count(o.Peers, "peer")},
			{Label: "Input files", Value: doc.Plain(human.Number(o.Inputs)), Remark: human.Number(o.DamagedInputs) + " damaged"},
		}, page.ContextFacts(o.Data)...))
	}
	return append(append(blocks, o.Live.facts()), rpkiTable(o.Live.RPKI)...)
}

// overviewWithoutStore shows what the daemon has in memory.
func (h *health) overviewWithoutStore(b page.Builder) *doc.Document {
	d := &doc.Document{Title: overviewTitle, Scope: doc.Plain("Data set " + b.Dataset + " · only what the daemon has in memory")}
	d.Add(problemNotes(h.Problems)...)
	d.Add(doc.Lead(doc.Plain("Past incidents and all counts of routes need the store, and are unknown until it is back. Detection and alerts go on without it.")))
	if len(h.held) > 0 {
		t := doc.NewTable("Severity", "Score#", "Incident", "Suspect~", "Prefixes", "Last seen", "State")
		for _, in := range h.held[:min(len(h.held), tableRows)] {
			prefixes, state := in.Prefix.String(), "ongoing"
			if in.PrefixCount > 1 {
				prefixes += " +" + human.Number(in.PrefixCount-1)
			}
			if in.Unseen {
				state = "out of sight"
			}
			t.Row(page.Severity(in.Severity), doc.Plain(human.Number(in.Score)), doc.Link("/incidents/"+in.ID, page.Capital(in.Kind.String())+" "+in.ID),
				b.Network(in.Suspect), doc.Styled(doc.Code, prefixes), doc.Plain(page.Timestamp(in.Last)), doc.Plain(state))
		}
		d.Add(doc.Heading{Text: "Open now"}, t)
		if len(h.held) > tableRows {
			d.Add(doc.Aside(doc.Plainf("The highest %s open incidents.", partOf(tableRows, len(h.held)))))
		}
	}
	d.Add(doc.Heading{Text: "Feeds and data"}, h.facts())
	d.Add(rpkiTable(h.RPKI)...)
	return d
}
