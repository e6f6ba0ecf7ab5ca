package detect_test

import (
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/leakscope/leakscope/analytics/detect"
	"github.com/leakscope/leakscope/rib"
	"github.com/leakscope/leakscope/verify/asrel"
)

func linksOf(text string) *asrel.Graph {
	return must(asrel.ReadGraph(strings.NewReader(text), "links"))
}

func TestForgedPathIsBlamedOnTheForger(t *testing.T) {
	for _, c := range []struct {
		why, path string
		class     detect.Class
		suspect   rib.ASN
		others    string
	}{
		{"a made-up origin", "60 3 30 300 777", detect.Subprefix, 300, "[777]"},
		{"a made-up path to one", "60 3 30 300 777 778 779", detect.Subprefix, 300, "[]"},
		{"a made-up neighbour of the right origin", "60 3 30 300 777 100", detect.ForgedOriginSubprefix, 300, "[]"},
		{"a copy of the real link", "60 3 30 300 777 10 100", detect.ForgedOriginSubprefix, 300, "[]"},
		{"a private origin", "60 3 30 65001", detect.Subprefix, 30, "[]"},
		{"an origin behind its listed provider", "60 3 30 300", detect.Subprefix, 300, "[]"},
	} {
		t.Run(c.why, func(t *testing.T) {
			r := plainRig(t).withBaseline()
			r.announce(part, c.path, "40 1"+strings.TrimPrefix(c.path, "60"))
			in := r.wantOne(c.class, c.suspect)
			equal(t, "others, peers and prefixes", fmt.Sprint(in.OtherSuspects, in.Peers, in.PrefixCount), c.others+" 2 1")
		})
	}
}

func TestForgerThatChangesOriginsIsOneIncident(t *testing.T) {
	r := plainRig(t).withBaseline()
	for _, tail := range []string{"777", "888", "10 100"} {
		r.announce(part, "60 3 30 300 "+tail)
		r.wait(20 * time.Minute)
	}
	in := r.wantOne(detect.Subprefix, 300, "forged_path")
	equal(t, "prefixes and state", fmt.Sprint(in.PrefixCount, " ", stateOf(in)), "1 going on")
}

func TestGuessedLinkNamesBothSuspects(t *testing.T) {
	// AS100 has the route from its provider, and nothing links it to AS30.
	const path = "60 3 30 100 10 1 40"
	r := plainRig(t).withBaseline()
	r.announce(nth(0), path)
	in := r.wantOne(detect.ProviderToProvider, 100)
	equal(t, "doubts", fmt.Sprint(in.OtherSuspects, in.GuessedLinks), "[30] [[100 30]]")
	equal(t, "score if the link only moves the blame", mergeWith(r, detect.Background{Override: linksOf("100|30|-1")}).Score, in.Score)
	equal(t, "the evidence says so", strings.Contains(fmt.Sprint(in.Evidence), "guess"), true)

	r = newRig(t, "rrc", detect.Config{}, detect.Context{Graph: graph.Corrected(linksOf("100|30|-1"))}).withBaseline()
	r.announce(nth(0), path)
	in = r.wantOne(detect.ProviderToProvider, 30)
	equal(t, "doubts once it is corrected", fmt.Sprint(in.OtherSuspects, in.GuessedLinks), "[] []")
}

func TestOwnerWhoTakesAPrefixBackIsNoSuspect(t *testing.T) {
	for name, before := range map[string]func(r *rig){
		"after a slip in prepending": func(r *rig) { r.announce(part, "40 1 10 100 7", "50 2 1 10 100 7") },
		"from within its own block": func(r *rig) {
			r.announce(part, toSuspect...)
			r.announce(block, toVictim...)
		},
		"from a network that had it in the table": func(r *rig) {
			r.dump(block, toVictim...)
			r.dump(part, toSuspect...)
		},
	} {
		t.Run(name, func(t *testing.T) {
			r := plainRig(t)
			before(r)
			r.wait(2 * time.Hour)
			r.announce(part, toVictim...)
			r.wantNone()
		})
	}
}

func TestBlockThatComesLaterGivesNoRightToAPrefix(t *testing.T) {
	r := plainRig(t).withBaseline()
	r.announce("10.0.0.0/12", toSuspect...)
	r.wait(2 * time.Hour)
	r.announce(block, toSuspect...)
	r.wantOne(detect.Origin, 300, "origin_conflict")
}
