package detect

import (
	"net/netip"
	"slices"
)

// sweepInterval divides a day. Sweeps go by fixed times, and one leaves what
// several in a row would, so results do not depend on when the clock is moved.
const sweepInterval = 10 * minute

// sweep retires episodes and, after midnight, ages the history.
func (d *Detector) sweep(previous instant) {
	at := d.now - d.now%sweepInterval
	d.nextSweep = at + sweepInterval
	d.path.forget()
	if last := at - at%day; previous < last && d.first != 0 {
		d.renewHistory(last)
		// Nothing is left to age this long after the latest change.
		quiet := uint64(d.latest) + uint64(seconds(d.cfg.Settle+d.cfg.Reopen+d.cfg.History)) + 2*day
		for midnight := previous - previous%day + day; midnight <= last; midnight += day {
			if uint64(midnight) > quiet {
				midnight = last
			}
			d.sweepEpisodes(midnight)
			d.renewEpisodes(midnight)
			d.forget(midnight - min(midnight, seconds(d.cfg.History)))
		}
	}
	d.sweepEpisodes(at)
}

func (d *Detector) sweepEpisodes(at instant) {
	d.reviewContests(at)
	if !d.retireEpisodes(at) {
		return
	}
	for _, x := range d.crossings {
		if e := x.episode; e != nil && e.retired {
			x.episode, x.trust = nil, e.trustLeft()
		}
	}
}

// retireEpisodes retires those that have been over for long enough not to
// resume, and those that have gone on for long enough to be normal.
func (d *Detector) retireEpisodes(at instant) (retired bool) {
	before := len(d.episodes)
	d.episodes = slices.DeleteFunc(d.episodes, func(e *episode) bool {
		due := uint64(instantOf(e.Start)) + uint64(seconds(d.cfg.Settle))
		switch {
		case e.routes == 0 && timeOf(at).Sub(e.End) >= d.cfg.Reopen:
		case e.routes > 0 && e.signs&proof == 0 && uint64(at) >= due:
			d.settle(e, max(instant(due), instantOf(e.Last)))
		default:
			return false
		}
		d.retire(e)
		return true
	})
	return len(d.episodes) < before
}

func (d *Detector) settle(e *episode, at instant) {
	e.End, e.lasted = timeOf(at), max(e.lasted, seconds(briefSpell))
	// Across a break in the data, nobody knows how long it lasted.
	if d.latest+day >= at && d.first <= instantOf(e.Start) {
		e.signs, e.votes[longStanding] = e.signs|1<<longStanding, e.prefixes.count
	}
	for i := range e.witnesses {
		if e.carried[i] > 0 {
			e.witnesses[i].Last = e.End
		}
	}
	e.noteAt(e.End, settled, 0, netip.Prefix{})
	d.touch(e, at)
}

// trustLeft returns the trust that a retired episode leaves in its crossings.
func (e *episode) trustLeft() trust {
	if e.routes > 0 || e.footing == standing && e.signs&proof == 0 {
		return accepted
	}
	return lapsed
}

func (d *Detector) retire(e *episode) {
	// A link is believed if any of its prefixes lasted, so those go last.
	for _, lasted := range [...]bool{false, true} {
		for _, s := range e.sightings {
			if s.routes > 0 == lasted {
				d.dropSighting(s)
			}
		}
	}
	if d.joinable[e.identity()] == e {
		delete(d.joinable, e.identity())
	}
	e.retired, e.sightings = true, nil
}

// dropSighting ends the dispute over a prefix: it is normal if it still has routes.
func (d *Detector) dropSighting(s *sighting) {
	d.sightings.remove(s)
	if s.episode.Kind != Hijack {
		return
	}
	origin, t := s.episode.Suspect, lapsed
	if s.routes > 0 {
		t = accepted
	}
	if s.episode.forged {
		key := pairOf(origin, s.origin)
		if link, known := d.links[key]; known && link.trust >= disputed {
			d.rememberLink(key, t)
		}
		origin = s.origin
	}
	if c := d.claimOf(s.prefix, origin); c != nil && c.trust >= disputed {
		c.trust = t
	}
}

// renewEpisodes records that open episodes go on, and sheds the prefixes that
// the oldest no longer have.
func (d *Detector) renewEpisodes(midnight instant) {
	for _, e := range d.episodes {
		if e.routes > 0 {
			d.touch(e, midnight)
		}
		if timeOf(midnight).Sub(e.Start) < d.cfg.Settle {
			continue
		}
		e.sightings = slices.DeleteFunc(e.sightings, func(s *sighting) bool {
			if s.routes == 0 {
				d.dropSighting(s)
			}
			return s.routes == 0
		})
	}
}
