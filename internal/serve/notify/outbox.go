package notify

import (
	"context"
	"errors"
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

// Outbox holds messages on disk until their destinations have taken them.
// Each destination gets its messages in order and cannot hold up another.
// A message is sent twice only if the process dies between a destination
// taking it and the outbox noting that. It is safe for concurrent use.
type Outbox struct {
	dir  string
	now  func() time.Time
	log  *slog.Logger
	wake chan struct{}

	mu     sync.Mutex
	queues map[string]*queue
}

// Status tells how deliveries to one destination are going. The counts are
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

// OpenOutbox takes up the messages that wait in dir. They stay there until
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
		q.sender, q.retry = senders[name], backoff{}
	}
}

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
			o.giveUp(name, q, q.waiting[0], errors.New("the outbox is full"))
		}
	}
	select {
	case o.wake <- struct{}{}:
	default:
	}
	return errors.Join(errs...)
}

// Run delivers messages until ctx ends. An attempt in flight then has grace
// to finish, since cutting it short could mean sending it twice.
func (o *Outbox) Run(ctx context.Context, grace time.Duration) {
	sending, cancel := context.WithCancel(context.WithoutCancel(ctx))
	defer cancel()
	var couriers sync.WaitGroup
	tick := time.NewTicker(time.Second)
	defer tick.Stop()
	for ctx.Err() == nil {
		select {
		case <-ctx.Done():
		case <-o.wake:
		case <-tick.C:
		}
		o.dispatch(sending, &couriers)
	}
	defer time.AfterFunc(grace, cancel).Stop()
	couriers.Wait()
}

func (o *Outbox) dispatch(ctx context.Context, couriers *sync.WaitGroup) {
	o.mu.Lock()
	defer o.mu.Unlock()
	for name, q := range o.queues {
		if !q.busy && len(q.waiting) > 0 {
			q.busy = true
			couriers.Go(func() { o.deliver(ctx, name, q) })
		}
	}
}

func (o *Outbox) deliver(ctx context.Context, name string, q *queue) {
	o.mu.Lock()
	defer o.mu.Unlock()
	for l := q.next(o.now()); l != nil && ctx.Err() == nil; l = q.next(o.now()) {
		sender, path := q.sender, q.path(l)
		o.mu.Unlock()
		err := sendFile(ctx, sender, path)
		o.mu.Lock()
		o.settle(name, q, l, err)
	}
	q.busy = false
}

func sendFile(ctx context.Context, sender Sender, path string) error {
	var m Message
	if err := statefile.Load(path, outboxVersion, &m); err != nil {
		return refusal{err}
	}
	if m.ID == "" {
		return nil // The operator cancelled it by deleting the file.
	}
	ctx, cancel := context.WithTimeout(ctx, sendTimeout)
	defer cancel()
	return sender.Send(ctx, &m)
}

func (o *Outbox) settle(name string, q *queue, l *letter, err error) {
	if err == nil {
		q.retry, q.status.Error = backoff{}, ""
		q.status.Sent++
		o.finish(q, l, sentExt)
		return
	}
	q.status.Error = err.Error()
	retry := &q.retry
	if _, refused := errors.AsType[refusal](err); refused {
		retry = &l.retry
	}
	retry.fail(o.now())
	if l.retry.failures >= maxRefusals {
		o.giveUp(name, q, l, err)
		return
	}
	o.log.Warn("delivery failed", "destination", name, "error", err, "waiting", len(q.waiting), "retry_at", retry.next.UTC())
}

func (o *Outbox) giveUp(name string, q *queue, l *letter, why error) {
	q.status.Failed++
	o.finish(q, l, failedExt)
	o.log.Error("gave up on a message", "destination", name, "error", why, "kept_in", q.path(l))
}

func (o *Outbox) finish(q *queue, l *letter, ext string) {
	if err := q.finish(l, ext); err != nil && !errors.Is(err, fs.ErrNotExist) {
		o.log.Error("cannot note a delivery; a restart may repeat it", "error", err)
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
