package detect

import (
	"math/bits"
	"net/netip"
	"slices"
	"time"

	"github.com/leakscope/leakscope/rib"
)

// spreadTime is ample for a new route to reach every peer that will take it.
const spreadTime = 10 * minute

// episode is an observation in the making. Its tallies, clues and witnesses are
// in the fields here until a snapshot puts them into an Observation.
type episode struct {
	Observation

	// routes counts those that peers hold.
	routes uint32
	// recent and recentVictims count those that joined since window.
	window                instant
	recent, recentVictims uint32

	signs                        signs
	votes                        [signCount]uint32
	about                        [signCount]rib.ASN
	victimCounts, crossingCounts map[pair]uint32
	// carried counts the routes of each witness, and witnessAt finds one.
	carried   []uint32
	witnessAt map[session]int
	// byPeer caches witnessAt, plus one, for the first peers of the tables.
	byPeer    [128]uint16
	sightings []*sighting

	// changed is set while the episode is in Detector.changed.
	changed bool
	// retired is set once it can change no more.
	retired bool
}

// session is a peer, whatever the view.
type session struct {
	addr netip.Addr
	as   rib.ASN
}

func newEpisode() *episode {
	return &episode{victimCounts: map[pair]uint32{}, crossingCounts: map[pair]uint32{}, witnessAt: map[session]int{}}
}

// witness returns the place of the change's peer among the witnesses.
func (e *episode) witness(c *Change) (i int, known bool) {
	cacheable := int(c.PeerID) < len(e.byPeer)
	if cacheable && e.byPeer[c.PeerID] != 0 {
		return int(e.byPeer[c.PeerID]) - 1, true
	}
	if i, known = e.witnessAt[session{c.Peer.Addr, c.Peer.AS}]; known && cacheable && i < maxWitnesses {
		e.byPeer[c.PeerID] = uint16(i + 1)
	}
	return i, known
}

// closed reports whether an episode is too old to take further prefixes, which
// bounds the memory of one that never ends.
func (d *Detector) closed(e *episode) bool { return d.now-instantOf(e.Start) >= seconds(d.cfg.Settle) }

// episodeFor returns the episode that a new finding belongs to.
func (d *Detector) episodeFor(kind Kind, f *finding) *episode {
	id, now := identity{kind, f.suspect, f.footing(), f.class.forged()}, timeOf(d.now)
	if e := d.joinable[id]; e != nil && !d.closed(e) && e.takes(f, now) {
		return e
	}
	e := newEpisode()
	e.Key, e.forged = id.hash(int64(d.now), d.source, 12), id.forged
	e.Source, e.Kind, e.Suspect, e.footing, e.Start, e.onset = d.source, kind, f.suspect, id.footing, now, now
	d.episodes, d.joinable[id] = append(d.episodes, e), e
	return e
}

// takes reports whether a new finding is part of the episode. Large networks
// show a new valley every so often, so after its first hour a leak takes only
// what goes to the same neighbours.
func (e *episode) takes(f *finding, now time.Time) bool {
	switch {
	case e.footing == standing || now.Sub(e.Start) < joinWindow:
		return true
	case now.Sub(e.onset) >= joinWindow:
		return false
	}
	for crossed := range e.crossingCounts {
		if crossed.second() == f.crossing.second() {
			return true
		}
	}
	return e.Kind == Hijack
}

// touch records that the episode changed at a time.
func (d *Detector) touch(e *episode, at instant) {
	// The time goes first, so that revisions do not depend on how often the
	// clock was advanced.
	const perSecond = 1 << 24
	if t := timeOf(at); t.After(e.Last) {
		e.Last, e.Revision = t, uint64(at)*perSecond
	} else {
		e.Revision++
	}
	if !e.changed {
		e.changed, d.changed = true, append(d.changed, e)
	}
}

// note adds a moment. A full timeline keeps its beginning and its latest moments.
func (d *Detector) note(e *episode, what event, number uint32, prefix netip.Prefix) {
	e.noteAt(timeOf(d.now), what, number, prefix)
	d.touch(e, d.now)
}

func (e *episode) noteAt(t time.Time, what event, number uint32, prefix netip.Prefix) {
	if len(e.moments) == maxMoments {
		const latest = 8
		e.moments = slices.Delete(e.moments, maxMoments-latest, maxMoments-latest+1)
	}
	e.moments = append(e.moments, moment{t, what, number, prefix})
}

