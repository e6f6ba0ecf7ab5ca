package chdb

import (
	"cmp"
	"context"
	"crypto/rand"
	_ "embed" // for the engine's configuration
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"
)

//go:embed engine.xml
var configuration []byte

// ErrClosed reports a statement that was refused or cut short by [Engine.Close].
var ErrClosed = errors.New("the embedded store is closing")

// Engine is ClickHouse running on one directory. A process can have only one
// directory open at a time, and a directory only one process. It is safe for
// concurrent use.
type Engine struct {
	lib *library
	dir string
	// mainConn stays open, because the engine stops with its last connection. Each
	// statement gets a connection of its own, so that its settings end with it.
	mainConn     *connHandle
	mainConnMu   sync.Mutex // guards statements on mainConn
	failedBefore string     // the count of failed writes at the start
	inventory    inventory

	mu      sync.Mutex // guards starting a statement against halt
	closing context.Context
	stop    context.CancelCauseFunc
	running sync.WaitGroup
	closed  sync.Once
}

// Open starts the engine in the library at libraryPath on dir, which it creates.
// The caller makes sure that no other process uses dir. Files dir/engine.d/*.xml
// add to the engine's configuration. What the given tables lose is reported through [TakeLost].
func Open(libraryPath, dir string, tables ...Table) (*Engine, error) {
	dir, err := filepath.Abs(dir)
	if err != nil {
		return nil, err
	}
	if strings.Contains(dir, `\`) {
		return nil, errors.New("the embedded engine cannot use a path with a backslash; choose another directory")
	}
	e := &Engine{dir: dir}
	e.closing, e.stop = context.WithCancelCause(context.Background())
	e.inventory.tables = map[string]Table{}
	for _, t := range tables {
		e.inventory.tables[t.Name] = t
	}
	// Loading the library keeps one core busy for as long as reading the parts does another.
	var reading sync.WaitGroup
	var sums map[string]uint32
	reading.Go(func() {
		e.readInventory()
		sums = e.sumParts()
	})
	e.lib, err = load(libraryPath)
	reading.Wait()
	if err != nil {
		return nil, err
	}
	if err := errors.Join(os.RemoveAll(e.scratch()), os.MkdirAll(e.scratch(), 0o700)); err != nil {
		return nil, err
	}
	if _, err := os.Stat(filepath.Join(dir, "metadata")); err != nil {
		// The first start writes metadata, which a full disk would leave torn.
		if err := e.checkRoom(); err != nil {
			return nil, err
		}
	}
	if err := os.WriteFile(e.configPath(), configuration, 0o600); err != nil {
		return nil, err
	}
	before, err := e.checkDisk(sums)
	if err != nil {
		return nil, err
	}
	torn, err := e.start()
	if err != nil {
		return nil, err
	}
	if err := e.afterStart(before, torn); err != nil {
		e.lib.closeConn(e.mainConn)
		return nil, err
	}
	e.running.Go(e.watchMerges)
	e.running.Go(e.watchParts)
	return e, nil
}

// start opens the main connection. If ClickHouse finds torn parts as it starts,
// start stops it, lets the inserts of those parts be repeated, and starts again.
// It returns those parts.
func (e *Engine) start() (all []part, _ error) {
	for {
		conn, err := e.connect(nil)
		if err != nil {
			return nil, err
		}
		e.mainConn = conn
		torn, err := e.inspectAfterStart()
		if err == nil && len(torn) == 0 {
			return all, nil
		}
		e.lib.closeConn(conn)
		for _, p := range torn {
			err = errors.Join(err, e.allowReinsert(p.path))
		}
		if err != nil {
			return nil, err
		}
		all = append(all, torn...)
	}
}

// inspectAfterStart records the count of failed writes, and returns the torn parts.
func (e *Engine) inspectAfterStart() (torn []part, err error) {
	e.failedBefore, err = e.failedWrites()
	if err != nil {
		return nil, err
	}
	return e.tornParts()
}

// afterStart records what is lost, and then takes an inventory without it, since
// a new part may get the name of a lost one.
func (e *Engine) afterStart(before beforeStart, torn []part) error {
	anyLost, err := e.recordLost(before, torn)
	if err != nil {
		return fmt.Errorf("checking for lost data: %w", err)
	}
	// A full disk must not keep readers out.
	_ = e.mark(runningMark)
	if !anyLost && e.asInventoried() {
		return nil
	}
	if e.checkRoom() != nil {
		e.inventory.changed.Store(true)
		return nil
	}
	return e.takeInventory()
}

func (e *Engine) scratch() string    { return filepath.Join(e.dir, "scratch") }
func (e *Engine) configPath() string { return filepath.Join(e.dir, "engine.xml") }

// noCompiling keeps ClickHouse from compiling an expression that it has met three times. That
// takes up to a tenth of a second, which our statements do not win back.
var noCompiling = []string{"--compile_expressions=0", "--compile_aggregate_expressions=0", "--compile_sort_description=0"}

func (e *Engine) connect(options []string) (*connHandle, error) {
	args := slices.Concat([]string{"clickhouse", "--path=" + e.dir, "--config-file=" + e.configPath()}, noCompiling, options)
	c := e.lib.connect(int32(len(args)), cStrings(args))
	if c == nil {
		return nil, fmt.Errorf("the ClickHouse engine did not start in %s: it is damaged or in use, or this process has another store open", e.dir)
	}
	return c, nil
}

// Close cancels running statements, waits for them and stops the engine.
func (e *Engine) Close() {
	e.closed.Do(func() {
		e.halt(ErrClosed)
		e.running.Wait()
		var inventoryErr error
		var unused unusedParts
		if e.inventory.changed.Load() || !e.asInventoried() {
			inventoryErr = e.takeInventory()
			unused = e.unusedParts()
		}
		e.lib.closeConn(e.mainConn)
		// What these leave undone is done, or found again, by the next process.
		_ = unused.remove()
		if inventoryErr == nil { // Else a part that is set aside might never be missed.
			for _, dir := range e.inventory.damaged {
				_ = setAside(dir)
			}
		}
		_ = os.Remove(e.path(runningMark))
	})
}

// Running ends when the engine takes no more statements, because of
// [Engine.Close], [ErrWriteFailed] or [ErrDamaged].
func (e *Engine) Running() context.Context { return e.closing }

// halt cancels running statements and refuses new ones.
func (e *Engine) halt(cause error) {
	e.mu.Lock()
	defer e.mu.Unlock()
	e.stop(cause)
}

// session runs work on a new connection with the statement's database and
// settings, and kills the statement if ctx ends first.
func (e *Engine) session(ctx context.Context, s Statement, work func(connHandle) error) error {
	if err := e.enter(ctx); err != nil {
		return err
	}
	defer e.running.Done()

	tag := rand.Text()
	c, err := e.connect([]string{"--log_comment=" + tag})
	if err != nil {
		return err
	}
	defer e.lib.closeConn(c)
	for _, sql := range s.preamble() {
		if err := e.lib.consume(e.lib.query(*c, sql, "Null", nil, nil, 0), nil); err != nil {
			return err
		}
	}

	// running ends when work has returned, and only then is result set.
	var result error
	running, finish := context.WithCancel(context.Background())
	go func() {
		defer finish()
		result = work(*c)
	}()
	select {
	case <-running.Done():
		return e.checkDamage(ctx, result)
	case <-ctx.Done():
		err = ctx.Err()
	case <-e.closing.Done():
		err = context.Cause(e.closing)
	}
	e.kill(running, tag)
	if result == nil {
		return nil // It succeeded before it could be killed.
	}
	return err
}

// enter counts a statement as running, unless the engine is stopping or ctx has ended.
func (e *Engine) enter(ctx context.Context) error {
	e.mu.Lock()
	defer e.mu.Unlock()
	if err := cmp.Or(context.Cause(e.closing), ctx.Err()); err != nil {
		return err
	}
	e.running.Add(1)
	return nil
}
