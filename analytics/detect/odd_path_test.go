package detect_test

import (
	"fmt"
	"math/rand/v2"
	"net/netip"
	"strings"
	"testing"

	"github.com/leakscope/leakscope/analytics/detect"
	"github.com/leakscope/leakscope/internal/engine"
	"github.com/leakscope/leakscope/rib"
	"github.com/leakscope/leakscope/verify"
)

// routeFrom returns an announcement by a peer that need not be on the path.
func (r *rig) routeFrom(peer rib.ASN, prefix, path string) *rib.Update {
	u := r.update(rib.Routes, peer)
	u.Announced, u.Attrs.Path = []rib.NLRI{{Prefix: netip.MustParsePrefix(prefix)}}, must(rib.ParsePath(path))
	return u
}

// oddPath returns a path that does not end in a hop of AS100.
func oddPath(random *rand.Rand) string {
	oddities := []string{
		"0", "23456", "65001", "65535", "4294967295", "64496", "300", "30 300 30", "60", "100 300",
		"{100}", "{300,301}", "{0}", "(65001 65002)", "(100)", "[65001,100]", strings.Repeat("777 778 ", 150) + "779",
	}
	parts := make([]string, random.IntN(5))
	for i := range parts {
		parts[i] = oddities[random.IntN(len(oddities))]
	}
	return strings.Join(parts, " ")
}

func TestNoOddPathHidesAViolation(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	for range 2000 {
		r, tag := watching(t, []string{block + ",100", block + "\nAS100"}[random.IntN(2)]), "unexpected_origin"
		if random.IntN(2) == 0 {
			r, tag = plainRig(t), "rov_invalid"
			r.publish(roas(roa(block, 24, 100)))
		}
		if random.IntN(2) == 0 {
			r.withBaseline()
		}
		prefix, path := []string{block, part}[random.IntN(2)], oddPath(random)
		if random.IntN(3) == 0 {
			r.session = rib.Session{Router: true, LocalAS: 64500}
			path = "60 " + path // A router takes a path that names no AS for its own.
		}
		r.apply(r.routeFrom(60, prefix, path))
		r.restart()
		all := r.incidents()
		found := false
		for _, in := range all {
			found = found || in.Kind == detect.Hijack && hasTag(in, tag) && in.SuspectAS != 0 && in.SuspectAS != 100
		}
		if !found {
			t.Fatalf("%s via %.80q, router %t: want %s, got %s", prefix, path, r.session.Router, tag, summarize(all...))
		}
	}
}

func TestWhomAnOddPathBlames(t *testing.T) {
	for path, suspect := range map[string]rib.ASN{
		"": 60, "{100}": 60, "(65001)": 60, "0": 60, "60 3 1 10 100 (65001)": 60,
		"60 3 30 300 0": 300, "60 3 30 300 {100}": 300, "60 3 30 300 23456": 23456,
	} {
		t.Run(path, func(t *testing.T) {
			r := plainRig(t).withBaseline()
			r.publish(roas(roa(block, 24, 100)))
			r.apply(r.routeFrom(60, part, path))
			r.wantOne(detect.Subprefix, suspect, "rov_invalid")
		})
	}
}

func TestTheAggregatorIsBlamedIfROVTookItForTheOrigin(t *testing.T) {
	r := plainRig(t)
	r.config.Verify.ROVOrigin = verify.FromAggregator
	r.engine = engine.New(r.source, r.config, engine.Discard{})
	r.withBaseline().publish(roas(roa(block, 24, 100)))
	u := r.route(part, toVictim[0])
	u.Attrs.AggregatorAS = 300
	u.Attrs.Present |= rib.HasAggregator
	r.apply(u)
	r.wantOne(detect.Subprefix, 300, "rov_invalid")
}

func TestNoOddNeighbourHidesAForgedOrigin(t *testing.T) {
	for path, suspect := range map[string]rib.ASN{"60 300 0 100": 300, "60 300 23456 100": 23456, "60 300 100 0": 300, "60 300 100 {1}": 300} {
		r := plainRig(t).withBaseline()
		r.publish(roas(roa(block, 16, 100)))
		r.announce(part, path)
		r.wantOne(detect.ForgedOriginSubprefix, suspect, "rov_invalid")
	}
	for _, role := range []rib.Role{rib.Provider, rib.RouteServer} {
		r := watching(t, block+",100,10")
		r.session = rib.Session{Router: true, LocalAS: 64500, Role: role}
		r.apply(r.routeFrom(300, block, "100"))
		if role == rib.RouteServer {
			r.wantNone()
		} else {
			r.wantOne(detect.ForgedOrigin, 300, "unexpected_upstream")
		}
	}
}

func TestTheHoldersOwnOddPathsAreNoHijack(t *testing.T) {
	r := watching(t, block+",100,10").withBaseline()
	r.publish(roas(roa(block, 24, 100)))
	r.announce(part, "40 1 10 100 {101,102}", "40 1 10 100 0", "40 1 10 100 3 100")
	r.apply(r.routeFrom(100, part, ""))
	r.wantNone()
}

func TestPrivateCustomerOfTheMonitoredNetwork(t *testing.T) {
	for _, c := range []struct {
		list, path   string
		peer, holder rib.ASN
		view         rib.View
		ownCustomer  bool
	}{
		{"", "65001", 65001, 100, rib.PrePolicy, true},
		{"", "65001 65002", 100, 100, rib.LocRIB, true},
		{"", "100 65001", 10, 100, rib.OutPostPolicy, true},
		{block + ",100", "65001", 65001, 100, rib.PrePolicy, true},
		{block + "\nAS100", "65001", 65001, 100, rib.PrePolicy, true},
		{"", "65001", 65001, 200, rib.PrePolicy, false},
		{"", "30 65001", 30, 100, rib.PrePolicy, false},
		{"", "65001", 30, 100, rib.PrePolicy, false},
	} {
		t.Run(fmt.Sprint(c), func(t *testing.T) {
			r := watching(t, c.list)
			r.session = rib.Session{Router: true, LocalAS: 100}
			r.publish(roas(roa(block, 16, c.holder)))
			r.view = c.view
			r.apply(r.routeFrom(c.peer, part, c.path))
			origin, _ := must(rib.ParsePath(c.path)).Origin()
			in := r.wantOne(detect.Subprefix, origin, "rov_invalid")
			equal(t, "private_customer", hasTag(in, "private_customer"), c.ownCustomer)
			if c.ownCustomer {
				equal(t, "severity", in.Severity, detect.Low)
			}
		})
	}
}
