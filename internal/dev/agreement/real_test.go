package agreement

import (
	"path/filepath"
	"slices"
	"testing"

	"github.com/leakscope/leakscope/analytics/detect"
	"github.com/leakscope/leakscope/internal/analyze"
	"github.com/leakscope/leakscope/internal/contextdata"
	"github.com/leakscope/leakscope/internal/dev/testenv"
	"github.com/leakscope/leakscope/internal/report/study"
)

func TestWholeDaysOf2008(t *testing.T) {
	for _, day := range []string{"rv2-20080222", "rv2-20080224"} {
		t.Run(day, func(t *testing.T) {
			files := must(filepath.Glob(filepath.Join(testenv.Data(t, "mrt/"+day), "*.bz2")))
			r := newRig(t, map[*contextdata.Kind][]string{
				contextdata.Relationships.Kind: {testenv.Data(t, "asrel/20080101.as-rel.txt.bz2")},
				contextdata.Organisations.Kind: {testenv.Data(t, "asrel/20080402.as-org2info.jsonl.gz")},
			})
			// The second refresh amends the first.
			for part := range slices.Chunk(files, 60) {
				r.commit("route-views2", analyze.Check, part...)
				r.refresh()
			}
			if n := len(r.view()); n < 1000 {
				t.Fatalf("the day has only %d incidents", n)
			}
			r.allAgree(4)
			if day == "rv2-20080222" {
				for _, in := range must(r.study().NewReader(t.Context()).Incidents(t.Context(), study.Filter{})) {
					checkAgreement(t, &in)
				}
				return
			}
			r.figuresEqualPlainSQL(detect.Medium)
			r.largestLeakIsWhole()
		})
	}
}
