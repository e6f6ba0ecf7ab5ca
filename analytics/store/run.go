package store

import (
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"sync"
	"sync/atomic"
	"time"

	"github.com/leakscope/leakscope/analytics/store/internal/backend"
	"github.com/leakscope/leakscope/internal/file/filelock"
)

// RunInfo describes a run, for the runs view.
type RunInfo struct {
	Dataset string `json:"dataset"`
	// Version is the program's.
	Version string `json:"version"`
	// Settings is whatever it takes to repeat the run, such as JSON.
	Settings string `json:"settings"`
	// Live says that the run reads feeds and not files. Its rows need no commit,
	// and are spooled while ClickHouse is unreachable.
	Live bool `json:"live"`
	// Now, if set, returns the time at which rows are received. It fills the column
	// received, and [Store.Expire] counts a row's age from it, not from the router's timestamp.
	Now func() time.Time `json:"-"`
}

// runRow is a row of run_log.
type runRow struct {
	RunInfo
	Run     uint64    `json:"run"`
	State   string    `json:"state"`
	Started time.Time `json:"started"`
	// Updated is zero in a run's own rows, which the store dates.
	Updated time.Time `json:"updated,omitzero"`
}

// Run is one process's writing to one data set. It is safe for concurrent use.
type Run struct {
	store *Store
	row   runRow
	// ctx stops writers from waiting, since their methods take no context.
	ctx    context.Context
	cancel context.CancelFunc
	// lock tells other processes on an embedded store that the run is alive.
	lock *filelock.Lock
	// live is nil for a run that reads files.
	live *live

	idle    buffers
	sending sync.WaitGroup
	batches atomic.Uint32
	inserts atomic.Uint64
	commits atomic.Uint32
	failure atomic.Pointer[error]
	ledger  ledger

	mu            sync.Mutex
	writers       []*Writer
	lastHeartbeat time.Time
	// inDoubt says that a commit failed but may still reach the store, so its rows
	// must not be deleted as uncommitted.
	inDoubt bool
	closed  bool
}

// BeginRun starts a run, after deleting what dead runs left uncommitted.
// Once ctx ends, writers no longer wait: a run of files fails, and a live run
// fails only if its spool is full. The caller must call [Run.Close].
func (s *Store) BeginRun(ctx context.Context, info RunInfo) (*Run, error) {
	if err := s.cleanUpDeadRuns(ctx); err != nil && ctx.Err() == nil && !s.deferred() {
		s.cfg.Log.Warn("could not clean up after an unfinished run; its rows stay hidden", "error", err)
	}
	last, err := selectOne[runRow](ctx, s, "store/last_run", nil)
	if err != nil && !(info.Live && s.deferred()) {
		return nil, err
	}
	now := time.Now()
	r := &Run{
		store:         s,
		row:           runRow{RunInfo: info, Run: runNumber(now, last.Run), State: "open", Started: dateTime(now)},
		lastHeartbeat: now,
		idle:          newBuffers(),
	}
	r.ctx, r.cancel = context.WithCancel(ctx)
	if err := r.start(ctx); err != nil {
		r.release()
		return nil, err
	}
	return r, nil
}

// start takes the run's lock before it records the run, so that no other
// process sees it open and unlocked, and takes it for dead.
func (r *Run) start(ctx context.Context) error {
	if r.store.dir != nil {
		lock, err := filelock.Try(r.store.runLock(r.row.Run))
		if err != nil {
			return err
		}
		r.lock = lock
	}
	if r.row.Live && r.store.deferred() {
		return r.startSpooled(ctx)
	}
	if err := insertJSON(ctx, r.store, "run_log", r.token(), r.row); err != nil {
		return err
	}
	if err := r.store.checkNotDropped(ctx, r.row.Dataset); err != nil {
		closed := r.row
		closed.State = "closed"
		return errors.Join(err, insertJSON(ctx, r.store, "run_log", r.token(), closed))
	}
	if r.row.Live {
		return r.startLive()
	}
	return nil
}

// runNumber is above every earlier one even if the clock has jumped back. Its
// random bits tell apart runs that begin at once.
func runNumber(now time.Time, last uint64) uint64 {
	const randomBits = 22
	clock := uint64(max(now.UnixMilli(), 0))
	afterLast := last>>randomBits + 1
	return max(clock, afterLast)<<randomBits | rand.Uint64N(1<<randomBits)
}

// ID returns the number that the run's rows carry.
func (r *Run) ID() uint64 { return r.row.Run }

// token returns a new deduplication token for an insert.
func (r *Run) token() string { return fmt.Sprintf("%d-%d", r.row.Run, r.inserts.Add(1)) }

// send stores an insertion, or for a live run at least spools it.
func (r *Run) send(ctx context.Context, table, format string, data backend.Data) error {
	in := insertion{Table: table, Format: format, Token: r.token(), Data: data}
	if r.live != nil {
		return r.live.send(ctx, in)
	}
	return r.store.insert(ctx, in)
}

// fail records the run's first error, which every later write and commit then
// returns: rows have been lost, so nothing more may be committed. It returns err.
func (r *Run) fail(err error) error {
	if err != nil {
		r.failure.CompareAndSwap(nil, &err)
	}
	return err
}

func (r *Run) failed() error {
	if err := r.failure.Load(); err != nil {
		return *err
	}
	return nil
}

func (r *Run) flush(ctx context.Context) error {
	r.mu.Lock()
	writers := r.writers
	r.mu.Unlock()
	for _, w := range writers {
		if err := w.Flush(ctx); err != nil {
			return err
		}
	}
	return r.failed()
}

// Close ends the run. A live run first stores or spools its last rows. Any other
// deletes what it has not committed and what it has replaced; if ctx has ended,
// that is left to a later run.
func (r *Run) Close(ctx context.Context) error {
	r.mu.Lock()
	closed, inDoubt := r.closed, r.inDoubt
	r.closed = true
	r.mu.Unlock()
	if closed {
		return nil
	}
	defer r.release()

	var err error
	if r.live != nil {
		err = r.live.close(ctx)
		inDoubt = r.Health().Err != nil
	}
	allCommitted := r.failed() == nil && r.ledger.balanced()
	r.cancel()
	r.sending.Wait()
	_ = r.fail(errors.New("the run is closed"))
	if !inDoubt && ctx.Err() == nil {
		cleanErr := r.store.cleanUp(ctx, r.row, allCommitted)
		if cleanErr == nil && r.live == nil {
			cleanErr = r.store.mergeParts(ctx)
		}
		if cleanErr != nil && ctx.Err() == nil {
			r.store.cfg.Log.Warn("could not clean up after the run; a later one will", "error", cleanErr)
		}
	}
	return err
}

func (r *Run) release() {
	r.cancel()
	if r.live != nil {
		r.live.spool.Close()
	}
	r.lock.Release()
}
