package config

import (
	"errors"
	"io"
	"log/slog"
	"time"

	"github.com/leakscope/leakscope/analytics/store"
)

const (
	mebibyte = 1 << 20
	maxMiB   = 1 << 30
)

// ClickHouse is the section clickhouse. It has no key for the password, which
// is read only from LEAKSCOPE_CLICKHOUSE_PASSWORD.
type ClickHouse struct {
	// Database applies if the store's URL names none.
	Database string
	// Cluster makes a new store's tables replicated and sharded.
	Cluster string
	User    string
	// CAFile names the certificates to trust for an https store.
	CAFile string `mapstructure:"ca_file"`
	// Timeout bounds one attempt at an insert.
	Timeout time.Duration
	// FlushInterval is the longest that serve keeps a row in memory.
	FlushInterval time.Duration
	// SpoolDir and SpoolMiB are the place and size of the spool, in which serve
	// keeps rows while the store is unreachable.
	SpoolDir string
	SpoolMiB int64 `mapstructure:"spool_mib"`
}

func defaultClickHouse() ClickHouse {
	d := store.Config{}.WithDefaults()
	return ClickHouse{Database: d.Database, Timeout: d.Timeout, FlushInterval: d.FlushInterval, SpoolMiB: d.SpoolLimit / mebibyte}
}

func (c *ClickHouse) validate() error {
	switch {
	case c.Timeout <= 0:
		return errors.New("timeout must be above 0, such as 1m")
	case c.FlushInterval < 10*time.Millisecond:
		return errors.New("flush_interval must be at least 10ms")
	case c.SpoolMiB < 1 || c.SpoolMiB > maxMiB:
		return errors.New("spool_mib must be from 1 to 1073741824")
	}
	return nil
}

// StoreConfig returns what [store.Open] needs. Either argument may be nil.
func (c *Config) StoreConfig(log *slog.Logger, progress io.Writer) store.Config {
	ch := c.ClickHouse
	return store.Config{
		Location: c.Store, Database: ch.Database, Cluster: ch.Cluster, User: ch.User, CAFile: ch.CAFile, Timeout: ch.Timeout,
		FlushInterval: ch.FlushInterval, SpoolDir: ch.SpoolDir, SpoolLimit: ch.SpoolMiB * mebibyte,
		Log: log, Progress: progress,
	}
}
