package page

import (
	"net/netip"
	"strings"
	"testing"

	"github.com/leakscope/leakscope/analytics/detect"
	"github.com/leakscope/leakscope/internal/report/doc"
	"github.com/leakscope/leakscope/internal/report/study"
)

func TestEveryPageWithAPartialScoreSaysSo(t *testing.T) {
	for _, partial := range []bool{false, true} {
		in := detect.Incident{ID: "0123456789ab", Kind: detect.Hijack, Class: detect.Origin, Score: 17, Severity: detect.High, ScorePartial: partial}
		entries := []study.Entry{{Incident: in}}
		var b Builder
		for name, d := range map[string]*doc.Document{
			"list":          b.List(study.Filter{Kind: detect.Hijack}, study.Coverage{}, []detect.Incident{in}, entries),
			"incident":      b.Incident(&study.Details{Entry: entries[0]}),
			"digest, new":   b.Digest(digestOf(study.Began, in), Links{}),
			"digest, older": b.Digest(digestOf(study.StillOpen, in), Links{}),
			"prefix":        b.Prefix(&study.Prefix{Prefix: netip.MustParsePrefix("192.0.2.0/24"), Folded: entries, IncidentCount: 1}, doc.Form{}, nil, nil),
			"AS":            b.AS(&study.Network{FoldedAsVictim: entries, VictimCount: 1, ASPA: &study.ASPAAudit{}, SPL: &study.SPLAudit{}}, study.Window{}, doc.Form{}, ASAddresses{}),
		} {
			var out strings.Builder
			if err := d.WriteText(&out); err != nil {
				t.Fatal(err)
			}
			text := strings.Join(strings.Fields(out.String()), " ")
			for _, words := range []string{"17 (partial)", "Upgrade this leakscope"} {
				if strings.Contains(text, words) != partial {
					t.Errorf("%s, with ScorePartial %t: look for %q in\n%s", name, partial, words, &out)
				}
			}
		}
	}
}