// addPrefix counts a finding's prefix.
func (d *Detector) addPrefix(e *episode, f *finding, r *route) {
	e.prefixes.add(r.Prefix)
	e.classes[f.class]++
	if f.victim != 0 {
		e.victimCounts[pair(f.victim)]++
	}
	if f.alsoVictim != 0 && f.alsoVictim != f.victim {
		e.victimCounts[pair(f.alsoVictim)]++
	}
	if f.crossing != 0 {
		e.crossingCounts[f.crossing]++
	}
	switch n := e.prefixes.count; n {
	case 1:
		d.note(e, began, r.Peer.AS, r.Prefix)
	case 10, 100, 1000, 10_000, 100_000:
		d.note(e, grew, n, netip.Prefix{})
	default:
		d.touch(e, d.now)
	}
}

// addToBurst counts a prefix that is believed to be new.
func (d *Detector) addToBurst(s *sighting) {
	e := s.episode
	if d.now-e.window >= seconds(burstWindow) {
		e.window, e.recent, e.recentVictims = d.now, 0, 0
	}
	if e.recent++; s.firstOfVictim {
		e.recentVictims++
	}
	e.burst, e.burstVictims = max(e.burst, e.recent), max(e.burstVictims, e.recentVictims)
	s.unconfirmed = false
	d.touch(e, d.now)
}

// enter counts a route that a peer now holds.
func (d *Detector) enter(s *sighting, c *Change) {
	e := s.episode
	if s.routes++; s.routes == 1 {
		s.since = d.now
	}
	// With updates alone, a peer that comes late has most likely had the route
	// all along.
	if d.now-s.since < spreadTime || d.informed(c) {
		if s.routes > e.reach {
			e.reach = s.routes
			d.touch(e, d.now)
		}
		if s.unconfirmed && (s.routes > 1 || d.informed(c) || e.audience == 1) {
			d.addToBurst(s)
		}
	}
	if e.routes++; !e.End.IsZero() {
		e.End = time.Time{}
		d.note(e, resumed, c.Peer.AS, c.Prefix)
	}
	i, known := e.witness(c)
	if !known {
		key := session{c.Peer.Addr, c.Peer.AS}
		i = len(e.witnesses)
		e.witnessAt[key], e.carried = i, append(e.carried, 0)
		e.witnesses = append(e.witnesses, Witness{PeerIP: key.addr, PeerAS: key.as, First: timeOf(d.now)})
		e.peers, e.audience = e.peers+1, max(e.audience, d.families[familyOf(c.Prefix)].audience)
		if e.peers >= 4 && bits.OnesCount32(e.peers) == 1 {
			d.note(e, spread, e.peers, netip.Prefix{})
		}
	}
	if e.carried[i]++; e.carried[i] == 1 {
		e.witnesses[i].Last = time.Time{}
		d.touch(e, d.now)
	}
}

// leave counts a route that a peer no longer holds.
func (d *Detector) leave(s *sighting, c *Change) {
	e := s.episode
	if s.routes--; s.routes == 0 {
		if c.Event == rib.Rescore && !slices.ContainsFunc(e.moments, func(m moment) bool { return m.event == turnedValid }) {
			d.note(e, turnedValid, 0, c.Prefix)
		}
		// A lost session says nothing of how long the route would have stayed.
		spell := d.now - s.since
		if c.Flushed {
			spell = max(spell, seconds(briefSpell))
		}
		if spell > e.lasted {
			e.lasted = spell
			d.touch(e, d.now)
		}
	}
	i, _ := e.witness(c)
	if e.carried[i]--; e.carried[i] == 0 {
		e.witnesses[i].Last = timeOf(d.now)
		d.touch(e, d.now)
	}
	e.takenBack = e.takenBack || !c.Flushed && c.Event != rib.Rescore
	if e.routes--; e.routes == 0 {
		e.End, e.takenBack = timeOf(d.now), e.takenBack && c.Event != rib.Rescore
		d.note(e, ended, 0, netip.Prefix{})
	}
}

// snapshot returns an observation that later changes leave alone.
func (e *episode) snapshot() Observation {
	o := e.Observation
	o.prefixes = e.prefixes.snapshot()
	o.victims, o.crossings = topTallies(e.victimCounts, maxVictims), topTallies(e.crossingCounts, maxVictims)
	for s := range e.signs.all() {
		if e.votes[s] > 0 {
			o.clues = append(o.clues, clue{s, e.votes[s], e.about[s]})
		}
	}
	o.witnesses = slices.Clone(e.witnesses[:min(len(e.witnesses), maxWitnesses)])
	o.examples, o.moments = slices.Clip(e.examples), slices.Clone(e.moments)
	return o
}

func topTallies(counts map[pair]uint32, n int) []tally {
	var tallies []tally
	for key, prefixes := range counts {
		tallies = append(tallies, tally{key, prefixes})
	}
	return slices.Clone(rank(tallies, n))
}
