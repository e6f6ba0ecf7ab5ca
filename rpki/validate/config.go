package validate

import (
	"errors"
	"fmt"
	"time"

	"github.com/leakscope/leakscope/rpki/object"
	"github.com/leakscope/leakscope/rpki/repo"
)

// Config says where objects come from and by which rules they are validated.
// Start from [DefaultConfig].
type Config struct {
	repo.Config
	// Offline lists directories, tar files and RRDP snapshots to read. If there
	// are any, nothing is fetched. A cache directory may be the only one.
	Offline []string
	// At is the time at which objects must be valid. Zero means now.
	At time.Time `mapstructure:"-"`
	// Strict rejects what RFC 6487 rejects: overclaiming certificates, the
	// identifiers of RFC 8360, and names in UTF-8.
	Strict bool
	// LegacyProfiles accepts objects in superseded profiles.
	LegacyProfiles bool
	// MaxObjects bounds the files and payloads below one trust anchor.
	MaxObjects int
	// MaxDepth bounds the number of CA certificates below a trust anchor.
	MaxDepth int
}

// DefaultConfig fetches over the network and validates by today's rules.
func DefaultConfig() Config {
	return Config{Config: repo.DefaultConfig(), MaxObjects: 20_000_000, MaxDepth: 32}
}

// Validate returns an error for each setting that cannot work.
func (c Config) Validate() error {
	var errs []error
	require := func(ok bool, format string, args ...any) {
		if !ok {
			errs = append(errs, fmt.Errorf(format, args...))
		}
	}
	require(c.MaxObjectSize > 0 && c.MaxObjectSize <= object.MaxSize, "max_object_size must be above 0 and at most %s", repo.Size(object.MaxSize))
	require(c.MaxUnpackedSize > 0, "max_unpacked_size must be above 0")
	require(c.MaxFiles > 0, "max_files must be above 0")
	require(c.MaxObjects > 0, "max_objects must be above 0")
	require(c.MaxDepth > 0, "max_depth must be above 0")
	require(c.FetchTimeout > 0 && c.TotalTimeout > 0, "fetch_timeout and total_timeout must be above 0")
	require(c.Cache != "" || len(c.Offline) > 0, "cache is empty; name a directory")
	return errors.Join(errs...)
}
