package audit

import (
	"net/netip"
	"slices"
)

// PrefixList is the result of auditing an AS's Signed Prefix List.
type PrefixList struct {
	// Published is nil if the AS has no list, and empty if its list has no prefixes.
	Published []netip.Prefix `json:"published"`
	Proposed  []netip.Prefix `json:"proposed"`
	// Prefixes are all that are announced, published or proposed, in order.
	Prefixes []ListedPrefix `json:"prefixes"`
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
// proposed one. A nil proposal stands for every announcement without objection.
func SPL(seen []Announcement, published, proposed []netip.Prefix) PrefixList {
	if proposed == nil {
		proposed = []netip.Prefix{}
		for _, a := range seen {
			if a.Objection() == "" {
				proposed = append(proposed, a.Prefix)
			}
		}
	}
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
		e.Invalid = !e.Proposed
	}
	list := PrefixList{Published: published, Proposed: slices.Clone(proposed), Prefixes: make([]ListedPrefix, 0, len(entries))}
	for _, e := range entries {
		list.Prefixes = append(list.Prefixes, *e)
	}
	slices.SortFunc(list.Proposed, comparePrefixes)
	list.Proposed = slices.Compact(list.Proposed)
	slices.SortFunc(list.Prefixes, func(a, b ListedPrefix) int { return comparePrefixes(a.Prefix, b.Prefix) })
	return list
}
