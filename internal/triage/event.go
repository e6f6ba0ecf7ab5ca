package triage

import (
	"fmt"
	"net/netip"
	"slices"
	"strings"
	"time"

	"github.com/leakscope/leakscope/analytics/detect"
	"github.com/leakscope/leakscope/internal/text/human"
	"github.com/leakscope/leakscope/rib"
)

// clockSlack allows for two sources that see the same event a little apart.
const clockSlack = 5 * time.Minute

// Event is an incident as it was when someone dealt with it.
type Event struct {
	Kind    detect.Kind `json:"kind"`
	Suspect rib.ASN     `json:"suspect"`
	// IDs has its ID, and then its aliases.
	IDs []string `json:"ids"`
	// It is known to have gone on from Start to Until.
	Start time.Time `json:"start"`
	Until time.Time `json:"until"`

	// Prefixes and Victims are sorted. If Partial is set, they lack some.
	Prefixes    []netip.Prefix `json:"prefixes"`
	PrefixCount int            `json:"prefix_count"`
	Victims     []rib.ASN      `json:"victims"`
	Partial     bool           `json:"partial,omitempty"`

	Peers    int             `json:"peers"`
	Watched  bool            `json:"watched,omitempty"`
	Severity detect.Severity `json:"severity"`
	// Evidence has the weight of each tag.
	Evidence map[string]int `json:"evidence"`
}

func eventOf(in *detect.Incident) *Event {
	e := &Event{
		Kind: in.Kind, Suspect: in.SuspectAS, IDs: append([]string{in.ID}, in.Aliases...), Start: in.Start, Until: in.LastSeen,
		Prefixes: slices.Collect(in.AllPrefixes()), PrefixCount: in.PrefixCount, Victims: in.AllVictims(),
		Peers: in.Peers, Watched: in.Watched, Severity: in.Severity, Evidence: map[string]int{},
	}
	e.Partial = in.ListsPartial || len(e.Prefixes) < in.PrefixCount
	if end := endOf(in); end != nil {
		e.Until = *end
	}
	for _, evidence := range in.Evidence {
		e.Evidence[evidence.Tag] = evidence.Weight
	}
	e.sort()
	return e
}

func (e *Event) sort() {
	slices.SortFunc(e.Prefixes, netip.Prefix.Compare)
	slices.Sort(e.Victims)
}

// endOf returns when an incident ended or went out of sight, or nil.
func endOf(in *detect.Incident) *time.Time {
	if in.End != nil {
		return in.End
	}
	return in.UnseenSince
}

// overlaps reports whether an incident went on at the event's time, with one of its prefixes.
func (e *Event) overlaps(in *detect.Incident) bool {
	if end := endOf(in); in.Start.After(e.Until.Add(clockSlack)) || end != nil && end.Before(e.Start.Add(-clockSlack)) {
		return false
	}
	return e.sharesPrefix(in)
}

func (e *Event) sharesPrefix(in *detect.Incident) bool {
	for p := range in.AllPrefixes() {
		if e.hasPrefix(p) {
			return true
		}
	}
	return false
}

func (e *Event) hasPrefix(p netip.Prefix) bool {
	_, found := slices.BinarySearchFunc(e.Prefixes, p, netip.Prefix.Compare)
	return found
}

// newPrefixes counts the incident's prefixes that the event is known to have lacked.
func (e *Event) newPrefixes(in *detect.Incident) (n int) {
	for p := range in.AllPrefixes() {
		if !e.Partial && !e.hasPrefix(p) {
			n++
		}
	}
	return max(n, in.PrefixCount-e.PrefixCount)
}

func (e *Event) newVictims(in *detect.Incident) (n int) {
	for _, as := range in.AllVictims() {
		if _, found := slices.BinarySearch(e.Victims, as); !found && !e.Partial {
			n++
		}
	}
	return n
}

// growth says in what ways an incident is worse than the event was, or returns "".
func (e *Event) growth(in *detect.Incident) string {
	var ways []string
	if n := e.newPrefixes(in); n > 0 {
		ways = append(ways, "it has "+human.Count(n, "new prefix"))
	}
	if n := e.newVictims(in); n > 0 {
		ways = append(ways, "it has "+human.Count(n, "new victim"))
	}
	if in.Watched && !e.Watched {
		ways = append(ways, "it now involves the watch list")
	}
	if in.Severity > e.Severity && e.hasWorseEvidence(in) {
		ways = append(ways, fmt.Sprintf("its severity has risen from %s to %s", e.Severity, in.Severity))
	}
	return strings.Join(ways, ", and ")
}

// hasWorseEvidence reports whether something has happened that can account for a higher
// severity. Other weights cannot: the daemon and the command line may each have their own.
func (e *Event) hasWorseEvidence(in *detect.Incident) bool {
	if in.Peers > e.Peers || e.gainedViolation(in) {
		return true
	}
	now := map[string]int{}
	for _, evidence := range in.Evidence {
		now[evidence.Tag] = evidence.Weight
	}
	// The daemon does not look for older routes in the store. So it lacks this tag, and has all that the tag overrides.
	if e.Evidence["seen_elsewhere"] < now["seen_elsewhere"] {
		return false
	}
	for tag, weight := range now {
		if _, had := e.Evidence[tag]; !had && weight > 0 && !isNoNews(tag) {
			return true
		}
	}
	for tag, weight := range e.Evidence {
		if _, has := now[tag]; !has && weight < 0 && !isNoNews(tag) {
			return true
		}
	}
	return false
}

// gainedViolation reports whether an incident breaks a ROA, an ASPA, OTC or the watch list, as the event did not.
func (e *Event) gainedViolation(in *detect.Incident) bool {
	return slices.ContainsFunc(in.Evidence, func(evidence detect.Evidence) bool {
		_, had := e.Evidence[evidence.Tag]
		return !had && (strings.HasSuffix(evidence.Tag, "_invalid") || strings.HasPrefix(evidence.Tag, "unexpected_") || evidence.Tag == "otc_leak")
	})
}

// isNoNews reports whether a tag can come or go while the event, and the peers that carry it, stay the same.
func isNoNews(tag string) bool {
	switch tag {
	case "reverted": // It has been withdrawn.
		return true
	case "wide_visibility", "watched_reach", "spread_by_peering", "takeover", "local", "few_peers", "one_witness": // They depend on how many networks feed us.
		return true
	case "route_object", "new_route_object", "corrected_link": // They depend on the reader's files.
		return true
	}
	return false
}
