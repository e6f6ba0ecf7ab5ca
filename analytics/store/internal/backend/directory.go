package backend

import (
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"log/slog"
	"net"
	"net/http"
	"os"
	"path/filepath"
	"slices"
	"sync"
	"syscall"
	"time"

	"github.com/ClickHouse/clickhouse-go/v2"

	"github.com/leakscope/leakscope/internal/chdb"
	"github.com/leakscope/leakscope/internal/connlimit"
	"github.com/leakscope/leakscope/internal/file/filelock"
	"github.com/leakscope/leakscope/internal/retry"
)

const (
	// attachTimeout is how long a holder may take to start serving, or to leave.
	attachTimeout = 2 * time.Minute
	// attachInterval is the time between attempts to become or reach the holder.
	attachInterval = 25 * time.Millisecond
	// shutdownGrace is how long a holder that closes waits for its clients' statements.
	shutdownGrace = 30 * time.Second
	// maxHandovers bounds how often one statement follows the store to a new holder.
	maxHandovers = 20
)

// What a store's directory holds.
const (
	privateDir = "locks"
	engineDir  = "clickhouse"
)

// Directory is a [Conn] to an embedded store. Only one process can run the engine
// on a directory. The first to take the lock is the holder: it runs the engine
// and serves it on a Unix socket, and the other processes are its clients. When
// the holder closes the store or dies, a client becomes the new holder.
type Directory struct {
	dir    string
	finder chdb.Finder
	tables []chdb.Table
	log    *slog.Logger

	mu     sync.Mutex
	conn   Conn // a *holder, a *server in a client, or nil during a handover
	closed bool

	watching sync.WaitGroup // the goroutines that wait for an engine to stop
}

// OpenDirectory creates dir if need be, and holds it or joins its holder. What
// the tables lose is reported by [Directory.TakeLost].
func OpenDirectory(ctx context.Context, dir string, finder chdb.Finder, log *slog.Logger, tables ...chdb.Table) (*Directory, error) {
	dir, err := filepath.Abs(dir)
	if err != nil {
		return nil, err
	}
	d := &Directory{dir: dir, finder: finder, tables: tables, log: log}
	if err := d.checkWritable(); err != nil {
		return nil, err
	}
	if err := os.MkdirAll(d.Private(""), 0o700); err != nil {
		return nil, fmt.Errorf("%w; the store must be a directory that you can write to", err)
	}
	_, err = d.connection(ctx)
	return d, err
}

// checkWritable refuses a store that can only be read, such as a mounted backup.
// The engine writes to its directory even to answer a query.
func (d *Directory) checkWritable() error {
	const writeAccess = 2
	for _, dir := range []string{filepath.Join(d.dir, engineDir), d.Private("")} {
		err := syscall.Access(dir, writeAccess)
		if errors.Is(err, fs.ErrPermission) || errors.Is(err, syscall.EROFS) {
			return fmt.Errorf("you cannot write to it (%w), and the embedded engine must write even to answer a query; "+
				"run the command as its owner, or copy it with 'cp -r --no-preserve=mode %s COPY' and use --store COPY", err, d.dir)
		}
	}
	return nil
}

// TakeLost is [chdb.TakeLost] for this store.
func (d *Directory) TakeLost(database string, use func([]chdb.LostPart) error) error {
	return chdb.TakeLost(filepath.Join(d.dir, engineDir), database, use)
}

// Absent reports whether dir is missing, or holds files but no store. Other
// errors are left for [OpenDirectory] to report.
func Absent(dir string) bool {
	entries, err := os.ReadDir(dir)
	if err != nil {
		return errors.Is(err, fs.ErrNotExist)
	}
	ours := func(e fs.DirEntry) bool { return e.Name() == privateDir || e.Name() == engineDir }
	return len(entries) > 0 && !slices.ContainsFunc(entries, ours)
}

// Private returns the path of a lock or socket, where only the owner reaches it.
func (d *Directory) Private(name string) string { return filepath.Join(d.dir, privateDir, name) }

// Query implements [Conn].
func (d *Directory) Query(ctx context.Context, s Statement, w io.Writer) error {
	out := &watchedWriter{Writer: w}
	return d.do(ctx, func(c Conn) (bool, error) {
		err := c.Query(ctx, s, out)
		return !out.used && !s.Once, err
	})
}

// Insert implements [Conn]. It may send data twice, so s needs a deduplication token.
func (d *Directory) Insert(ctx context.Context, s Statement, data Data) error {
	return d.do(ctx, func(c Conn) (bool, error) { return true, c.Insert(ctx, s, data) })
}

// do calls try with the current connection. If the holder disappears or stops
// meanwhile and the statement is repeatable, it tries again with the next holder.
func (d *Directory) do(ctx context.Context, try func(Conn) (repeatable bool, err error)) error {
	for handovers := 0; ; handovers++ {
		c, err := d.connection(ctx)
		if err != nil {
			return err
		}
		if h, ok := c.(*holder); ok && h.Running().Err() != nil {
			d.disconnect(c)
			continue
		}
		repeatable, err := try(c)
		_, isClient := c.(*server)
		holderLost := isClient && err != nil && !Rejected(err) && ctx.Err() == nil
		if !holderLost && !errors.Is(err, chdb.ErrDamaged) {
			return asRejection(err)
		}
		if !repeatable || handovers == maxHandovers {
			return err
		}
		d.disconnect(c)
	}
}

