package contextdata

import (
	"net/netip"
	"strings"
	"testing"
	"time"

	"github.com/leakscope/leakscope/rpki"
)

func TestWarningsAboutRPKIData(t *testing.T) {
	built := time.Date(2025, 7, 20, 0, 0, 0, 0, time.UTC)
	var global []rpki.VRP
	for as, anchor := range []string{"afrinic", "apnic", "arin", "lacnic", "ripe"} {
		global = append(global, rpki.VRP{Prefix: netip.MustParsePrefix("192.0.2.0/24"), MaxLength: 24, AS: uint32(as), TA: anchor})
	}
	for name, c := range map[string]struct {
		p    rpki.Payloads
		days int
		want string
	}{
		"old":             {rpki.Payloads{Time: built, VRPs: global[:1]}, 30, "is 7 days older than the routes of 2025-07-27"},
		"recent":          {rpki.Payloads{Time: built, VRPs: global[:1]}, 7, ""},
		"undated":         {rpki.Payloads{VRPs: global[:1]}, 30, ""},
		"without ASPAs":   {rpki.Payloads{Time: built, VRPs: global}, 1, "has 5 ROA payloads and no ASPA"},
		"with an ASPA":    {rpki.Payloads{Time: built, VRPs: global, ASPAs: []rpki.ASPA{{Customer: 1}}}, 1, ""},
		"from the future": {rpki.Payloads{Time: built.AddDate(1, 0, 0), VRPs: global[:1]}, 1, ""},
	} {
		var warnings []string
		ts := Set{RPKI.Kind: rpki.NewSnapshot(c.p)}.Always()
		ts.WarnAboutRPKI(func(message string) { warnings = append(warnings, message) })
		for now := built; !now.IsZero() && !now.After(built.AddDate(0, 0, c.days)); {
			_, now, _ = ts.At(now)
		}
		if len(warnings) != min(len(c.want), 1) || !strings.Contains(strings.Join(warnings, ""), c.want) {
			t.Errorf("%s: got %q, want %q", name, warnings, c.want)
		}
	}
}
