package bmpfeed

import (
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
	"time"

	"github.com/leakscope/leakscope/ingest/bmp"
	"github.com/leakscope/leakscope/internal/file/statefile"
)

// A recording is DIR/ROUTER/START.bmp, and holds at most an hour of one connection.
const (
	recordingLayout = "20060102T150405.000000Z"
	recordingExt    = ".bmp"
)

// recording is the file that a session is being copied to.
type recording struct {
	file *os.File
	// until is when the next file is due, or zero if nothing is recorded.
	until time.Time
}

func (rec *recording) full(now time.Time) bool { return !rec.until.IsZero() && !now.Before(rec.until) }

// begin moves on to a new file. Trouble with it must not stop the monitoring,
// so it is logged and the next hour is tried afresh.
func (rec *recording) begin(r *router, reader *bmp.Reader, now time.Time) {
	rec.end(r, reader)
	if r.settings().Record == "" {
		return
	}
	rec.until = now.Truncate(time.Hour).Add(time.Hour)
	dir := filepath.Join(r.settings().Record, statefile.Name(r.Name))
	err := os.MkdirAll(dir, 0o755)
	if err == nil {
		rec.file, err = os.OpenFile(filepath.Join(dir, now.Format(recordingLayout)+recordingExt), os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o644)
	}
	if err == nil {
		err = reader.Record(rec.file, r.Name)
	}
	if err != nil {
		r.Log.Error("cannot record", "error", err)
	}
}

func (rec *recording) end(r *router, reader *bmp.Reader) {
	if rec.file != nil {
		if err := errors.Join(reader.StopRecording(), rec.file.Close()); err != nil {
			r.Log.Error("a recording is incomplete", "file", rec.file.Name(), "error", err)
		}
	}
	*rec = recording{}
}

// ExpireRecordings deletes the recordings in dir that ended before a time. It
// leaves every other file alone.
func ExpireRecordings(dir string, before time.Time) error {
	paths, err := fs.Glob(os.DirFS(dir), "*/*"+recordingExt)
	errs := []error{err}
	for _, path := range paths {
		start, err := time.Parse(recordingLayout, strings.TrimSuffix(filepath.Base(path), recordingExt))
		if err == nil && start.Add(time.Hour).Before(before) {
			errs = append(errs, os.Remove(filepath.Join(dir, path)))
		}
	}
	return errors.Join(errs...)
}
