package study

import (
	"cmp"
	"maps"
	"slices"
	"time"

	"github.com/leakscope/leakscope/internal/report/visibility"
)

// shortestOutage allows for times that are whole seconds, and for the moment that a router takes to connect.
const shortestOutage = 2 * time.Second

// outageFinder collects the outages of one period.
type outageFinder struct {
	presence
	DigestQuery
	now    time.Time
	period visibility.Period
	found  []Trouble
}

func allTime() visibility.Periods { return visibility.Periods{{To: visibility.Forever}} }

func newBlindness(q DigestQuery, now time.Time, p presence) Blindness {
	f := outageFinder{presence: p, DigestQuery: q, now: now, period: p.bounds(q.Window, now)}
	names := slices.Concat(slices.Collect(maps.Keys(p.files)), slices.Collect(maps.Keys(p.streams)))
	for _, t := range q.Log.Troubles {
		if t.Kind == SourceDown {
			names = append(names, t.Name)
		} else {
			f.add(t, t.period(), 0)
		}
	}
	stopped, blind := f.addDaemon(), true
	for _, name := range distinct(names) {
		seen := f.addSource(name, stopped)
		blind = blind && !seen
	}
	if blind && q.Holding == "" && !slices.ContainsFunc(f.found, Trouble.hidesRoutes) {
		f.add(Trouble{Kind: NoData}, f.period, 0)
	}
	slices.SortStableFunc(f.found, func(a, b Trouble) int { return cmp.Or(a.From.Compare(b.From), cmp.Compare(a.Name, b.Name)) })
	return Blindness{Outages: f.found, Blind: blind}
}

func (f *outageFinder) inPeriod(periods ...visibility.Period) visibility.Periods {
	return visibility.Periods(periods).Within(visibility.Periods{f.period})
}

// shortestFileGap is the silence that shows a missing file. A file covers the time from its first route
// to its last, so those of a collector with less than an update a second may be far apart with none missing.
func (f *outageFinder) shortestFileGap() time.Duration {
	if f.updates < f.period.To-f.period.From {
		return fileInterval
	}
	return shortestGap
}

// add keeps a gap that takes all of the period, or at least shortest of it.
func (f *outageFinder) add(t Trouble, gap visibility.Period, shortest time.Duration) {
	within := f.inPeriod(gap)
	if len(within) == 0 || within[0] != f.period && within[0].To-within[0].From < int64(shortest.Seconds()) {
		return
	}
	if gap.From == 0 {
		gap.From = f.period.From
	}
	t.Window = windowOf(gap, f.period)
	f.found = append(f.found, t)
}

// addDaemon adds and returns the times in which no daemon ran, if the data set had one by the
// end of the period. Files that were read later make up for such a time.
func (f *outageFinder) addDaemon() visibility.Periods {
	if len(f.daemon) == 0 || f.daemon[0].From >= f.period.To || f.Holding != "" {
		return nil
	}
	stopped, shortest := allTime().Without(f.daemon), shortestOutage
	for _, covered := range f.files {
		if len(f.streams) == 0 {
			stopped, shortest = stopped.Without(covered), f.shortestFileGap()
		}
	}
	for _, gap := range stopped {
		f.add(Trouble{Kind: DaemonDown}, gap, shortest)
	}
	return stopped
}

// addSource adds the gaps of a source that a stopped daemon does not explain, and reports whether it gave any data in the period.
func (f *outageFinder) addSource(name string, stopped visibility.Periods) (seen bool) {
	logged := slices.DeleteFunc(slices.Clone(f.Log.Troubles), func(t Trouble) bool { return t.Kind != SourceDown || t.Name != name })
	var down []visibility.Period
	for _, t := range logged {
		down = append(down, t.period())
	}
	down = visibility.Join(down)
	present := visibility.Join(slices.Concat(f.streams[name].Without(down), f.files[name]))
	seen = len(f.inPeriod(present...)) > 0
	recent := len(present.Within(visibility.Periods{{From: f.period.From - int64(missedFor.Seconds()), To: f.period.To}})) > 0
	if !seen && len(f.inPeriod(down...)) == 0 && (!recent || f.Holding != "") {
		return false
	}
	for _, gap := range allTime().Without(present).Without(stopped) {
		t, shortest := Trouble{Kind: SourceDown, Name: name}, shortestOutage
		for _, cause := range logged {
			if len(f.inPeriod(gap).Within(visibility.Periods{cause.period()})) > 0 {
				t.Text = cause.Text
			}
		}
		if f.files[name] != nil {
			shortest = f.shortestFileGap()
			if gap.To == visibility.Forever && f.daemon.Has(f.now.Unix()) && f.now.Sub(unixTime(gap.From)) < publishingDelay {
				t.Kind = FilesDue
			}
		}
		f.add(t, gap, shortest)
	}
	return seen
}
