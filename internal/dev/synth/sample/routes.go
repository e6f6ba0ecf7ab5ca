package sample

import (
	"bytes"
	"net/netip"
	"slices"
	"time"

	"github.com/leakscope/leakscope/internal/wire/mrtwrite"
	"github.com/leakscope/leakscope/rib"
)

// minute returns a moment of the sample's two hours.
func minute(n int) time.Time { return time.Date(2026, 3, 1, 12, n, 0, 0, time.UTC) }

func prefixes(texts ...string) (list []netip.Prefix) {
	for _, text := range texts {
		list = append(list, netip.MustParsePrefix(text))
	}
	return list
}

// block returns count /24s of the benchmarking range, from 198.18.first.0.
func block(first, count int) (list []netip.Prefix) {
	for i := range count {
		list = append(list, netip.PrefixFrom(netip.AddrFrom4([4]byte{198, 18, byte(first + i), 0}), 24))
	}
	return list
}

// holdings are the prefixes that each AS announces on a quiet day.
func holdings() map[rib.ASN][]netip.Prefix {
	return map[rib.ASN][]netip.Prefix{
		video:   prefixes("198.19.0.0/22", "2001:db8:100::/40"),
		mill:    prefixes("198.19.8.0/24"),
		college: prefixes("198.19.16.0/20", "2001:db8:200::/40"),
		rogue:   prefixes("198.19.32.0/24"),
		bank:    prefixes("203.0.113.0/24"),
		library: prefixes("198.51.100.0/24"),
		cloud:   block(0, 40),
		radio:   block(64, 12),
	}
}

// collector records the updates of its peers.
type collector struct {
	net     internet
	peers   []rib.ASN
	updates []*rib.Update
}

func peerOf(as rib.ASN) rib.Peer {
	return rib.Peer{Addr: netip.AddrFrom4([4]byte{192, 0, 2, byte(as - atlas + 1)}), AS: as}
}

// add records one peer's update, a few seconds later for each AS on the path.
func (c *collector) add(at time.Time, peer rib.ASN, path []rib.ASN) *rib.Update {
	u := &rib.Update{
		Time:    at.Add(time.Duration(len(path)) * 4 * time.Second),
		Peer:    peerOf(peer),
		Session: rib.Session{LocalAS: 65551},
	}
	c.updates = append(c.updates, u)
	return u
}

func (c *collector) announceVia(at time.Time, path []rib.ASN, list []netip.Prefix) {
	for _, ipv6 := range []bool{false, true} {
		var routes []rib.NLRI
		for _, p := range list {
			if p.Addr().Is6() == ipv6 {
				routes = append(routes, rib.NLRI{Prefix: p})
			}
		}
		if routes == nil {
			continue
		}
		u := c.add(at, path[0], path)
		u.Announced = routes
		u.Attrs = rib.Attrs{Path: rib.Path{ASNs: slices.Clone(path)}, NextHop: u.Peer.Addr, Communities: []uint32{path[0]<<16 | 100}}
		if ipv6 {
			u.Attrs.NextHop = netip.AddrFrom16([16]byte{0x20, 0x01, 0x0d, 0xb8, 15: u.Peer.Addr.As4()[3]})
		}
		if path[0] == ember {
			u.Attrs.Present = rib.HasOTC
			u.Attrs.OTC = ember
		}
	}
}

func (c *collector) announce(at time.Time, origin rib.ASN, list []netip.Prefix) {
	paths := c.net.paths(origin, 0)
	for _, peer := range c.peers {
		c.announceVia(at, paths[peer], list)
	}
}

func (c *collector) withdraw(at time.Time, origin rib.ASN, list []netip.Prefix) {
	paths := c.net.paths(origin, 0)
	for _, peer := range c.peers {
		u := c.add(at, peer, paths[peer])
		for _, p := range list {
			u.Withdrawn = append(u.Withdrawn, rib.NLRI{Prefix: p})
		}
	}
}

// leak has one AS pass on all its routes for a while.
func (c *collector) leak(from, until time.Time, leaker rib.ASN) {
	for _, origin := range c.net.ases() {
		clean, leaked := c.net.paths(origin, 0), c.net.paths(origin, leaker)
		for _, peer := range c.peers {
			if !slices.Equal(clean[peer], leaked[peer]) {
				c.announceVia(from, leaked[peer], holdings()[origin])
				c.announceVia(until, clean[peer], holdings()[origin])
			}
		}
	}
}

// routeFiles returns a table dump and the updates of the two hours after it.
func routeFiles(net internet) (dump, updates []byte, err error) {
	c := collector{net: net, peers: []rib.ASN{atlas, borealis, cirrus, delta, ember, fjord, granite, heron, college, bank, library}}
	for _, origin := range net.ases() {
		c.announce(minute(0), origin, holdings()[origin])
	}
	var table, stream bytes.Buffer
	if err := mrtwrite.NewWriter(&table).WriteDump(minute(0), c.updates); err != nil {
		return nil, nil, err
	}

	c.updates = nil
	// The college announces more than its ROA and prefix list allow, until a
	// new ROA rescores the route.
	c.announce(minute(5), college, prefixes("198.19.17.0/24"))
	// An aggregate with an AS_SET comes and goes.
	first := len(c.updates)
	c.announce(minute(10), granite, prefixes("198.19.64.0/19"))
	for _, u := range c.updates[first:] {
		u.Attrs.Path.Append(rib.Set, 65536, 65537)
	}
	c.withdraw(minute(15), granite, prefixes("198.19.64.0/19"))
	c.leak(minute(20), minute(45), mill)
	// The hijack: a more-specific of the video service, from another AS.
	c.announce(minute(70), rogue, prefixes("198.19.1.0/24"))
	c.withdraw(minute(95), rogue, prefixes("198.19.1.0/24"))
	// One peer announces space that has a ROA for AS 0, until its session drops.
	c.announceVia(minute(100), []rib.ASN{library}, prefixes("198.19.128.0/24"))
	c.add(minute(102), library, nil).Kind = rib.PeerDown
	c.add(minute(119), library, nil).Kind = rib.PeerUp

	slices.SortStableFunc(c.updates, func(a, b *rib.Update) int { return a.Time.Compare(b.Time) })
	w := mrtwrite.NewWriter(&stream)
	for _, u := range c.updates {
		if err := w.Write(u); err != nil {
			return nil, nil, err
		}
	}
	return table.Bytes(), stream.Bytes(), nil
}
