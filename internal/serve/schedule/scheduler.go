package schedule

import (
	"context"
	"fmt"
	"log/slog"
	"slices"
	"sync"
	"time"

	"github.com/leakscope/leakscope/internal/file/statefile"
)

const (
	// stateVersion is the version of the state file that is written. Every earlier
	// one must stay readable, so the JSON keys of [progress] never change.
	stateVersion = 1
	// storeDelay is how long a report waits for the last rows of its window to reach the store.
	storeDelay = 3 * time.Second
	// retryAfter is the pause after a report could not be made.
	retryAfter = 30 * time.Second
	// maxSetback is how far the clock may go back while a job just waits for it to
	// catch up. After a larger step, the job's progress is taken to come from a
	// wrong clock, and is discarded.
	maxSetback = 24 * time.Hour
)

// Window is the time from From up to, but not including, To.
type Window struct {
	From time.Time `json:"from"`
	To   time.Time `json:"to"`
}

// Job is a report and when to make it.
type Job struct {
	Name     string
	Calendar Calendar
	// Run makes the report and stores or queues it. After a crash it may be
	// called again with the same window.
	Run func(context.Context, Window) error
}

// Status says where a job stands.
type Status struct {
	Name string `json:"name"`
	// Window is what the next report will cover, if it is on time.
	Window Window `json:"window"`
	Error  string `json:"error,omitempty"`
}

// progress is what a job has covered.
type progress struct {
	// Covered is the end of the last report's window.
	Covered time.Time `json:"covered"`
	// PendingTo is the end of the window whose report is being made, or zero. It
	// is saved first, so that after a crash the same window is used again.
	PendingTo time.Time `json:"making,omitzero"`

	// failedAt and err are those of the latest attempt, if it failed.
	failedAt time.Time
	err      string
}

// Scheduler runs jobs when they are due. One goroutine calls Tick; the other
// methods are safe for concurrent use.
type Scheduler struct {
	path string
	log  *slog.Logger

	mu    sync.Mutex
	jobs  []Job
	state map[string]progress
}

// Open returns a scheduler that keeps its progress in the file at path. If
// that is damaged, setAside is told, and every job is new.
func Open(path string, log *slog.Logger, setAside func(statefile.Aside)) (*Scheduler, error) {
	s := &Scheduler{path: path, log: log}
	err := statefile.LoadOrSetAside(path, stateVersion, &s.state, setAside)
	return s, err
}

// SetJobs replaces the jobs. One with a known name carries on where it left
// off; a new one begins with the window in which now lies.
func (s *Scheduler) SetJobs(jobs []Job, now time.Time) error {
	s.mu.Lock()
	defer s.mu.Unlock()
	state := make(map[string]progress, len(jobs))
	for _, job := range jobs {
		p, known := s.state[job.Name]
		if !known {
			p.Covered = job.Calendar.Previous(now)
		}
		state[job.Name] = p
	}
	s.jobs = slices.Clone(jobs)
	s.state = state
	return statefile.Save(s.path, stateVersion, &s.state)
}

// Tick runs each job that is due at now.
func (s *Scheduler) Tick(ctx context.Context, now time.Time) {
	s.mu.Lock()
	jobs := s.jobs
	s.mu.Unlock()
	for _, job := range jobs {
		s.mu.Lock()
		p, known := s.state[job.Name]
		s.mu.Unlock()
		if !known || now.Sub(p.failedAt).Abs() < retryAfter {
			continue
		}
		if err := s.runIfDue(ctx, job, p, now); err != nil && ctx.Err() == nil {
			s.log.Error("cannot make a scheduled report; it will be tried again", "report", job.Name, "error", err)
			s.recordFailure(job.Name, err, now)
		}
	}
}

// runIfDue makes one report for all of the job's runs that are due.
func (s *Scheduler) runIfDue(ctx context.Context, job Job, p progress, now time.Time) error {
	if p.Covered.Sub(now) > maxSetback {
		s.log.Warn("the clock went back by more than a day; the report's schedule restarts from the present time", "report", job.Name, "covered_until", p.Covered)
		return s.save(job.Name, progress{Covered: job.Calendar.Previous(now)})
	}
	if p.PendingTo.IsZero() {
		storedUntil := now.Add(-storeDelay)
		if next := job.Calendar.Next(p.Covered); next.IsZero() || next.After(storedUntil) {
			return nil
		}
		p.PendingTo = job.Calendar.Previous(storedUntil)
		if err := s.save(job.Name, p); err != nil {
			return err
		}
	}
	if err := job.Run(ctx, Window{From: p.Covered, To: p.PendingTo}); err != nil {
		return err
	}
	s.log.Info("made a scheduled report", "report", job.Name, "from", p.Covered, "to", p.PendingTo)
	return s.save(job.Name, progress{Covered: p.PendingTo})
}

func (s *Scheduler) save(name string, p progress) error {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.state[name] = p
	if err := statefile.Save(s.path, stateVersion, &s.state); err != nil {
		return fmt.Errorf("saving the schedule: %w", err)
	}
	return nil
}

func (s *Scheduler) recordFailure(name string, err error, now time.Time) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if p, known := s.state[name]; known {
		p.failedAt = now
		p.err = err.Error()
		s.state[name] = p
	}
}

// Status lists the jobs in the order in which they were given.
func (s *Scheduler) Status() []Status {
	s.mu.Lock()
	defer s.mu.Unlock()
	all := make([]Status, len(s.jobs))
	for i, job := range s.jobs {
		p := s.state[job.Name]
		all[i] = Status{Name: job.Name, Window: Window{p.Covered, job.Calendar.Next(p.Covered)}, Error: p.err}
	}
	return all
}
