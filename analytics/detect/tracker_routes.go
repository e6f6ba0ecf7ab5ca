package detect

import "github.com/leakscope/leakscope/rib"

// membership says what a route in the tables is counted in, so that its removal
// needs no second check. The zero value is that of a clean route.
type membership struct {
	hijack, leak *affectedPrefix
	triple       *leakTriple
}

// membershipTable holds the memberships. A route's [rib.Route.Tag], which has
// nothing to do with the tags of evidence, is the index of its slot plus one.
type membershipTable struct {
	// chunks never move, since a table with a million suspicious routes is slow to copy.
	chunks []*[slotChunk]membershipSlot
	// last is the highest route tag so far, and free has those that are not in use.
	last uint32
	free []uint32
}

const slotChunk = 256

// membershipSlot is the zero value while it is not in use.
type membershipSlot struct {
	membership
	// hidden says why the route is out of sight, if it is. It then counts in no prefix.
	hidden *string
}

func (mt *membershipTable) at(tag uint32) *membershipSlot {
	return &mt.chunks[(tag-1)/slotChunk][(tag-1)%slotChunk]
}

func (mt *membershipTable) inUse(tag uint32) bool {
	return tag != 0 && tag <= mt.last && *mt.at(tag) != membershipSlot{}
}

func (mt *membershipTable) get(tag uint32) membership {
	if tag == 0 || tag > mt.last {
		return membership{}
	}
	return mt.at(tag).membership
}

// whyHidden says why a route is out of sight, or returns "" if it is not.
func (mt *membershipTable) whyHidden(tag uint32) string {
	if !mt.inUse(tag) || mt.at(tag).hidden == nil {
		return ""
	}
	return *mt.at(tag).hidden
}

// replace gives the route with a tag another membership, and returns its new tag.
func (mt *membershipTable) replace(tag uint32, m membership) uint32 {
	if m == (membership{}) {
		if mt.inUse(tag) {
			*mt.at(tag) = membershipSlot{}
			mt.free = append(mt.free, tag)
		}
		return 0
	}
	if !mt.inUse(tag) {
		tag = mt.allocate()
	}
	*mt.at(tag) = membershipSlot{membership: m}
	return tag
}

func (mt *membershipTable) allocate() (tag uint32) {
	if last := len(mt.free) - 1; last >= 0 {
		tag = mt.free[last]
		mt.free = mt.free[:last]
		return tag
	}
	return mt.extend()
}

// extend returns a route tag that was never used.
func (mt *membershipTable) extend() (tag uint32) {
	if mt.last%slotChunk == 0 {
		mt.chunks = append(mt.chunks, new([slotChunk]membershipSlot))
	}
	mt.last++
	return mt.last
}

// restore adds the next slot of a checkpoint.
func (mt *membershipTable) restore(m membership, inUse bool, hidden string) {
	s := mt.at(mt.extend())
	if inUse {
		s.membership = m
	}
	if inUse && (hidden != "" || m == membership{}) {
		s.hidden = new(hidden)
	}
}

// collectFree rebuilds the free list after a checkpoint has been read.
func (mt *membershipTable) collectFree() {
	for i := range mt.last {
		if !mt.inUse(i + 1) {
			mt.free = append(mt.free, i+1)
		}
	}
}

// moveRoute counts a route in m in place of the route that it replaces, and
// returns its tag. For a withdrawal, m is the zero value and r needs only its Change.
func (t *tracker) moveRoute(r *route, m membership) (tag uint32) {
	old := t.routes.get(r.Old.Tag)
	if old.triple != nil {
		old.triple.routes--
		old.triple.Seen = t.clock.Now
	}
	if m.triple != nil {
		m.triple.routes++
		m.triple.peakRoutes = max(m.triple.peakRoutes, m.triple.routes)
	}
	if r.Event == rib.Rescore && t.routes.whyHidden(r.Old.Tag) != "" {
		t.rescoreHidden(r, m)
		return r.Old.Tag
	}
	t.moveBetweenPrefixes(r, old.hijack, m.hijack)
	t.moveBetweenPrefixes(r, old.leak, m.leak)
	t.noteReturn(r.Change, m)
	return t.routes.replace(r.Old.Tag, m)
}

// moveBetweenPrefixes adds before it removes, so that a change of path does not end an observation.
func (t *tracker) moveBetweenPrefixes(r *route, from, to *affectedPrefix) {
	if from == to {
		return
	}
	if to != nil {
		to.addRoute(t, r)
	}
	if from != nil && !from.observation.retired {
		t.removeRoute(from, r.Change)
	}
}
