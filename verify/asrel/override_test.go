package asrel

import (
	"slices"
	"strings"
	"testing"

	"github.com/leakscope/leakscope/rib"
)

func TestAnOverrideWinsAndKeepsTheRest(t *testing.T) {
	base, errBase := ReadGraph(strings.NewReader("# clique: 1 2\n# IXP ASes: 9\n1|2|0\n1|3|-1\n4|3|-1\n"), "20260301.txt")
	override, err := readOverride(strings.NewReader("as1|as2|rel\n1|2|-1 # bought in May\nAS3 AS5 0\n5|3|0\n"), "20200101.txt")
	if err != nil || errBase != nil {
		t.Fatal(err, errBase)
	}
	g := base.Corrected(override)
	if g.Rel(2, 1) != rib.Provider || g.Rel(3, 4) != rib.Provider || g.Rel(3, 5) != rib.LateralPeer || g.Len() != 4 {
		t.Errorf("the links are %v", g.appendLinks(nil))
	}
	if !slices.Equal(g.TransitFree(), []rib.ASN{1}) || !g.IsRouteServer(9) || !g.Time().Equal(base.Time()) {
		t.Errorf("transit-free are %v, and the date is %s", g.TransitFree(), g.Time())
	}
	if base.Corrected(nil) != base {
		t.Error("no override gives another graph")
	}

	// A few links do not show who is transit-free, and the stored copy must agree.
	data, _ := (*Graph)(nil).Corrected(override).MarshalBinary()
	alone, err := UnmarshalGraph(data)
	if err != nil || alone.Len() != 2 || alone.TransitFree() != nil {
		t.Errorf("alone it has %v, and transit-free %v (%v)", alone, alone.TransitFree(), err)
	}
}

func TestAMistypedOverrideIsRefused(t *testing.T) {
	for text, want := range map[string]string{
		"AS64500|AS64496|provider\n1|2|0": "line 1: the relationship is",
		"64500 64496\n1|2|0":              "line 1:",
		"n/a|64496|-1\n1|2|0":             "line 1:",
		"my links":                        "line 1:",
		"1|1|0":                           "line 1: links AS1 to itself",
		"1|2|-1\n\n2|1|-1":                "line 3: an earlier line",
	} {
		if _, err := readOverride(strings.NewReader(text), "f"); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%q gives %v, want %q", text, err, want)
		}
	}
}

func FuzzReadOverride(f *testing.F) {
	f.Add("title\n1|2|-1 # why\n2|3|0\n")
	f.Fuzz(func(t *testing.T, text string) {
		g, _ := readOverride(strings.NewReader(text), "f")
		if twice := g.Corrected(g); twice.Len() != g.Len() {
			t.Errorf("%v, corrected by itself, has %v", g, twice)
		}
	})
}
