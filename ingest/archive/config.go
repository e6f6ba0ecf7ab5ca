package archive

import (
	"errors"
	"fmt"
	"net/url"
	"os"
	"path/filepath"
	"time"
)

const maxParallel = 32

// Config says where the archives are and how to download from them.
type Config struct {
	// The base URLs of the archives, or of mirrors with the same layout.
	RIS        string `mapstructure:"ris_url"`
	RouteViews string `mapstructure:"routeviews_url"`
	RPKI       string `mapstructure:"rpki_url"`
	CAIDA      string `mapstructure:"caida_url"`

	// Cache is the directory for downloads. Processes may share it.
	Cache string
	// Parallel is how many files are downloaded at once.
	Parallel int
	// Retries is how often a request is repeated while it makes no progress.
	Retries int
	// RetryWait is the pause before the first repeat. It doubles with each.
	RetryWait time.Duration
	// Timeout is how long a server may be silent.
	Timeout time.Duration
}

// DefaultConfig names the public archives and the user's cache directory.
func DefaultConfig() Config {
	cache := "leakscope-archive"
	if dir, err := os.UserCacheDir(); err == nil {
		cache = filepath.Join(dir, "leakscope", "archive")
	}
	return Config{
		RIS:        "https://data.ris.ripe.net",
		RouteViews: "https://archive.routeviews.org",
		RPKI:       "https://ftp.ripe.net/rpki",
		CAIDA:      "https://publicdata.caida.org/datasets",
		Cache:      cache,
		Parallel:   4,
		Retries:    4,
		RetryWait:  time.Second,
		Timeout:    time.Minute,
	}
}

// Validate names each setting that cannot work. An empty RPKI or CAIDA URL is
// allowed, and turns that archive off.
func (c *Config) Validate() error {
	errs := []error{checkURL("ris_url", c.RIS), checkURL("routeviews_url", c.RouteViews)}
	if c.RPKI != "" {
		errs = append(errs, checkURL("rpki_url", c.RPKI))
	}
	if c.CAIDA != "" {
		errs = append(errs, checkURL("caida_url", c.CAIDA))
	}
	if c.Cache == "" {
		errs = append(errs, errors.New("cache is empty; give a directory"))
	}
	if c.Parallel < 1 || c.Parallel > maxParallel {
		errs = append(errs, fmt.Errorf("parallel is %d; give 1 to %d", c.Parallel, maxParallel))
	}
	if c.Retries < 0 || c.RetryWait < 0 {
		errs = append(errs, errors.New("retries and retry_wait cannot be negative"))
	}
	if c.Timeout <= 0 {
		errs = append(errs, errors.New("timeout must be positive, such as 1m"))
	}
	return errors.Join(errs...)
}

func checkURL(key, text string) error {
	u, err := url.Parse(text)
	switch {
	case err != nil || u.Scheme != "http" && u.Scheme != "https" || u.Host == "":
		return fmt.Errorf("%s is not an http or https URL", key)
	case u.User != nil || u.RawQuery != "" || u.Fragment != "":
		// URLs appear in plans and logs, and paths are added to their end.
		return fmt.Errorf("%s must have no user, password, query or fragment", key)
	}
	return nil
}
