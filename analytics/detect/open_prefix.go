package detect

import (
	"github.com/leakscope/leakscope/rib"
)

// sighting is one prefix of an episode.
type sighting struct {
	episode *episode
	// next is that of another episode for the same prefix.
	next   *sighting
	prefix rib.PrefixID
	// contested is the prefix whose routes show how things were before.
	contested rib.PrefixID
	victim    rib.ASN
	// origin is the one that was forged, if any was.
	origin rib.ASN
	// reviewed is set once it is known whether the victim's routes stayed.
	reviewed bool
	// displacements counts the clean routes that it replaced, up to wideNetworks.
	displacements uint8
	// unconfirmed is set while the prefix waits to count towards a burst. From
	// one peer with no baseline, a flood may be a mere change of best paths.
	unconfirmed   bool
	firstOfVictim bool
	signs         signs
	// routes counts those that peers hold; there has been one ever since since.
	routes uint32
	since  instant
}

// disputed reports whether history speaks against the origin, so that there
// is a case even without proof.
func (s *sighting) disputed() bool {
	return s.signs&(1<<originConflict|1<<moreSpecific|1<<unannounced) != 0
}

// hijackOf returns a suspect's sighting for a prefix, or nil.
func (d *Detector) hijackOf(id rib.PrefixID, suspect rib.ASN, forged bool) *sighting {
	for s := range d.sightings.of(id) {
		if e := s.episode; e.Kind == Hijack && e.Suspect == suspect && e.forged == forged {
			return s
		}
	}
	return nil
}

// sight adds the route's prefix to an episode. One that is not timely, having
// come long after its cause began, is no part of a burst and does not keep the
// episode open to other causes.
func (d *Detector) sight(e *episode, f *finding, r *route, timely bool) *sighting {
	s := &sighting{episode: e, prefix: r.PrefixID, contested: f.contested, victim: f.victim}
	e.sightings = append(e.sightings, s)
	d.sightings.add(s)
	d.addPrefix(e, f, r)
	if timely {
		e.onset, s.unconfirmed, s.firstOfVictim = timeOf(d.now), true, e.victimCounts[pair(f.victim)] == 1
	}
	d.addSigns(s, f)
	d.illustrate(s, r, true)
	return s
}

// support adds what a further route shows of a prefix.
func (d *Detector) support(s *sighting, f *finding, r *route) *sighting {
	for lost := range (s.signs & unanimous &^ f.signs).all() {
		s.signs &^= 1 << lost
		s.episode.votes[lost]--
		d.touch(s.episode, d.now)
	}
	f.signs &^= unanimous
	d.addSigns(s, f)
	d.illustrate(s, r, false)
	return s
}

func (d *Detector) addSigns(s *sighting, f *finding) {
	if f.signs.has(displaced) && s.displacements < wideNetworks {
		s.displacements++
	}
	e, gained := s.episode, f.signs&^s.signs
	if gained == 0 {
		return
	}
	for g := range gained.all() {
		s.gain(g, f.about[g])
	}
	d.touch(e, d.now)
}

// gain adds a sign that the sighting lacks.
func (s *sighting) gain(g sign, about rib.ASN) {
	e := s.episode
	e.votes[g]++
	if e.votes[g] == 1 {
		e.about[g] = about
	}
	s.signs, e.signs = s.signs|1<<g, e.signs|1<<g
}
