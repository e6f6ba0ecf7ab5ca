package detect

import (
	"net/netip"
	"slices"

	"github.com/leakscope/leakscope/analytics/detect/internal/aspath"
	"github.com/leakscope/leakscope/rib"
)

// victimsOfVersion1 is the most victims that release 1.0.0 stored.
const victimsOfVersion1 = 256

// Partial reports whether the observation lacks some of its victims or prefixes.
// Release 1.0.0 stored only 256 and 65,536 of them.
func (o *Observation) Partial() bool {
	return !o.completed && (o.victimsCut || int(o.prefixes.count) > len(o.prefixes.list))
}

// Completed returns a partial leak with the prefixes and origins of those routes
// that went its way. Each route needs only a Prefix and a Path, which may begin
// with the AS before the leaker. The result stays partial unless the routes cover
// all that the observation counted. A hijack's routes do not name its victims, so
// a hijack is returned as it is.
func (o Observation) Completed(routes []Example) Observation {
	if o.Kind != Leak {
		return o
	}
	neighbors := map[aspath.Pair]bool{}
	for _, t := range o.neighbors {
		neighbors[t.key] = true
		neighbors[aspath.PairOf(t.key.First(), 0)] = true // For a leaker that is the peer.
	}
	hasNeighbors := func(pair aspath.Pair) bool { return neighbors[pair] }
	found, isVictim := map[netip.Prefix]bool{}, map[rib.ASN]bool{o.Suspect: true}
	for _, t := range o.victims {
		isVictim[t.key] = true
	}
	o.victims = slices.Clip(o.victims)
	for _, r := range routes {
		i := slices.Index(r.Path, o.Suspect)
		if i < 0 || i+1 == len(r.Path) {
			continue
		}
		var receiver rib.ASN
		if i > 0 {
			receiver = r.Path[i-1]
		}
		behindRouteServer := i+2 < len(r.Path) && hasNeighbors(aspath.PairOf(r.Path[i+2], receiver))
		if !behindRouteServer && !o.leaksOver(receiver, r.Path[i:], hasNeighbors) {
			continue
		}
		found[r.Prefix] = true
		if origin := r.Path[len(r.Path)-1]; !isVictim[origin] {
			isVictim[origin] = true
			o.victims = append(o.victims, tally[rib.ASN]{origin, 1})
		}
	}
	whole := len(found) >= int(o.prefixes.count) && !slices.ContainsFunc(o.prefixes.list, func(p netip.Prefix) bool { return !found[p] })
	o.carried = slices.Clip(o.carried)
	for p := range found {
		o.carried = append(o.carried, p)
	}
	o.completed = whole
	return o
}
