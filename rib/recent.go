package rib

import "runtime"

// A route that flaps soon comes back with attributes that it has had. So a [Lookahead]
// pins new attributes for a while, and a caller can keep what it has worked out for their ID.
const (
	// At most maxRecent stay pinned, and one for every routesPerRecent routes.
	maxRecent, routesPerRecent = 1 << 16, 4
	// maxRecentWords keeps a peer from pinning much memory.
	maxRecentWords = 64
	// They are released in groups, so as to wait for the memory of many at once.
	recentGroup = 64
)

// keepRecent pins new attributes until enough others have come, or the tables are saved.
func (t *Tables) keepRecent(id AttrsID) {
	if t.attrs.at(uint32(id)).words > maxRecentWords {
		return
	}
	t.pinAttrs(id)
	t.recent = append(t.recent, id)
	for len(t.recent) >= min(t.routes/routesPerRecent, maxRecent)+recentGroup {
		t.releaseRecent(recentGroup)
	}
}

// releaseRecent unpins the oldest n.
func (t *Tables) releaseRecent(n int) {
	t.fetchForUnpin(t.recent[:n])
	for _, id := range t.recent[:n] {
		t.UnpinAttrs(id)
	}
	t.recent = t.recent[n:]
}

// fetchForUnpin fetches what it takes to unpin attributes, and to free them.
func (t *Tables) fetchForUnpin(ids []AttrsID) {
	var sum uint32
	for _, id := range ids {
		sum += t.attrs.at(uint32(id)).refs
	}
	for _, id := range ids {
		if e := t.attrs.at(uint32(id)); e.refs == 1 {
			sum += t.attrsIndex.home(e.hash).id + t.arena.at(e.offset, 1)[0]
		}
	}
	runtime.KeepAlive(sum)
}
