package serve

import (
	"cmp"
	"context"
	"encoding/json"
	"mime"
	"net/url"
	"strings"
	"time"

	"github.com/leakscope/leakscope/analytics/detect"
	"github.com/leakscope/leakscope/analytics/report"
	"github.com/leakscope/leakscope/analytics/store"
	"github.com/leakscope/leakscope/internal/config"
	"github.com/leakscope/leakscope/internal/report/doc"
	"github.com/leakscope/leakscope/internal/report/page"
	"github.com/leakscope/leakscope/internal/report/scheduled"
	"github.com/leakscope/leakscope/internal/report/study"
	"github.com/leakscope/leakscope/internal/serve/notify"
	"github.com/leakscope/leakscope/internal/serve/schedule"
)

const (
	reportTimeout = 10 * time.Minute
	// maxReportIncidents bounds the incidents in the data of a webhook.
	maxReportIncidents = 100
)

// composer makes scheduled reports, in the daemon or beside it.
type composer struct {
	store   *store.Store
	cfg     *config.Config
	version string
	// console is the console's URL, or is empty. keeps says that it will have the report.
	console string
	keeps   bool
	log     study.DaemonLog
	// holding is as in [report.Options].
	holding string
}

// compose makes a report as a file in its format, as plain text for where only that can be shown, and as a page of the console.
func (c composer) compose(ctx context.Context, r config.Report, w schedule.Window, now time.Time) (*notify.Message, *doc.Document, error) {
	ctx, cancel := context.WithTimeout(ctx, reportTimeout)
	defer cancel()
	s := study.New(c.store, study.Options{Dataset: c.cfg.Dataset, Detect: c.cfg.Detect.Config, Corrections: c.cfg.Override})
	filter := study.Filter{Window: study.Window(w), MinSeverity: r.MinSeverity, AS: r.AS, Prefixes: r.Prefixes}
	made, err := scheduled.Make(ctx, s, r.Kind, study.DigestQuery{Filter: filter, Log: c.log, Holding: c.holding})
	if err == nil {
		err = made.AddProvenance(ctx, s, c.version, c.cfg.ListFiles())
	}
	if err != nil {
		return nil, nil, err
	}
	format := cmp.Or(r.Format, report.HTML)
	text, err := c.write(ctx, made, r.Kind, report.Table)
	if err != nil {
		return nil, nil, err
	}
	content, err := c.write(ctx, made, r.Kind, format)
	if err != nil {
		return nil, nil, err
	}
	mediaType, _, err := mime.ParseMediaType(format.MediaType())
	if err != nil {
		return nil, nil, err
	}
	data, err := json.Marshal(struct {
		Name string `json:"name"`
		schedule.Window
		Kind      scheduled.Kind    `json:"kind"`
		Count     int               `json:"count"`
		Incidents []detect.Incident `json:"incidents"`
	}{r.Name, w, r.Kind, len(made.Incidents), append([]detect.Incident{}, made.Incidents[:min(len(made.Incidents), maxReportIncidents)]...)})
	name := r.Name + "-" + w.To.UTC().Format("20060102T150405Z")
	m := &notify.Message{
		ID: "report-" + c.cfg.Dataset + "-" + name, Event: "report", Time: now.UTC(), Subject: r.Name + ": " + made.Subject, Text: text, Data: data,
		File: &notify.File{Name: name + format.Extension(), MediaType: mediaType, Content: content},
	}
	m.Handling.Brief = made.Brief
	if c.keeps && c.console != "" {
		m.Handling.Link = strings.TrimRight(c.console, "/") + "/reports/" + url.PathEscape(m.File.Name)
	}
	return m, made.Document(page.Links{Clickable: true}), err
}

func (c composer) write(ctx context.Context, made *scheduled.Report, kind scheduled.Kind, format report.Format) (string, error) {
	document := func(clickable bool) *doc.Document {
		return page.WithConsole(made.Document(page.Links{Clickable: clickable, Console: c.console}), c.console)
	}
	var out strings.Builder
	var err error
	switch format {
	case report.Table:
		err = made.Document(page.Links{Console: c.console, Plain: true}).WriteText(&out)
	case report.Markdown:
		err = document(c.console != "").WriteMarkdown(&out)
	case report.HTML:
		err = document(c.console != "").WriteHTML(&out)
	default:
		return c.records(ctx, made, kind, format)
	}
	return out.String(), err
}

// records gives a report to programs, as the command "leakscope report" of its kind does.
func (c composer) records(ctx context.Context, made *scheduled.Report, kind scheduled.Kind, format report.Format) (string, error) {
	reporter := report.New(c.store, report.Options{Dataset: c.cfg.Dataset, Detect: c.cfg.Detect.Config, Override: c.cfg.Override})
	f := report.Filter{From: made.Filter.From, To: made.Filter.To, Kind: made.Filter.Kind, MinSeverity: made.Filter.MinSeverity, AS: made.Filter.AS, Prefixes: made.Filter.Prefixes}
	var audit *report.Report
	var err error
	switch {
	case made.Failed && format == report.JSON:
		return "[]\n", nil
	case made.Failed:
		return "", nil
	case kind == scheduled.ROAs:
		audit, err = reporter.ROAs(ctx, f, false)
	case kind == scheduled.ASPAs:
		audit, err = reporter.ASPAs(ctx, f, nil)
	case kind == scheduled.PrefixLists:
		audit, err = reporter.SPLs(ctx, f, nil)
	case kind == scheduled.Network:
		audit, err = reporter.Network(ctx, f, "")
	default:
		digest, err := reporter.Digest(ctx, f, format)
		if err != nil {
			return "", err
		}
		return string(digest.Body), nil
	}
	if err != nil {
		return "", err
	}
	var out strings.Builder
	err = audit.Write(&out, format)
	return out.String(), err
}
