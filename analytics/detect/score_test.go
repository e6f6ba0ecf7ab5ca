package detect_test

import (
	"cmp"
	"fmt"
	"testing"
	"time"

	"github.com/leakscope/leakscope/analytics/detect"
	"github.com/leakscope/leakscope/rib"
)

// throughPeers returns a path for each of n peers.
func throughPeers(n int, rest string) []string {
	paths := make([]string, n)
	for i := range paths {
		paths[i] = fmt.Sprint(5000+i, " ", rest)
	}
	return paths
}

func TestExactHijackIsWeighedByHowPeersDivide(t *testing.T) {
	for _, c := range []struct {
		name                 string
		peers, had, switched int
		severity             detect.Severity
		tags                 []string
	}{
		{"both origins keep peers", 40, 40, 25, detect.High, []string{"takeover"}},
		{"both keep some of a few", 8, 8, 7, detect.High, []string{"takeover"}},
		{"few peers switch", 40, 40, 12, detect.Medium, []string{"-takeover"}},
		{"the victim was hardly seen", 40, 7, 36, detect.Medium, []string{"-takeover"}},
		{"one route is stuck", 40, 40, 39, detect.Low, []string{"-takeover", "victim_absent"}},
		{"all of a few switch", 8, 8, 8, detect.Medium, []string{"-takeover", "-victim_absent"}},
		{"all of many switch", 40, 40, 40, detect.Low, []string{"-takeover", "victim_absent", "-victim_active"}},
	} {
		t.Run(c.name, func(t *testing.T) {
			r := plainRig(t)
			r.dump(block, throughPeers(c.peers, "1 10 100")[c.peers-c.had:]...)
			r.wait(10 * time.Minute)
			r.announce(block, throughPeers(c.switched, "3 30 300")...)
			r.restart()
			r.wait(15 * time.Minute)
			if in := r.wantOne(detect.Origin, 300, c.tags...); in.Severity != c.severity {
				t.Error(summarize(in))
			}
		})
	}
}

func TestNoTakeoverFromARecentOrigin(t *testing.T) {
	r := plainRig(t)
	r.announce(block, throughPeers(8, "1 10 100")...)
	r.wait(10 * time.Minute)
	r.announce(block, throughPeers(6, "3 30 300")...)
	r.wait(15 * time.Minute)
	r.wantOne(detect.Origin, 300, "-takeover")
}

func TestOnlyAWithdrawalCountsAsReverted(t *testing.T) {
	for name, end := range map[string]func(r *rig){
		"a ROA clears it": func(r *rig) { r.publish(roas(roa(part, 24, 300))) },
		"the sessions are lost": func(r *rig) {
			for _, peer := range []rib.ASN{40, 50, 60} {
				r.apply(r.update(rib.PeerDown, peer))
			}
		},
	} {
		t.Run(name, func(t *testing.T) {
			r := plainRig(t).withBaseline()
			r.announce(part, toSuspect...)
			r.wait(time.Hour)
			end(r)
			in := r.wantOne(detect.Subprefix, 300, "-reverted")
			equal(t, "last seen", *cmp.Or(in.End, in.UnseenSince), r.now)
		})
	}
}

func TestGapInTheDataMakesNothingBrief(t *testing.T) {
	r := plainRig(t).withBaseline()
	r.announce(part, toSuspect...)
	r.pass(time.Hour)
	before := r.wantOne(detect.Subprefix, 300)
	r.wait(10 * 24 * time.Hour)
	equal(t, "score", r.wantOne(detect.Subprefix, 300, "-brief", "-long_standing").Score, before.Score)
}

func TestEvidenceOfTwoClassesDoesNotAddUp(t *testing.T) {
	for _, c := range []struct{ prefixes, tags []string }{
		{[]string{part, "40.1.0.0/16", "40.2.0.0/16"}, []string{"dark_space", "-more_specific", "-victim_active", "-unrelated"}},
		{[]string{part, "10.0.2.0/24", "40.1.0.0/16"}, []string{"more_specific", "-unannounced", "-dark_space"}},
	} {
		r := plainRig(t)
		for i := range 1000 {
			r.dump(nth(i), toVictim[0])
		}
		r.withBaseline()
		for _, prefix := range c.prefixes {
			r.announce(prefix, toSuspect...)
		}
		r.wantOne(detect.Subprefix, 300, c.tags...) // A squat would have no victim.
	}
}

func TestOneOldInvalidPrefixDoesNotConfirmAForgery(t *testing.T) {
	r := newRig(t, "rrc", detect.Config{}, detect.Context{Graph: graph, RPKI: roas(roa(block, 24, 100))})
	for _, prefix := range []string{part, "10.0.2.0/24", "10.0.3.0/25"} {
		r.announce(prefix, "60 3 30 300 100")
	}
	r.wantOne(detect.ForgedOriginSubprefix, 300, "rov_invalid", "maybe_old", "-loose_roa")
}
