package store

import (
	"cmp"
	"io"
	"log/slog"
	"time"
)

// Config says where a store is and how to use it. Only Location is required.
type Config struct {
	// Location is a directory, or http(s)://HOST[:PORT][/DATABASE].
	Location string
	// Database applies if Location names none. The default is leakscope.
	Database string
	// Cluster, when the store is created, makes its tables replicated and
	// sharded over the ClickHouse cluster of that name.
	Cluster string
	// MustExist makes [Open] fail with [ErrNoStore] where it would create the
	// store. An empty directory counts as a store that holds nothing yet.
	MustExist bool
	// User is the account on a server. Its password is taken from the
	// environment variable LEAKSCOPE_CLICKHOUSE_PASSWORD.
	User string
	// CAFile names the certificates to trust in place of the system's.
	CAFile string
	// Timeout bounds one attempt at an insert. Queries have only their context.
	Timeout time.Duration

	// FlushInterval is the longest that a live run keeps a row in memory.
	FlushInterval time.Duration
	// SpoolDir is where a live run keeps batches while ClickHouse is unreachable.
	// The default is inside the store, or for a server in the user's state directory.
	SpoolDir string
	// SpoolLimit is the most bytes that the spool takes before writers must wait.
	SpoolLimit int64

	// Log receives retries and other errors that the store recovers from. It may be nil.
	Log *slog.Logger
	// Progress receives messages while the engine is downloaded. It may be nil.
	Progress io.Writer
}

// WithDefaults returns c with a default in each field that is zero and has one.
func (c Config) WithDefaults() Config {
	c.Database = cmp.Or(c.Database, "leakscope")
	c.Timeout = cmp.Or(c.Timeout, time.Minute)
	c.FlushInterval = cmp.Or(c.FlushInterval, 2*time.Second)
	c.SpoolLimit = cmp.Or(c.SpoolLimit, 1<<30)
	c.Log = cmp.Or(c.Log, slog.New(slog.DiscardHandler))
	return c
}
