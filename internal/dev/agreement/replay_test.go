package agreement

import (
	"cmp"
	"net/netip"
	"slices"
	"time"

	"github.com/leakscope/leakscope/analytics/detect"
	"github.com/leakscope/leakscope/analytics/store"
	"github.com/leakscope/leakscope/internal/report/study"
)

// victimOfRoute is the origin, or the AS before the set that a path ends in.
const victimOfRoute = `if(origin_as = 0, toUInt32OrZero(extract(as_path_text, '([0-9]+) [{]')), origin_as)`

// plainRoute is an update to one of an incident's prefixes, in its time.
type plainRoute struct {
	Time, Origin, Leaker, From, To int64
	Prefix                         netip.Prefix
	Peer                           netip.Addr
	Path                           []int64
}

// plainUpdates is what an analyst would ask of the documented view.
const plainUpdates = `SELECT toUInt32(time) AS Time, prefix AS Prefix, peer_ip AS Peer, arrayCompact(as_path) AS Path,
	origin_as AS Origin, leaker_as AS Leaker, from_as AS From, to_as AS To
FROM verdicts
WHERE prefix IN {prefixes:Array(String)} AND time BETWEEN {start:DateTime} AND {end:DateTime}
  AND (prefix, peer_ip) IN (SELECT prefix, peer_ip FROM verdicts WHERE prefix IN {prefixes:Array(String)} AND has(as_path, {suspect:UInt32}))
ORDER BY time, seq`

// updatesOf returns, in order of time, the updates that an incident's peers sent for its prefixes.
func (r *rig) updatesOf(in *detect.Incident) (updates []plainRoute) {
	end := *cmp.Or(in.End, in.UnseenSince, new(time.Now()))
	for some := range slices.Chunk(slices.Collect(in.AllPrefixes()), study.MaxQueriedPrefixes) {
		updates = append(updates, must(store.Select[plainRoute](r.Context(), r.store, plainUpdates,
			store.Params{"prefixes": some, "start": in.Start, "end": end, "suspect": in.SuspectAS}))...)
	}
	slices.SortStableFunc(updates, func(a, b plainRoute) int { return cmp.Compare(a.Time, b.Time) })
	return slices.DeleteFunc(updates, func(u plainRoute) bool {
		return !slices.ContainsFunc(in.Witnesses, func(w detect.Witness) bool { return w.PeerIP == u.Peer })
	})
}

// counter counts the distinct prefixes and peers of some routes.
type counter struct {
	prefixes map[netip.Prefix]bool
	peers    map[netip.Addr]bool
}

type counters map[int64]counter

func (c counters) add(key int64, r plainRoute) {
	if _, known := c[key]; !known {
		c[key] = counter{map[netip.Prefix]bool{}, map[netip.Addr]bool{}}
	}
	c[key].prefixes[r.Prefix], c[key].peers[r.Peer] = true, true
}

// replay has the figures of an incident, worked out the slow way.
type replay struct {
	senders, receivers, pairs counters
	start                     int64
	// heldAfter has the count of prefixes at the end of each second.
	heldAfter     map[int64]int
	inFiveMinutes int
}

// takenOver reports whether a route of a leak belongs to a later one of the same suspect between the same neighbours.
func takenOver(r plainRoute, in *detect.Incident, others []*detect.Incident) bool {
	return slices.ContainsFunc(others, func(o *detect.Incident) bool {
		return o.Start.After(in.Start) && r.Time >= o.Start.Unix() && (o.End == nil || r.Time <= o.End.Unix()) && slices.Contains(o.Prefixes, r.Prefix) &&
			o.FromAS != nil && int64(*o.FromAS) == r.From && o.ToAS != nil && int64(*o.ToAS) == r.To
	})
}

// replayRoutes takes the suspect's other leaks too.
func replayRoutes(in *detect.Incident, updates []plainRoute, others []*detect.Incident) replay {
	suspect := int64(in.SuspectAS)
	names := func(r plainRoute) bool {
		return in.Kind == detect.Hijack && r.Origin == suspect || in.Kind == detect.Leak && r.Leaker == suspect && !in.Surge
	}
	named := map[netip.Prefix]bool{}
	for _, r := range updates {
		named[r.Prefix] = named[r.Prefix] || names(r)
	}
	got := replay{senders: counters{}, receivers: counters{}, pairs: counters{}, heldAfter: map[int64]int{}}
	holders, arrivals, held := map[netip.Prefix]map[netip.Addr]bool{}, []int64{}, 0
	for _, r := range updates {
		at := slices.Index(r.Path, suspect)
		belongs := names(r) || at >= 0 && !named[r.Prefix]
		if belongs {
			padded := slices.Concat([]int64{0}, r.Path, []int64{0})
			from, to := padded[at+2], padded[at]
			if in.Kind == detect.Leak && names(r) {
				from, to = r.From, cmp.Or(r.To, to)
			}
			got.start = cmp.Or(got.start, r.Time)
			got.senders.add(from, r)
			got.receivers.add(to, r)
			got.pairs.add(from<<32|to, r)
		}
		counts := belongs && !slices.Contains(in.CarriedPrefixes, r.Prefix) && !takenOver(r, in, others)
		if counts && holders[r.Prefix] == nil {
			holders[r.Prefix], arrivals = map[netip.Addr]bool{}, append(arrivals, r.Time)
			older, _ := slices.BinarySearch(arrivals, r.Time-299)
			got.inFiveMinutes = max(got.inFiveMinutes, len(arrivals)-older)
		}
		held -= min(len(holders[r.Prefix]), 1)
		delete(holders[r.Prefix], r.Peer)
		if counts {
			holders[r.Prefix][r.Peer] = true
		}
		held += min(len(holders[r.Prefix]), 1)
		got.heldAfter[r.Time] = held
	}
	return got
}
