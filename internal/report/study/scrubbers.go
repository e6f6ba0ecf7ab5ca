package study

import (
	"maps"
	"net/netip"
	"slices"

	"github.com/leakscope/leakscope/analytics/detect"
	"github.com/leakscope/leakscope/internal/report/audit"
	"github.com/leakscope/leakscope/rib"
	"github.com/leakscope/leakscope/rpki"
)

// scrubbers has the scrubbing providers of the watch list, with what each is listed for.
type scrubbers map[rib.ASN]*scrubbed

type scrubbed struct {
	everything bool
	prefixes   []netip.Prefix
	ases       []rib.ASN
}

func scrubbersOf(w *detect.Watch) scrubbers {
	s := scrubbers{}
	of := func(as rib.ASN) *scrubbed {
		if s[as] == nil {
			s[as] = new(scrubbed)
		}
		return s[as]
	}
	for _, as := range w.Scrubbers {
		of(as).everything = true
	}
	for _, entry := range w.Prefixes {
		for _, as := range entry.Scrubbers {
			of(as).prefixes = append(of(as).prefixes, entry.Prefix)
		}
	}
	for _, entry := range w.ASes {
		for _, as := range entry.Scrubbers {
			of(as).ases = append(of(as).ases, entry.AS)
		}
	}
	return s
}

func (s scrubbers) ases() []rib.ASN { return slices.Sorted(maps.Keys(s)) }

// standby returns a test of whether a payload lets a provider announce space that
// it is listed for. An AS's space is what its ROAs cover, or what it originated.
func (s scrubbers) standby(seen originated) func(rpki.VRP) bool {
	return func(vrp rpki.VRP) bool {
		listed := s[vrp.AS]
		if listed == nil {
			return false
		}
		if listed.everything || slices.ContainsFunc(listed.prefixes, vrp.Prefix.Overlaps) {
			return true
		}
		for covering := range seen.rpki.Covering(vrp.Prefix) {
			if slices.Contains(listed.ases, covering.AS) {
				return true
			}
		}
		return len(listed.ases) > 0 && slices.ContainsFunc(seen.announcements, func(a audit.Announcement) bool {
			return slices.Contains(listed.ases, a.Origin) && audit.Covers(a.Prefix, vrp.Prefix)
		})
	}
}
