package serve

import (
	"errors"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"time"

	"github.com/leakscope/leakscope/internal/file/statefile"
	"github.com/leakscope/leakscope/internal/report/console"
)

const (
	shelfVersion = 1
	shelfIndex   = "index"
	maxShelved   = 1000
)

// shelf is the directory in which scheduled reports are kept for the console.
// Its index lists them, newest first. Only the scheduler adds to it.
type shelf string

func (d *Daemon) shelf() shelf { return shelf(filepath.Join(d.dir, "reports")) }

func (s shelf) path(name string) string { return filepath.Join(string(s), name) }

func (s shelf) list() (reports []console.PastReport, err error) {
	err = statefile.Load(s.path(shelfIndex), shelfVersion, &reports)
	return reports, err
}

func (s shelf) open(name string) (io.ReadCloser, error) {
	reports, err := s.list()
	if err != nil {
		return nil, err
	}
	if !slices.ContainsFunc(reports, func(r console.PastReport) bool { return r.Name == name }) {
		return nil, fs.ErrNotExist
	}
	return os.Open(s.path(name))
}

// add keeps a report, and drops those that ended before a time or are too many.
func (s shelf) add(added console.PastReport, content string, expired time.Time) error {
	old, err := s.list()
	if err == nil {
		err = statefile.Replace(s.path(added.Name), []byte(content), 0o600)
	}
	if err != nil {
		return err
	}
	kept := []console.PastReport{added}
	var errs []error
	for _, r := range old {
		switch {
		case r.Name == added.Name:
		case len(kept) < maxShelved && !r.To.Before(expired):
			kept = append(kept, r)
		default:
			errs = append(errs, os.RemoveAll(s.path(r.Name)))
		}
	}
	return errors.Join(append(errs, statefile.Save(s.path(shelfIndex), shelfVersion, &kept))...)
}
