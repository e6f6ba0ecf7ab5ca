package detect

import (
	"cmp"
	"maps"
	"slices"

	"github.com/leakscope/leakscope/analytics/detect/internal/clock"
	"github.com/leakscope/leakscope/analytics/detect/internal/codec"
	"github.com/leakscope/leakscope/rib"
)

const (
	// Arrivals count for surgeWindow, and are all dropped after a pause of surgePause.
	surgeWindow = 10 * clock.Minute
	surgePause  = 2 * clock.Minute
)

// surge has the prefixes that an AS has lately begun to pass on. They become a
// leak if there are enough of them: see check_surge.go and check_flood.go.
type surge struct {
	// arrivals is in order of time, and has each prefix once.
	arrivals []arrival
	arrived  map[rib.PrefixID]bool
	// fromLarger counts the arrivals that have it set.
	fromLarger int
	// examined is how many arrivals a flood had when its suspect was last looked for.
	examined int

	// observation is nil until the surge is a leak. receivers are the ASes that it then goes to.
	observation *openObservation
	receivers   []rib.ASN
}

type arrival struct {
	prefix                                 rib.PrefixID
	at                                     clock.Time
	displaced, fromLarger, coveringChanged bool
}

// active reports whether s, which may be nil, is a leak that takes routes.
func (s *surge) active() bool { return s != nil && s.observation != nil }

// growth returns how far an active surge has outgrown what its AS had carried.
func (s *surge) growth() float64 {
	return float64(max(s.observation.prefixes.count, surgePrefixes)) / float64(s.observation.carriedBefore+fewOrigins)
}

func (s *surge) takeArrivals() []arrival {
	arrivals := s.arrivals
	s.arrivals, s.arrived, s.fromLarger, s.examined = nil, nil, 0, 0
	return arrivals
}

// expire drops the arrivals that no longer count at a time.
func (s *surge) expire(now clock.Time) {
	if n := len(s.arrivals); n > 0 && now > s.arrivals[n-1].at+surgePause {
		s.takeArrivals()
	}
	for len(s.arrivals) > 0 && now > s.arrivals[0].at+surgeWindow {
		if s.arrivals[0].fromLarger {
			s.fromLarger--
		}
		delete(s.arrived, s.arrivals[0].prefix)
		s.arrivals = s.arrivals[1:]
		s.examined = max(s.examined-1, 0)
	}
}

func (s *surge) add(a arrival) {
	if s.arrived[a.prefix] {
		return
	}
	if s.arrived == nil {
		s.arrived = map[rib.PrefixID]bool{}
	}
	s.arrived[a.prefix] = true
	s.arrivals = append(s.arrivals, a)
	if a.fromLarger {
		s.fromLarger++
	}
}

// surges has a surge for each AS.
type surges map[rib.ASN]*surge

// arrive adds an arrival to the surge of an AS, and returns that.
func (all surges) arrive(as rib.ASN, a arrival) *surge {
	s := all[as]
	if s == nil {
		s = new(surge)
		all[as] = s
	}
	s.expire(a.at)
	s.add(a)
	return s
}

// sweep drops the surges that are over.
func (all surges) sweep(at clock.Time) {
	maps.DeleteFunc(all, func(_ rib.ASN, s *surge) bool {
		if s.active() && s.observation.retired {
			s.observation, s.receivers = nil, nil
		}
		s.expire(at)
		return !s.active() && len(s.arrivals) == 0
	})
}

// activate gives a surge its observation. A new one starts with the first arrival.
func (t *tracker) activate(s *surge, c *candidate) {
	o := t.observationFor(Leak, c)
	if o.prefixes.count == 0 {
		o.Start = clock.ToTime(s.arrivals[0].at)
	}
	s.observation = o
}

// releaseReach tells the history how a leak ended: its origins are either usual
// behind the leaker now, or will be unusual again if they return.
func (t *tracker) releaseReach(o *openObservation) {
	if s := t.surges[o.Suspect]; !s.active() || s.observation != o {
		return
	}
	for _, origin := range slices.Concat(slices.Collect(maps.Keys(o.victimCounts)), o.furtherVictims) {
		t.history.Reach.Release(o.Suspect, origin, o.routes > 0)
	}
}

// surgesField lists the surges' part of a checkpoint.
func (tc *trackerCodec) surgesField(r *codec.Record, f codec.Field, all surges) {
	codec.Map(r, f, all, cmp.Compare, func(as *rib.ASN, ref **surge, r *codec.Record) {
		if r.Reading() {
			*ref = new(surge)
		}
		s := *ref
		codec.Int(r, 1, as)
		codec.List(r, 2, &s.arrivals, func(a *arrival, r *codec.Record) {
			codec.Int(r, 1, &a.prefix)
			r.Require(tc.tracker.history.Origins.InRange(a.prefix))
			r.Fixed32(2, &a.at)
			r.Bool(3, &a.displaced)
			r.Bool(4, &a.fromLarger)
			r.Bool(5, &a.coveringChanged)
		})
		if r.Reading() {
			for _, a := range s.takeArrivals() {
				s.add(a)
			}
		}
		codec.Int(r, 3, &s.examined)
		tc.observations.Pointer(r, 4, &s.observation)
		codec.Ints(r, 5, &s.receivers)
	})
}
