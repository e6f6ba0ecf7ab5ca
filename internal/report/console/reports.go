package console

import (
	"cmp"
	"errors"
	"html/template"
	"io"
	"io/fs"
	"net/http"
	"net/url"
	"path"
	"slices"
	"strings"
	"time"

	"github.com/leakscope/leakscope/internal/report/doc"
	"github.com/leakscope/leakscope/internal/report/page"
)

// Reporting is what a [Live] may know of its scheduled reports besides.
type Reporting interface {
	Timetable() []Schedule
	// ReportPage returns a kept report as a page shows it. The error is [io/fs.ErrNotExist] for one of release 1.0.0.
	ReportPage(name string) (template.HTML, error)
}

// Schedule is an entry of serve.reports.
type Schedule struct {
	Name     string `json:"name"`
	Kind     string `json:"kind"`
	Cron     string `json:"cron"`
	Timezone string `json:"timezone"`
	Format   string `json:"format"`
	// To names its destinations, and Failing those that refused their last message.
	To      []string `json:"destinations"`
	Failing []string `json:"failing_destinations"`
	// NextRun is in the past while a report is overdue. Error then says why it could not be made.
	NextRun time.Time `json:"next_run,omitzero"`
	Error   string    `json:"error,omitempty"`
}

// reportsAnswer is a page of the kept reports, and all schedules.
type reportsAnswer struct {
	paged[PastReport]
	Schedules []Schedule `json:"schedules"`
}

func (c *Console) reports(r *request) (result, error) {
	p := paramsOf(r)
	pg := p.paging()
	if p.err != nil {
		return result{}, p.err
	}
	var all []PastReport
	if c.options.Live != nil {
		var err error
		all, err = c.options.Live.Reports()
		if err != nil {
			return result{}, err
		}
	}
	list := reportsAnswer{paginate(p, pg, all), []Schedule{}}
	if reporting, ok := c.options.Live.(Reporting); ok {
		list.Schedules = append(list.Schedules, reporting.Timetable()...)
	}
	return result{data: list, live: true, document: func(page.Builder) *doc.Document { return c.reportsPage(list) }}, nil
}

func (c *Console) reportsPage(list reportsAnswer) *doc.Document {
	d := &doc.Document{Title: "Scheduled reports"}
	if len(list.Schedules) > 0 {
		d.Add(schedulesTable(list.Schedules), doc.Heading{Text: "Past reports"})
	}
	switch {
	case list.Total == 0 && len(list.Schedules) > 0:
		d.Add(doc.Paragraph(doc.Fill("None has been written yet. To see one now, run {}.", doc.Styled(doc.Code, "leakscope report run "+list.Schedules[0].Name+" --dry-run"))))
		return d
	case list.Total == 0:
		why := doc.Fill("Reports are scheduled by {}, whose console lists them.", doc.Styled(doc.Code, "leakscope serve"))
		if c.options.Live != nil {
			why = doc.Fill("None has been written yet. Schedules go under {} in the configuration.", doc.Styled(doc.Code, "serve.reports"))
		}
		d.Add(doc.Paragraph(doc.Fill("{} To write one by hand:", why)), doc.Verbatim("leakscope report hijacks --from 24h --output hijacks.html"))
		return d
	}
	t := doc.NewTable("Report~", "From", "To", "File")
	for _, past := range list.Items {
		t.Row(doc.Link("/reports/"+url.PathEscape(past.Name), cmp.Or(past.Subject, past.Name)),
			doc.Plain(page.Timestamp(past.From)), doc.Plain(page.Timestamp(past.To)), doc.Link(downloadPath(past.Name), "Download"))
	}
	d.Add(t)
	d.Add(list.pager()...)
	return d
}

func schedulesTable(schedules []Schedule) doc.Table {
	t := doc.NewTable("Schedule", "About", "Runs", "Next run", "Sent to~", "State~")
	for _, s := range schedules {
		state := doc.Label(doc.Good, "waiting")
		switch {
		case s.Error != "":
			state = doc.Fill("{} {}. It is tried again every 30 seconds.", doc.Label(doc.Bad, "failed"), doc.Plain(page.Capital(s.Error)))
		case len(s.Failing) > 0:
			state = doc.Fill("{} Messages wait for {}.", doc.Label(doc.Bad, "not delivered"), doc.Plain(strings.Join(s.Failing, ", ")))
		}
		t.Row(doc.Styled(doc.Strong, s.Name), doc.Plain(s.Kind), doc.Fill("{} {}", doc.Styled(doc.Code, s.Cron), doc.Plain(s.Timezone)),
			doc.Plain(page.Timestamp(s.NextRun)+" UTC"), doc.Plain(cmp.Or(strings.Join(s.To, ", "), "the console alone")), state)
	}
	return t
}

// reportWithText is a past report with its text.
type reportWithText struct {
	PastReport
	Body string `json:"body"`
}

func (c *Console) reportWithBody(r *request) (result, error) {
	kept := reportWithText{PastReport: PastReport{Name: r.PathValue("name")}}
	content, err := c.openReport(kept.Name)
	if err != nil {
		return result{}, err
	}
	defer func() { _ = content.Close() }()
	body, errRead := io.ReadAll(content)
	all, errList := c.options.Live.Reports()
	if i := slices.IndexFunc(all, func(past PastReport) bool { return past.Name == kept.Name }); i >= 0 {
		kept.PastReport = all[i]
	}
	kept.Body = string(body)
	return result{data: kept}, cmp.Or(errRead, errList)
}

func (c *Console) openReport(name string) (io.ReadCloser, error) {
	noSuchReport := httpError{http.StatusNotFound, "no such report is kept"}
	if c.options.Live == nil || !fs.ValidPath(name) || name != path.Base(name) {
		return nil, noSuchReport
	}
	content, err := c.options.Live.OpenReport(name)
	if errors.Is(err, fs.ErrNotExist) {
		return nil, noSuchReport
	}
	return content, err
}
