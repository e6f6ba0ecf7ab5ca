package audit

import (
	"net/netip"
	"slices"

	"github.com/leakscope/leakscope/internal/proposal"
	"github.com/leakscope/leakscope/internal/report/whatif"
	"github.com/leakscope/leakscope/rib"
	"github.com/leakscope/leakscope/rpki"
)

// PrefixList is the result of auditing an AS's Signed Prefix List.
type PrefixList struct {
	// Published is nil if the AS has no list, and empty if its list has no prefixes.
	Published []netip.Prefix `json:"published"`
	Proposed  []netip.Prefix `json:"proposed"`
	// Prefixes are all that are announced, published or proposed, in order.
	Prefixes []ListedPrefix `json:"prefixes"`
	// First says what must come before the suggested list is published, or is "".
	First string `json:"first,omitempty"`
}

// ListedPrefix says where a prefix appears. One that is announced and not
// proposed would be invalid: a list matches exactly, so more-specifics of a
// listed prefix are invalid too.
type ListedPrefix struct {
	Prefix netip.Prefix `json:"prefix"`
	// Peers is how many peers saw the AS originate it.
	Peers     int    `json:"peers"`
	Published bool   `json:"published"`
	Proposed  bool   `json:"proposed"`
	Invalid   bool   `json:"would_be_invalid"`
	Objection string `json:"objection"`
}

// SPL compares the announcements of one AS with its published list and with a
// proposed one. A nil proposal asks for a suggestion.
func SPL(as rib.ASN, seen []Announcement, published, proposed []netip.Prefix, caveats Caveats) PrefixList {
	var first string
	if proposed == nil {
		proposed = suggestedPrefixes(seen, published, caveats)
		if published == nil && caveats.MissingRoutes(rpki.BothFamilies) != nil {
			first = "A list makes every prefix that it lacks invalid, and some may not have been seen. First compare it with what your routers announce."
		}
	}
	change := proposal.Change{PrefixLists: []rpki.PrefixList{{AS: as, Prefixes: proposed}}}
	trial, observer := whatif.NewTrial(nil, applying(&change), whatif.Setting{}), new(whatif.Table)
	entries := map[netip.Prefix]*ListedPrefix{}
	entry := func(p netip.Prefix) *ListedPrefix {
		if entries[p] == nil {
			entries[p] = &ListedPrefix{Prefix: p}
		}
		return entries[p]
	}
	for _, p := range published {
		entry(p).Published = true
	}
	for _, p := range proposed {
		entry(p).Proposed = true
	}
	for _, a := range seen {
		e := entry(a.Prefix)
		e.Peers = a.Peers
		e.Objection = a.Objection()
		route := whatif.Route{From: observer, Prefix: a.Prefix, Path: rib.Path{ASNs: []rib.ASN{as}}}
		e.Invalid = slices.ContainsFunc(trial.Try(nil, &route), whatif.Outcome.Invalidates)
	}
	list := PrefixList{First: first, Published: published, Proposed: slices.Clone(proposed), Prefixes: make([]ListedPrefix, 0, len(entries))}
	for _, e := range entries {
		list.Prefixes = append(list.Prefixes, *e)
	}
	slices.SortFunc(list.Proposed, comparePrefixes)
	list.Proposed = slices.Compact(list.Proposed)
	slices.SortFunc(list.Prefixes, func(a, b ListedPrefix) int { return comparePrefixes(a.Prefix, b.Prefix) })
	return list
}

// suggestedPrefixes returns every announcement that is part of no incident. Blackhole routes are among
// them: a list allows nothing that the ROAs do not, and it makes invalid whatever it leaves out.
// A published prefix stays if its route may have been missed.
func suggestedPrefixes(seen []Announcement, published []netip.Prefix, caveats Caveats) []netip.Prefix {
	suggested := []netip.Prefix{}
	for _, a := range seen {
		if !a.Disputed {
			suggested = append(suggested, a.Prefix)
		}
	}
	for _, p := range published {
		if caveats.MissingRoutes(FamilyOf(p)) != nil {
			suggested = append(suggested, p)
		}
	}
	return suggested
}
