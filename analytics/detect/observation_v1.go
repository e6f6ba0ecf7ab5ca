package detect

import (
	"github.com/leakscope/leakscope/analytics/detect/internal/aspath"
	"github.com/leakscope/leakscope/analytics/detect/internal/codec"
	"github.com/leakscope/leakscope/rib"
)

// This file reads observations as release 1.0.0 wrote them. It is frozen: see [codec.V1].

// Version 1 stores tags, classes and events as their indexes in these lists.
var (
	v1Tags = [55]string{
		"origin_conflict", "more_specific", "new_neighbor", "unannounced", "valley",
		"rov_invalid", "aspa_invalid", "spl_invalid", "otc_leak", "loose_roa",
		"unexpected_origin", "unexpected_upstream", "unexpected_transit", "own_network", "direct_neighbor",
		"unrelated", "victim_active", "new_prefix", "displaced", "novel",
		"more_specifics", "victim_response", "many_victims", "burst", "large_burst",
		"massive_burst", "witnesses", "wide_visibility", "reverted", "watched",
		"same_org", "provider_or_customer", "victim_on_path", "known_pair", "shared_block",
		"private_origin", "scrubbing_provider", "blackhole", "transit_neighbor", "victim_absent",
		"route_server", "before_policy", "no_baseline", "already_there", "long_standing",
		"brief", "recurring", "one_witness", "transit_free", "sells_transit",
		"same_upstream", "ipv6_relationships", "dark_space", "maybe_old", "takeover",
	}
	v1Classes = [9]string{
		"origin", "subprefix", "forged_origin", "forged_origin_subprefix", "squat",
		"provider_to_provider", "peer_to_peer", "provider_to_peer", "peer_to_provider",
	}
	v1Events = [9]event{"start", "spread", "grew", "response", "valid", "end", "resumed", "settled", "interrupted"}
)

func (o *Observation) readV1(r *codec.V1) {
	*o = Observation{
		Key:               r.Text(),
		Source:            r.Text(),
		Revision:          r.Uint64(),
		Kind:              Kind(r.Below(3)),
		basis:             evidenceBasis(r.Below(3)),
		Suspect:           r.Uint32(),
		peakBurstPrefixes: r.Uint32(),
		peakBurstVictims:  r.Uint32(),
		peakRoutes:        r.Uint32(),
		longestSeconds:    r.Uint32(),
		feedingASes:       r.Uint32(),
		peers:             r.Uint32(),
		forged:            r.Bool(),
		withdrawn:         r.Bool(),
		Start:             r.Time(),
		Last:              r.Time(),
		End:               r.Time(),
		lastJoined:        r.Time(),
		prefixes:          prefixSet{count: r.Uint32(), list: codec.V1List(r, r.Prefix)},
	}
	codec.V1List(r, r.Uint64) // Hashes of the prefixes, for estimates.
	for _, class := range v1Classes {
		o.classes.set(class, r.Uint32())
	}
	o.victims = codec.V1List(r, func() tally[rib.ASN] {
		return tally[rib.ASN]{key: r.Uint32(), prefixes: r.Uint32()}
	})
	o.victimsCut = len(o.victims) >= victimsOfVersion1
	o.neighbors = codec.V1List(r, func() tally[aspath.Pair] {
		return tally[aspath.Pair]{key: aspath.Pair(r.Uint64()), prefixes: r.Uint32()}
	})
	o.counts = codec.V1List(r, func() factCount {
		return factCount{name: v1Tags[r.Below(uint64(len(v1Tags)))], prefixes: r.Uint32(), as: r.Uint32()}
	})
	o.witnesses = codec.V1List(r, func() Witness {
		return Witness{PeerIP: r.Addr(), PeerAS: r.Uint32(), First: r.Time(), Last: r.Time()}
	})
	o.examples = codec.V1List(r, func() Example {
		return Example{
			Time:         r.Time(),
			PeerIP:       r.Addr(),
			PeerAS:       r.Uint32(),
			Prefix:       r.Prefix(),
			BeforePrefix: r.Prefix(),
			Path:         codec.V1List(r, r.Uint32),
			Before:       codec.V1List(r, r.Uint32),
		}
	})
	o.timeline = codec.V1List(r, func() timelineEntry {
		return timelineEntry{time: r.Time(), event: v1Events[r.Below(uint64(len(v1Events)))], number: r.Uint32(), prefix: r.Prefix()}
	})
}
