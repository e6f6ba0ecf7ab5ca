package page

import (
	"strings"
	"testing"

	"github.com/leakscope/leakscope/analytics/detect"
	"github.com/leakscope/leakscope/rib"
)

func TestALeakNamesTheRouteServerThatItsPathsShow(t *testing.T) {
	across, direct := []rib.ASN{1, 2, 9, 3, 4}, []rib.ASN{1, 2, 3, 4}
	for want, paths := range map[string][][]rib.ASN{
		"from its provider AS3 by way of AS9 and passed them on to its provider AS1;": {across, {1, 2}},
		"from its provider AS3 among others and passed them on to its provider AS1;":  {direct, {1, 2, 5}},
		"from its provider AS3 and passed them on to its provider AS1;":               {across, direct},
	} {
		in := detect.Incident{Kind: detect.Leak, Class: detect.ProviderToProvider, SuspectAS: 2, FromAS: new(rib.ASN(3)), ToAS: new(rib.ASN(1))}
		for _, path := range paths {
			in.Examples = append(in.Examples, detect.Example{Path: path})
		}
		if got := (Builder{}).Describe(&in).String(); !strings.Contains(got, want) {
			t.Errorf("%v: got %q, want it to hold %q", paths, got, want)
		}
	}
}
