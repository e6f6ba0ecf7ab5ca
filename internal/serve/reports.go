package serve

import (
	"context"
	"errors"
	"time"

	"github.com/leakscope/leakscope/internal/config"
	"github.com/leakscope/leakscope/internal/report/console"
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
}

func openReports(sh *shared, in *intake, st *storage, outbox *notify.Outbox) (*reports, error) {
	scheduler, err := schedule.Open(sh.statePath("schedules.json"), sh.Log,
		sh.noteSetAside("Each report starts again with its present window; one that was due while leakscope was down is not made."))
	if err != nil {
		return nil, err
	}
	rs := &reports{shared: sh, intake: in, storage: st, outbox: outbox, scheduler: scheduler, past: pastReports(sh.statePath("reports"))}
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
	m, err := compose(ctx, rs.storage.store, s.Config, r, w, rs.Now(), rs.tablesHeld(w))
	if err != nil {
		return err
	}
	var expired time.Time
	if s.Serve.Retention != 0 {
		expired = rs.Now().Add(-s.Serve.Retention)
	}
	kept := console.PastReport{Name: m.File.Name, Schedule: r.Name, Subject: m.Subject, From: w.From, To: w.To}
	if err := rs.past.add(kept, m.File.Content, expired, rs.noteSetAside("The console no longer lists the earlier reports, whose files are beside it.")); err != nil {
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
