package repo

import (
	"fmt"
	"io"
	"log/slog"
	"math"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"time"
)

// Limits bound what a repository or an archive can make us hold.
type Limits struct {
	// MaxObjectSize bounds one file.
	MaxObjectSize Size
	// MaxUnpackedSize bounds one repository, one download or one archive.
	MaxUnpackedSize Size
	// MaxFiles bounds the files in one repository or archive. Their names are
	// held in memory, so a long one counts as several files.
	MaxFiles int
}

// Config says where fetched files are kept and how they are fetched.
type Config struct {
	Limits
	// Cache is the directory. It is created if need be.
	Cache string
	// FetchTimeout bounds one attempt on one repository.
	FetchTimeout time.Duration
	// TotalTimeout bounds all fetching; after it, cached copies are used.
	TotalTimeout time.Duration
	// MinPoll is how long an RRDP repository counts as current after a fetch.
	MinPoll time.Duration
	// AllowPrivate permits addresses that are not public, such as loopback.
	AllowPrivate bool
	// CAFile names PEM certificates to trust for HTTPS, beside the system's.
	CAFile string
	// Rsync is the rsync program. If it is empty, rsync is not used.
	Rsync string
	// Log, if set, receives a note when a run is going to take long.
	Log *slog.Logger `mapstructure:"-"`
}

// DefaultConfig returns limits well above the global RPKI, and a cache in the
// user's cache directory.
func DefaultConfig() Config {
	cache := "leakscope-rpki-cache"
	if dir, err := os.UserCacheDir(); err == nil {
		cache = filepath.Join(dir, "leakscope", "rpki")
	}
	return Config{
		Limits:       Limits{MaxObjectSize: 20 << 20, MaxUnpackedSize: 8 << 30, MaxFiles: 3_000_000},
		Cache:        cache,
		FetchTimeout: 10 * time.Minute,
		TotalTimeout: 30 * time.Minute,
		MinPoll:      time.Minute,
		Rsync:        "rsync",
	}
}

// A Size is a number of bytes.
type Size int64

const sizePrefixes = "KMGT"

// UnmarshalText reads sizes such as 4096, 20MiB or "8 GB". Units are powers of 1024.
func (s *Size) UnmarshalText(text []byte) error {
	number := strings.TrimSuffix(strings.TrimSuffix(strings.ToUpper(string(text)), "B"), "I")
	unit := 1.0
	if n := len(number) - 1; n > 0 && strings.Contains(sizePrefixes, number[n:]) {
		power := strings.Index(sizePrefixes, number[n:]) + 1
		unit = math.Pow(1024, float64(power))
		number = number[:n]
	}
	value, err := strconv.ParseFloat(strings.TrimSpace(number), 64)
	if err != nil || !(value >= 0 && value*unit < 1<<60) {
		return fmt.Errorf("%q is not a size such as 20MiB", text)
	}
	*s = Size(value * unit)
	return nil
}

// MarshalText returns the size as String does.
func (s Size) MarshalText() ([]byte, error) { return []byte(s.String()), nil }

// String returns the size in the largest unit that divides it.
func (s Size) String() string {
	unit := "B"
	for i := 0; i < len(sizePrefixes) && s > 0 && s%1024 == 0; i++ {
		s /= 1024
		unit = sizePrefixes[i:i+1] + "iB"
	}
	return fmt.Sprintf("%d %s", int64(s), unit)
}

// check returns an error if a repository of this many files and bytes is too large.
func (l Limits) check(files int, bytes int64) error {
	if files > l.MaxFiles {
		return fmt.Errorf("more than %d files (max_files)", l.MaxFiles)
	}
	if bytes > int64(l.MaxUnpackedSize) {
		return fmt.Errorf("more than %s after decompression (max_unpacked_size)", l.MaxUnpackedSize)
	}
	return nil
}

// weight is the number of files that one with this name counts as.
func weight(name string) int { return 1 + len(name)/256 }

// A boundedReader fails once the limit on decompressed bytes is passed.
type boundedReader struct {
	r      io.Reader
	limits Limits
	total  *int64
}

func (b boundedReader) Read(p []byte) (int, error) {
	n, err := b.r.Read(p)
	*b.total += int64(n)
	if tooLarge := b.limits.check(0, *b.total); tooLarge != nil {
		return 0, tooLarge
	}
	return n, err
}
