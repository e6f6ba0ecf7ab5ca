package report_test

import (
	"bytes"
	"net/netip"
	"testing"

	"github.com/leakscope/leakscope/analytics/report"
	"github.com/leakscope/leakscope/internal/dev/storetest"
	"github.com/leakscope/leakscope/internal/dev/synth/bmpgen"
	"github.com/leakscope/leakscope/rib"
	"github.com/leakscope/leakscope/rpki"
)

// A router's own AS is not on these paths as it reports them, and yet its objects decide their verdicts.
func TestWhatIfOfARoutersOwnAS(t *testing.T) {
	t.Parallel()
	const own = 200
	s := storetest.Open(t)
	published := rpki.Payloads{
		HasVRPs: true, HasASPAs: true, HasPrefixLists: true,
		ASPAs: []rpki.ASPA{{Customer: 100, Providers: []rib.ASN{7}}}, PrefixLists: []rpki.PrefixList{{AS: 7}},
	}
	proposed := published
	proposed.ASPAs = append(proposed.ASPAs, rpki.ASPA{Customer: own, Providers: []rib.ASN{21}})
	proposed.PrefixLists = append(proposed.PrefixLists, rpki.PrefixList{AS: own})
	for name, c := range map[string]struct {
		view rib.View
		path string
	}{
		"sent to a customer":      {rib.OutPostPolicy, "20 100"},
		"of a confederation's AS": {rib.PostPolicy, "(65001)"},
	} {
		var recording bytes.Buffer
		w, address := bmpgen.NewWriter(&recording), netip.MustParseAddr("192.0.2.2")
		u := rib.Update{Kind: rib.PeerUp, Time: minute(0), Peer: rib.Peer{Addr: address, AS: 65001, View: c.view}, Session: rib.Session{LocalAS: own, Router: true}}
		check(t, w.Initiation("r1", "test"))
		check(t, w.Write(&u))
		u.Kind, u.Announced, u.Attrs = rib.Routes, []rib.NLRI{{Prefix: netip.MustParsePrefix("20.0.0.0/24")}}, rib.Attrs{NextHop: address}
		check(t, u.Attrs.Path.Parse(c.path))
		check(t, w.Write(&u))
		a := inputs{routes: tempFile(t, "r1.bmp", recording.String()), export: tempFile(t, "export.json", exported(t, published))}.analyze(t, s)

		whole := exported(t, proposed)
		differences := a.differences(t, a.withExport(t, whole), report.Filter{})
		if len(differences) != 1 || differences[0].After != "invalid" {
			t.Fatalf("%s: a second analysis differs in %+v, want one invalid route", name, differences)
		}
		if got := a.propose(t, report.Filter{}, whole).Changes; len(got) != 1 || got[0].shift != differences[0].shift {
			t.Errorf("%s: the what-if has %+v, want %+v", name, got, differences)
		}
	}
}
