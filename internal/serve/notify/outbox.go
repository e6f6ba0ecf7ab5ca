package notify

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"log/slog"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"sync"
	"time"

	"github.com/leakscope/leakscope/internal/file/statefile"
)

// Outbox holds messages on disk until their destinations have accepted them.
// Each destination gets its messages in order and cannot hold up another.
// A message is sent twice only if the process dies between a destination
// accepting it and the outbox recording that. It is safe for concurrent use.
type Outbox struct {
	dir  string
	now  func() time.Time
	log  *slog.Logger
	wake chan struct{}

	mu     sync.Mutex
	queues map[string]*queue
}

// Status says how deliveries to one destination are going. The counts are
// those of this process.
type Status struct {
	Name    string `json:"name"`
	Waiting int    `json:"waiting"`
	Sent    int    `json:"sent"`
	// Failed counts the messages that were given up.
	Failed int `json:"failed"`
	// Error is that of the latest attempt, if it failed.
	Error string `json:"error,omitempty"`
}

// OpenOutbox loads the messages that wait in dir. They stay there until
// [Outbox.SetSenders] names their destinations.
func OpenOutbox(dir string, now func() time.Time, log *slog.Logger) (*Outbox, error) {
	o := &Outbox{dir: dir, now: now, log: log, wake: make(chan struct{}, 1), queues: map[string]*queue{}}
	entries, err := os.ReadDir(dir)
	if err != nil && !errors.Is(err, fs.ErrNotExist) {
		return nil, err
	}
	for _, entry := range entries {
		if !entry.IsDir() {
			continue
		}
		o.queues[entry.Name()], err = loadQueue(filepath.Join(dir, entry.Name()))
		if err != nil {
			return nil, err
		}
	}
	return o, nil
}

// SetSenders replaces the destinations, and has each tried again at once.
func (o *Outbox) SetSenders(senders map[string]Sender) {
	o.mu.Lock()
	defer o.mu.Unlock()
	for name := range senders {
		o.queue(name)
	}
	for name, q := range o.queues {
		q.sender = senders[name]
		q.backoff = backoff{}
	}
}

// queue returns the queue of a destination, and makes it if there is none.
func (o *Outbox) queue(name string) *queue {
	if o.queues[name] == nil {
		o.queues[name] = &queue{dir: filepath.Join(o.dir, name)}
	}
	return o.queues[name]
}

// Put stores a message for the named destinations. Putting a recent ID again
// does nothing, so a caller may put first and save its own state afterwards.
func (o *Outbox) Put(m *Message, to []string) error {
	o.mu.Lock()
	defer o.mu.Unlock()
	var errs []error
	for _, name := range to {
		q := o.queue(name)
		errs = append(errs, q.put(m))
		if len(q.waiting) > maxWaiting {
			o.giveUp(name, q, q.waiting[0], fmt.Errorf("it is the oldest of more than %d that wait for this destination", maxWaiting))
		}
	}
	select {
	case o.wake <- struct{}{}:
	default:
	}
	return errors.Join(errs...)
}

// Run delivers messages until ctx ends. An attempt in flight then gets the time
// grace to finish, since cutting it short could mean sending the message twice.
func (o *Outbox) Run(ctx context.Context, grace time.Duration) {
	sending, cancel := context.WithCancel(context.WithoutCancel(ctx))
	defer cancel()
	var workers sync.WaitGroup
	tick := time.NewTicker(time.Second)
	defer tick.Stop()
	for ctx.Err() == nil {
		select {
		case <-ctx.Done():
		case <-o.wake:
		case <-tick.C:
		}
		o.dispatch(sending, &workers)
	}
	deadline := time.AfterFunc(grace, cancel)
	defer deadline.Stop()
	workers.Wait()
}

// dispatch starts a worker for each queue that has messages and no worker.
func (o *Outbox) dispatch(ctx context.Context, workers *sync.WaitGroup) {
	o.mu.Lock()
	defer o.mu.Unlock()
	for name, q := range o.queues {
		if !q.busy && len(q.waiting) > 0 {
			q.busy = true
			workers.Go(func() { o.deliver(ctx, name, q) })
		}
	}
}

// deliver sends the messages of one queue until none is due.
func (o *Outbox) deliver(ctx context.Context, name string, q *queue) {
	o.mu.Lock()
	defer o.mu.Unlock()
	for ctx.Err() == nil {
		d := q.next(o.now())
		if d == nil {
			break
		}
		sender, path := q.sender, q.path(d)
		o.mu.Unlock()
		err := sendFile(ctx, sender, path)
		o.mu.Lock()
		o.recordAttempt(name, q, d, err)
	}
	q.busy = false
}

func sendFile(ctx context.Context, sender Sender, path string) error {
	var m Message
	if err := statefile.Load(path, outboxVersion, &m); err != nil {
		return rejection{err}
	}
	if m.ID == "" {
		return nil // The operator cancelled it by deleting the file.
	}
	ctx, cancel := context.WithTimeout(ctx, sendTimeout)
	defer cancel()
	return sender.Send(ctx, &m)
}

// recordAttempt finishes a delivery or schedules its next attempt.
func (o *Outbox) recordAttempt(name string, q *queue, d *delivery, err error) {
	if err == nil {
		q.backoff = backoff{}
		q.status.Error = ""
		q.status.Sent++
		o.finish(q, d, sentExt)
		return
	}
	q.status.Error = err.Error()
	delayed := &q.backoff
	if _, rejected := errors.AsType[rejection](err); rejected {
		delayed = &d.backoff
		d.rejections++
	}
	if d.rejections >= maxRejections {
		o.giveUp(name, q, d, err)
		return
	}
	retryAt := delayed.fail(o.now())
	o.log.Warn("cannot deliver a message; it will be tried again", "destination", name, "error", err, "waiting", len(q.waiting), "retry_at", retryAt.UTC())
}

func (o *Outbox) giveUp(name string, q *queue, d *delivery, cause error) {
	q.status.Failed++
	o.finish(q, d, failedExt)
	o.log.Error("gave up on a message; it will not be delivered", "destination", name, "error", cause, "kept_in", q.path(d))
}

func (o *Outbox) finish(q *queue, d *delivery, ext string) {
	if err := q.finish(d, ext); err != nil && !errors.Is(err, fs.ErrNotExist) {
		o.log.Error("cannot record that a message is finished; it may be sent again after a restart", "error", err)
	}
}

// Status lists, by name, the destinations that are configured or have messages waiting.
func (o *Outbox) Status() []Status {
	o.mu.Lock()
	defer o.mu.Unlock()
	all := []Status{}
	for _, name := range slices.Sorted(maps.Keys(o.queues)) {
		q := o.queues[name]
		s := q.status
		s.Name, s.Waiting = name, len(q.waiting)
		if q.sender == nil {
			s.Error = "no longer in the configuration"
		}
		if q.sender != nil || s.Waiting > 0 {
			all = append(all, s)
		}
	}
	return all
}
