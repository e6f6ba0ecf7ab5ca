package study

import (
	"cmp"
	"context"
	"encoding/binary"
	"fmt"
	"maps"
	"net/netip"
	"slices"
	"time"

	"github.com/ClickHouse/ch-go/proto"

	"github.com/leakscope/leakscope/analytics/detect"
	"github.com/leakscope/leakscope/internal/chdb/native"
	"github.com/leakscope/leakscope/internal/report/audit"
	"github.com/leakscope/leakscope/rib"
)

const (
	// MaxCountedPrefixes bounds the work for one page. An incident with more is counted on an even sample.
	MaxCountedPrefixes = 50_000
	// convergence is how long a new route takes to reach most of the peers that will have it.
	convergence = time.Minute
)

// Neighbor is an AS next to the suspect, with the routes of an incident that went over that link.
type Neighbor struct {
	// AS is 0 for routes that the suspect sent straight to a collector or a monitored router.
	AS       rib.ASN `json:"as"`
	Prefixes int     `json:"prefix_count"`
	Peers    int     `json:"peers"`
}

// AffectedPrefix is one prefix of an incident. It has only Prefix if no stored route was counted for it.
type AffectedPrefix struct {
	Prefix netip.Prefix `json:"prefix"`
	// Origins are those of the incident's routes.
	Origins []rib.ASN `json:"origin_as,omitempty"`
	Peers   int       `json:"peers,omitzero"`
	First   time.Time `json:"first,omitzero"`
	// Spread is a moment soon after First, by which it had reached further peers.
	Spread time.Time `json:"-"`
}

// footprint is what the stored routes of an incident add up to.
type footprint struct {
	// paths has those with most peers first, and senders and receivers those with most prefixes.
	paths              []audit.Path
	senders, receivers []Neighbor
	prefixes           map[netip.Prefix]*AffectedPrefix
	peers              int
}

// rowsOf returns what queries/reports/incident_rows.sql needs to know of an incident.
func rowsOf(in *detect.Incident) (kind string, w Window) {
	kind = in.Kind.String()
	if in.Surge {
		kind = "surge"
	}
	return kind, Window{in.Start, *cmp.Or(in.End, in.UnseenSince, &time.Time{})}
}

// footprintOf counts the rows that queries/reports/incident_rows.sql gives an incident.
func (r *Reader) footprintOf(ctx context.Context, in *detect.Incident) (*footprint, error) {
	v, err := r.versions()
	if err != nil {
		return nil, err
	}
	kind, window := rowsOf(in)
	return r.footprints.get(ctx, window, fmt.Sprint(v.Routes, in.ID, kind, in.PrefixCount, in.Sources), func() (*footprint, error) {
		all := slices.Collect(in.AllPrefixes())
		sample := make([]netip.Prefix, min(len(all), MaxCountedPrefixes))
		for i := range sample {
			sample[i] = all[i*len(all)/len(sample)]
		}
		c := newRouteCounter()
		err := r.readBlocks(ctx, withPrefixes("reports/incident_footprint", sample), r.within(window, rowParams(in)), c.columns(), c.addBlock)
		if err != nil {
			return nil, fmt.Errorf("query reports/incident_footprint: %w", err)
		}
		return c.footprint(), nil
	})
}

// reach counts the distinct prefixes and peers of routes that come by prefix.
type reach struct {
	first, latest *AffectedPrefix
	prefixes      int
	// peers is in order.
	peers []int
}

// ownTable stands for a router's Loc-RIB, which counts as a peer only if there is no other.
const ownTable = 0

func (r *reach) add(p *AffectedPrefix, peer int) {
	if r.latest != p {
		r.first, r.latest = cmp.Or(r.first, p), p
		r.prefixes++
	}
	if i, known := slices.BinarySearch(r.peers, peer); !known && peer != ownTable {
		r.peers = slices.Insert(r.peers, i, peer)
	}
}

func (r *reach) peerCount() int { return max(len(r.peers), min(r.prefixes, 1)) }

func reachOf[K comparable](m map[K]*reach, key K) *reach {
	if m[key] == nil {
		m[key] = new(reach)
	}
	return m[key]
}

// routeCounter adds up the rows of queries/reports/incident_footprint.sql.
type routeCounter struct {
	prefix                          proto.ColStr
	peer                            native.Labels
	hops                            native.Lists
	origin, sender, receiver, first proto.ColUInt32

	peerNumbers        map[string]int
	all, ofPrefix      reach
	senders, receivers map[rib.ASN]*reach
	// paths is by the hops as big-endian bytes.
	paths    map[string]*reach
	prefixes map[netip.Prefix]*AffectedPrefix
}

