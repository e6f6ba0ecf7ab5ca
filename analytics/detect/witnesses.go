package detect

import (
	"cmp"
	"slices"

	"github.com/leakscope/leakscope/rib"
)

// witnessKey tells the witnesses of an incident apart. A peer is one witness
// however many sources it feeds, so only a router's own table goes by its source.
type witnessKey struct {
	session
	source string
}

func (o *Observation) keyOf(w Witness) witnessKey {
	key := witnessKey{session: session{w.PeerIP, w.PeerAS}}
	if w.ownTable() {
		key.source = o.Source
	}
	return key
}

// ownTable reports whether the witness is a router's Loc-RIB, which has no address.
func (w Witness) ownTable() bool { return w.PeerIP.IsUnspecified() }

func (o *Observation) sessions() []witnessKey {
	keys := make([]witnessKey, len(o.witnesses))
	for i, w := range o.witnesses {
		keys[i] = o.keyOf(w)
	}
	return keys
}

// withoutOwnTables leaves out the Loc-RIB of each router that also shows the
// routes at a peer. The Loc-RIB only repeats what the router learned there.
func withoutOwnTables(parts []*Observation) []*Observation {
	showsPeer := func(source string) bool {
		return slices.ContainsFunc(parts, func(o *Observation) bool {
			return o.Source == source && slices.ContainsFunc(o.witnesses, func(w Witness) bool { return !w.ownTable() })
		})
	}
	result := slices.Clone(parts)
	for i, o := range parts {
		if slices.ContainsFunc(o.witnesses, Witness.ownTable) && showsPeer(o.Source) {
			trimmed := *o
			trimmed.witnesses = slices.DeleteFunc(slices.Clone(o.witnesses), Witness.ownTable)
			trimmed.peers -= uint32(len(o.witnesses) - len(trimmed.witnesses))
			result[i] = &trimmed
		}
	}
	return result
}

// setWitnesses lists all of them. The list is cut once the incident is scored.
func (in *Incident) setWitnesses(parts []*Observation) {
	index := make(map[witnessKey]int)
	unlisted := 0 // Release 1.0.0 stored only maxWitnesses.
	for _, o := range parts {
		unlisted = max(unlisted, int(o.peers)-len(o.witnesses))
		for _, w := range o.witnesses {
			w.Source = o.Source
			if i, seen := index[o.keyOf(w)]; seen {
				in.Witnesses[i].extend(w)
			} else {
				index[o.keyOf(w)] = len(in.Witnesses)
				in.Witnesses = append(in.Witnesses, w)
			}
		}
	}
	in.Peers = len(in.Witnesses) + unlisted
	slices.SortStableFunc(in.Witnesses, func(a, b Witness) int { return a.First.Compare(b.First) })
}

func (w *Witness) extend(other Witness) {
	if other.First.Before(w.First) {
		w.First = other.First
	}
	if !w.Last.IsZero() && (other.Last.IsZero() || other.Last.After(w.Last)) {
		w.Last = other.Last
	}
}

// networksAtOnce returns how many networks may have carried one prefix at the
// same time. Each source adds its peak, but no network that another has added.
func networksAtOnce(parts []*Observation) (n int) {
	parts = slices.Clone(parts)
	slices.SortStableFunc(parts, func(a, b *Observation) int { return int(b.peakRoutes) - int(a.peakRoutes) })
	counted, done := map[rib.ASN]bool{}, map[string]bool{}
	for _, peak := range parts {
		if done[peak.Source] {
			continue
		}
		done[peak.Source] = true
		before := len(counted)
		for _, o := range parts {
			if o.Source != peak.Source {
				continue
			}
			for _, w := range o.witnesses {
				counted[w.PeerAS] = true
			}
		}
		n += min(int(cmp.Or(peak.peakNetworks, peak.peakRoutes)), len(counted)-before)
	}
	return n
}

func countNetworks(witnesses []Witness) int {
	ases := make([]rib.ASN, len(witnesses))
	for i, w := range witnesses {
		ases[i] = w.PeerAS
	}
	slices.Sort(ases)
	return len(slices.Compact(ases))
}

// sessionsWith counts the sessions that hold a route of p, in any view but a
// router's Loc-RIB. adding is the peer of a route that is about to be set.
func (t *tracker) sessionsWith(p *affectedPrefix, adding ...rib.Peer) uint32 {
	var buf [16]session
	sessions := buf[:0]
	add := func(peer rib.Peer) {
		if s := (session{peer.Addr, peer.AS}); peer.View != rib.LocRIB && !slices.Contains(sessions, s) {
			sessions = append(sessions, s)
		}
	}
	for _, peer := range adding {
		add(peer)
	}
	var ids [64]rib.PeerID
	for _, id := range t.appendHolders(ids[:0], p) {
		add(t.tables.Peer(id))
	}
	return max(uint32(len(sessions)), 1)
}

// appendHolders appends the peer of each route of p. Its loops are short, so that
// the processor waits for the memory of several peers at once.
func (t *tracker) appendHolders(peers []rib.PeerID, p *affectedPrefix) []rib.PeerID {
	var buf [64]uint32
	tags, first := buf[:0], len(peers)
	for key, held := range t.tables.RoutesTo(p.id) {
		peers, tags = append(peers, key.Peer), append(tags, held.Tag)
	}
	holders := peers[:first]
	for i, tag := range tags {
		if m := t.routes.get(tag); m.hijack == p || m.leak == p {
			holders = append(holders, peers[first+i])
		}
	}
	return holders
}

// countNetworksWith notes how many networks hold a route of p. adding is the peer of a route that is about to be set.
func (t *tracker) countNetworksWith(p *affectedPrefix, adding rib.Peer) {
	var buf [64]rib.ASN
	networks := append(buf[:0], adding.AS)
	var ids [64]rib.PeerID
	for _, id := range t.appendHolders(ids[:0], p) {
		if peer := t.tables.Peer(id); peer.View != rib.LocRIB {
			networks = append(networks, peer.AS)
		}
	}
	slices.Sort(networks)
	if o, n := p.observation, min(uint32(len(slices.Compact(networks))), p.observation.peakRoutes); n > o.peakNetworks {
		o.peakNetworks = n
		o.changed()
	}
}
