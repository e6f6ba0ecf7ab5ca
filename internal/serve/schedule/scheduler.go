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
	stateVersion = 1
	// settle lets the last rows of a window reach the store.
	settle = 3 * time.Second
	// retryAfter is the pause after a report could not be made.
	retryAfter = 30 * time.Second
	// maxSetback is the longest step back of the clock that is waited out. After
	// a longer one, the earlier time is taken to have been wrong.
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
	// Run makes the report and puts it somewhere safe. After a crash it may be
	// called again with the same window.
	Run func(context.Context, Window) error
}

// Status tells where a job stands.
type Status struct {
	Name string `json:"name"`
	// Window is what the next report will cover, if it is on time.
	Window Window `json:"window"`
	Error  string `json:"error,omitempty"`
}

// progress is what a job has covered.
type progress struct {
	Covered time.Time `json:"covered"`
	// Making is the end of the window in hand. Fixing it before the report is
	// made keeps a crash from yielding two reports that overlap.
	Making time.Time `json:"making,omitzero"`

	failed time.Time
	err    string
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

// Open returns a scheduler that keeps its progress in the file at path.
func Open(path string, log *slog.Logger) (*Scheduler, error) {
	s := &Scheduler{path: path, log: log}
	err := statefile.Load(path, stateVersion, &s.state)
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
	s.jobs, s.state = slices.Clone(jobs), state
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
		if !known || now.Sub(p.failed).Abs() < retryAfter {
			continue
		}
		if err := s.advance(ctx, job, p, now); err != nil && ctx.Err() == nil {
			s.log.Error("cannot make a scheduled report; it will be tried again", "report", job.Name, "error", err)
			s.noteFailure(job.Name, err, now)
		}
	}
}

func (s *Scheduler) advance(ctx context.Context, job Job, p progress, now time.Time) error {
	if p.Covered.Sub(now) > maxSetback {
		s.log.Warn("the clock went back; the schedule starts afresh", "report", job.Name, "covered_until", p.Covered)
		return s.save(job.Name, progress{Covered: job.Calendar.Previous(now)})
	}
	if p.Making.IsZero() {
		settled := now.Add(-settle)
		if next := job.Calendar.Next(p.Covered); next.IsZero() || next.After(settled) {
			return nil
		}
		p.Making = job.Calendar.Previous(settled)
		if err := s.save(job.Name, p); err != nil {
			return err
		}
	}
	if err := job.Run(ctx, Window{From: p.Covered, To: p.Making}); err != nil {
		return err
	}
	s.log.Info("made a scheduled report", "report", job.Name, "from", p.Covered, "to", p.Making)
	return s.save(job.Name, progress{Covered: p.Making})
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

func (s *Scheduler) noteFailure(name string, err error, now time.Time) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if p, known := s.state[name]; known {
		p.failed, p.err = now, err.Error()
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
