package detect

import (
	"net/netip"
	"slices"
	"time"

	"github.com/leakscope/leakscope/rib"
)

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

func newEpisode() *episode {
	return &episode{victimCounts: map[pair]uint32{}, crossingCounts: map[pair]uint32{}, witnessAt: map[session]int{}}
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
	e.recent++
	if s.firstOfVictim {
		e.recentVictims++
	}
	e.burst, e.burstVictims = max(e.burst, e.recent), max(e.burstVictims, e.recentVictims)
	s.unconfirmed = false
	d.touch(e, d.now)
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
