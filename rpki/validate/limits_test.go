package validate_test

import (
	"fmt"
	"testing"

	"github.com/leakscope/leakscope/internal/dev/synth/rpkigen"
	"github.com/leakscope/leakscope/rpki/validate"
)

func TestChainDepth(t *testing.T) {
	l := offlineLab(t)
	l.cfg.MaxDepth = 2
	ca := l.Root
	for i := range uint32(3) {
		ca = ca.Child(fmt.Sprint("level", i+1), "192.0.2.0/24")
		ca.ROA("a", 64496+i, "192.0.2.0/24")
	}
	l.expect(first, second).reports("level3.cer: rejected: the chain is more than 2 CAs deep").problems(1)
}

func TestLoopsAndRepeatedCertificatesEnd(t *testing.T) {
	l := offlineLab(t)
	top := l.Root.Child("top", "192.0.2.0/24")
	ca := top
	for i := range 30 { // 2^30 paths lead to the last CA
		child := ca.Child(fmt.Sprint("level", i), "192.0.2.0/24")
		ca.Recertify("twin", child, "192.0.2.0/24")
		ca = child
	}
	ca.ROA("a", 64496, "192.0.2.0/24")
	ca.Recertify("loop", top, "192.0.2.0/24")
	l.expect(first).reports("loop.cer: rejected: it certifies the key of a CA above it").problems(1)
}

func TestCertifyingAnothersKeyDoesNotHideItsObjects(t *testing.T) {
	l := offlineLab(t)
	victim := l.Root.Child("a", "192.0.2.0/24").Child("b", "192.0.2.0/24").Child("victim", "192.0.2.0/24")
	victim.ROA("a", 64496, "192.0.2.0/24")
	l.Root.Child("rival", "10.0.0.0/8").Recertify("copy", victim, "10.0.0.0/8")
	l.expect(first)
}

func TestAnOversizedSubtreeDoesNotAffectOthers(t *testing.T) {
	l := offlineLab(t)
	l.Root.Child("modest", "192.0.2.0/24").ROA("a", 64496, "192.0.2.0/24")
	crowded := l.Root.Child("crowded", "10.0.0.0/8")
	for i := range 120 {
		crowded.Put(fmt.Sprint(i, ".roa"), []byte{0})
	}
	verbose, prefixes := l.Root.Child("verbose", "10.0.0.0/8"), ""
	for i := range 120 {
		prefixes += fmt.Sprintf(" 10.%d.0.0/24", i)
	}
	verbose.ROA("wide", 64497, prefixes)
	l.cfg.MaxObjects = 200
	l.expect(first).reports("crowded.mft: rejected: more than 100 objects", "verbose.mft: rejected: more than 100 objects").problems(2)
	l.cfg.MaxFiles = 100
	l.expectError("more than 100 files (max_files)")
}

func TestFragmentedResourcesCountTowardsTheLimit(t *testing.T) {
	l := offlineLab(t)
	l.cfg.MaxObjects = 2000
	l.Root.ROA("a", 64496, "192.0.2.0/24")
	fragments := ""
	for i := range 800 {
		fragments += fmt.Sprintf(" 2001:db8:%x::/48", 2*i)
	}
	ca := l.Root.Child("fragmented", fragments)
	for i := range 10 {
		ca.ROA(fmt.Sprint(i), 64497, "2001:db8::/48", rpkigen.Holding("2001:db8::/32"))
	}
	l.expect(first).reports("fragmented.mft: rejected: more than 1000 objects").problems(1)
}

func TestAnOversizedObjectFailsOnlyItsPublicationPoint(t *testing.T) {
	for _, source := range []string{"tree", "snapshot", "RRDP"} {
		t.Run(source, func(t *testing.T) {
			l := onlineLab(t)
			l.cfg.Offline = map[string][]string{"tree": {l.site.Tree()}, "snapshot": {l.site.WebDir()}}[source]
			l.cfg.MaxObjectSize = 8 << 10
			l.Root.ROA("a", 64496, "192.0.2.0/24")
			ca := l.Root.Child("ca", "192.0.2.0/24")
			ca.ROA("a", 64497, "192.0.2.0/24")
			ca.Put("huge.roa", make([]byte, 300<<10))
			l.expect(first).reports("ca.mft: rejected: huge.roa: the file is larger than 8 KiB").problems(1)
			ca.Withdraw("huge.roa")
			l.expect(first, second).problems(0)
		})
	}
}

func TestManifestNamesCannotLeaveTheirDirectory(t *testing.T) {
	l := offlineLab(t)
	l.Root.ROA("a", 64496, "192.0.2.0/24")
	l.Root.Child("ca", "192.0.2.0/24").ROA("../outside", 64497, "192.0.2.0/24")
	l.expect(first).reports(`ca.mft: rejected: file name "../outside.roa" is not allowed`)
}

func BenchmarkValidate(b *testing.B) {
	site := &rpkigen.Site{Rsync: "rsync://rpki.example.net/repo/", Dir: b.TempDir()}
	h := rpkigen.NewCurrent("test", site)
	rpkigen.AddBulk(h, 200, 7)
	if err := h.Publish(); err != nil {
		b.Fatal(err)
	}
	cfg := validate.DefaultConfig()
	cfg.Offline = []string{site.Tree()}
	for b.Loop() {
		if result, err := validate.Run(b.Context(), []string{h.TAL}, cfg); err != nil || len(result.Payloads.VRPs) != 2800 {
			b.Fatal(err)
		}
	}
	b.ReportMetric(float64(b.N*site.Len())/b.Elapsed().Seconds(), "objects/s")
}
