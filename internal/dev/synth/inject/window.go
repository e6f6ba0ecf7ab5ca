package inject

import (
	"net/netip"
	"slices"
	"time"

	"github.com/leakscope/leakscope/rib"
)

// Window holds the real routes of one collector. The zero value is empty.
type Window struct {
	feeds    []*feed
	byFeed   map[feedKey]*feed
	prefixes []*history
	byPrefix map[netip.Prefix]*history
	paths    map[string]*realPath
	// behind lists the prefixes that have had an AS on a path, and links has the pairs on those paths.
	behind map[rib.ASN][]*history
	links  map[[2]rib.ASN]bool
}

// feed is one address family of one peer.
type feed struct {
	feedKey
	session rib.Session
	// toward has its shortest real path to each AS.
	toward map[rib.ASN][]rib.ASN
}

type feedKey struct {
	peer rib.Peer
	ipv6 bool
}

// realPath has its prepends in asns, and none in hops.
type realPath struct{ asns, hops []rib.ASN }

// history is what became of one prefix, in order of time.
type history struct {
	prefix  netip.Prefix
	changes []change
	onPath  []rib.ASN
}

// change has no path if it is a withdrawal.
type change struct {
	unix int64
	feed *feed
	path *realPath
}

// Add takes the next update. Routes with an AS set or an empty path are left out.
func (w *Window) Add(u *rib.Update) {
	if w.paths == nil {
		w.byFeed, w.byPrefix, w.paths = map[feedKey]*feed{}, map[netip.Prefix]*history{}, map[string]*realPath{}
		w.behind, w.links = map[rib.ASN][]*history{}, map[[2]rib.ASN]bool{}
	}
	for _, n := range u.Withdrawn {
		if h := w.byPrefix[n.Prefix]; h != nil {
			h.changes = append(h.changes, change{u.Time.Unix(), w.feedOf(u, n.Prefix), nil})
		}
	}
	if len(u.Announced) == 0 || len(u.Attrs.Path.ASNs) == 0 || !u.Attrs.Path.Plain() {
		return
	}
	f := w.feedOf(u, u.Announced[0].Prefix)
	path := w.intern(u.Attrs.Path)
	for i, as := range path.hops {
		if known := f.toward[as]; known == nil || i+1 < len(known) {
			f.toward[as] = path.hops[:i+1]
		}
	}
	for _, n := range u.Announced {
		h := w.byPrefix[n.Prefix]
		if h == nil {
			h = &history{prefix: n.Prefix}
			w.byPrefix[n.Prefix], w.prefixes = h, append(w.prefixes, h)
		}
		h.changes = append(h.changes, change{u.Time.Unix(), f, path})
		for _, as := range path.hops {
			if at, known := slices.BinarySearch(h.onPath, as); !known {
				h.onPath, w.behind[as] = slices.Insert(h.onPath, at, as), append(w.behind[as], h)
			}
		}
	}
}

func (w *Window) feedOf(u *rib.Update, p netip.Prefix) *feed {
	key := feedKey{u.Peer, p.Addr().Is6()}
	if w.byFeed[key] == nil {
		w.byFeed[key] = &feed{key, u.Session, map[rib.ASN][]rib.ASN{}}
		w.feeds = append(w.feeds, w.byFeed[key])
	}
	return w.byFeed[key]
}

func (w *Window) intern(p rib.Path) *realPath {
	text := p.String()
	if w.paths[text] == nil {
		hops := p.AppendHops(nil)
		w.paths[text] = &realPath{slices.Clone(p.ASNs), hops}
		for i := 1; i < len(hops); i++ {
			w.links[link(hops[i-1], hops[i])] = true
		}
	}
	return w.paths[text]
}

func link(a, b rib.ASN) [2]rib.ASN { return [2]rib.ASN{min(a, b), max(a, b)} }

// heldBy returns a feed's route at a time, or nil. A nil history has none.
func (h *history) heldBy(f *feed, t time.Time) (held *realPath) {
	if h == nil {
		return nil
	}
	for _, c := range h.changes {
		if c.unix >= t.Unix() {
			break
		}
		if c.feed == f {
			held = c.path
		}
	}
	return held
}

// from returns the path from an AS to the origin: the latest before t, or else the first after it.
func (h *history) from(as rib.ASN, t time.Time) (hops []rib.ASN) {
	for _, c := range h.changes {
		if hops != nil && c.unix >= t.Unix() {
			break
		}
		if c.path != nil && slices.Contains(c.path.hops, as) {
			hops = c.path.hops[slices.Index(c.path.hops, as):]
		}
	}
	return hops
}