// disconnect closes c, unless another goroutine has already replaced it.
func (d *Directory) disconnect(c Conn) {
	d.mu.Lock()
	isCurrent := d.conn == c
	if isCurrent {
		d.conn = nil
	}
	d.mu.Unlock()
	if isCurrent {
		c.Close()
	}
}

// connection returns the current connection, or makes one.
func (d *Directory) connection(ctx context.Context) (Conn, error) {
	d.mu.Lock()
	defer d.mu.Unlock()
	if d.closed {
		return nil, chdb.ErrClosed
	}
	if d.conn == nil {
		conn, err := d.attach(ctx)
		if err != nil {
			return nil, err
		}
		d.conn = conn
	}
	return d.conn, nil
}

// attach becomes the holder if the lock is free, and else a client of the holder.
// While a holder starts or stops, neither is possible, so it waits.
func (d *Directory) attach(ctx context.Context) (Conn, error) {
	deadline := time.Now().Add(attachTimeout)
	for {
		lock, err := filelock.Try(d.Private("holder"))
		if err == nil {
			conn, err := d.hold(ctx, lock)
			if err != nil {
				lock.Release()
			}
			return conn, err
		}
		if !errors.Is(err, filelock.ErrHeld) {
			return nil, err
		}
		conn, err := d.join(ctx)
		if err == nil {
			return conn, nil
		}
		if time.Now().After(deadline) {
			return nil, fmt.Errorf("another process holds the store and does not answer on its socket (%w); wait for it or stop it", err)
		}
		if err := retry.Sleep(ctx, attachInterval); err != nil {
			return nil, err
		}
	}
}

// join connects to the holder's socket.
func (d *Directory) join(ctx context.Context) (Conn, error) {
	dial := func(ctx context.Context, _ string) (net.Conn, error) {
		return viaShortPath(d.Private("socket"), func(path string) (net.Conn, error) {
			return new(net.Dialer).DialContext(ctx, "unix", path)
		})
	}
	probe, err := dial(ctx, "")
	if err != nil {
		return nil, err
	}
	_ = probe.Close() // It carried nothing.
	return newServer("the process that holds the store", &clickhouse.Options{Addr: []string{"localhost"}, DialContext: dial})
}

// hold starts the engine in this process, and serves it to others.
func (d *Directory) hold(ctx context.Context, lock *filelock.Lock) (Conn, error) {
	library, err := d.finder.Find(ctx)
	if err != nil {
		return nil, err
	}
	engine, err := chdb.Open(library, filepath.Join(d.dir, engineDir), d.tables...)
	if err != nil {
		return nil, asRejection(err)
	}
	h := &holder{Engine: engine, lock: lock, socket: d.Private("socket")}
	if err := h.serve(); err != nil {
		d.log.Warn("other commands cannot use the store until this one ends", "error", err)
	}
	// The engine stops after a failed write or read. Releasing the store then lets the next
	// statement, of any process, start it again.
	d.watching.Go(func() {
		<-engine.Running().Done()
		d.disconnect(h)
	})
	return h, nil
}

// Close releases the store, so that another process can become its holder.
func (d *Directory) Close() {
	defer d.watching.Wait()
	d.mu.Lock()
	defer d.mu.Unlock()
	if d.conn != nil {
		d.conn.Close()
	}
	d.conn = nil
	d.closed = true
}

// holder is the engine in this process, with its socket for clients.
type holder struct {
	*chdb.Engine
	lock    *filelock.Lock
	socket  string
	http    http.Server
	serving sync.WaitGroup
}

func (h *holder) serve() error {
	_ = os.Remove(h.socket) // One is left only by a holder that was killed.
	listener, err := viaShortPath(h.socket, func(path string) (*net.UnixListener, error) {
		return net.ListenUnix("unix", &net.UnixAddr{Name: path})
	})
	if err != nil {
		return err
	}
	listener.SetUnlinkOnClose(false) // The short path is gone by then.
	h.http.Handler = chdb.Handler(h.Engine)
	h.http.ReadHeaderTimeout = time.Minute
	h.http.ReadTimeout = 5 * time.Minute
	limited := connlimit.HTTP(&h.http, listener)
	h.serving.Go(func() { _ = h.http.Serve(limited) }) // It ends only by Close.
	return nil
}

func (h *holder) Close() {
	_ = os.Remove(h.socket) // New clients now wait for the lock.
	ctx, cancel := context.WithTimeout(context.Background(), shutdownGrace)
	defer cancel()
	if h.http.Shutdown(ctx) != nil {
		_ = h.http.Close() // The clients see their statements fail.
	}
	h.serving.Wait()
	h.Engine.Close()
	h.lock.Release()
}

// viaShortPath calls use with a path to socket that fits in a sockaddr_un.
func viaShortPath[T any](socket string, use func(path string) (T, error)) (result T, err error) {
	const maxPath = 103 // on macOS; Linux takes 107
	if len(socket) <= maxPath {
		return use(socket)
	}
	// TMPDIR may itself be too long.
	dir, err := os.MkdirTemp("/tmp", "leakscope")
	if err != nil {
		return result, err
	}
	defer func() { _ = os.RemoveAll(dir) }()
	link := filepath.Join(dir, "d")
	if err := os.Symlink(filepath.Dir(socket), link); err != nil {
		return result, err
	}
	return use(filepath.Join(link, filepath.Base(socket)))
}

// watchedWriter records whether any of a result has been written, after which
// the query cannot be repeated.
type watchedWriter struct {
	io.Writer
	used bool
}

func (w *watchedWriter) Write(b []byte) (int, error) {
	w.used = true
	return w.Writer.Write(b)
}
