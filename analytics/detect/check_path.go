package detect

import (
	"slices"

	"github.com/leakscope/leakscope/rib"
)

// pathView is what a path says whatever the prefix. The routes of an update
// follow one another, so it is worked out once for all of them.
type pathView struct {
	valid bool
	raw   []rib.ASN
	plain bool
	own   rib.ASN

	// hops is neighbour first, with prepends collapsed.
	hops []rib.ASN
	// origin is the last AS before any set, and neighbor the one next to it.
	// Either is 0 if there is none.
	origin, neighbor rib.ASN
	// linkKnown is set once the link between the two is known to be normal.
	linkKnown bool
	// upstreams is what the watch list expects of the origin.
	upstreams []rib.ASN
	// transit is the place in hops of a watched AS that lies between two of its
	// upstreams, or 0.
	transit int

	// normalLinks caches recent look-ups, as updates bunch by origin.
	normalLinks [1 << linkCacheBits]pair
}

const linkCacheBits = 11

// forget drops all that was worked out, which changes no result.
func (p *pathView) forget() {
	p.valid = false
	clear(p.normalLinks[:])
}

func (d *Detector) linkIsNormal(link pair) bool {
	const golden = 0x9e3779b97f4a7c15
	cached := &d.path.normalLinks[link*golden>>(64-linkCacheBits)]
	if *cached != link && d.recall(d.links, link) {
		*cached = link
	}
	return *cached == link
}

func (d *Detector) readPath(c *Change) *pathView {
	p, path := &d.path, &c.Attrs.Path
	// A router's own AS is on the path as the neighbour gets it, and is the
	// origin of a route that has no path yet.
	var own rib.ASN
	if c.Session.Router && (c.Peer.View.Outbound() || len(path.ASNs) == 0) {
		own = c.Session.LocalAS
	}
	if p.valid && p.plain && path.Plain() && p.own == own && slices.Equal(p.raw, path.ASNs) {
		return p
	}
	p.valid, p.plain, p.own, p.raw = true, path.Plain(), own, append(p.raw[:0], path.ASNs...)
	p.hops = path.AppendHops(p.hops[:0])
	if own != 0 && (len(p.hops) == 0 || p.hops[0] != own) {
		p.hops = slices.Insert(p.hops, 0, own)
	}
	p.neighbor, p.origin = lastLink(p.hops)
	p.linkKnown = p.neighbor == 0 || d.linkIsNormal(pairOf(p.neighbor, p.origin))
	p.upstreams, p.transit = nil, 0
	if len(d.watch.upstreams) > 0 {
		p.upstreams, p.transit = d.watch.upstreams[p.origin], d.watch.transit(p.hops)
	}
	return p
}

// lastLink returns the origin and its neighbour. It passes over what an origin
// has put between two copies of its number to poison the path.
func lastLink(hops []rib.ASN) (neighbor, origin rib.ASN) {
	if len(hops) == 0 {
		return 0, 0
	}
	origin = hops[len(hops)-1]
	if i := slices.Index(hops, origin); i > 0 {
		neighbor = hops[i-1]
	}
	return neighbor, origin
}

// heldPath returns the hops of a route in the tables, in the memory of buf.
func (d *Detector) heldPath(id rib.AttrsID, buf []rib.ASN) []rib.ASN {
	var attrs rib.Attrs
	d.tables.Attrs(id, &attrs)
	return attrs.Path.AppendHops(buf[:0])
}

// asTrans stands in for any four-byte AS on an old session (RFC 6793).
const asTrans = 23456

// isPrivate reports whether an AS is for private use (RFC 6996).
func isPrivate(as rib.ASN) bool { return as >= 64512 && as <= 65535 || as >= 4_200_000_000 }

// isBlackhole reports whether a route bears the BLACKHOLE community of RFC 7999.
// Many networks use their own number with the same 666, but others give that
// another meaning, so it counts only on a route too long to be a normal one.
func isBlackhole(c *Change) bool {
	const wellKnown, customary = 0xffff029a, 666
	tooLong := c.Prefix.Bits() > [2]int{24, 48}[familyOf(c.Prefix)]
	return slices.ContainsFunc(c.Attrs.Communities, func(community uint32) bool {
		return community == wellKnown || tooLong && community&0xffff == customary
	})
}
