package report_test

import (
	"net/netip"
	"slices"
	"testing"

	"github.com/leakscope/leakscope/analytics/report"
	"github.com/leakscope/leakscope/analytics/store"
	"github.com/leakscope/leakscope/internal/proposal"
	"github.com/leakscope/leakscope/rib"
	"github.com/leakscope/leakscope/rpki"
	"github.com/leakscope/leakscope/verify"
	"github.com/leakscope/leakscope/verify/asrel"
)

// suggestion is the JSON of the audit of an ASPA.
type suggestion struct {
	AS                  rib.ASN
	Published, Proposed []rib.ASN
	First               string
	Providers           []struct {
		Basis    string
		Proposed bool
	}
}

// storedPath is an AS path without prepends or sets.
type storedPath struct{ Hops []rib.ASN }

func (a *analysis) pathsThrough(t *testing.T, ases []rib.ASN) map[rib.ASN][][]rib.ASN {
	t.Helper()
	paths := map[rib.ASN][][]rib.ASN{}
	for _, path := range selected[storedPath](t, a, `SELECT DISTINCT arrayCompact(as_path) AS hops FROM verdicts
		WHERE dataset = {dataset:String} AND empty(as_set) AND hasAny(as_path, {ases:Array(UInt32)})`, store.Params{"ases": ases}) {
		for _, as := range path.Hops {
			paths[as] = append(paths[as], path.Hops)
		}
	}
	return paths
}

// rejects reports whether a collector finds a path invalid, or any AS on it, by what its neighbour is to it in the graph.
func rejects(judge *verify.Judge, graph *asrel.Graph, hops []rib.ASN) bool {
	for i := range hops {
		var session rib.Session
		if i > 0 {
			session = rib.Session{Router: true, LocalAS: hops[i-1], Role: graph.Rel(hops[i-1], hops[i])}
		}
		from := judge.Neighbor("", rib.Peer{AS: hops[i]}, session)
		path := judge.Path(&from, &rib.Attrs{Path: rib.Path{ASNs: hops[i:]}}, false)
		if judge.Route(&from, &path, netip.Prefix{}).ASPA == verify.PathInvalid {
			return true
		}
	}
	return false
}

// brokenBy returns the valley-free paths that an ASPA makes invalid.
func (a *analysis) brokenBy(as rib.ASN, providers []rib.ASN, paths [][]rib.ASN) (broken [][]rib.ASN) {
	published := slices.Collect(a.rpki.ASPAs())
	before := verify.NewJudge(verify.Config{}, rpki.NewSnapshot(rpki.Payloads{ASPAs: published}), nil)
	others := slices.DeleteFunc(slices.Clone(published), func(other rpki.ASPA) bool { return other.Customer == as })
	after := verify.NewJudge(verify.Config{}, rpki.NewSnapshot(rpki.Payloads{ASPAs: append(others, rpki.ASPA{Customer: as, Providers: providers})}), nil)
	for _, hops := range paths {
		if _, valley := a.graph.Valley(hops); !valley && rejects(after, a.graph, hops) && !rejects(before, a.graph, hops) {
			broken = append(broken, hops)
		}
	}
	return broken
}

// testSuggestedASPAs judges what one analysis suggests by the relationships of another.
func testSuggestedASPAs(t *testing.T, a, withRelationships *analysis, ases []rib.ASN) {
	r, paths := must(a.ASPAs(t.Context(), report.Filter{AS: ases}, nil)), a.pathsThrough(t, ases)
	var ready []suggestion
	var suggested, published, possible, brokenByAS0 int
	for _, s := range decoded[suggestion](t, r) {
		brokenByAS0 += min(1, len(withRelationships.brokenBy(s.AS, []rib.ASN{0}, paths[s.AS])))
		if len(s.Proposed) == 0 {
			if s.First == "" {
				t.Errorf("AS%d gets no suggestion and no reason", s.AS)
			}
			continue
		}
		if broken := withRelationships.brokenBy(s.AS, s.Proposed, paths[s.AS]); len(broken) > 0 {
			t.Errorf("the ASPA %v of AS%d makes %d valley-free paths invalid, such as %v (%s)", s.Proposed, s.AS, len(broken), broken[0], s.First)
		}
		suggested++
		if s.First == "" {
			ready = append(ready, s)
		}
		published += min(1, len(s.Published))
		for _, p := range s.Providers {
			if p.Proposed && p.Basis == "possible" {
				possible++
				break
			}
		}
	}
	t.Logf("of %d ASes, %d get a suggestion: %d are ready, %d have an ASPA already, and %d list a possible provider. AS0 would harm %d",
		len(ases), suggested, len(ready), published, possible, brokenByAS0)
	if brokenByAS0 < len(ases)/2 || a.graph != nil && len(ready) < len(ases)/4 {
		t.Error("too few were put to the test")
	}
	for _, s := range everyNth(20, ready) {
		change := proposal.Change{ASPAs: []rpki.ASPA{{Customer: s.AS, Providers: s.Proposed}}}
		if tried := a.try(t, report.Filter{}, change.Proposal("the ASPA")); tried.Invalid != tried.InIncidents {
			t.Errorf("the ASPA %v of AS%d is ready, but fails its what-if: %+v", s.Proposed, s.AS, tried.Totals)
		}
	}
	if len(ready) == published && a.graph == nil {
		return
	}
	slurm := written(t, r, report.SLURM)
	second := a.withSLURM(t, slurm)
	differences, tried := a.differences(t, second, report.Filter{}), a.propose(t, report.Filter{}, slurm)
	a.checkSafe(t, second, report.Filter{}, differences)
	checkEqual(t, "all that are ready", tried, differences)
	if tried.Invalid != tried.InIncidents {
		t.Errorf("all that are ready fail their what-if: %+v", tried.Totals)
	}
}

// testSuggestedLists publishes the prefix list that is suggested for each AS.
func testSuggestedLists(t *testing.T, a *analysis, ases []rib.ASN) {
	type list struct {
		AS       rib.ASN
		Proposed []netip.Prefix
		First    string
	}
	var change proposal.Change
	ready := 0
	for _, l := range decoded[list](t, must(a.SPLs(t.Context(), report.Filter{AS: ases}, nil))) {
		change.PrefixLists = append(change.PrefixLists, rpki.PrefixList{AS: l.AS, Prefixes: l.Proposed})
		if l.First == "" {
			ready++
		}
	}
	t.Logf("of %d lists, %d are ready", len(ases), ready)
	p := change.Proposal("the lists")
	payloads, _ := p.Apply(a.rpki.Payloads())
	second := a.withExport(t, exported(t, payloads))
	differences := a.differences(t, second, report.Filter{})
	a.checkSafe(t, second, report.Filter{}, differences)
	checkEqual(t, "the lists", a.try(t, report.Filter{}, p), differences)
	if len(differences) == 0 {
		t.Error("the lists make no route valid")
	}
}
