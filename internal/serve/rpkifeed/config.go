package rpkifeed

import (
	"cmp"
	"context"
	"crypto/tls"
	"crypto/x509"
	"errors"
	"fmt"
	"log/slog"
	"net"
	"os"
	"strconv"
	"strings"
	"time"

	"github.com/leakscope/leakscope/rpki"
)

// defaultExpire holds for a source that, unlike an RTR cache, names no expiry.
const defaultExpire = 24 * time.Hour

// Config holds the settings that suit a config file.
type Config struct {
	// Expire is how long data outlives the last good read of its source. Zero
	// means an RTR cache's own interval, and a day for other sources.
	Expire time.Duration
	// MaxAge is the age at which data counts as old. Zero means never.
	MaxAge time.Duration
	// ShrinkPercent is the loss of payloads that counts as a problem. Zero means none does.
	ShrinkPercent int
	// FileInterval and URLInterval are the times between looks at a source.
	FileInterval time.Duration
	URLInterval  time.Duration `mapstructure:"url_interval"`
	// RTRRefresh and RTRRetry, unless zero, are upper bounds on a cache's intervals.
	RTRRefresh time.Duration `mapstructure:"rtr_refresh"`
	RTRRetry   time.Duration `mapstructure:"rtr_retry"`
	// TLS applies to tls:// caches and https:// URLs.
	TLS TLS `mapstructure:"tls"`
}

// TLS names PEM files. CA replaces the system's roots; Cert and Key identify us.
type TLS struct {
	CA        string `mapstructure:"ca"`
	Cert, Key string
}

// DefaultConfig returns the settings that hold when none is given.
func DefaultConfig() Config {
	return Config{MaxAge: 12 * time.Hour, ShrinkPercent: 10, FileInterval: 2 * time.Second, URLInterval: 5 * time.Minute, RTRRetry: time.Minute}
}

// Validate checks the settings without reading any file.
func (c Config) Validate() error {
	switch {
	case min(c.Expire, c.MaxAge, c.RTRRefresh, c.RTRRetry) < 0:
		return errors.New("expire, max_age, rtr_refresh and rtr_retry cannot be negative")
	case c.Expire > 0 && c.Expire < time.Second:
		return errors.New("expire must be a second or more")
	case c.FileInterval <= 0 || c.URLInterval <= 0:
		return errors.New("file_interval and url_interval must be more than zero")
	case c.ShrinkPercent < 0 || c.ShrinkPercent > 100:
		return errors.New("shrink_percent must be from 0 to 100")
	case (c.TLS.Cert == "") != (c.TLS.Key == ""):
		return errors.New("tls.cert and tls.key go together")
	}
	return nil
}

// interval shortens d so that a healthy source is read twice before it expires.
func (c Config) interval(d time.Duration) time.Duration {
	half := cmp.Or(c.Expire, defaultExpire) / 2
	return min(cmp.Or(d, half), half)
}

func (t TLS) load() (*tls.Config, error) {
	cfg := &tls.Config{MinVersion: tls.VersionTLS12}
	if t.CA != "" {
		pem, err := os.ReadFile(t.CA)
		if err != nil {
			return nil, err
		}
		cfg.RootCAs = x509.NewCertPool()
		if !cfg.RootCAs.AppendCertsFromPEM(pem) {
			return nil, fmt.Errorf("%s: holds no PEM certificate", t.CA)
		}
	}
	if t.Cert != "" {
		pair, err := tls.LoadX509KeyPair(t.Cert, t.Key)
		if err != nil {
			return nil, fmt.Errorf("%s and %s: %w", t.Cert, t.Key, err)
		}
		cfg.Certificates = []tls.Certificate{pair}
	}
	return cfg, nil
}

// Sources says where a [Feed] gets its data.
type Sources struct {
	// RTR lists caches in the forms that [CheckRTR] accepts.
	RTR []string
	// Exports lists files, directories (of which the newest data counts) and http(s) URLs.
	Exports []string
	Funcs   []Func
	// SLURM lists files of local exceptions, which are watched too.
	SLURM []string
	// DropExpired acts on the payloads' own expiry times.
	DropExpired bool
	// Log, unless nil, hears of new data and of failures.
	Log *slog.Logger
}

// Func is a source that is called at intervals, such as a relying party.
type Func struct {
	Name string
	// Interval runs from the end of one call to the start of the next.
	Interval time.Duration
	// Fetch returns all of the source's data.
	Fetch func(context.Context) (rpki.Payloads, error)
}

// CheckRTR checks a cache's address: HOST[:PORT], with tcp:// or tls:// in front or not.
func CheckRTR(address string) error {
	_, _, err := parseRTR(address)
	return err
}

func parseRTR(address string) (hostPort string, secure bool, err error) {
	scheme, rest, found := strings.Cut(address, "://")
	if !found {
		scheme, rest = "tcp", address
	}
	defaultPort, known := map[string]string{"tcp": "323", "rtr": "323", "tls": "324"}[strings.ToLower(scheme)]
	host, port, err := net.SplitHostPort(rest)
	if err != nil {
		host, port = strings.Trim(rest, "[]"), defaultPort
	}
	if n, err := strconv.ParseUint(port, 10, 16); err != nil || n == 0 || !known || host == "" || strings.ContainsAny(host, "/@ ") {
		return "", false, fmt.Errorf("%.80q is not an RTR cache; write HOST:PORT or tls://HOST:PORT", address)
	}
	return net.JoinHostPort(host, port), defaultPort == "324", nil
}
