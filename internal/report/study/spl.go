package study

import (
	"context"
	"net/netip"
	"slices"

	"github.com/leakscope/leakscope/internal/report/audit"
	"github.com/leakscope/leakscope/rib"
)

// SPLAudit is the audit of one AS's Signed Prefix List.
type SPLAudit struct {
	AS rib.ASN `json:"as"`
	audit.PrefixList
	// HasDump is as in [ROAAudit].
	HasDump bool          `json:"has_table_dump"`
	Caveats audit.Caveats `json:"caveats"`
}

// SPL audits the prefix list of an AS, and keeps the results for the filter's
// prefixes. A nil proposal asks for a suggestion.
func (r *Reader) SPL(ctx context.Context, as rib.ASN, f Filter, proposed []netip.Prefix) (*SPLAudit, error) {
	seen, err := r.originated(ctx, Filter{Window: f.Window, AS: []rib.ASN{as}})
	if err != nil {
		return nil, err
	}
	a := auditSPL(as, seen, proposed)
	a.Prefixes = slices.DeleteFunc(a.Prefixes, func(p audit.ListedPrefix) bool { return !f.overlaps(p.Prefix) })
	return a, nil
}

func auditSPL(as rib.ASN, seen originated, proposed []netip.Prefix) *SPLAudit {
	var published []netip.Prefix
	if prefixes, ok := seen.rpki.Prefixes(as); ok {
		published = append([]netip.Prefix{}, prefixes...)
	}
	// Of two entries for one prefix, the audit shows the later.
	own := slices.DeleteFunc(slices.Concat(seen.pathless, seen.announcements), func(a audit.Announcement) bool { return a.Origin != as })
	families := familiesOf(published, proposed)
	for _, a := range own {
		families.add(a.Prefix)
	}
	caveats := seen.sight.caveats(families, nil)
	return &SPLAudit{as, audit.SPL(as, own, published, proposed, caveats), seen.sight.hasDump, caveats}
}
