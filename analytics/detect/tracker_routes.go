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
	slots []membershipSlot
	// free has the route tags of the slots that are not in use.
	free []uint32
}

type membershipSlot struct {
	membership
	inUse bool
	// hidden says why the route is out of sight, if it is. It then counts in no prefix.
	hidden string
}

func (mt *membershipTable) inUse(tag uint32) bool {
	return tag != 0 && int(tag) <= len(mt.slots) && mt.slots[tag-1].inUse
}

func (mt *membershipTable) get(tag uint32) membership {
	if !mt.inUse(tag) {
		return membership{}
	}
	return mt.slots[tag-1].membership
}

// whyHidden says why a route is out of sight, or returns "" if it is not.
func (mt *membershipTable) whyHidden(tag uint32) string {
	if !mt.inUse(tag) {
		return ""
	}
	return mt.slots[tag-1].hidden
}

// replace gives the route with a tag another membership, and returns its new tag.
func (mt *membershipTable) replace(tag uint32, m membership) uint32 {
	if m == (membership{}) {
		if mt.inUse(tag) {
			mt.slots[tag-1] = membershipSlot{}
			mt.free = append(mt.free, tag)
		}
		return 0
	}
	if !mt.inUse(tag) {
		tag = mt.allocate()
	}
	mt.slots[tag-1] = membershipSlot{membership: m, inUse: true}
	return tag
}

func (mt *membershipTable) allocate() (tag uint32) {
	if last := len(mt.free) - 1; last >= 0 {
		tag = mt.free[last]
		mt.free = mt.free[:last]
		return tag
	}
	mt.slots = append(mt.slots, membershipSlot{})
	return uint32(len(mt.slots))
}

// collectFree rebuilds the free list after a checkpoint has been read.
func (mt *membershipTable) collectFree() {
	for i, slot := range mt.slots {
		if !slot.inUse {
			mt.free = append(mt.free, uint32(i+1))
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
