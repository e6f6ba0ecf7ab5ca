package detect

const (
	// leastTable is how many prefixes must be known before space counts as
	// unannounced. A router with a few customers' routes knows nothing of that.
	leastTable = 1000
	// leastSample is the same for a source that has shown no whole table.
	leastSample = 20_000
)

// addUnannounced adds the signs of a route into space that nobody announces,
// and reports whether it is one. Without a whole table that can be said only of
// a block, as large as registries are given, in which nothing has been seen.
func (q *inquiry) addUnannounced(f *finding) bool {
	d, fam := q.d, familyOf(q.Prefix)
	if q.covered || q.arrival != asNews || q.state.predates {
		return false
	}
	known := [2]int{d.claimed.Size4(), d.claimed.Size6()}[fam]
	complete := d.families[fam].complete && (known >= leastTable || q.intrudesOnWatched())
	if !complete && (known < leastSample || d.now-d.first < warmUp) {
		return false
	}
	// A prefix that has been claimed overlaps itself.
	if q.prior.trust != lapsed && d.claimed.OverlapsPrefix(q.Prefix) {
		return false
	}
	f.addIf(known >= leastTable && q.inDarkBlock(), darkSpace, 0)
	f.add(unannounced, 0)
	return complete || f.signs.has(darkSpace)
}

// intrudesOnWatched reports whether the space is watched and its origin is not
// ours. However small a table is, it was chosen to show that space.
func (q *inquiry) intrudesOnWatched() bool {
	origin := q.path.origin
	return q.expected.Prefix.IsValid() && !q.d.watch.hasAS(origin) && (!q.Session.Router || origin != q.Session.LocalAS)
}

// inDarkBlock reports whether the route's block is empty, or was until its
// origin began to squat in it a moment ago.
func (q *inquiry) inDarkBlock() bool {
	d := q.d
	block, _ := q.Prefix.Addr().Prefix(largestBlock[familyOf(q.Prefix)]) // The length suits the family.
	if e := d.joinable[identity{Hijack, q.path.origin, fresh, false}]; e != nil && e.signs.has(darkSpace) {
		if timeOf(d.now).Sub(e.onset) < joinWindow && block.Overlaps(e.prefixes.list[len(e.prefixes.list)-1]) {
			return true
		}
	}
	return !d.claimed.OverlapsPrefix(block)
}
