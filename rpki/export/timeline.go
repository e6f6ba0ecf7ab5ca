package export

import (
	"cmp"
	"errors"
	"fmt"
	"os"
	"slices"
	"sync"
	"time"

	"github.com/leakscope/leakscope/internal/file/datafile"
	"github.com/leakscope/leakscope/rpki"
)

// expiryStep is how often expired payloads are dropped. Some payload of the
// global RPKI expires every few seconds, and each step builds a snapshot.
const expiryStep = time.Hour

// Timeline gives the RPKI data that held at any time. It reads a file only when
// it is due, and holds one snapshot at a time. Gaps in the data are bridged, as
// by [rpki.BridgeGaps]: for a day or, among daily files, a week.
//
// It is safe for concurrent use. A nil *Timeline has no data.
type Timeline struct {
	opts    Options
	periods []period
	// preloaded has the content of files that were read whole to date them, such as pipes.
	preloaded map[string]rpki.Payloads

	mu     sync.Mutex
	warned bool
	// warnedOf has the gaps that a warning has named.
	warnedOf map[string]bool
	// lone is the data of the only file, until it is first asked for.
	lone *rpki.Snapshot
	// current is the data of periods[loaded].
	loaded  int
	current version
	// answer is what is made of it from one time until another, with SLURM and expiry.
	answer      *rpki.Snapshot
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
	tl := &Timeline{opts: opts, preloaded: map[string]rpki.Payloads{}, warnedOf: map[string]bool{}}
	if len(paths) <= 1 {
		if err := tl.readLone(paths); err != nil {
			return nil, err
		}
		return tl, nil
	}
	var files []file
	var empty []string
	for _, path := range paths {
		info, err := os.Stat(path)
		if err != nil {
			return nil, err
		}
		c := newCollector(opts)
		c.dateOnly = info.Mode().IsRegular()
		err = c.readFile(path)
		if errors.Is(err, errEmpty) && opts.OnFault != nil {
			empty = append(empty, path)
			continue
		}
		if err != nil {
			return nil, err
		}
		files = append(files, newFile(path, info.Size(), c))
		if !c.dateOnly {
			tl.preloaded[path] = c.Payloads
		}
		if c.Time.IsZero() {
			opts.warnf("%s has no date in its metadata or its name, so it is part of every snapshot", path)
		}
	}
	if len(files) == 0 && len(empty) > 0 {
		return nil, fmt.Errorf("%s: %w; %s", empty[0], errEmpty, wanted)
	}
	for _, path := range empty {
		opts.warnf("%s is empty, and is left out", path)
	}
	tl.periods = groupByPeriod(files)
	return tl, nil
}

// readLone reads the only file, if there is one. It is sure to be needed, so dating it first would be a waste.
func (tl *Timeline) readLone(paths []string) (err error) {
	tl.periods = []period{{}}
	only := &tl.periods[0]
	for _, path := range paths {
		if _, err := os.Stat(path); err != nil {
			return err
		}
		only.files = []file{{path: path, registry: registryOf(path)}}
	}
	tl.lone, err = tl.readPeriod(0, tl.opts)
	only.start = tl.lone.Time()
	return err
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

// FilesAt returns the paths of the files behind what [Timeline.At] has just given for t.
// While a gap is bridged, those go back to the last snapshot before the gap.
func (tl *Timeline) FilesAt(t time.Time) (paths []string) {
	if tl == nil {
		return nil
	}
	start := func(p period) time.Time { return p.start }
	last, _ := datafile.InForce(tl.periods, start, t)
	first := last
	tl.mu.Lock()
	defer tl.mu.Unlock()
	for _, gap := range tl.answer.Gaps() {
		before, _ := datafile.InForce(tl.periods, start, gap.Since.Add(-time.Second))
		first = min(first, before)
	}
	for _, p := range tl.periods[first : last+1] {
		for _, f := range p.files {
			paths = append(paths, f.path)
		}
	}
	return paths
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
		tl.warnOfLaterData(t)
	}
	if tl.current.read == nil || i != tl.loaded {
		if err := tl.load(i, t); err != nil {
			return nil, time.Time{}, err
		}
	}
	if tl.answer == nil || t.Before(tl.from) || !tl.until.IsZero() && !t.Before(tl.until) {
		tl.prepareAnswer(t)
	}
	return tl.answer, firstOf(until, tl.until), nil
}

func (tl *Timeline) load(i int, t time.Time) (err error) {
	read := tl.lone
	tl.lone, tl.answer = nil, nil
	if read == nil {
		read, err = tl.readPeriod(i, tl.opts)
		if err != nil {
			return err
		}
	}
	tl.current = tl.bridge(tl.previous(i, read), read, i, t)
	tl.loaded = i
	tl.warnOfGaps()
	return nil
}

func (tl *Timeline) readPeriod(i int, opts Options) (*rpki.Snapshot, error) {
	p := &tl.periods[i]
	return p.cached(opts, func(opts Options) (*rpki.Snapshot, error) { return tl.parse(p.files, p.start, opts) })
}

// parse makes one snapshot of files. If start is zero, it takes their own date.
func (tl *Timeline) parse(files []file, start time.Time, opts Options) (*rpki.Snapshot, error) {
	var all rpki.Payloads
	byRegistry := slices.ContainsFunc(files, func(f file) bool { return f.registry != "" && f.registry != files[0].registry })
	for k, f := range files {
		p, read := tl.preloaded[f.path]
		if !read {
			c := newCollector(opts)
			if err := c.readFile(f.path); err != nil {
				return nil, err
			}
			p = c.Payloads
		}
		for n := range p.VRPs {
			// The archive's CSV files name their trust anchor only in their paths.
			if byRegistry && p.VRPs[n].TA == "" {
				p.VRPs[n].TA = f.registry
			}
		}
		if k == 0 {
			all = p // This avoids a copy of what is usually the only file.
		} else {
			all.Add(p)
		}
	}
	all.Time = cmp.Or(start, all.Time)
	return rpki.NewSnapshot(all), nil
}

// prepareAnswer sets tl.answer for time t, and the times between which it holds.
func (tl *Timeline) prepareAnswer(t time.Time) {
	tl.answer, tl.from, tl.until = tl.current.at(t)
	if tl.opts.SLURM == nil && !tl.opts.DropExpired {
		return
	}
	p := tl.opts.SLURM.Apply(tl.answer.Payloads())
	if tl.opts.DropExpired {
		hour := t.Truncate(expiryStep)
		var next time.Time
		p, next = p.Unexpired(hour)
		if hour.After(tl.from) {
			tl.from = hour
		}
		if !next.IsZero() {
			tl.until = firstOf(tl.until, next.Add(expiryStep-1).Truncate(expiryStep))
		}
	}
	tl.answer = rpki.NewSnapshot(p)
}

func (tl *Timeline) warnOfLaterData(t time.Time) {
	first := tl.periods[0]
	if tl.warned || first.start.IsZero() {
		return
	}
	tl.warned = true
	tl.opts.warnf("no RPKI data is as old as the routes of %s; they are validated with the oldest, %s of %s, which is %s newer",
		t.UTC().Format(time.RFC3339), first.files[0].path, first.start.Format(time.RFC3339), inWords(first.start.Sub(t)))
}

func inWords(d time.Duration) string {
	if days := d / day; days >= 2 {
		return fmt.Sprintf("%d days", days)
	}
	return d.Round(time.Second).String()
}
