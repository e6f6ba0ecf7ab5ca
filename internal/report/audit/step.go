package audit

import (
	"fmt"
	"net/netip"
	"slices"
	"strings"

	"github.com/leakscope/leakscope/internal/report/whatif"
	"github.com/leakscope/leakscope/internal/text/human"
	"github.com/leakscope/leakscope/rib"
	"github.com/leakscope/leakscope/rpki"
	"github.com/leakscope/leakscope/verify"
)

// Action is what a [Step] does.
type Action string

// The actions.
const (
	// Publish adds a ROA for a route that has none.
	Publish Action = "publish"
	// Tighten replaces a loose ROA by exact ones.
	Tighten Action = "tighten"
)

// Step is one piece of advice on ROAs.
type Step struct {
	Action Action `json:"action"`
	// Prefix and AS are those of the route to sign, or with MaxLength of the ROA to replace.
	Prefix    netip.Prefix `json:"prefix"`
	MaxLength int          `json:"max_length"`
	AS        rib.ASN      `json:"as"`
	// Add are the prefixes that get a ROA without maxLength.
	Add []netip.Prefix `json:"add"`
	// First says what must come before the step. It is "" if the step is safe now.
	First string `json:"first,omitempty"`
	// Harms are the routes that the step would make invalid today.
	Harms []whatif.Change `json:"would_be_invalid,omitempty"`
	// Remark is something to know about a step that is safe.
	Remark string `json:"remark,omitempty"`
}

// Safe reports whether the step can be taken now.
func (s *Step) Safe() bool { return s.First == "" }

func (s *Step) vrp() rpki.VRP {
	return rpki.VRP{Prefix: s.Prefix, MaxLength: uint8(s.MaxLength), AS: s.AS}
}

// causes reports whether the step, whose prefix covers that of a change, has a part in it. A new
// ROA makes the unsigned routes below it invalid, and a tighter one the routes that it no longer allows.
func (s *Step) causes(c *whatif.Change) bool {
	if s.Action == Publish {
		return c.Before == verify.NotFound.String()
	}
	return s.vrp().Matches(c.Prefix, c.Origin)
}

// explainHarms says what must be done about the routes that the step would make invalid.
func (s *Step) explainHarms() string {
	var others []rib.ASN
	var own, inSets int
	for _, c := range s.Harms {
		switch c.Origin {
		case s.AS:
			own++
		case 0:
			inSets++
		default:
			others = append(others, c.Origin)
		}
	}
	var sentences []string
	if len(others) > 0 {
		sentences = append(sentences, fmt.Sprintf("ROAs must come first for %s in it from %s.", human.Count(len(others), "prefix"), NameASes(others)))
	}
	if own > 0 {
		sentences = append(sentences, fmt.Sprintf("It would make %s of your own invalid, for which no ROA is advised now, such as a blackhole route: "+
			"first withdraw each, sign it, or make sure that your providers take it although it is invalid.", human.Count(own, "prefix")))
	}
	if inSets > 0 {
		sentences = append(sentences, fmt.Sprintf("No ROA can allow a path that ends in an AS_SET: %s in it must first be announced without one.", human.Count(inSets, "prefix")))
	}
	return strings.Join(sentences, " ")
}

// NameASes names the first few.
func NameASes(ases []rib.ASN) string {
	const named = 5
	ases = slices.Compact(slices.Sorted(slices.Values(ases)))
	var names []string
	for _, as := range ases[:min(len(ases), named)] {
		names = append(names, fmt.Sprint("AS", as))
	}
	if len(ases) > named {
		names = append(names, human.Number(len(ases)-named)+" more")
	}
	if last := len(names) - 1; last > 0 {
		return strings.Join(names[:last], ", ") + " and " + names[last]
	}
	return strings.Join(names, "")
}
