package report_test

import (
	"encoding/csv"
	"fmt"
	"net/netip"
	"slices"
	"strings"
	"testing"

	"github.com/leakscope/leakscope/analytics/detect"
	"github.com/leakscope/leakscope/analytics/report"
	"github.com/leakscope/leakscope/analytics/store"
	"github.com/leakscope/leakscope/internal/dev/storetest"
	"github.com/leakscope/leakscope/internal/proposal"
	"github.com/leakscope/leakscope/rib"
	"github.com/leakscope/leakscope/rpki"
	"github.com/leakscope/leakscope/verify"
)

// cases counts what the generated tests came across.
type cases map[string]int

func TestAdviceAndWhatIfsOnGeneratedRoutes(t *testing.T) {
	t.Parallel()
	// In seed 17 a router leaks what it sends, which no path shows by itself.
	s, met, seeds := storetest.Open(t), cases{}, []uint64{0, 1, 2, 3, 17}
	if *thorough {
		seeds = nil
		for seed := range uint64(24) {
			seeds = append(seeds, seed)
		}
	}
	for _, seed := range seeds {
		t.Run(fmt.Sprint("seed ", seed), func(t *testing.T) {
			n := newInternet(seed)
			a := n.analyze(t, s, seed)
			period := []report.Filter{{}, {}, {To: minute(33)}, {From: minute(5)}}[seed%4]
			t.Run("ROAs", func(t *testing.T) { testGeneratedAdvice(t, n, a, period, met) })
			t.Run("harmful changes", func(t *testing.T) { testHarmfulChanges(t, n, a, met) })
			if seed < 2 || seed > 3 || *thorough {
				t.Run("ASPAs", func(t *testing.T) { testSuggestedASPAs(t, a, a, n.customers()) })
				t.Run("prefix lists", func(t *testing.T) { testSuggestedLists(t, a, []rib.ASN{routerAS, n.transit(), firstStub + 2}) })
			}
		})
	}
	t.Run("every case occurred", met.check)
}

func (met cases) check(t *testing.T) {
	t.Log(met)
	for _, name := range []string{
		"added", "removed", "publish waits", "tighten waits", "stopped in an incident", "uncovered", "not seen", "withdrawn", "two path IDs",
		"IPv6", "no origin", "rov invalid", "rov not_found", "aspa invalid", "spl invalid",
	} {
		if met[name] == 0 {
			t.Errorf("no seed has the case %q", name)
		}
	}
}

// analyze takes a collector's files for an even seed, and a router's for an odd one. Later seeds have other settings.
func (n *internet) analyze(t *testing.T, s *store.Store, seed uint64) *analysis {
	t.Helper()
	var in inputs
	if seed%2 == 0 {
		in.routes = n.collector(t)
	} else {
		in.routes = n.router(t)
	}
	// The stranger's routes are then high incidents in IPv4, and as a rule low ones in IPv6.
	in.detect.Watch.Prefixes = []detect.WatchedPrefix{{Prefix: netip.MustParsePrefix("20.0.0.0/8"), Origins: n.customers()}}
	if seed%4 >= 2 {
		in.verify.ASPAProcedure = oneOf(n.Rand, verify.Current, verify.Draft11, verify.Draft07)
		in.verify.Neighbors = []verify.NeighborConfig{{Selector: verify.Selector{AS: firstTransit + 1}, Role: rib.Customer}}
	}
	if seed%8 >= 6 {
		in.verify.ROVOrigin = verify.FromAggregator
	}
	in.export, in.relationships = tempFile(t, "export.json", exported(t, n.published)), tempFile(t, "20260301.as-rel.txt", n.relationships())
	return in.analyze(t, s)
}

func testGeneratedAdvice(t *testing.T, n *internet, a *analysis, f report.Filter, met cases) {
	f.AS = []rib.ASN{routerAS}
	for _, as := range n.customers() {
		if as != routerAS && n.chance(66) {
			f.AS = append(f.AS, as)
		}
	}
	r := must(a.ROAChanges(t.Context(), f))
	plan, slurm := decoded[advice](t, r)[0], written(t, r, report.SLURM)
	second := a.withSLURM(t, slurm)
	differences, tried := a.differences(t, second, f), a.propose(t, f, slurm)
	met["stopped in an incident"] += a.checkSafe(t, second, f, differences)
	checkEqual(t, "SLURM", tried, differences)
	checkEqual(t, "the plan's own", plan.WhatIf, differences)
	checkOtherFormats(t, a, f, r, tried)
	a.checkOrder(t, second, f.AS, written(t, r, report.CSV))

	before, after := a.signing(t, f.AS), second.signing(t, f.AS)
	if after.unsignedRoutes >= before.unsignedRoutes || after.roas <= before.roas {
		t.Errorf("the advice takes %+v to %+v", before, after)
	}
	if again := decoded[advice](t, must(second.ROAChanges(t.Context(), f)))[0]; len(again.Add)+len(again.Remove) > 0 {
		t.Errorf("once it is followed, the advice is to add %v and to remove %v", again.Add, again.Remove)
	}
	met["added"] += len(plan.Add)
	met["removed"] += len(plan.Remove)
	for _, step := range plan.Waiting {
		met[step.Action+" waits"] += min(1, len(step.Harms))
	}
}

