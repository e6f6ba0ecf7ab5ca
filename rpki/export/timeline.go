package export

import (
	"fmt"
	"os"
	"sync"
	"time"

	"github.com/leakscope/leakscope/internal/file/datafile"
	"github.com/leakscope/leakscope/rpki"
)

// expiryStep is how often expired payloads are dropped. Some payload of the
// global RPKI expires every few seconds, and each step builds a snapshot.
const expiryStep = time.Hour

// Timeline gives the RPKI data that held at any time. It reads a file only when
// it is due, and holds one snapshot at a time. It is safe for concurrent use.
// A nil *Timeline has no data.
type Timeline struct {
	opts    Options
	periods []period
	// preloaded has the content of files that were read whole to date them, such as pipes.
	preloaded map[string]rpki.Payloads

	mu     sync.Mutex
	warned bool
	// whole is the data of periods[loaded].
	loaded int
	whole  *rpki.Snapshot
	// unexpired is what is left of whole from one time until another.
	unexpired   *rpki.Snapshot
	from, until time.Time
}

// OpenTimeline dates the exports that [ListFiles] finds, by their metadata, else
// by their names. Files of one date make one snapshot, and a file without a
// date is part of every snapshot. With no paths and no SLURM it returns nil.
func OpenTimeline(paths []string, opts Options) (*Timeline, error) {
	paths, err := ListFiles(paths, opts)
	if err != nil || len(paths) == 0 && opts.SLURM == nil {
		return nil, err
	}
	tl := &Timeline{opts: opts, preloaded: map[string]rpki.Payloads{}}
	var files []file
	for _, path := range paths {
		info, err := os.Stat(path)
		if err != nil {
			return nil, err
		}
		c := newCollector(opts)
		// A lone file is sure to be needed, so reading it twice would be a waste.
		c.dateOnly = len(paths) > 1 && info.Mode().IsRegular()
		if err := c.readFile(path); err != nil {
			return nil, err
		}
		files = append(files, newFile(path, c))
		if !c.dateOnly {
			tl.preloaded[path] = c.Payloads
		}
		if c.Time.IsZero() && len(paths) > 1 {
			opts.warnf("%s has no date in its metadata or its name, so it is part of every snapshot", path)
		}
	}
	tl.periods = groupByPeriod(files)
	if len(paths) <= 1 {
		if err := tl.load(0); err != nil {
			return nil, err
		}
		clear(tl.preloaded)
	}
	return tl, nil
}

// Span names the files of one snapshot.
type Span struct {
	// Start is zero if none of the files has a date.
	Start time.Time
	Files []string
}

// Spans lists the snapshots in order of time, without reading them.
func (tl *Timeline) Spans() []Span {
	if tl == nil {
		return nil
	}
	spans := make([]Span, len(tl.periods))
	for i, p := range tl.periods {
		spans[i].Start = p.start
		for _, f := range p.files {
			spans[i].Files = append(spans[i].Files, f.path)
		}
	}
	return spans
}

// At returns the newest snapshot that is not after t, or failing that the
// oldest, with one warning. The answer holds until the time returned, or for
// ever if that is zero.
func (tl *Timeline) At(t time.Time) (snap *rpki.Snapshot, until time.Time, err error) {
	if tl == nil {
		return nil, time.Time{}, nil
	}
	tl.mu.Lock()
	defer tl.mu.Unlock()
	i, until := datafile.InForce(tl.periods, func(p period) time.Time { return p.start }, t)
	if tl.periods[i].start.After(t) {
		tl.warnOfGap(t)
	}
	if tl.whole == nil || i != tl.loaded {
		if err := tl.load(i); err != nil {
			return nil, time.Time{}, err
		}
	}
	if !tl.opts.DropExpired {
		return tl.whole, until, nil
	}
	tl.expire(t)
	if until.IsZero() || (!tl.until.IsZero() && tl.until.Before(until)) {
		until = tl.until
	}
	return tl.unexpired, until, nil
}

func (tl *Timeline) load(i int) error {
	tl.whole, tl.unexpired = nil, nil
	var all rpki.Payloads
	for k, f := range tl.periods[i].files {
		p, read := tl.preloaded[f.path]
		if !read {
			c := newCollector(tl.opts)
			if err := c.readFile(f.path); err != nil {
				return err
			}
			p = c.Payloads
		}
		if k == 0 {
			all = p // This avoids a copy of what is usually the only file.
		} else {
			all.Add(p)
		}
	}
	all.Time = tl.periods[i].start
	tl.loaded = i
	tl.whole = rpki.NewSnapshot(tl.opts.SLURM.Apply(all))
	return nil
}

// expire sets tl.unexpired for time t, unless it already holds then.
func (tl *Timeline) expire(t time.Time) {
	if tl.unexpired != nil && !t.Before(tl.from) && (tl.until.IsZero() || t.Before(tl.until)) {
		return
	}
	tl.from = t.Truncate(expiryStep)
	kept, next := tl.whole.Payloads().Unexpired(tl.from)
	if !next.IsZero() {
		next = next.Add(expiryStep - 1).Truncate(expiryStep)
	}
	tl.unexpired = rpki.NewSnapshot(kept)
	tl.until = next
}

func (tl *Timeline) warnOfGap(t time.Time) {
	first := tl.periods[0]
	if tl.warned || first.start.IsZero() {
		return
	}
	tl.warned = true
	tl.opts.warnf("no RPKI data is as old as the routes of %s; they are validated with the oldest, %s of %s, which is %s newer",
		t.UTC().Format(time.RFC3339), first.files[0].path, first.start.Format(time.RFC3339), gap(first.start.Sub(t)))
}

func gap(d time.Duration) string {
	if days := d / (24 * time.Hour); days >= 2 {
		return fmt.Sprintf("%d days", days)
	}
	return d.Round(time.Second).String()
}
