package study

import (
	"context"
	"fmt"
	"net/netip"
	"slices"
	"time"

	"github.com/leakscope/leakscope/analytics/store"
	"github.com/leakscope/leakscope/internal/report/audit"
	"github.com/leakscope/leakscope/internal/text/human"
	"github.com/leakscope/leakscope/rib"
	"github.com/leakscope/leakscope/rpki"
)

// enoughPeers is how many ASes must have given their tables before a route that none has counts as not announced.
const enoughPeers = 3

// families is a set of address families.
type families [rpki.IPv6 + 1]bool

func (f *families) add(p netip.Prefix) { f[audit.FamilyOf(p)] = true }

func familiesOf(lists ...[]netip.Prefix) (f families) {
	for _, p := range slices.Concat(lists...) {
		f.add(p)
	}
	return f
}

// dumpPeers says which table dumps a window has.
type dumpPeers struct {
	hasDump bool
	// peers counts, up to enoughPeers, the ASes with a whole dump of each family.
	peers [rpki.IPv6 + 1]int
}

// tableSight says how much of the routing table a window shows.
type tableSight struct {
	dumpPeers
	empty, onlyMine, losses bool
	// end is that of the window's files, or zero if a daemon has stored routes too.
	end time.Time
}

func (r *Reader) tableSight(ctx context.Context, w Window) (*tableSight, error) {
	return r.lastSight.get(ctx, w, "", func() (*tableSight, error) { return r.queryTableSight(ctx, w) })
}

func (r *Reader) queryTableSight(ctx context.Context, w Window) (*tableSight, error) {
	v, err := r.versions()
	if err != nil {
		return nil, err
	}
	s := new(tableSight)
	s.dumpPeers, err = r.sightCache.get(ctx, w, v.Routes, func() (dumpPeers, error) { return r.dumpPeers(ctx, w) })
	if err != nil {
		return nil, err
	}
	onlyMine, err := r.OnlyMine()
	if err != nil {
		return nil, err
	}
	losses, err := r.store.Losses(ctx, r.Dataset) // Not r.Losses, which must be asked last.
	if err != nil {
		return nil, err
	}
	s.onlyMine, s.losses = len(onlyMine) > 0, len(losses) > 0
	s.end, s.empty, err = r.endOfRoutes(ctx, w)
	return s, err
}

func (r *Reader) dumpPeers(ctx context.Context, w Window) (d dumpPeers, err error) {
	dump, err := selectRows[struct{}](ctx, r, "has_dump", w, store.Params{})
	d.hasDump = len(dump) > 0
	for family := rpki.IPv4; family <= rpki.IPv6 && d.hasDump && err == nil; family++ {
		dump, err = selectRows[struct{}](ctx, r, "dump_peers", w, store.Params{"ipv6": family == rpki.IPv6, "limit": enoughPeers})
		d.peers[family] = len(dump)
	}
	return d, err
}

// endOfRoutes returns what [tableSight] calls end, and whether the window has no data.
func (r *Reader) endOfRoutes(ctx context.Context, w Window) (end time.Time, empty bool, err error) {
	coverage, err := r.Coverage(ctx, w)
	if err != nil || coverage.None {
		return end, true, err
	}
	live, err := r.liveRuns()
	if err != nil || len(live) > 0 {
		return end, false, err
	}
	files, err := selectRows[span](ctx, r, "input_spans", Window{}, store.Params{})
	for _, file := range files {
		end = later(end, earlier(file.Last, orEndOfTime(w.To)))
	}
	return end, len(files) == 0, err
}

// caveats returns what the data cannot tell about routes of some families. published is the
// RPKI data that they are compared with, or nil if its date does not matter.
func (s *tableSight) caveats(used families, published *rpki.Snapshot) audit.Caveats {
	caveats := audit.Caveats{}
	add := func(code audit.CaveatCode, label, text string) {
		caveats = append(caveats, audit.Caveat{Code: code, Label: label, Text: text})
	}
	switch {
	case s.empty:
		add(audit.NoRoutes, "No data", "The data set has no routes for this time, so nothing could be checked.")
	case !s.hasDump:
		add(audit.NoTableDump, "No table dump", "Only updates were seen in this time, so routes that did not change are missing, "+
			"and a change to the RPKI may make them invalid. Analyse a table dump before you publish or remove anything.")
	default:
		caveats = s.dumpPeers.caveats(used)
	}
	if s.onlyMine {
		add(audit.OnlyMine, "Only mine", "Some sources kept only the routes that concern the watch list, so others are missing.")
	}
	if s.losses {
		add(audit.DataLost, "Data lost", "The store has lost data, so routes may be missing.")
	}
	if !s.end.IsZero() && published.Anachronistic(s.end) {
		add(audit.OtherDate, "RPKI data of another date", fmt.Sprintf("The routes are of %s and the RPKI data is of %s. Use today's of both before you publish a change.",
			s.end.UTC().Format(time.DateOnly), published.Time().Format(time.DateOnly)))
	}
	return caveats
}

// caveats names the families in use that too few peers gave a dump of. With none in use, it takes the best seen.
func (d dumpPeers) caveats(used families) audit.Caveats {
	if used == (families{}) {
		used[rpki.IPv4], used[rpki.IPv6] = d.peers[rpki.IPv4] >= d.peers[rpki.IPv6], d.peers[rpki.IPv4] < d.peers[rpki.IPv6]
	}
	caveats := audit.Caveats{}
	for family, name := range []string{rpki.IPv4: "IPv4", rpki.IPv6: "IPv6"} {
		c := audit.Caveat{Family: rpki.Family(family)}
		switch peers := d.peers[family]; {
		case !used[family], peers >= enoughPeers:
			continue
		case peers == 0:
			c.Code, c.Label = audit.NoTableDump, "No table dump"
			c.Text = fmt.Sprintf("This time has no whole table dump for %s, so routes that did not change are missing.", name)
		default:
			c.Code, c.Label = audit.FewPeers, "Few peers"
			c.Text = fmt.Sprintf("Only %s gave a table dump for %s, so routes that do not reach that far are missing. It takes %d to advise a removal.",
				human.Count(peers, "peer AS"), name, enoughPeers)
		}
		caveats = append(caveats, c)
	}
	return caveats
}

func withoutRelationships(data audit.Data) audit.Caveats {
	if data.Graph.Len() > 0 {
		return nil
	}
	return audit.Caveats{{Code: audit.NoRelationships, Label: "No AS relationships",
		Text: "Nothing says which neighbours are providers, so an ASPA cannot be checked in full. Name a file of relationships with --as-rel."}}
}

// notSeen names the ASes that originated nothing, so that a mistyped number does not pass for a healthy network.
func notSeen(ases []rib.ASN, seen []audit.Announcement) (caveats audit.Caveats) {
	for _, as := range ases {
		if !slices.ContainsFunc(seen, func(a audit.Announcement) bool { return a.Origin == as }) {
			caveats = append(caveats, audit.Caveat{Code: audit.NotSeen, Label: "Not seen",
				Text: fmt.Sprintf("No route from AS%d was seen in this time, so nothing can be advised for it.", as)})
		}
	}
	return caveats
}
