package diff

import (
	"cmp"
	"net/netip"
	"slices"
	"time"

	"github.com/leakscope/leakscope/analytics/detect"
)

// slack is how far apart two accounts of one event may be in time.
const slack = time.Hour

// overlap is a pair of incidents, by index, that look like one event.
type overlap struct {
	a, b int
	// rank orders the reasons to think so, the best first, and shared counts their common prefixes.
	rank, shared int
}

const (
	sameID = iota
	sameAlias
	sameSuspect
	sameRoutes
)

// overlaps returns the pairs, the likeliest first.
func overlaps(a, b []detect.Incident) (found []overlap) {
	byID, byPrefix := map[string][]int{}, map[netip.Prefix][]int{}
	for j := range b {
		for _, id := range append([]string{b[j].ID}, b[j].Aliases...) {
			byID[id] = append(byID[id], j)
		}
		for p := range b[j].AllPrefixes() {
			byPrefix[p] = append(byPrefix[p], j)
		}
	}
	for i := range a {
		shared := map[int]int{}
		for _, id := range append([]string{a[i].ID}, a[i].Aliases...) {
			for _, j := range byID[id] {
				shared[j] = 0
			}
		}
		for p := range a[i].AllPrefixes() {
			for _, j := range byPrefix[p] {
				shared[j]++
			}
		}
		for j, n := range shared {
			if rank, related := relate(&a[i], &b[j], n); related {
				found = append(found, overlap{i, j, rank, n})
			}
		}
	}
	slices.SortFunc(found, func(x, y overlap) int {
		return cmp.Or(cmp.Compare(x.rank, y.rank), cmp.Compare(y.shared, x.shared), cmp.Compare(x.a, y.a), cmp.Compare(x.b, y.b))
	})
	return found
}

func relate(a, b *detect.Incident, shared int) (rank int, related bool) {
	switch {
	case a.ID == b.ID:
		return sameID, true
	case a.HasID(b.ID) || b.HasID(a.ID):
		return sameAlias, true
	case shared == 0:
		return 0, false
	case a.SuspectAS == b.SuspectAS && a.Kind == b.Kind:
		return sameSuspect, !endsBefore(a, b.Start.Add(-slack)) && !endsBefore(b, a.Start.Add(-slack))
	}
	// In 64500 64501 64502 64496, other relationships may blame AS64501 and not AS64502. Two
	// networks that each take a prefix at the same time are not on one path, and stay two events.
	together := a.Start.Sub(b.Start).Abs() <= slack && 2*shared >= min(a.PrefixCount, b.PrefixCount)
	return sameRoutes, together && (onOnePath(a, b) || onOnePath(b, a))
}

func endsBefore(in *detect.Incident, t time.Time) bool {
	end := cmp.Or(in.End, in.UnseenSince)
	return end != nil && end.Before(t)
}

// onOnePath reports whether the suspect of other carried a route of in that belongs to both.
func onOnePath(in, other *detect.Incident) bool {
	return slices.Contains(in.OtherSuspects, other.SuspectAS) || slices.ContainsFunc(in.Examples, func(e detect.Example) bool {
		return slices.Contains(e.Path, other.SuspectAS) && slices.ContainsFunc(other.Examples, func(o detect.Example) bool {
			return o.Prefix == e.Prefix && slices.Equal(o.Path, e.Path)
		})
	})
}
