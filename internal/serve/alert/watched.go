package alert

import (
	"cmp"
	"crypto/sha256"
	"fmt"
	"net/netip"
	"slices"
	"strings"

	"github.com/leakscope/leakscope/internal/serve/incidents"
	"github.com/leakscope/leakscope/internal/serve/notify"
	"github.com/leakscope/leakscope/rib"
)

// An incident that keeps reaching more of the watch list makes this many alerts
// at once, and then one every five seconds, which names all that it has gained.
const gainBurst, gainsPerHour = 10, 720

func priority(in *incidents.Summary) notify.Priority {
	switch {
	case len(in.WatchedPrefixes) > 0:
		return notify.WatchedPrefix
	case in.Watched:
		return notify.WatchedAS
	default:
		return notify.Ordinary
	}
}

// watched is some of an incident's prefixes and victims that are on the watch list.
type watched struct {
	Prefixes []netip.Prefix `json:"prefixes,omitempty"`
	Victims  []rib.ASN      `json:"victims,omitempty"`
	// Involved says that the incident is watched at all, if only for its suspect or a neighbour of that.
	Involved bool `json:"involved,omitempty"`
}

func watchedOf(in *incidents.Summary) watched {
	return watched{in.WatchedPrefixes, in.WatchedVictims, in.Watched}
}

func (w watched) empty() bool { return len(w.Prefixes) == 0 && len(w.Victims) == 0 && !w.Involved }

func (w watched) without(other watched) watched {
	return watched{without(w.Prefixes, other.Prefixes), without(w.Victims, other.Victims), w.Involved && !other.Involved}
}

func without[T comparable](all, known []T) []T {
	set := make(map[T]bool, len(known))
	for _, v := range known {
		set[v] = true
	}
	return slices.DeleteFunc(slices.Clone(all), func(v T) bool { return set[v] })
}

// before returns w, and then the rest of other.
func (w watched) before(other watched) watched {
	rest := other.without(w)
	return watched{slices.Concat(w.Prefixes, rest.Prefixes), slices.Concat(w.Victims, rest.Victims), w.Involved || other.Involved}
}

// hash tells apart the alerts about one incident's gains.
func (w watched) hash() string {
	sum := sha256.Sum256(toJSON(w))
	return fmt.Sprintf("%x", sum[:6])
}

// String is text such as "192.0.2.0/24, AS64496 and 3 more".
func (w watched) String() string {
	var names []string
	for _, p := range firstOf(w.Prefixes, maxNamed) {
		names = append(names, p.String())
	}
	for _, as := range firstOf(w.Victims, maxNamed) {
		names = append(names, fmt.Sprintf("AS%d", as))
	}
	text := strings.Join(names, ", ")
	if more := len(w.Prefixes) + len(w.Victims) - len(names); more > 0 {
		text += fmt.Sprintf(" and %d more", more)
	}
	return cmp.Or(text, "the suspect, or a neighbour of it on the paths")
}

// watchedRecord is all of the watch list that an incident's alerts have covered.
type watchedRecord struct {
	watched
	Limit limiter `json:"limit,omitzero"`
	// upTo is a summary that has nothing more, so that an update need not compare it again.
	upTo *incidents.Summary
}

func (r *watchedRecord) add(w watched) { r.watched = r.before(w) }

// joined returns the record of two incidents that have become one. Either may be nil.
func (r *watchedRecord) joined(other *watchedRecord) *watchedRecord {
	if r == nil {
		return other
	}
	if other != nil {
		r.add(other.watched)
	}
	return r
}

// takeGained returns the watched prefixes and victims that no alert has covered,
// and records them. The caller must send an alert unless there are none.
func (t *Tracker) takeGained(in *incidents.Summary, record *incidentRecord) watched {
	if record.Watched == nil {
		record.Watched = &watchedRecord{watched: watched{Involved: in.Watched}}
		// The record does not say what its alerts named. If all is watched, they named that.
		if len(in.WatchedPrefixes) == in.PrefixCount || in.PrefixCount == 1 {
			record.Watched.add(watchedOf(in))
		}
		t.dirty = true
	}
	r := record.Watched
	if !in.Watched || r.upTo == in {
		return watched{}
	}
	gained := watchedOf(in).without(r.watched)
	if !gained.empty() {
		if !r.Limit.take(t.now, gainBurst, gainsPerHour) {
			return watched{}
		}
		r.add(gained)
	}
	r.upTo = in
	return gained
}
