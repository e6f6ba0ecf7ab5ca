package detect_test

import (
	"fmt"
	"net/netip"
	"slices"
	"testing"
	"time"

	"github.com/leakscope/leakscope/analytics/detect"
	"github.com/leakscope/leakscope/rib"
)

func bySuspect(incidents []detect.Incident, as rib.ASN) detect.Incident {
	return incidents[slices.IndexFunc(incidents, func(in detect.Incident) bool { return in.SuspectAS == as })]
}

func TestHijackSeenOnlyThroughALeakFollowsIt(t *testing.T) {
	r := plainRig(t).withTable()
	r.reroute("60 3 30 200 20", 400)
	r.announce("20.0.1.0/25", "60 3 30 200 20 777")
	r.announce("20.0.2.0/25", "60 3 30 200 20 888", "50 2 20 888", "40 1 2 20 888")
	r.announce("20.0.3.0/25", "60 3 30 301 200 20 999", "40 1 3 30 301 200 20 999")
	all := r.incidents()
	equal(t, "a forger that writes the leaker in", hasTag(bySuspect(all, 301), "through_leak"), false)
	leak, hidden, open := bySuspect(all, 200), bySuspect(all, 777), bySuspect(all, 888)
	equal(t, "the leak's lead", leak.LeadID, leak.ID)
	equal(t, "seen only through it", fmt.Sprint(hidden.LeadID, hidden.Severity, hasTag(hidden, "through_leak")), fmt.Sprint(leak.ID, detect.Low, true))
	equal(t, "seen elsewhere too", hasTag(open, "through_leak"), false)
	equal(t, "its lead", open.LeadID, open.ID)
}

func TestValleyOnAHijackedRouteFollowsTheHijack(t *testing.T) {
	r := plainRig(t).withBaseline()
	r.announce(part, "60 3 30 300", "40 1 3 30 300", "50 2 20 200 30 300")
	all := r.incidents()
	equal(t, "lead", bySuspect(all, 200).LeadID, bySuspect(all, 300).ID)
	r.wantTags(bySuspect(all, 200), "hijacked_route")
}

func TestOneEventFromSeveralSidesHasOneLead(t *testing.T) {
	r := plainRig(t).withBaseline()
	r.announce("10.0.1.0/24", toSuspect...)
	r.wait(time.Minute)
	r.announce("10.0.2.0/24", "60 3 30 301")
	r.wait(30 * time.Minute)
	r.announce("10.0.3.0/24", "50 2 20 200")
	all := r.incidents()
	equal(t, "the same victim in the same minute", bySuspect(all, 301).LeadID, bySuspect(all, 300).ID)
	equal(t, "half an hour later", bySuspect(all, 200).LeadID, bySuspect(all, 200).ID)
}

func mergeWith(r *rig, b detect.Background) detect.Incident {
	return detect.NewMerger(detect.Config{}).With(b).Merge(r.observations())[0]
}

func TestRouteObjectLowersByItsAgeAndIsNoProof(t *testing.T) {
	registered := func(since time.Time) detect.Background {
		return detect.Background{RouteObject: func(_ netip.Prefix, origin rib.ASN, _ time.Time) (time.Time, bool) { return since, origin == 300 }}
	}
	r := plainRig(t).withBaseline()
	r.announce(part, toSuspect...)
	plain := r.wantOne(detect.Subprefix, 300).Score
	equal(t, "with an undated object", mergeWith(r, registered(time.Time{})).Score, plain-4)
	equal(t, "with one of last month", mergeWith(r, registered(r.now.AddDate(0, -1, 0))).Score, plain-4)
	equal(t, "with one of yesterday", mergeWith(r, registered(r.now.AddDate(0, 0, -1))).Score, plain-1)
	r.publish(roas(roa(block, 16, 100)))
	equal(t, "if it is ROV-invalid", mergeWith(r, registered(time.Time{})).Score, r.wantOne(detect.Subprefix, 300, "rov_invalid").Score)
}

func TestCorrectedLinkLowersOnlyWhatItExplains(t *testing.T) {
	r := plainRig(t).withTable()
	r.reroute("60 3 30 200 20", 400)
	for links, want := range map[string]detect.Severity{"200|20|-1": detect.Low, "200|30|-1": detect.Low, "200|30|0": detect.High, "20|300|-1": detect.High} {
		equal(t, "severity with "+links, mergeWith(r, detect.Background{Override: linksOf(links)}).Severity, want)
	}
}

func TestSourceThatSawNothingCountsInVisibility(t *testing.T) {
	r := plainRig(t)
	r.dump(block, throughPeers(6, "1 10 100")...)
	r.wait(2 * time.Hour)
	r.announce(part, throughPeers(6, "3 30 300")...)
	r.wantOne(detect.Subprefix, 300, "wide_visibility")

	networks := func(first, n rib.ASN) (all []rib.ASN) {
		for as := range n {
			all = append(all, first+as)
		}
		return all
	}
	in := mergeWith(r, detect.Background{Coverage: []detect.Coverage{
		{Source: "rrc", From: epoch, To: r.now, IPv4: networks(5000, 6)},
		{Source: "blind", From: epoch, To: r.now, IPv4: networks(5004, 30)},
		{Source: "earlier", From: epoch, To: epoch.Add(time.Hour), IPv4: networks(6000, 30)},
		{Source: "only IPv6", From: epoch, To: r.now, IPv6: networks(7000, 30)},
	}})
	r.wantTags(in, "-wide_visibility", "local")
	equal(t, "views", in.BySource[0], detect.SourceView{Source: "blind", FeedingNetworks: 30})
	equal(t, "its own", fmt.Sprint(len(in.BySource), in.BySource[1].Networks, in.BySource[1].Prefixes), "2 6 1")
}
