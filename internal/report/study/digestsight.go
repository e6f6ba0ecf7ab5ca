package study

import (
	"context"
	"maps"
	"slices"
	"time"

	"github.com/leakscope/leakscope/analytics/store"
	"github.com/leakscope/leakscope/internal/report/visibility"
)

// missedFor is how long a source that has gone is still reported as missing. After that it is taken to be retired.
const missedFor = 7 * day

// TroubleKind says what was missing. Its values are stored.
type TroubleKind string

// The kinds of trouble.
const (
	// NoData is a time that no source covers, and DaemonDown one in which no daemon ran. Neither has a name.
	NoData     TroubleKind = "no_data"
	DaemonDown TroubleKind = "daemon_down"
	// SourceDown is a router, feed or collector that gave no data, and SourceFault one that gave only a part.
	SourceDown  TroubleKind = "source_down"
	SourceFault TroubleKind = "source_fault"
	// FilesDue is the end of a period, for which a followed collector has yet to publish its files.
	FilesDue TroubleKind = "files_due"
	// RPKIFault is trouble with a source of RPKI data.
	RPKIFault TroubleKind = "rpki_fault"
)

// Trouble is a time in which something could not be seen. It has no end while it goes on.
type Trouble struct {
	Window
	Kind TroubleKind `json:"kind"`
	Name string      `json:"name"`
	// Text gives the cause, if that is known.
	Text string `json:"text,omitempty"`
}

func (t Trouble) hidesRoutes() bool {
	return t.Kind == NoData || t.Kind == DaemonDown || t.Kind == SourceDown
}

func (t Trouble) period() visibility.Period {
	return visibility.Period{From: t.From.Unix(), To: orEndOfTime(t.To).Unix()}
}

// DaemonLog is what a daemon knows of the past and its store does not. Its JSON is stored.
type DaemonLog struct {
	Troubles []Trouble `json:"troubles"`
	Rises    []Rise    `json:"rises"`
	// Unreadable says why the log could not be read, or is empty.
	Unreadable string `json:"-"`
}

// Blindness is what could not be seen in a period.
type Blindness struct {
	// Outages overlap the period, and are in order of time. One that lasts to the period's end has no end.
	Outages []Trouble
	// Blind says that no source gave data at any time in it.
	Blind bool
	// Unsearched counts its files that were stored without a search for incidents.
	Unsearched int
}

// Blindness says what could not be seen in a period. routes is its summary.
func (r *Reader) Blindness(ctx context.Context, q DigestQuery, routes *Summary) (Blindness, error) {
	sight, err := r.sight(ctx, Window{}, nil, nil)
	if err != nil {
		return Blindness{}, err
	}
	files, err := selectRows[span](ctx, r, "input_spans", Window{}, store.Params{})
	if err != nil {
		return Blindness{}, err
	}
	runs, err := r.liveRuns()
	if err != nil {
		return Blindness{}, err
	}
	coverage, err := r.Coverage(ctx, q.Window)
	p := newPresence(sight, files, runs, routes.Sources)
	p.updates = routes.Events["announce"] + routes.Events["withdraw"]
	b := newBlindness(q, time.Now(), p)
	b.Blind, b.Unsearched = b.Blind && routes.Rows == 0 && q.Holding == "", coverage.Unsearched
	return b, err
}

// presence has the times at which each source gave data, and a daemon ran.
type presence struct {
	streams, files map[string]visibility.Periods
	daemon         visibility.Periods
	// updates counts those of the period.
	updates int64
}

// newPresence takes as heard the sources that sent routes in the period.
func newPresence(sight *Sight, files []span, runs daemons, heard []string) presence {
	p := presence{streams: map[string]visibility.Periods{}, files: map[string]visibility.Periods{}}
	for _, run := range runs {
		ran := visibility.Period{From: run.Started.Unix(), To: run.Updated.Unix() + 1}
		if run.Running {
			ran.To = visibility.Forever
		}
		p.daemon = append(p.daemon, ran)
	}
	p.daemon = visibility.Join(p.daemon)
	for _, c := range join(files) {
		p.files[c.Source] = append(p.files[c.Source], visibility.Period{From: c.From.Unix(), To: c.To.Unix() + 1})
	}
	for _, name := range heard {
		p.streams[name] = p.daemon // A collector of RIS Live may have no peer event.
	}
	for name, periods := range sight.inSight {
		if n := len(periods); n > 0 && sight.Current && periods[n-1].To > sight.At.Unix() {
			periods[n-1].To = visibility.Forever
		}
		p.streams[name] = periods
	}
	for name := range p.files {
		// The sight of a source with files allows for their delay, which must not pass for data.
		p.streams[name] = p.streams[name].Within(p.daemon).Without(p.afterFiles(name))
		if len(p.streams[name]) == 0 {
			delete(p.streams, name)
		}
	}
	return p
}

func (p presence) afterFiles(source string) visibility.Periods {
	var periods []visibility.Period
	for _, covered := range p.files[source] {
		periods = append(periods, visibility.Period{From: covered.From, To: covered.To + int64(publishingDelay.Seconds()) + 1})
	}
	return visibility.Join(periods)
}

// bounds closes the open ends of a period at those of the data.
func (p presence) bounds(w Window, now time.Time) visibility.Period {
	var all []visibility.Period
	for _, periods := range slices.Concat(slices.Collect(maps.Values(p.files)), slices.Collect(maps.Values(p.streams))) {
		all = append(all, periods...)
	}
	bounds := visibility.Period{From: w.From.Unix(), To: orEndOfTime(w.To).Unix()}
	all = visibility.Join(all)
	if len(all) > 0 {
		if w.From.IsZero() {
			bounds.From = min(all[0].From, bounds.To-1)
		}
		if last := all[len(all)-1].To; w.To.IsZero() && last > bounds.From {
			bounds.To = min(last, now.Unix())
		}
	}
	return bounds
}
