package store

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"sync"
	"time"

	"github.com/leakscope/leakscope/analytics/store/internal/backend"
	"github.com/leakscope/leakscope/analytics/store/internal/schema"
	"github.com/leakscope/leakscope/internal/chdb"
	"github.com/leakscope/leakscope/internal/retry"
)

// reachWait is how long [OpenOrDefer] waits for a server's first answer.
const reachWait = 3 * time.Second

// OpenOrDefer is [Open] for a program that must start while its server is
// unreachable. It then keeps trying in the background. Until that succeeds, every
// statement fails at once, but a live run can begin, and spools its rows.
func OpenOrDefer(ctx context.Context, cfg Config) (*Store, error) {
	if !backend.IsAddress(cfg.Location) {
		return Open(ctx, cfg)
	}
	cfg = cfg.WithDefaults()
	s := &Store{cfg: cfg, layout: schema.Layout{Database: cfg.Database, Cluster: cfg.Cluster}, unrecorded: new(unrecorded)}
	if err := s.dialServer(); err != nil {
		return nil, err
	}
	probe := &Store{cfg: cfg, layout: s.layout, conn: s.conn, name: s.name}
	err := probe.reach(ctx)
	if err == nil || ctx.Err() != nil {
		probe.conn.Close()
		return Open(ctx, cfg)
	}
	cfg.Log.Warn("the store is unreachable; starting without it", "error", err)
	lasting, stop := context.WithCancel(context.WithoutCancel(ctx))
	d := &deferredConn{err: err, stop: stop}
	s.conn = d
	d.opening.Go(func() { d.open(lasting, s, probe) })
	return s, nil
}

// reach returns nil if ClickHouse answers, even with a refusal.
func (s *Store) reach(ctx context.Context) error {
	ctx, cancel := context.WithTimeout(ctx, reachWait)
	defer cancel()
	_, err := s.schemaExists(ctx)
	switch {
	case err == nil || backend.Rejected(err) || errors.Is(err, backend.ErrCredentials):
		return nil
	case ctx.Err() != nil:
		return fmt.Errorf("no answer from %s within %s", s.name, reachWait)
	}
	return err
}

// deferred reports whether the store was unreachable when it was opened.
func (s *Store) deferred() bool {
	_, is := s.conn.(*deferredConn)
	return is
}

// startSpooled starts a live run whose own record may have to wait in the spool.
func (r *Run) startSpooled(ctx context.Context) error {
	row, err := json.Marshal(r.row)
	if err != nil {
		return err
	}
	if err := r.startLive(); err != nil {
		return err
	}
	if err := r.send(ctx, "run_log", "JSONEachRow", chdb.Bytes(row)); err != nil {
		r.live.stop()
		r.live.running.Wait()
		return err
	}
	return nil
}

// deferredConn is the connection of a store that is opened in the background.
type deferredConn struct {
	stop    context.CancelFunc
	opening sync.WaitGroup

	mu sync.Mutex
	// opened is nil while err says why.
	opened *Store
	err    error
}

func (d *deferredConn) open(ctx context.Context, s, probe *Store) {
	defer probe.conn.Close()
	backoff := retry.Backoff{First: firstReplayWait, Max: maxReplayWait}
	for backoff.Wait(ctx) == nil {
		// A server that hangs would hold Open up for long after it is back.
		var opened *Store
		err := probe.reach(ctx)
		if err == nil {
			opened, err = Open(ctx, s.cfg)
		}
		d.mu.Lock()
		d.opened, d.err = opened, err
		if err == nil && s.layout.Cluster != opened.layout.Cluster {
			s.layout.Cluster = opened.layout.Cluster // Only a statement that follows another uses it.
		}
		d.mu.Unlock()
		if err == nil {
			return
		}
	}
}

func (d *deferredConn) current() (*Store, error) {
	d.mu.Lock()
	defer d.mu.Unlock()
	return d.opened, d.err
}

func (d *deferredConn) Query(ctx context.Context, st backend.Statement, w io.Writer) error {
	s, err := d.current()
	if err != nil {
		return notOpen(err)
	}
	return s.conn.Query(ctx, st, w)
}

func (d *deferredConn) Insert(ctx context.Context, st backend.Statement, data backend.Data) error {
	s, err := d.current()
	if err != nil {
		return notOpen(err)
	}
	return s.conn.Insert(ctx, st, data)
}

// notOpen does not wrap its cause, which is no answer to the statement at hand.
func notOpen(cause error) error { return errors.New(cause.Error()) }

func (d *deferredConn) Close() {
	d.stop()
	d.opening.Wait()
	if s, err := d.current(); err == nil {
		_ = s.Close() // That of a server cannot fail.
	}
}
