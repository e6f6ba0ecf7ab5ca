package model

import (
	"math/rand/v2"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/leakscope/leakscope/analytics/detect/internal/fact"
)

func TestRulesAreWellFormed(t *testing.T) {
	if len(DefaultWeights()) != len(rules) {
		t.Error("two rules have one tag")
	}
	f := Features{SeenBeforeBy: "rrc", GuessedLink: true}
	placeholder := regexp.MustCompile(`\{(\w*)\}`)
	for i, r := range rules {
		for _, match := range placeholder.FindAllStringSubmatch(r.text, -1) {
			_, isFact := fact.Named(r.tag)
			if name := match[1]; (!isFact || name != "as" && name != "share") && f.fill(name) == "" {
				t.Errorf("%s: nothing fills in {%s}", r.tag, name)
			}
		}
		var visit func(j, depth int)
		visit = func(j, depth int) {
			if j == i && depth > 0 || depth > len(rules) {
				t.Fatalf("%s overrides itself, by way of others", r.tag)
			}
			for _, k := range overriders[j] {
				visit(k, depth+1)
			}
		}
		visit(i, 0)
	}
}

// Whatever else history says of a hijack, a slip keeps it below medium.
func TestSlipIsAlwaysLow(t *testing.T) {
	const medium = 7
	history := []fact.Fact{
		fact.OriginConflict, fact.MoreSpecific, fact.NewNeighbor, fact.Unrelated, fact.VictimActive,
		fact.NewPrefix, fact.Displaced, fact.VictimResponse, fact.Takeover,
	}
	random := rand.New(rand.NewPCG(1, 2))
	for range 2000 {
		size, networks := 1+random.IntN(20_000), random.IntN(60)
		f := Features{
			Class:       []string{"origin", "subprefix", "forged_origin", "forged_origin_subprefix"}[random.IntN(4)],
			PrefixCount: size, Prefixes: uint64(size), BurstPrefixes: size, Victims: 1, BurstVictims: 1, OriginTypo: true,
			Networks: networks, FeedingNetworks: 60, Routes: 10, WithdrawnAfter: time.Hour,
		}
		for _, what := range history {
			f.Facts[what].Prefixes = uint64(size * min(random.IntN(4), 1))
		}
		evidence, score := Weigh(&f, nil)
		if score >= medium {
			t.Fatalf("it scores %d: %v", score, evidence)
		}
	}
}

func TestRuleWithNoWeightIsHiddenAndStillOverrides(t *testing.T) {
	f := Features{Class: "origin", BurstPrefixes: 100}
	evidence, _ := Weigh(&f, map[string]int{"large_burst": 0})
	if slices.ContainsFunc(evidence, func(e Evidence) bool { return strings.HasSuffix(e.Tag, "burst") }) {
		t.Error(evidence)
	}
}
