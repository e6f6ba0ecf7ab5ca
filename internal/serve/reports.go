package serve

import (
	"cmp"
	"context"
	"errors"
	"html/template"
	"slices"
	"time"

	"github.com/leakscope/leakscope/analytics/report"
	"github.com/leakscope/leakscope/internal/config"
	"github.com/leakscope/leakscope/internal/report/console"
	"github.com/leakscope/leakscope/internal/report/doc"
	"github.com/leakscope/leakscope/internal/serve/notify"
	"github.com/leakscope/leakscope/internal/serve/schedule"
	"github.com/leakscope/leakscope/internal/text/human"
)

// reports makes the scheduled reports, and puts them in the outbox.
type reports struct {
	*shared
	intake    *intake
	storage   *storage
	outbox    *notify.Outbox
	scheduler *schedule.Scheduler
	past      pastReports
	troubles  *troubleLog
	// listening is the address of the HTTP listener, or is empty.
	listening string
}

func openReports(sh *shared, in *intake, st *storage, a *alerts) (*reports, error) {
	scheduler, err := schedule.Open(sh.statePath("schedules.json"), sh.Log,
		sh.noteSetAside("Each report starts again with its present window; one that was due while leakscope was down is not made."))
	if err != nil {
		return nil, err
	}
	troubles, err := openTroubleLog(sh)
	if err != nil {
		return nil, err
	}
	rs := &reports{
		shared: sh, intake: in, storage: st, outbox: a.outbox, scheduler: scheduler, past: pastReports(sh.statePath("reports")),
		troubles: troubles, listening: a.listening,
	}
	return rs, rs.schedule(sh.setup.Load())
}

// schedule replaces the scheduler's jobs with a setup's reports.
func (rs *reports) schedule(s *setup) error {
	jobs := make([]schedule.Job, len(s.Serve.Reports))
	for i, r := range s.Serve.Reports {
		run := func(ctx context.Context, w schedule.Window) error { return rs.run(ctx, s, r, w) }
		jobs[i] = schedule.Job{Name: r.Name, Calendar: r.Calendar(), Run: run}
	}
	return rs.scheduler.SetJobs(jobs, rs.Now())
}

func (rs *reports) run(ctx context.Context, s *setup, r config.Report, w schedule.Window) error {
	rs.storage.commit(context.WithoutCancel(ctx))
	if rs.storage.run.Health().SpooledBatches > 0 {
		return errors.New("the store has yet to take rows from the spool, so the report would miss them")
	}
	c := composer{
		store: rs.storage.store, cfg: s.Config, version: rs.Version, console: s.ConsoleURL(rs.listening), keeps: rs.listening != "",
		log: rs.troubles.read(), holding: rs.tablesHeld(w),
	}
	m, document, err := c.compose(ctx, r, w, rs.Now())
	if err != nil {
		return err
	}
	shown, err := document.HTML(doc.Console)
	if err != nil {
		return err
	}
	var expired time.Time
	if s.Serve.Retention != 0 {
		expired = rs.Now().Add(-s.Serve.Retention)
	}
	kept := console.PastReport{Name: m.File.Name, Schedule: r.Name, Subject: m.Subject, From: w.From, To: w.To}
	if err := rs.past.add(kept, m.File.Content, string(shown), expired, rs.noteSetAside("The console no longer lists the earlier reports, whose files are beside it.")); err != nil {
		rs.Log.Warn("cannot keep a report for the console", "report", r.Name, "error", err)
	}
	rs.outbox.Put(m, r.To)
	return nil
}

// tablesHeld describes the tables of the streams that were connected throughout
// a window, or is empty. Only for those does a lack of updates mean that nothing
// changed: if no files came, the collector may be down.
func (rs *reports) tablesHeld(w schedule.Window) string {
	var routers, routes int
	for _, s := range rs.intake.sources.Status() {
		if s.Streaming && s.Connected && !s.Since.After(w.From) {
			routers++
			routes += s.Routes
		}
	}
	if routes == 0 {
		return ""
	}
	return human.Count(routes, "route") + " of " + human.Count(routers, "router")
}

// Timetable implements [console.Reporting].
func (l live) Timetable() (all []console.Schedule) {
	progress, destinations := l.daemon.reports.scheduler.Status(), l.daemon.alerts.outbox.Status()
	for _, r := range l.daemon.setup.Load().Serve.Reports {
		s := console.Schedule{
			Name: r.Name, Kind: r.Kind.String(), Cron: r.Cron, Timezone: cmp.Or(r.Timezone, "UTC"), Format: string(cmp.Or(r.Format, report.HTML)),
			To: append([]string{}, r.To...), Failing: []string{},
		}
		if i := slices.IndexFunc(progress, func(p schedule.Status) bool { return p.Name == r.Name }); i >= 0 {
			s.NextRun, s.Error = progress[i].Window.To, progress[i].Error
		}
		for _, d := range destinations {
			if d.Error != "" && slices.Contains(r.To, d.Name) {
				s.Failing = append(s.Failing, d.Name)
			}
		}
		all = append(all, s)
	}
	return all
}

// ReportPage implements [console.Reporting].
func (l live) ReportPage(name string) (template.HTML, error) { return l.daemon.reports.past.page(name) }
