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
	// transitOrigins is how many origins show that a link carries transit.
	transitOrigins = 20
)

// surge has the prefixes that an AS has lately begun to pass on. They become a
// leak if there are enough of them: see check_surge.go and check_flood.go.
type surge struct {
	// arrivals is in order of time, and has each prefix once.
	arrivals []arrival
	arrived  map[rib.PrefixID]bool
	// suspicious counts the arrivals that are.
	suspicious int
	// early is set if the arrivals began with the data, and have had no pause since.
	early bool
	// examined is how many arrivals a flood had when its suspect was last looked for.
	examined int

	// standing counts, for each receiver, the origins that the AS passed it from peers
	// or larger networks with no surge. It did so first at since, and last at seen.
	// since is 1 if that was as the data began.
	standing    map[rib.ASN]uint32
	since, seen clock.Time

	// observation is nil until the surge is a leak. receivers are the ASes that it then goes to.
	observation *openObservation
	receivers   []rib.ASN
}

type arrival struct {
	prefix                                                       rib.PrefixID
	at                                                           clock.Time
	origin, receiver                                             rib.ASN
	displaced, fromLarger, fromPeer, toProvider, coveringChanged bool
}

// suspicious leaves out a route from one peer to another. Many links that are listed as peerings carry some transit.
func (a arrival) suspicious() bool { return a.fromLarger || a.fromPeer && a.toProvider }

// growing reports whether s, which may be nil, is a leak that new prefixes still pour into.
// A trickle that follows is no part of it.
func (s *surge) growing(now clock.Time) bool {
	if !s.active() {
		return false
	}
	const trickle = surgePrefixes / 2
	o := s.observation
	return o.joinedSince(now-min(now, clock.Seconds(burstWindow))) >= trickle
}

// active reports whether s, which may be nil, is a leak that takes routes.
func (s *surge) active() bool { return s != nil && s.observation != nil }

func (s *surge) takeArrivals() []arrival {
	arrivals := s.arrivals
	s.arrivals, s.arrived, s.suspicious, s.examined = nil, nil, 0, 0
	return arrivals
}

// expire drops the arrivals that no longer count at a time, and learns from them.
func (s *surge) expire(now clock.Time) {
	for n := len(s.arrivals); n > 0 && (now > s.arrivals[0].at+surgeWindow || now > s.arrivals[n-1].at+surgePause); n-- {
		a := s.arrivals[0]
		s.arrivals = s.arrivals[1:]
		delete(s.arrived, a.prefix)
		s.examined = max(s.examined-1, 0)
		if a.suspicious() {
			s.suspicious--
		}
		if (a.fromLarger || a.fromPeer) && (n == 1 || s.arrivals[0].origin != a.origin) {
			if s.standing == nil {
				s.standing = map[rib.ASN]uint32{}
			}
			s.standing[a.receiver]++
			s.since = cmp.Or(s.since, a.at)
			if s.early {
				s.since = 1
			}
			s.seen = a.at
		}
		s.early = s.early && n > 1
	}
}

// hasStood reports whether the valleys of s, which may be nil, began long enough ago
// to be more than the first signs of a leak.
func (s *surge) hasStood(now clock.Time) bool {
	if s == nil {
		return false
	}
	s.expire(now)
	return s.since != 0 && now-s.since >= clock.WarmUp
}

// standingOrigins returns the sum of standing, once that has stood.
func (s *surge) standingOrigins(now clock.Time) (n int) {
	if !s.hasStood(now) {
		return 0
	}
	for _, origins := range s.standing {
		n += int(origins)
	}
	return n
}

// givesTransit reports whether the AS of s, which may be nil, has so long passed a
// neighbour the routes of larger networks that the neighbour is likely its customer.
func (s *surge) givesTransit(receiver rib.ASN, now clock.Time) bool {
	return s.hasStood(now) && s.standing[receiver] >= transitOrigins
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
	if a.suspicious() {
		s.suspicious++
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
func (all surges) sweep(at clock.Time, remember uint32) {
	maps.DeleteFunc(all, func(_ rib.ASN, s *surge) bool {
		if s.active() && s.observation.retired {
			s.observation, s.receivers = nil, nil
		}
		s.expire(at)
		if at-min(at, remember) > s.seen {
			s.standing, s.since = nil, 0
		}
		return !s.active() && len(s.standing) == 0 && len(s.arrivals) == 0
	})
}

// activate gives a surge its observation. A new one starts with the first arrival.
func (t *tracker) activate(s *surge, c *candidate) {
	o := t.observationFor(Leak, c)
	if o.prefixes.count == 0 {
		o.Start, o.adoptedAt = clock.ToTime(s.arrivals[0].at), t.clock.Now
	}
	s.observation, s.receivers = o, nil
}

// releaseReach tells the history how a surge ended. If it stood for a day, its origins
// are usual behind the leaker now. If not, they will be unusual again if they return.
func (t *tracker) releaseReach(o *openObservation) {
	if o.pattern != surgePattern {
		return
	}
	stood := o.routes > 0 || o.longestSeconds >= clock.Day
	for _, origin := range slices.Concat(slices.Collect(maps.Keys(o.victimCounts)), o.furtherVictims) {
		t.history.Reach.Release(o.Suspect, origin, stood)
	}
}

// surgesField lists the surges' part of a checkpoint.
func (tc *trackerCodec) surgesField(r *codec.Record, f codec.Field, all surges) {
	codec.Map(r, f, all, cmp.Compare, func(as *rib.ASN, ref **surge, r *codec.Record) {
		if r.Reading() {
			*ref = &surge{standing: map[rib.ASN]uint32{}}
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
			codec.Int(r, 6, &a.origin)
			codec.Int(r, 7, &a.receiver)
			r.Bool(8, &a.fromPeer)
			r.Bool(9, &a.toProvider)
		})
		if r.Reading() {
			for _, a := range s.takeArrivals() {
				s.add(a)
			}
		}
		codec.Int(r, 3, &s.examined)
		tc.observations.Pointer(r, 4, &s.observation)
		codec.Ints(r, 5, &s.receivers)
		codec.Map(r, 6, s.standing, cmp.Compare, countFields)
		r.Fixed32(7, &s.seen)
		r.Bool(8, &s.early)
		r.Fixed32(9, &s.since)
	})
}
