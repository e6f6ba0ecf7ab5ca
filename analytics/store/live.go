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

	"github.com/leakscope/leakscope/analytics/store/internal/backend"
	"github.com/leakscope/leakscope/analytics/store/internal/spool"
	"github.com/leakscope/leakscope/internal/chdb"
	"github.com/leakscope/leakscope/internal/retry"
)

const (
	// The wait between attempts to replay the spool doubles between these two.
	firstReplayWait = 100 * time.Millisecond
	maxReplayWait   = 5 * time.Second
	// fullSpoolWait is the time between attempts to add a batch to a full spool.
	fullSpoolWait = 500 * time.Millisecond
	// directTimeout bounds the first attempt to store a batch, after which it is
	// spooled. It is short because the feeds may be waiting. A replay from the
	// spool delays nobody, and gets the whole of [Config.Timeout].
	directTimeout = 10 * time.Second
)

// Health says whether a live run can write to its store, and what is waiting.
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
	h.Err = r.live.lastErr
	h.Blocked = r.live.blocked > 0
	return h
}

// live is the state that only a live run has: a spool, a goroutine that replays
// it, and a goroutine that flushes the writer at each [Config.FlushInterval].
type live struct {
	run   *Run
	spool *spool.Spool
	// spooled wakes the goroutine that replays.
	spooled chan struct{}
	stop    context.CancelFunc
	running sync.WaitGroup

	mu sync.Mutex
	// lastErr is the outcome of the latest insert.
	lastErr error
	// blocked counts the batches that wait for room in the spool.
	blocked int
}

func (r *Run) startLive() error {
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
	l.running.Go(func() { r.beat(ctx) })
	l.running.Go(func() {
		for retry.Sleep(ctx, r.store.cfg.FlushInterval) == nil {
			_ = r.flush(ctx) // The run keeps the error for its writers.
		}
	})
	return nil
}

// spoolDir is different for each store, so that none gets another's rows.
func (s *Store) spoolDir() (string, error) {
	name := s.layout.Database
	if s.dir == nil {
		name = fmt.Sprintf("%x", sha256.Sum256([]byte(s.name)))[:16]
	}
	if s.cfg.SpoolDir != "" {
		return filepath.Join(s.cfg.SpoolDir, name), nil
	}
	if s.dir != nil {
		return filepath.Join(s.name, "spool", name), nil
	}
	if state := os.Getenv("XDG_STATE_HOME"); filepath.IsAbs(state) {
		return filepath.Join(state, "leakscope", "spool", name), nil
	}
	home, err := os.UserHomeDir()
	if err != nil {
		return "", fmt.Errorf("no directory for the spool (%w); set clickhouse.spool_dir", err)
	}
	return filepath.Join(home, ".local", "state", "leakscope", "spool", name), nil
}

// send stores an insertion or spools it. While neither works, because the spool
// or its disk is full, it waits.
func (l *live) send(ctx context.Context, in insertion) error {
	err := l.storeOrSpool(ctx, in)
	if err == nil {
		return nil
	}
	l.block(err)
	defer l.unblock()
	for err != nil {
		if retry.Sleep(ctx, fullSpoolWait) != nil {
			return fmt.Errorf("a batch could be neither stored nor spooled: %w", err)
		}
		err = l.storeOrSpool(ctx, in)
	}
	return nil
}

// storeOrSpool tries the store only if the spool is empty, so that batches
// arrive in the order in which they were written.
func (l *live) storeOrSpool(ctx context.Context, in insertion) error {
	if waiting, _ := l.spool.Len(); waiting == 0 {
		if ctx.Err() != nil {
			ctx = context.WithoutCancel(ctx) // A run that is ending still stores its last rows.
		}
		err := l.run.store.attempt(ctx, in, min(directTimeout, l.run.store.cfg.Timeout))
		if !errors.Is(err, context.Canceled) {
			l.recordOutcome(err)
		}
		if err == nil {
			return nil
		}
	}
	data, err := backend.Encoded(in.Data)
	if err != nil {
		return err
	}
	if err := l.spool.Put(spool.Entry{Table: in.Table, Format: in.Format, Token: in.Token, Data: data}); err != nil {
		return err
	}
	select {
	case l.spooled <- struct{}{}:
	default:
	}
	return nil
}

// replay stores whatever enters the spool, until ctx ends.
func (l *live) replay(ctx context.Context) {
	backoff := retry.Backoff{First: firstReplayWait, Max: maxReplayWait}
	for {
		stored, err := l.drain(ctx)
		if err == nil || stored > 0 {
			backoff.Reset()
		}
		if err != nil {
			if backoff.Wait(ctx) != nil {
				return
			}
			continue
		}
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
		err := l.storeOldest(ctx)
		if errors.Is(err, spool.ErrDamaged) || errors.Is(err, spool.ErrRejected) {
			if errors.Is(err, spool.ErrRejected) {
				l.recordOutcome(nil) // The store has answered.
			}
			l.run.store.cfg.Log.Error("a spooled batch is lost", "error", err)
			l.run.store.recordLostBatch(ctx, l.run.row)
			continue
		}
		if ctx.Err() == nil {
			l.recordOutcome(err)
		}
		if err != nil {
			return stored, err
		}
		stored++
	}
}

// storeOldest moves one batch from the spool to the store.
func (l *live) storeOldest(ctx context.Context) error {
	e, err := l.spool.Oldest()
	if err != nil {
		return err
	}
	in := insertion{Table: e.Table, Format: e.Format, Token: e.Token, Data: chdb.Bytes(e.Data)}
	err = l.run.store.attempt(ctx, in, l.run.store.cfg.Timeout)
	if backend.RejectedForGood(err) {
		return l.spool.SetAside(err)
	}
	if err != nil {
		return err
	}
	return l.spool.Remove()
}

// recordOutcome keeps the outcome of an insert for [Run.Health]. It logs the
// start and the end of an outage, not each failure.
func (l *live) recordOutcome(err error) {
	l.mu.Lock()
	defer l.mu.Unlock()
	log := l.run.store.cfg.Log
	switch {
	case err != nil && l.lastErr == nil:
		log.Warn("cannot write to the store; spooling rows to disk", "error", err)
	case err == nil && l.lastErr != nil:
		log.Info("writing to the store works again")
	}
	l.lastErr = err
}

func (l *live) block(cause error) {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.blocked++
	if l.blocked == 1 {
		l.run.store.cfg.Log.Warn("cannot spool more rows; the feeds wait until the store or the spool accepts them", "error", cause)
	}
}

func (l *live) unblock() {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.blocked--
}

// close gets every row into the store or the spool, if it can before ctx ends.
func (l *live) close(ctx context.Context) error {
	// If ctx ends, cancelling the run aborts its inserts, which are then spooled.
	stopWatching := context.AfterFunc(ctx, l.run.cancel)
	defer stopWatching()
	err := l.run.flush(context.WithoutCancel(ctx))
	l.stop()
	l.running.Wait()
	if l.run.Health().Err == nil {
		_, _ = l.drain(ctx) // Whatever fails stays in the spool.
	}
	if waiting, _ := l.spool.Len(); waiting > 0 {
		l.run.store.cfg.Log.Warn("batches stay in the spool until the next start", "batches", waiting)
	}
	return err
}
