package store

import (
	"context"
	"crypto/sha256"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"sync"
	"time"

	"github.com/leakscope/leakscope/analytics/store/internal/spool"
)

const (
	maxReplayPause = 5 * time.Second
	// firstAttempt is how long a store that hangs may keep a batch from the spool,
	// and so hold up the feeds. Replaying allows the whole of [Config.Timeout].
	firstAttempt = 10 * time.Second
)

// Health says how a live run is getting on with its store.
type Health struct {
	// Err is why batches are being spooled, or nil.
	Err error
	// SpooledBatches and SpooledBytes are what waits on disk.
	SpooledBatches int
	SpooledBytes   int64
	// Blocked is true while writers wait for room in the spool.
	Blocked bool
}

// Health reports on a live run. For any other it is the zero value.
func (r *Run) Health() Health {
	if r.live == nil {
		return Health{}
	}
	var h Health
	h.SpooledBatches, h.SpooledBytes = r.live.spool.Len()
	r.live.mu.Lock()
	defer r.live.mu.Unlock()
	h.Err, h.Blocked = r.live.trouble, r.live.blocked > 0
	return h
}

// live is what a live run has beyond others: a spool, a goroutine that replays
// it, and one that flushes.
type live struct {
	run     *Run
	spool   *spool.Spool
	spooled chan struct{}
	stop    context.CancelFunc
	running sync.WaitGroup

	mu      sync.Mutex
	trouble error
	blocked int
}

func (r *Run) goLive() error {
	dir, err := r.store.spoolDir()
	if err != nil {
		return err
	}
	queue, err := spool.Open(dir, r.store.cfg.SpoolLimit)
	if err != nil {
		return err
	}
	ctx, stop := context.WithCancel(context.WithoutCancel(r.ctx))
	l := &live{run: r, spool: queue, spooled: make(chan struct{}, 1), stop: stop}
	r.live = l
	l.running.Go(func() { l.replay(ctx) })
	l.running.Go(func() {
		for sleep(ctx, r.store.cfg.FlushInterval) == nil {
			_ = r.flush(ctx) // The run keeps the error for its writers.
		}
	})
	return nil
}

// spoolDir is different for each store, so that none gets another's rows.
func (s *Store) spoolDir() (string, error) {
	own := fmt.Sprintf("%x", sha256.Sum256([]byte(s.name)))[:16]
	if s.dir != nil {
		own = s.layout.Database
	}
	switch state := os.Getenv("XDG_STATE_HOME"); {
	case s.cfg.SpoolDir != "":
		return filepath.Join(s.cfg.SpoolDir, own), nil
	case s.dir != nil:
		return filepath.Join(s.name, "spool", own), nil
	case filepath.IsAbs(state):
		return filepath.Join(state, "leakscope", "spool", own), nil
	}
	home, err := os.UserHomeDir()
	if err != nil {
		return "", fmt.Errorf("no place for the spool (%w); set clickhouse.spool_dir", err)
	}
	return filepath.Join(home, ".local", "state", "leakscope", "spool", own), nil
}

// send stores an insertion or spools it. While neither works, because the spool
// or its disk is full, it waits.
func (l *live) send(ctx context.Context, in insertion) error {
	err := l.offer(ctx, in)
	if err == nil {
		return nil
	}
	l.block(1, err)
	defer l.block(-1, nil)
	for ; err != nil; err = l.offer(ctx, in) {
		if sleep(ctx, firstPause*5) != nil {
			return fmt.Errorf("a batch could be neither stored nor spooled: %w", err)
		}
	}
	return nil
}

// offer lets nothing overtake what is in the spool.
func (l *live) offer(ctx context.Context, in insertion) error {
	if waiting, _ := l.spool.Len(); waiting == 0 {
		if ctx.Err() != nil {
			ctx = context.WithoutCancel(ctx) // A run that is ending still stores its last rows.
		}
		err := l.run.store.attempt(ctx, in, min(firstAttempt, l.run.store.cfg.Timeout))
		if err == nil || !errors.Is(err, context.Canceled) {
			l.note(err)
		}
		if err == nil {
			return nil
		}
	}
	if err := l.spool.Put(in); err != nil {
		return err
	}
	select {
	case l.spooled <- struct{}{}:
	default:
	}
	return nil
}

func (l *live) replay(ctx context.Context) {
	for pause := firstPause; ; {
		if stored, err := l.drain(ctx); err != nil {
			if stored > 0 {
				pause = firstPause
			}
			if sleep(ctx, pause) != nil {
				return
			}
			pause = min(2*pause, maxReplayPause)
			continue
		}
		pause = firstPause
		select {
		case <-ctx.Done():
			return
		case <-l.spooled:
		}
	}
}

// drain stores what is in the spool, oldest first, up to the first failure.
func (l *live) drain(ctx context.Context) (stored int, _ error) {
	for {
		if waiting, _ := l.spool.Len(); waiting == 0 {
			return stored, nil
		}
		in, err := l.spool.Oldest()
		if errors.Is(err, spool.ErrDamaged) {
			l.run.store.cfg.Log.Error("a spooled batch is lost", "error", err)
			continue
		}
		if err == nil {
			err = l.run.store.attempt(ctx, in, l.run.store.cfg.Timeout)
		}
		if err == nil {
			err = l.spool.Remove()
		}
		if ctx.Err() == nil {
			l.note(err)
		}
		if err != nil {
			return stored, err
		}
		stored++
	}
}

// note records the outcome of an insert, and logs only a change.
func (l *live) note(err error) {
	l.mu.Lock()
	defer l.mu.Unlock()
	switch log := l.run.store.cfg.Log; {
	case err != nil && l.trouble == nil:
		log.Warn("the store takes no rows; spooling them", "error", err)
	case err == nil && l.trouble != nil:
		log.Info("the store takes rows again")
	}
	l.trouble = err
}

func (l *live) block(change int, why error) {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.blocked += change
	if l.blocked == 1 && why != nil {
		l.run.store.cfg.Log.Warn("the feeds must wait for the store", "error", why)
	}
}

// close gets every row into the store or the spool, if it can before ctx ends.
func (l *live) close(ctx context.Context) error {
	// Ending the run's context sends what is under way to the spool.
	defer context.AfterFunc(ctx, l.run.cancel)()
	err := l.run.flush(context.WithoutCancel(ctx))
	l.stop()
	l.running.Wait()
	if l.run.Health().Err == nil {
		_, _ = l.drain(ctx) // What is left stays in the spool, as is said next.
	}
	if waiting, _ := l.spool.Len(); waiting > 0 {
		l.run.store.cfg.Log.Warn("batches stay in the spool until the next start", "batches", waiting)
	}
	return err
}
