package model

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/leakscope/leakscope/analytics/detect/internal/aspath"
	"github.com/leakscope/leakscope/analytics/detect/internal/fact"
	"github.com/leakscope/leakscope/internal/text/human"
)

// rule is one reason to believe in an incident, or to doubt it.
type rule struct {
	// tag never changes, since users match on it and set its weight.
	tag    string
	weight int
	when   condition
	// unless has the tags that override this one, with spaces between them.
	unless string
	// text may have {suspect}, a name from [Features.fill], and {as} for the AS
	// that was recorded with the fact of the same name as the tag. {share} says so if only some prefixes have that fact.
	text string
}

// Evidence is a rule that counts for an incident.
type Evidence struct {
	Tag    string `json:"tag"`
	Weight int    `json:"weight"`
	Text   string `json:"text"`
}

// DefaultWeights returns the weight of each tag.
func DefaultWeights() map[string]int {
	weights := make(map[string]int, len(rules))
	for _, r := range rules {
		weights[r.tag] = r.weight
	}
	return weights
}

// overriders has, for each rule, the indexes of the rules that override it.
var overriders = func() [][]int {
	all := make([][]int, len(rules))
	for i, r := range rules {
		for tag := range strings.FieldsSeq(r.unless) {
			j := slices.IndexFunc(rules, func(other rule) bool { return other.tag == tag })
			if j < 0 {
				panic(fmt.Sprintf("model: %s is overridden by %s, which is no rule", r.tag, tag))
			}
			all[i] = append(all[i], j)
		}
	}
	return all
}()

// counts reports whether a rule's condition holds and no rule that counts overrides it.
func counts(i int, f *Features) bool {
	return rules[i].when(f) && !slices.ContainsFunc(overriders[i], func(j int) bool { return counts(j, f) })
}

// Weigh returns the evidence, the heaviest first, and its sum. weights replaces
// the defaults by tag. A rule whose weight is 0 is left out, and still overrides others.
func Weigh(f *Features, weights map[string]int) (evidence []Evidence, score int) {
	for i, r := range rules {
		weight, set := weights[r.tag]
		if !set {
			weight = r.weight
		}
		if weight != 0 && counts(i, f) {
			evidence = append(evidence, Evidence{r.tag, weight, r.sentence(f)})
			score += weight
		}
	}
	slices.SortStableFunc(evidence, func(a, b Evidence) int { return cmp.Compare(b.Weight, a.Weight) })
	return evidence, score
}

func (r *rule) sentence(f *Features) string {
	var text strings.Builder
	for rest := r.text; rest != ""; {
		before, after, found := strings.Cut(rest, "{")
		text.WriteString(before)
		name, tail, _ := strings.Cut(after, "}")
		switch {
		case name == "as":
			text.WriteString(aspath.Name(cmp.Or(r.share(f).AS, f.Suspect)))
		case name == "share" && r.share(f).Prefixes < f.Prefixes:
			text.WriteString(", for some of the prefixes")
		case found:
			text.WriteString(f.fill(name))
		}
		rest = tail
	}
	return text.String()
}

// share returns the fact of the same name as the tag.
func (r *rule) share(f *Features) Share {
	recorded, _ := fact.Named(r.tag)
	return f.Facts[recorded]
}

// fill returns the words for a name in a rule's text, or "" if there are none.
func (f *Features) fill(name string) string {
	switch name {
	case "suspect":
		return aspath.Name(f.Suspect)
	case "victim":
		return aspath.Name(f.Victim)
	case "cause":
		return aspath.Name(cmp.Or(f.ThroughLeakOf, f.OnHijackOf))
	case "source":
		return f.SeenBeforeBy
	case "guess":
		if f.GuessedLink {
			return "; a link next to it is not listed, so this is a guess"
		}
		return ""
	case "prefixes":
		return human.Number(f.PrefixCount)
	case "burst":
		return human.Number(f.BurstPrefixes)
	case "burst_victims":
		return human.Number(min(f.BurstVictims, f.Victims))
	case "victims":
		return human.Count(min(f.BurstVictims, f.Victims), "origin")
	case "carried_before":
		return human.Number(f.CarriedBefore)
	case "networks":
		return human.Number(f.Networks)
	case "peers":
		return human.Count(f.Peers, "peer")
	case "feeding":
		return human.Number(f.FeedingNetworks)
	case "reach":
		return human.Number(f.AllNetworks) + " of " + human.Number(max(f.AllNetworks, f.FeedingNetworks))
	case "returns":
		return human.Number(f.Returns)
	}
	return ""
}
