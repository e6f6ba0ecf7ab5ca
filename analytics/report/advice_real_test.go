package report_test

import (
	"encoding/json"
	"flag"
	"net/netip"
	"reflect"
	"slices"
	"testing"

	"github.com/leakscope/leakscope/analytics/report"
	"github.com/leakscope/leakscope/internal/dev/storetest"
	"github.com/leakscope/leakscope/internal/dev/testenv"
	"github.com/leakscope/leakscope/rib"
)

var thorough = flag.Bool("thorough", false, "where advice is tested on a sample of ASes or a few seeds, take all ASes and many seeds")

// everyNth returns a sample, or all with -thorough.
func everyNth[T any](n int, all []T) (sample []T) {
	for i, item := range all {
		if *thorough || i%n == 0 {
			sample = append(sample, item)
		}
	}
	return sample
}

// TestAdviceOnRealRoutes follows the advice for the 200 origins with the most prefixes.
func TestAdviceOnRealRoutes(t *testing.T) {
	for _, c := range []struct {
		name, routes, relationships string
		isTable                     bool
	}{
		{"updates of 2026", "mrt/rv-updates.20260222.1530.bz2", "asrel/20250901.as-rel2.txt.bz2", false},
		{"table of 2014", "mrt/rv-jinx-rib.20140530.2200.bz2", "asrel/20140801.as-rel.txt.bz2", true},
	} {
		t.Run(c.name, func(t *testing.T) {
			t.Parallel()
			in := inputs{
				routes: []string{testenv.Data(t, c.routes)}, relationships: []string{testenv.Data(t, c.relationships)},
				export: []string{testenv.Data(t, "rpki/payloads/rpki-client-20250720T100145Z.json.bz2")}, cache: t.TempDir(),
			}
			a := in.analyze(t, storetest.Open(t))
			var busiest []rib.ASN
			for _, row := range selected[announcement](t, a, `SELECT origin_as FROM verdicts WHERE dataset = {dataset:String} AND origin_as != 0
				GROUP BY origin_as ORDER BY uniqExact(prefix) DESC, origin_as LIMIT 200`, nil) {
				busiest = append(busiest, row.Origin)
			}
			t.Run("ROAs in one command", func(t *testing.T) { testROAsTogether(t, a, busiest, c.isTable) })
			t.Run("ROAs of each AS by itself", func(t *testing.T) { testROAsApart(t, a, everyNth(10, busiest), c.isTable) })
			t.Run("ASPAs", func(t *testing.T) { testSuggestedASPAs(t, a, a, busiest) })
			t.Run("ASPAs without relationships", func(t *testing.T) {
				in.relationships = nil
				testSuggestedASPAs(t, in.analyze(t, a.store), a, busiest)
			})
			t.Run("prefix lists", func(t *testing.T) { testSuggestedLists(t, a, everyNth(10, busiest)) })
		})
	}
}

// advice is the JSON of advice on ROAs.
type advice struct {
	Add, Remove []struct {
		Prefix    netip.Prefix
		MaxLength uint8 `json:"max_length"`
		AS        rib.ASN
	}
	WhatIf  whatIf `json:"what_if"`
	Waiting []struct {
		Action, First string
		Harms         []change `json:"would_be_invalid"`
	}
}

func testROAsTogether(t *testing.T, a *analysis, ases []rib.ASN, isTable bool) {
	r := must(a.ROAChanges(t.Context(), report.Filter{AS: ases}))
	plan := decoded[advice](t, r)[0]
	tried, differences := followROAs(t, a, ases, isTable, written(t, r, report.SLURM))
	checkEqual(t, "the plan's own", plan.WhatIf, differences)
	checkOtherFormats(t, a, report.Filter{}, r, tried)
	waiting := map[string]int{}
	for _, step := range plan.Waiting {
		if len(step.Harms) > 0 {
			step.Action += " with harm"
		}
		waiting[step.Action]++
	}
	t.Logf("%d ROAs to add and %d to remove; steps that wait: %v", len(plan.Add), len(plan.Remove), waiting)
}

func checkOtherFormats(t *testing.T, a *analysis, f report.Filter, advice *report.Report, want whatIf) {
	t.Helper()
	for _, format := range []report.Format{report.Krill, report.CSV} {
		if got := a.propose(t, f, written(t, advice, format)); !reflect.DeepEqual(got, want) {
			t.Errorf("the advice as %s does %+v, and as SLURM %+v", format, got.Totals, want.Totals)
		}
	}
}

// testROAsApart lets each AS follow its advice without knowing what the others do.
func testROAsApart(t *testing.T, a *analysis, ases []rib.ASN, isTable bool) {
	type lists map[string][]json.RawMessage
	type slurm struct {
		Version    int   `json:"slurmVersion"`
		Filters    lists `json:"validationOutputFilters"`
		Assertions lists `json:"locallyAddedAssertions"`
	}
	merged := slurm{1, lists{"prefixFilters": {}, "bgpsecFilters": {}}, lists{"prefixAssertions": {}, "bgpsecAssertions": {}}}
	for _, as := range ases {
		var own slurm
		check(t, json.Unmarshal([]byte(written(t, must(a.ROAChanges(t.Context(), only(as))), report.SLURM)), &own))
		merged.Filters["prefixFilters"] = append(merged.Filters["prefixFilters"], own.Filters["prefixFilters"]...)
		merged.Assertions["prefixAssertions"] = append(merged.Assertions["prefixAssertions"], own.Assertions["prefixAssertions"]...)
	}
	followROAs(t, a, ases, isTable, string(must(json.Marshal(merged))))
}

// followROAs analyses again with the advice for some ASes, and checks all that is promised of it.
func followROAs(t *testing.T, a *analysis, ases []rib.ASN, isTable bool, slurm string) (whatIf, []difference) {
	t.Helper()
	second := a.withSLURM(t, slurm)
	differences := a.differences(t, second, report.Filter{})
	a.checkSafe(t, second, report.Filter{}, differences)
	before, after := a.signing(t, ases), second.signing(t, ases)
	t.Logf("%d ASes have %+v, and after the advice %+v", len(ases), before, after)
	if after.unsignedRoutes >= before.unsignedRoutes || isTable && after.looseROAs >= before.looseROAs {
		t.Error("the advice gains too little")
	}
	if !isTable && slices.ContainsFunc(slices.Collect(a.rpki.VRPs()), second.lacks) {
		t.Error("without a table dump, the advice removes a ROA")
	}
	tried := a.propose(t, report.Filter{}, slurm)
	checkEqual(t, "SLURM", tried, differences)
	if tried.Invalid != tried.InIncidents || len(tried.Uncovered) > 0 {
		t.Errorf("the what-if finds %d prefixes invalid and %v uncovered", tried.Invalid, tried.Uncovered)
	}
	return tried, differences
}