// checkOrder publishes the rows of advice one by one. A route may be invalid on the way only if it is so at
// the start or at the end, or if its prefix has just been signed for another origin.
func (a *analysis) checkOrder(t *testing.T, second *analysis, ases []rib.ASN, rows string) {
	t.Helper()
	lines, routes := must(csv.NewReader(strings.NewReader(rows)).ReadAll()), a.announcements(t)
	state := func(snap *rpki.Snapshot, route announcement) verify.OriginState {
		state, _ := verify.Origin(snap, route.Prefix, route.Origin)
		return state
	}
	payloads := a.rpki.Payloads()
	for _, line := range lines[1:] {
		if line[0] == "note" {
			continue
		}
		row := strings.Join(lines[0][:4], ",") + "\n" + strings.Join(line[:4], ",") + "\n"
		payloads, _ = must(proposal.Read(strings.NewReader(row), "a row")).Apply(payloads)
		now := rpki.NewSnapshot(payloads)
		for _, route := range routes {
			is := state(now, route)
			if is == state(a.rpki, route) || is == state(second.rpki, route) || slices.Contains(line, route.Prefix.String()) && slices.Contains(ases, route.Origin) {
				continue
			}
			t.Fatalf("after %v, %s from AS%d is %s for a while", line, route.Prefix, route.Origin, is)
		}
	}
	if got, want := rpki.NewSnapshot(payloads), second.rpki; len(rpki.Diff(got, want).Prefixes) > 0 {
		t.Errorf("the rows and the SLURM file differ in %v", rpki.Diff(got, want).Prefixes)
	}
}

// harm returns a change that is made without a look at the routes.
func (n *internet) harm() (c proposal.Change) {
	for range 8 {
		p := oneOf(n.Rand, n.routes...).prefix
		p = netip.PrefixFrom(p.Addr(), p.Bits()-n.IntN(3)).Masked()
		c.Add = append(c.Add, proposal.Entry{VRP: rpki.VRP{Prefix: p, MaxLength: uint8(p.Bits()), AS: oneOf(n.Rand, 0, n.stub(), n.transit())}})
		c.Remove = append(c.Remove, proposal.Entry{VRP: oneOf(n.Rand, n.published.VRPs...)})
	}
	for _, as := range []rib.ASN{firstTransit + n.Uint32N(3), firstTransit + 3 + n.Uint32N(3), n.stub(), 1} {
		c.ASPAs = append(c.ASPAs, rpki.ASPA{Customer: as, Providers: []rib.ASN{oneOf[rib.ASN](n.Rand, 0, 2, 3)}})
	}
	return c
}

func testHarmfulChanges(t *testing.T, n *internet, a *analysis, met cases) {
	compare := func(name string, second *analysis, f report.Filter, content string) {
		differences, tried := a.differences(t, second, f), a.propose(t, f, content)
		checkEqual(t, fmt.Sprintf("%s from %s to %s", name, f.From.Format("15:04"), f.To.Format("15:04")), tried, differences)
		if want := uncovered(a.rpki, second.rpki); !slices.Equal(tried.Uncovered, want) {
			t.Errorf("%s: the what-if uncovers %v, want %v", name, tried.Uncovered, want)
		}
		met["uncovered"] += len(tried.Uncovered)
		met.count(differences)
	}
	var slurm strings.Builder
	change := n.harm()
	check(t, change.WriteSLURM(&slurm, a.rpki))
	second := a.withSLURM(t, slurm.String())
	for _, f := range []report.Filter{{}, {From: minute(15), To: minute(33)}, {From: minute(oneOf(n.Rand, 5, 20, 32)), To: minute(oneOf(n.Rand, 36, 37, 50, 60))}} {
		compare("SLURM", second, f, slurm.String())
	}

	change = n.harm()
	for _, as := range []rib.ASN{n.transit(), firstStub + 2, routerAS} {
		change.PrefixLists = append(change.PrefixLists, rpki.PrefixList{AS: as, Prefixes: []netip.Prefix{oneOf(n.Rand, n.routes...).prefix}})
	}
	payloads, _ := change.Proposal("").Apply(n.published)
	payloads.ASPAs = slices.DeleteFunc(slices.Clone(payloads.ASPAs), func(a rpki.ASPA) bool { return a.Customer == firstStub })
	whole := exported(t, payloads)
	compare("an export", a.withExport(t, whole), report.Filter{To: minute(oneOf(n.Rand, 10, 25, 60))}, whole)
}

func (met cases) count(differences []difference) {
	for _, d := range differences {
		met[d.Check+" "+d.After]++
		for name, is := range map[string]bool{
			"not seen": d.lost > 0, "withdrawn": d.held+d.lost == 0, "two path IDs": d.held > 1, "IPv6": d.Prefix.Addr().Is6(), "no origin": d.Origin == 0,
		} {
			if is {
				met[name]++
			}
		}
	}
}
