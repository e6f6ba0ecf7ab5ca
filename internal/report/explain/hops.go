package explain

import (
	"fmt"
	"slices"

	"github.com/leakscope/leakscope/rib"
	"github.com/leakscope/leakscope/verify"
)

// Hop is one step of the route, in the direction that it travelled.
type Hop struct {
	From rib.ASN `json:"from"`
	To   rib.ASN `json:"to"`
	// Up is what From's ASPA says of To, and Down what To's says of From.
	Up   verify.Authorization `json:"up"`
	Down verify.Authorization `json:"down"`
	// Relationship is what To is to From by AS relationships.
	Relationship rib.Role `json:"relationship"`
	// Direction is up, down, mutual, across or unknown, by the ASPAs; where they
	// leave two of those open, it is "not up" or "not down".
	Direction string `json:"direction"`
	// AtFault is true for the hops that make the path invalid or a valley.
	AtFault bool   `json:"at_fault"`
	Text    string `json:"text"`
}

// hops leaves out the steps into and out of an AS_SET, whose ends are not known.
func (s *validation) hops() []Hop {
	hops := []Hop{}
	for t, asns := range s.Attrs.Path.Segments() {
		for i := 1; i < len(asns) && t == rib.Sequence; i++ {
			if asns[i] != asns[i-1] {
				hops = append(hops, s.hop(asns[i], asns[i-1]))
			}
		}
	}
	slices.Reverse(hops)
	return hops
}

func (s *validation) authorized(customer, provider rib.ASN) verify.Authorization {
	return s.judge.Authorized(customer, provider, s.Prefix.Addr().Is6())
}

func (s *validation) hop(from, to rib.ASN) Hop {
	v := s.verdict
	h := Hop{From: from, To: to, Up: s.authorized(from, to), Down: s.authorized(to, from), Relationship: s.Graph.Rel(from, to)}
	failsASPA := v.Up == verify.Hop{Customer: from, NotProvider: to} || v.Down == verify.Hop{Customer: to, NotProvider: from}
	intoLeaker := from == v.FromAS && to == v.LeakerAS
	outOfLeaker := from == v.LeakerAS && to == v.ToAS
	h.AtFault = failsASPA || v.Valley && (intoLeaker || outOfLeaker)
	h.Direction, h.Text = h.byASPAs()
	if !s.RPKI.HasASPAs() {
		h.Text = "no ASPA data"
	}
	if h.Relationship != rib.UnknownRole {
		h.Text += fmt.Sprintf("; by AS relationships, AS%d is a %s of AS%d", to, h.Relationship, from)
	} else if v.Valley && (intoLeaker || outOfLeaker) {
		h.Text += "; the AS relationships lack this link, so its part in the valley is a guess"
	}
	return h
}

func (h Hop) byASPAs() (direction, text string) {
	switch {
	case h.Up == verify.Authorized && h.Down == verify.Authorized:
		return "mutual", "each lists the other as a provider"
	case h.Up == verify.Authorized:
		return "up", fmt.Sprintf("AS%d lists AS%d as a provider", h.From, h.To)
	case h.Down == verify.Authorized:
		return "down", fmt.Sprintf("AS%d lists AS%d as a provider", h.To, h.From)
	case h.Up == verify.Unauthorized && h.Down == verify.Unauthorized:
		return "across", "neither lists the other as a provider"
	case h.Up == verify.Unauthorized:
		return "not up", fmt.Sprintf("AS%d does not list AS%d, which has no ASPA", h.From, h.To)
	case h.Down == verify.Unauthorized:
		return "not down", fmt.Sprintf("AS%d does not list AS%d, which has no ASPA", h.To, h.From)
	default:
		return "unknown", "neither has an ASPA"
	}
}
