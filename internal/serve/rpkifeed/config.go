package rpkifeed

import (
	"cmp"
	"crypto/tls"
	"crypto/x509"
	"errors"
	"fmt"
	"os"
	"time"
)

// defaultExpire applies to a source that, unlike an RTR cache, gives no expiry time.
const defaultExpire = 24 * time.Hour

// Config holds the settings of the section serve.rpki.
type Config struct {
	// Expire is how long data outlives the last good read of its source. Zero
	// means an RTR cache's own interval, and a day for other sources.
	Expire time.Duration
	// MaxAge is the age at which data counts as old. Zero means never.
	MaxAge time.Duration
	// ShrinkPercent is the share of a source's payloads whose loss is a problem. Zero means never.
	ShrinkPercent int
	// FileInterval and URLInterval are the times between polls of a file and of a URL.
	FileInterval time.Duration
	URLInterval  time.Duration `mapstructure:"url_interval"`
	// RTRRefresh and RTRRetry, unless zero, are upper bounds on a cache's intervals.
	RTRRefresh time.Duration `mapstructure:"rtr_refresh"`
	RTRRetry   time.Duration `mapstructure:"rtr_retry"`
	// TLS applies to tls:// caches and https:// URLs.
	TLS TLS `mapstructure:"tls"`
}

// TLS names PEM files. CA replaces the system's roots; Cert and Key are the client certificate.
type TLS struct {
	CA        string `mapstructure:"ca"`
	Cert, Key string
}

// DefaultConfig returns the default settings.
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
		return errors.New("set both tls.cert and tls.key, or neither")
	}
	return nil
}

// interval shortens d so that a healthy source is read twice before its data
// expires. For zero, it returns the longest such interval.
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
