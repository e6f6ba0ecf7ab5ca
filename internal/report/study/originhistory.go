package study

import (
	"cmp"
	"context"
	"net/netip"
	"slices"
	"time"

	"github.com/leakscope/leakscope/analytics/detect"
	"github.com/leakscope/leakscope/analytics/store"
	"github.com/leakscope/leakscope/rib"
)

const (
	// historyPrefixes is how many of an incident's prefixes get an origin history.
	historyPrefixes = 3
	// aftermath is how long after an incident the origins of its prefixes are followed.
	aftermath = 24 * time.Hour
)

// OriginHistory is what became of one origin of a prefix around an incident.
type OriginHistory struct {
	Prefix netip.Prefix `json:"prefix"`
	// Covers is set if Prefix is here as the nearest that covers this one of the incident.
	Covers netip.Prefix `json:"covers,omitzero"`
	// Origin is 0 for a path that ends in a set.
	Origin rib.ASN `json:"origin_as"`
	// First and Last are announcements, from a week before the incident to a day after it.
	First time.Time `json:"first"`
	Last  time.Time `json:"last"`
	// These count the peers whose latest update had the origin: when the incident began, at
	// any time during it, and a day after it or at the end of the data.
	Before int `json:"peers_before"`
	During int `json:"peers_during"`
	After  int `json:"peers_after"`
}

// originHistory covers the first few prefixes, each followed by the nearest one that covers it.
func (r *Reader) originHistory(ctx context.Context, in *detect.Incident, affected []AffectedPrefix) ([]OriginHistory, error) {
	affected = affected[:min(len(affected), historyPrefixes)]
	// A leak leaves the origin alone, so only a hijack needs the covering prefix to show its victim.
	covering := func(p netip.Prefix) []netip.Prefix {
		if hasOwnOrigin(in) {
			return nil
		}
		return withCovering(p)[1:]
	}
	var asked []netip.Prefix
	for _, p := range affected {
		asked = append(append(asked, p.Prefix), covering(p.Prefix)...)
	}
	window := Window{From: in.Start.Add(-lookBack)}
	if in.End != nil {
		window.To = in.End.Add(aftermath)
	}
	rows, err := selectRows[OriginHistory](ctx, r, "incident_origins", window, store.Params{
		"sources": in.Sources, "prefixes": texts(asked), "start": in.Start, "end": *cmp.Or(in.End, in.UnseenSince, new(endOfTime())),
	})
	history := []OriginHistory{}
	add := func(prefix, covers netip.Prefix) (announced bool) {
		listed := slices.ContainsFunc(history, func(h OriginHistory) bool { return h.Prefix == prefix })
		for _, row := range rows {
			if row.Prefix == prefix && !listed {
				row.Covers = covers
				history = append(history, row)
			}
			announced = announced || row.Prefix == prefix
		}
		return announced
	}
	for _, p := range affected {
		add(p.Prefix, netip.Prefix{})
		for _, larger := range covering(p.Prefix) {
			if add(larger, p.Prefix) {
				break
			}
		}
	}
	return history, err
}

// hasOwnOrigin reports whether an incident's routes end in their victims.
func hasOwnOrigin(in *detect.Incident) bool { return in.Kind == detect.Leak }

// withCovering returns a prefix and those that contain it, the longest first. Any shorter than a /8 stands for a default route.
func withCovering(p netip.Prefix) []netip.Prefix {
	const shortest = 8
	all := []netip.Prefix{p}
	for bits := p.Bits() - 1; bits >= shortest; bits-- {
		all = append(all, netip.PrefixFrom(p.Addr(), bits).Masked())
	}
	return all
}
