package detect

import (
	"cmp"
	"math"
	"slices"
	"strings"
	"time"

	"github.com/gaissmai/bart"

	"github.com/leakscope/leakscope/rib"
)

// instant is a time in seconds since 1970. Zero is never.
type instant = uint32

// Spans of the detector's clock, in seconds.
const (
	minute = 60
	hour   = 60 * minute
	day    = 24 * hour
	// warmUp is how long something must have been known to count as established.
	warmUp = hour
)

func instantOf(t time.Time) instant  { return instant(min(max(t.Unix(), 1), math.MaxUint32-day)) }
func timeOf(i instant) time.Time     { return time.Unix(int64(i), 0).UTC() }
func seconds(d time.Duration) uint32 { return uint32(d / time.Second) }

// Detector follows the routes of one source and finds the suspicious ones. Its
// memory is in proportion to the routes, and to the history that
// [Config.History] allows. It is for one goroutine at a time.
type Detector struct {
	cfg     Config
	source  string
	tables  *rib.Tables
	context Context
	watch   *watchIndex

	// first and latest bound the changes that have come without a long break.
	first, latest  instant
	now, nextSweep instant

	peers    []peerState
	families [2]family

	// What is normal. Every prefix with a state is pinned in the tables.
	prefixes []prefixState
	rivals   map[rib.PrefixID][]claim
	claimed  *bart.Table[rib.PrefixID]
	// links holds pairs of a neighbour and an origin, and sharers unordered
	// pairs of ASes that originate the same or nested prefixes.
	links, sharers map[pair]memory
	// originsBehind and neighborsOf count the undisputed links by either end.
	originsBehind, neighborsOf map[rib.ASN]int
	crossings                  map[triple]*crossing

	// What is not. episodes are in order of their start, and joinable has each
	// identity's latest.
	episodes  []*episode
	joinable  map[identity]*episode
	changed   []*episode
	sightings sightingIndex
	marks     markTable

	path pathView
}

// New returns a detector for the source whose routes are in tables.
func New(cfg Config, source string, tables *rib.Tables) *Detector {
	return &Detector{
		cfg:           cfg.withDefaults(),
		source:        source,
		tables:        tables,
		watch:         cfg.Watch.index(),
		claimed:       new(bart.Table[rib.PrefixID]),
		rivals:        make(map[rib.PrefixID][]claim),
		links:         make(map[pair]memory),
		sharers:       make(map[pair]memory),
		originsBehind: make(map[rib.ASN]int),
		neighborsOf:   make(map[rib.ASN]int),
		crossings:     make(map[triple]*crossing),
		joinable:      make(map[identity]*episode),
	}
}

// SetContext replaces the data that later changes are judged with.
func (d *Detector) SetContext(c Context) {
	d.context = c
	d.path.forget()
}

// Observe takes a change before the table does. The table must keep the result
// as the route's [rib.Route.Tag]. Every removal of a route must be observed
// too, and the prefix must stay pinned during the call. Leave out the peers of
// VRFs that hold no Internet routes.
func (d *Detector) Observe(c *Change) (tag uint32) {
	d.Advance(c.Time)
	if d.latest != d.now {
		d.noteTime()
	}
	if c.Attrs == nil {
		d.noteWithdrawal(c)
		return d.remark(c, mark{})
	}
	r := route{Change: c, path: d.readPath(c), state: d.prefixState(c.PrefixID)}
	r.arrival = d.notePeer(c)
	var m mark
	if r.path.origin != 0 {
		m.hijack = d.findHijack(&r)
		m.crossing, m.leak = d.findLeak(&r, m.hijack)
	}
	r.state.announced, r.state.withdrawn = true, false
	if m == (mark{}) {
		if c.Old.Attrs == 0 && r.arrival != inFirstDump {
			d.noteUnheld(&r)
		}
		if c.Old.Tag == 0 {
			return 0
		}
	}
	return d.remark(c, m)
}

// noteTime starts afresh after a break in the data, during which anything may
// have happened.
func (d *Detector) noteTime() {
	if d.first == 0 || d.now-d.latest > day {
		d.first = d.now
	}
	if d.now-d.latest > seconds(d.cfg.History) {
		d.families[0].complete, d.families[1].complete = false, false
	}
	d.latest = d.now
}

// route is an announcement while it is being judged.
type route struct {
	*Change
	path    *pathView
	state   *prefixState
	arrival arrival
}

// Advance moves the clock when no change does, so that incidents settle and
// history ages. Ageing frees prefix IDs; so if it is also called before a
// change's prefix is interned, further calls make no difference to the results.
func (d *Detector) Advance(t time.Time) {
	if now := instantOf(t); now > d.now {
		previous := d.now
		d.now = now
		if now >= d.nextSweep {
			d.sweep(previous)
		}
	}
}

// Drain returns the newest version of each observation that has changed since
// the last call. An incident shows from the change that starts it. Calling it
// makes no difference to later results.
func (d *Detector) Drain() []Observation { return d.drain(func(*episode) bool { return true }) }

// DrainNews is [Detector.Drain] without the observations of the baseline, which
// it leaves for later. While first tables arrive, each peer's changes tens of
// thousands of them again.
func (d *Detector) DrainNews() []Observation {
	return d.drain(func(e *episode) bool { return e.footing != standing })
}

func (d *Detector) drain(due func(*episode) bool) []Observation {
	count := 0
	for _, e := range d.changed {
		if due(e) {
			count++
		}
	}
	observations := make([]Observation, 0, count)
	d.changed = slices.DeleteFunc(d.changed, func(e *episode) bool {
		if due(e) {
			observations, e.changed = append(observations, e.snapshot()), false
		}
		return !e.changed
	})
	slices.SortFunc(observations, func(a, b Observation) int {
		return cmp.Or(a.Start.Compare(b.Start), strings.Compare(a.Key, b.Key))
	})
	return observations
}
