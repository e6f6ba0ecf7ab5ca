package study

import (
	"context"
	"maps"
	"net/netip"
	"slices"

	"github.com/leakscope/leakscope/internal/report/audit"
	"github.com/leakscope/leakscope/internal/report/whatif"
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
	seen, err := r.originatedWithPathless(ctx, f.Window, as)
	if err != nil {
		return nil, err
	}
	a, err := r.auditSPL(ctx, as, f.Window, seen, proposed)
	if err != nil {
		return nil, err
	}
	a.Prefixes = slices.DeleteFunc(a.Prefixes, func(p audit.ListedPrefix) bool { return !f.overlaps(p.Prefix) })
	return a, nil
}

func (r *Reader) auditSPL(ctx context.Context, as rib.ASN, w Window, seen originated, proposed []netip.Prefix) (*SPLAudit, error) {
	var published []netip.Prefix
	if prefixes, ok := seen.rpki.Prefixes(as); ok {
		published = append([]netip.Prefix{}, prefixes...)
	}
	// Of two entries for one prefix, the audit shows the later.
	own := slices.DeleteFunc(slices.Concat(seen.pathless, seen.announcements), func(a audit.Announcement) bool { return a.Origin != as })
	if proposed == nil && !w.From.IsZero() {
		older, err := r.heldFromBefore(ctx, as, w, own)
		if err != nil {
			return nil, err
		}
		own = append(own, older...)
	}
	families := familiesOf(published, proposed)
	for _, a := range own {
		families.add(a.Prefix)
	}
	caveats := seen.sight.caveats(families, nil)
	return &SPLAudit{as, audit.SPL(as, own, published, proposed, caveats), seen.sight.hasDump, caveats}, nil
}

// heldFromBefore returns what an AS announced only before a window, and is still held at its end. known is what it announced within it.
func (r *Reader) heldFromBefore(ctx context.Context, as rib.ASN, w Window, known []audit.Announcement) (held []audit.Announcement, err error) {
	before, _, err := r.announcements(ctx, Window{To: w.From}, []rib.ASN{as}, []rib.ASN{})
	if err != nil {
		return nil, err
	}
	older := map[netip.Prefix]audit.Announcement{}
	for _, a := range before {
		older[a.Prefix] = a
	}
	for _, a := range known {
		delete(older, a.Prefix)
	}
	c, err := r.trialContext(ctx, w)
	if err != nil {
		return nil, err
	}
	err = r.storedRoutes(ctx, w, routeScope{prefixes: slices.Collect(maps.Keys(older))}, c.sessions, func(route *whatif.Route) {
		a, wanted := older[route.Prefix]
		origin, _ := route.Path.Origin()
		if wanted && origin == as && c.disputed.incidentOf(a.Prefix, as, route.Path.AppendHops(nil), c.data.Graph) == nil {
			held = append(held, a)
			delete(older, a.Prefix)
		}
	})
	return held, err
}
