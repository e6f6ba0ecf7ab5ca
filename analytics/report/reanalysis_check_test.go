package report_test

import (
	"maps"
	"net/netip"
	"slices"
	"testing"

	"github.com/leakscope/leakscope/analytics/detect"
	"github.com/leakscope/leakscope/analytics/report"
	"github.com/leakscope/leakscope/analytics/store"
	"github.com/leakscope/leakscope/rib"
	"github.com/leakscope/leakscope/rpki"
)

// rowsOf sums up differences as a what-if should.
func rowsOf(differences []difference) (map[change]counts, map[shift]totals) {
	type peer struct {
		source string
		addr   netip.Addr
	}
	peers := map[change]map[peer]difference{}
	for _, d := range differences {
		c, p := change{d.shift, d.Prefix, d.Origin}, peer{d.Source, d.PeerIP}
		if peers[c] == nil {
			peers[c] = map[peer]difference{}
		}
		peers[c][p] = difference{held: peers[c][p].held + d.held, lost: peers[c][p].lost + d.lost}
	}
	rows, sums, origins := map[change]counts{}, map[shift]totals{}, map[change]bool{}
	for c := range peers {
		row := counts{PeersEver: len(peers[c])}
		for _, d := range peers[c] {
			row.Routes += d.held
			if d.held > 0 {
				row.Peers++
			} else if d.lost > 0 {
				row.PeersNotSeen++
			}
		}
		sum := sums[c.shift]
		sum.Prefixes++
		sum.Routes += row.Routes
		sum.Held += min(1, row.Peers+row.PeersNotSeen)
		if origin := (change{shift: c.shift, Origin: c.Origin}); !origins[origin] {
			origins[origin] = true
			sum.Origins++
		}
		rows[c], sums[c.shift] = row, sum
	}
	return rows, sums
}

// onTheWay is the check of a what-if that the store has no column for.
const onTheWay = "aspa_on_the_way"

// checkEqual fails unless the rows and totals of a what-if are those of a second analysis.
func checkEqual(t *testing.T, name string, got whatIf, differences []difference) {
	t.Helper()
	wantRows, wantTotals := rowsOf(differences)
	rows, sums := map[change]counts{}, map[shift]totals{}
	for _, c := range got.Changes {
		if _, twice := rows[c.change]; twice {
			t.Errorf("%s: %v has two rows", name, c.change)
		}
		if c.Check != onTheWay {
			rows[c.change] = c.counts
		}
	}
	for _, sum := range got.Totals {
		if sum.Check != onTheWay {
			sums[sum.shift] = sum.totals
		}
	}
	if !maps.Equal(sums, wantTotals) {
		t.Errorf("%s: the what-if has the totals\n%+v, and the second analysis\n%+v", name, sums, wantTotals)
	}
	wrong := 0
	for _, c := range slices.AppendSeq(slices.Collect(maps.Keys(rows)), maps.Keys(wantRows)) {
		if rows[c] != wantRows[c] && wrong < 3 {
			t.Errorf("%s: %v: the what-if has %+v, and the second analysis %+v", name, c, rows[c], wantRows[c])
			wrong++
		}
	}
}

// uncovered returns the outermost prefixes of the ROAs that no later ROA covers.
func uncovered(before, after *rpki.Snapshot) (prefixes []netip.Prefix) {
	for vrp := range before.VRPs() {
		covered := false
		for range after.Covering(vrp.Prefix) {
			covered = true
		}
		if !covered && !slices.ContainsFunc(prefixes, vrp.Prefix.Overlaps) {
			prefixes = append(prefixes, vrp.Prefix)
		}
	}
	return prefixes
}

// inIncident returns a test of whether a route has the prefix of a medium or high incident, and its suspect on the path.
func (a *analysis) inIncident(t *testing.T, f report.Filter) func(netip.Prefix, string) bool {
	t.Helper()
	serious := report.Filter{From: f.From, To: f.To, MinSeverity: detect.Medium}
	incidents := slices.Concat(must(a.Leaks(t.Context(), serious)).Incidents, must(a.Hijacks(t.Context(), serious)).Incidents)
	return func(prefix netip.Prefix, path string) bool {
		return slices.ContainsFunc(incidents, func(in detect.Incident) bool {
			return slices.Contains(must(rib.ParsePath(path)).ASNs, in.SuspectAS) && slices.Contains(slices.Collect(in.AllPrefixes()), prefix)
		})
	}
}

// checkSafe fails if a second analysis shows that advice did harm. It counts the routes of incidents that it made invalid.
func (a *analysis) checkSafe(t *testing.T, second *analysis, f report.Filter, differences []difference) (stopped int) {
	t.Helper()
	inIncident := a.inIncident(t, f)
	for _, d := range differences {
		switch {
		case d.After == "invalid" && inIncident(d.Prefix, d.Path):
			stopped++
		case d.After == "invalid", d.Check == "rov" && d.After == "not_found":
			t.Fatalf("the advice takes the route to %s over %s from %s %s to %s", d.Prefix, d.Path, d.Check, d.Before, d.After)
		}
	}
	if bare := uncovered(a.rpki, second.rpki); len(bare) > 0 {
		t.Fatalf("the advice leaves %v without a ROA", bare)
	}
	return stopped
}

// announcement is a prefix and its origin. Unsigned counts its stored routes that are not found.
type announcement struct {
	Prefix   netip.Prefix
	Origin   rib.ASN `json:"origin_as"`
	Unsigned int
}

// announcements returns those of some ASes, or of all.
func (a *analysis) announcements(t *testing.T, ases ...rib.ASN) []announcement {
	t.Helper()
	return selected[announcement](t, a, `SELECT prefix, origin_as, toUInt32(countIf(rov = 'not_found')) AS unsigned FROM verdicts
		WHERE dataset = {dataset:String} AND event != 'withdraw' AND (empty({ases:Array(UInt32)}) OR origin_as IN {ases:Array(UInt32)})
		GROUP BY prefix, origin_as`, store.Params{"ases": append([]rib.ASN{}, ases...)})
}

// signing says how well some ASes have signed their routes.
type signing struct{ unsignedRoutes, unsignedPrefixes, roas, looseROAs int }

// signing calls a ROA loose if it allows a prefix that is announced, and one that is not.
func (a *analysis) signing(t *testing.T, ases []rib.ASN) (s signing) {
	t.Helper()
	used := map[rpki.VRP]int{}
	for _, route := range a.announcements(t, ases...) {
		s.unsignedRoutes += route.Unsigned
		s.unsignedPrefixes += min(1, route.Unsigned)
		for vrp := range a.rpki.Covering(route.Prefix) {
			if vrp.Matches(route.Prefix, route.Origin) {
				used[vrp]++
			}
		}
	}
	for vrp := range a.rpki.VRPs() {
		if slices.Contains(ases, vrp.AS) {
			s.roas++
		}
		if n := used[vrp]; n > 0 && n < 2<<min(30, int(vrp.MaxLength)-vrp.Prefix.Bits())-1 {
			s.looseROAs++
		}
	}
	return s
}

// lacks reports whether the analysis was made without a ROA.
func (a *analysis) lacks(vrp rpki.VRP) bool {
	for other := range a.rpki.Covering(vrp.Prefix) {
		if other.Prefix == vrp.Prefix && other.MaxLength == vrp.MaxLength && other.AS == vrp.AS {
			return false
		}
	}
	return true
}
