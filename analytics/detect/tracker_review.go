package detect

// contestPercent is the least share of a prefix's routes that shows its victim
// to be still there. A few are always stuck, or stay within a closed network.
const contestPercent = 10

// reviewContests looks, once routing has calmed down, whether the victims'
// routes are still there. A hijack competes with them, whereas after a move or
// a failover they are gone everywhere.
func (d *Detector) reviewContests(at instant) {
	for _, e := range d.episodes {
		if e.Kind != Hijack || e.footing == standing || e.routes == 0 {
			continue
		}
		for _, s := range e.sightings {
			due := !s.reviewed && s.routes >= leastWitnesses && at >= s.since+probation
			if due && s.contested != 0 && s.signs&proof == 0 {
				s.reviewed = true
				d.reviewContest(s)
			}
		}
	}
}

func (d *Detector) reviewContest(s *sighting) {
	if s.signs.has(victimAbsent) || s.contested != s.prefix && !d.prefixes[s.contested].withdrawn {
		return
	}
	var others uint32
	for _, held := range d.tables.RoutesTo(s.contested) {
		if d.marks.get(held.Tag).hijack != s {
			others++
		}
	}
	switch {
	case others == 0:
		s.gain(victimAbsent, s.victim)
	case 100*others >= contestPercent*(others+s.routes) && d.tookOver(s):
		s.gain(takeover, s.victim)
	default:
		return
	}
	// No route changed, so the time of the latest change stays.
	d.touch(s.episode, instantOf(s.episode.Last))
}

// tookOver reports whether a new origin with no ties to an established one has
// replaced it at many peers.
func (d *Detector) tookOver(s *sighting) bool {
	if !s.signs.has(originConflict) || s.signs&ties != 0 || min(uint32(s.displacements), s.routes) < wideNetworks {
		return false
	}
	victim := d.claimOf(s.prefix, s.victim)
	return victim != nil && victim.trust < disputed && victim.since+warmUp <= s.since
}
