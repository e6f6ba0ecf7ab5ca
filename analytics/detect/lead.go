package detect

import (
	"net/netip"
	"slices"
	"time"

	"github.com/leakscope/leakscope/rib"
)

const (
	// largeLeak is the number of prefixes from which a leak accounts for what is seen through it.
	largeLeak = 100
	// sameBurst is how close two starts must be for the same suspect or prefix to tie
	// two incidents together, and sameMoment for the same victim.
	sameBurst, sameMoment = 10 * time.Minute, 2 * time.Minute
)

// findCauses gives each incident the one, if any, that accounts for its routes. All must have been scored by themselves.
func findCauses(drafts []*draft) {
	bySuspect := map[rib.ASN][]*draft{}
	for _, d := range drafts {
		if !d.Baseline && (d.Kind == Hijack || d.PrefixCount >= largeLeak && d.Severity > Low) {
			bySuspect[d.SuspectAS] = append(bySuspect[d.SuspectAS], d)
		}
	}
	for _, d := range drafts {
		if d.Baseline || len(d.Examples) == 0 {
			continue
		}
		for _, as := range d.Examples[0].Path {
			for _, other := range bySuspect[as] {
				if other.accountsFor(d) && (d.cause == nil || other.PrefixCount > d.cause.PrefixCount) {
					d.cause = other
				}
			}
		}
	}
}

// accountsFor reports whether other is seen only through this leak, or is a leak
// of nothing but the routes of this hijack. The examples have a route for each peer.
func (d *draft) accountsFor(other *draft) bool {
	if d.Kind == Leak && 4*d.PrefixCount < 5*other.PrefixCount {
		return false
	}
	if d.Kind == Hijack && (other.Kind == Hijack || other.PrefixCount > d.PrefixCount || other.SuspectAS == d.SuspectAS) {
		return false
	}
	if other.Start.Before(d.Start.Add(-burstWindow)) || other.Start.After(d.LastSeen.Add(burstWindow)) {
		return false
	}
	// A surge is an event of its own, unless it came with the other.
	if other.hasPattern() && other.Start.Sub(d.Start).Abs() > sameBurst {
		return false
	}
	shared := 0
	for _, e := range other.Examples {
		i := slices.Index(e.Path, d.SuspectAS)
		if d.Kind == Leak && other.Kind == Hijack && slices.Index(e.Path, other.SuspectAS) < i {
			continue // The hijacker may have written the leaker in.
		}
		if i >= 0 && d.hasPrefix(e.Prefix) || i > 0 && d.ToAS != nil && e.Path[i-1] == *d.ToAS && other.SuspectAS != d.SuspectAS {
			shared++
		}
	}
	const mostPercent = 80
	return 100*shared >= mostPercent*len(other.Examples) ||
		d.Kind == Leak && other.Kind == Leak && 100*d.sharedPrefixes(other) >= mostPercent*other.PrefixCount
}

func (d *draft) hasPattern() bool {
	return slices.ContainsFunc(d.parts, func(o *Observation) bool { return o.pattern != "" })
}

func (d *draft) sharedPrefixes(other *draft) (n int) {
	for p := range other.AllPrefixes() {
		if d.hasPrefix(p) {
			n++
		}
	}
	return n
}

// hasPrefix needs the prefixes to be still in address order.
func (d *draft) hasPrefix(p netip.Prefix) bool {
	_, listed := slices.BinarySearchFunc(d.Prefixes, p, netip.Prefix.Compare)
	_, unlisted := slices.BinarySearchFunc(d.unlisted, p, netip.Prefix.Compare)
	return listed || unlisted
}

// setLeads takes incidents in order of rank. Each follows a higher one with the same cause, if there is one.
func setLeads(ranked []*draft) {
	// Leads are looked up by what they share with a follower, and by the hour of their start.
	type key struct {
		suspect, victim rib.ASN
		prefix          netip.Prefix
		hour            int64
	}
	leads := map[key][]int{}
	for rank, d := range ranked {
		d.LeadID = d.ID
		if d.Baseline {
			continue
		}
		if d.cause != nil && d.cause.LeadID != "" {
			d.LeadID = d.cause.LeadID
			continue
		}
		keys := []key{{suspect: d.SuspectAS}}
		if d.Kind == Hijack && d.VictimCount > 0 {
			keys = append(keys, key{victim: d.VictimAS[0]})
		}
		for _, e := range d.Examples {
			if k := (key{prefix: e.Prefix}); !slices.Contains(keys, k) {
				keys = append(keys, k)
			}
		}
		best, hour := rank, d.Start.Unix()/int64(time.Hour/time.Second)
		for _, k := range keys {
			for k.hour = hour - 1; k.hour <= hour+1; k.hour++ {
				if i := slices.IndexFunc(leads[k], func(lead int) bool { return ranked[lead].leads(d) }); i >= 0 {
					best = min(best, leads[k][i])
				}
			}
		}
		d.LeadID = ranked[best].ID
		if best == rank && !d.Ignored {
			for _, k := range keys {
				k.hour = hour
				leads[k] = append(leads[k], rank)
			}
		}
	}
}

// leads reports whether another incident is the same event as this one.
func (d *draft) leads(other *draft) bool {
	apart := d.Start.Sub(other.Start).Abs()
	samePrefixes := func() bool { return 2*d.sharedPrefixes(other) > other.PrefixCount }
	switch {
	case d.SuspectAS == other.SuspectAS:
		return apart <= sameBurst || apart <= joinWindow && samePrefixes()
	case other.Watched || other.Severity == High:
		return false // A coincidence must not hide it.
	case d.Kind == Hijack && other.Kind == Hijack && d.VictimCount > 0 && other.VictimCount > 0 && d.VictimAS[0] == other.VictimAS[0] && apart <= sameMoment:
		return true
	default:
		return apart <= sameBurst && samePrefixes()
	}
}