func newRouteCounter() *routeCounter {
	return &routeCounter{
		peerNumbers: map[string]int{"": ownTable}, senders: map[rib.ASN]*reach{}, receivers: map[rib.ASN]*reach{},
		paths: map[string]*reach{}, prefixes: map[netip.Prefix]*AffectedPrefix{},
	}
}

func (c *routeCounter) columns() native.Columns {
	return native.Columns{&c.prefix, &c.peer, &c.hops, &c.origin, &c.sender, &c.receiver, &c.first}
}

func (c *routeCounter) addBlock(rows int) error {
	var key []byte
	for i := range rows {
		p, err := c.prefixOf(i)
		if err != nil {
			return err
		}
		peer, known := c.peerNumbers[c.peer.Row(i)]
		if !known {
			peer = len(c.peerNumbers)
			c.peerNumbers[c.peer.Row(i)] = peer
		}
		c.all.add(p, peer)
		c.ofPrefix.add(p, peer)
		p.Peers = c.ofPrefix.peerCount()
		reachOf(c.receivers, c.receiver[i]).add(p, peer)
		if c.sender[i] != 0 {
			reachOf(c.senders, c.sender[i]).add(p, peer)
		}
		key = key[:0]
		for _, as := range c.hops.Row(i) {
			key = binary.BigEndian.AppendUint32(key, as)
		}
		if len(key) > 0 {
			reachOf(c.paths, string(key)).add(p, peer)
		}
	}
	return nil
}

// prefixOf returns the prefix of a row, with that row's origin and time added.
func (c *routeCounter) prefixOf(row int) (*AffectedPrefix, error) {
	prefix, err := netip.ParsePrefix(c.prefix.Row(row))
	if err != nil {
		return nil, err
	}
	p, at := c.prefixes[prefix], time.Unix(int64(c.first[row]), 0).UTC()
	if p == nil {
		p = &AffectedPrefix{Prefix: prefix, First: at}
		c.prefixes[prefix], c.ofPrefix = p, reach{peers: c.ofPrefix.peers[:0]}
	}
	if at.Sub(p.First) <= convergence {
		p.Spread = at
	}
	if origin := c.origin[row]; origin != 0 && !slices.Contains(p.Origins, origin) {
		p.Origins = append(p.Origins, origin)
	}
	return p, nil
}

func (c *routeCounter) footprint() *footprint {
	f := &footprint{senders: rankNeighbors(c.senders), receivers: rankNeighbors(c.receivers), prefixes: c.prefixes, peers: c.all.peerCount()}
	for key, r := range c.paths {
		hops := make([]rib.ASN, len(key)/4)
		for i := range hops {
			hops[i] = binary.BigEndian.Uint32([]byte(key[4*i : 4*i+4]))
		}
		f.paths = append(f.paths, audit.Path{Hops: hops, Prefix: r.first.Prefix, Prefixes: r.prefixes, Peers: r.peerCount()})
	}
	slices.SortFunc(f.paths, func(a, b audit.Path) int {
		if order := cmp.Or(b.Peers-a.Peers, b.Prefixes-a.Prefixes); order != 0 {
			return order
		}
		return slices.Compare(a.Hops, b.Hops)
	})
	return f
}

func rankNeighbors(counted map[rib.ASN]*reach) []Neighbor {
	neighbors := []Neighbor{}
	for _, as := range slices.Sorted(maps.Keys(counted)) {
		neighbors = append(neighbors, Neighbor{as, counted[as].prefixes, counted[as].peerCount()})
	}
	slices.SortStableFunc(neighbors, func(a, b Neighbor) int { return cmp.Or(b.Prefixes-a.Prefixes, b.Peers-a.Peers) })
	return neighbors
}

// affected returns an incident's prefixes: the watched ones, and then those that reached most peers.
func (f *footprint) affected(in *detect.Incident) []AffectedPrefix {
	all := make([]AffectedPrefix, 0, in.PrefixCount)
	for prefix := range in.AllPrefixes() {
		all = append(all, *cmp.Or(f.prefixes[prefix], &AffectedPrefix{Prefix: prefix}))
	}
	slices.SortFunc(all[min(len(in.WatchedPrefixes), len(all)):], func(a, b AffectedPrefix) int {
		return cmp.Or(b.Peers-a.Peers, a.Prefix.Compare(b.Prefix))
	})
	return all
}
