package serve

import (
	"errors"
	"html/template"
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
	reportIndexVersion = 1
	reportIndex        = "index"
	maxPastReports     = 1000
	// pageSuffix marks the copy of a report that the console shows. Release 1.0.0 kept none.
	pageSuffix = ".page"
)

// pastReports is the directory in which scheduled reports are kept for the console.
// Its index lists them, newest first. Only the scheduler adds to it.
type pastReports string

func (p pastReports) path(name string) string { return filepath.Join(string(p), name) }

func (p pastReports) list() (reports []console.PastReport, err error) {
	err = statefile.Load(p.path(reportIndex), reportIndexVersion, &reports)
	return reports, err
}

func (p pastReports) open(name string) (io.ReadCloser, error) {
	reports, err := p.list()
	if err != nil {
		return nil, err
	}
	if !slices.ContainsFunc(reports, func(r console.PastReport) bool { return r.Name == name }) {
		return nil, fs.ErrNotExist
	}
	return os.Open(p.path(name))
}

// page takes a name that open has accepted.
func (p pastReports) page(name string) (template.HTML, error) {
	content, err := os.ReadFile(p.path(name + pageSuffix))
	return template.HTML(content), err
}

// add keeps a report, and drops those that ended before a time or are too many.
func (p pastReports) add(added console.PastReport, content, page string, expired time.Time, setAside func(statefile.Aside)) error {
	var old []console.PastReport
	if err := statefile.LoadOrSetAside(p.path(reportIndex), reportIndexVersion, &old, setAside); err != nil {
		return err
	}
	if err := statefile.Replace(p.path(added.Name), []byte(content), 0o600); err != nil {
		return err
	}
	if err := statefile.Replace(p.path(added.Name+pageSuffix), []byte(page), 0o600); err != nil {
		return err
	}
	kept := []console.PastReport{added}
	var errs []error
	for _, r := range old {
		switch {
		case r.Name == added.Name:
		case len(kept) < maxPastReports && !r.To.Before(expired):
			kept = append(kept, r)
		default:
			errs = append(errs, os.RemoveAll(p.path(r.Name)), os.RemoveAll(p.path(r.Name+pageSuffix)))
		}
	}
	return errors.Join(append(errs, statefile.Save(p.path(reportIndex), reportIndexVersion, &kept))...)
}
