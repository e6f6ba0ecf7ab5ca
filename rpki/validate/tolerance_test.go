package validate_test

import (
	"fmt"
	"testing"

	"github.com/leakscope/leakscope/internal/dev/synth/rpkigen"
	"github.com/leakscope/leakscope/internal/dev/testenv"
)

func TestUnknownExtensionsAsRPKIClientTreatsThem(t *testing.T) {
	t.Parallel()
	l := onlineLab(t)
	l.Root.Child("harmless", "192.0.2.0/24", rpkigen.UnknownExtension(false)).ROA("a", 64496, "192.0.2.0/24")
	l.Root.Child("critical", "198.51.100.0/24", rpkigen.UnknownExtension(true)).ROA("b", 64497, "198.51.100.0/24")
	plain := l.Root.Child("plain", "203.0.113.0/24")
	plain.ROA("harmless", 64498, "203.0.113.0/24", rpkigen.UnknownExtension(false))
	plain.ROA("critical", 64499, "203.0.113.0/24", rpkigen.UnknownExtension(true))
	ours := l.expect("192.0.2.0/24-24 AS64496", "203.0.113.0/24-24 AS64498")
	ours.reports("harmless.cer: its unknown extension 1.3.6.1.4.1.32473.1 is ignored", "critical.cer: rejected: critical extension")
	l.cfg.Strict = true
	l.expect().reports("harmless.cer: rejected: extension", "harmless.roa: rejected: extension")

	peer := rpkigen.RPKIClient(testenv.Tool(t, "rpki-client"), sharedDir(t), l.TAL, l.server)
	check(t, peer.Reset())
	output, err := peer.Command(t.Context(), true).CombinedOutput()
	t.Logf("%s", output)
	check(t, err)
	theirs, err := rpkigen.ReadVRPs(peer.Output)
	check(t, err)
	ours.hasVRPs(theirs)
}

func TestAS0BesideOtherProvidersIsIgnored(t *testing.T) {
	l := offlineLab(t)
	l.Root.ASPA("mixed", 64496, []uint32{0, 64500, 64501})
	o := l.expect()
	o.reports("mixed.asa: AS0 is listed beside other providers, and is ignored").problems(1)
	if got := o.Payloads.ASPAs; len(got) != 1 || fmt.Sprint(got[0].Providers) != "[64500 64501]" {
		t.Errorf("ASPAs are %v", got)
	}
	l.cfg.Strict = true
	l.expect().reports("mixed.asa: rejected: AS0 is listed")
}
