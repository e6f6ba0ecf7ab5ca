package explain

import (
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/leakscope/leakscope/rib"
	"github.com/leakscope/leakscope/rpki"
	"github.com/leakscope/leakscope/verify"
)

const (
	byPolicy = "set by validation.policy in the configuration"
	// maxListed bounds the items that one sentence names.
	maxListed = 4
)

// senderRole is what the sender is to the receiver. An Adj-RIB-Out is validated as its receiver would.
func (s *validation) senderRole() rib.Role {
	if s.View.Outbound() && s.neighbor.RoleSource != verify.Assumed {
		return s.neighbor.Role.Reverse()
	}
	return s.neighbor.Role
}

func (s *validation) sender() string {
	switch role := s.senderRole(); {
	case s.neighbor.Internal:
		return "an internal peer"
	case role == rib.RouteServer:
		return "a route server"
	case role == rib.RouteServerClient:
		return "a route server's client"
	default:
		return "a " + role.String()
	}
}

func (s *validation) title() string {
	from := "from " + s.sender()
	if s.View.Outbound() {
		from = fmt.Sprintf("as AS%d gets it %s", s.NeighborAS, from)
	}
	if len(s.Attrs.Path.ASNs) == 0 {
		return fmt.Sprintf("%s with an empty path, %s", s.Prefix, from)
	}
	return fmt.Sprintf("%s via %s, %s", s.Prefix, s.Attrs.Path, from)
}

func (s *validation) basis() string {
	if s.RPKI == nil {
		return "no RPKI data"
	}
	date := "undated"
	if t := s.RPKI.Time(); !t.IsZero() {
		date = t.Format(time.RFC3339)
	}
	return fmt.Sprintf("RPKI snapshot %s (%s), ASPA procedure %s", s.RPKI.ID(), date, s.Config.ASPAProcedure)
}

func (s *validation) lacks(what string) string {
	if s.RPKI == nil {
		return "no RPKI data was given"
	}
	return "the RPKI data does not carry " + what
}

const unknownOrigin = "the origin of an empty path is the local AS, which is not known"

func (s *validation) rov() string {
	origin := s.path.ROVOrigin
	covering := slices.Collect(s.RPKI.Covering(s.Prefix))
	roas := func(keep func(rpki.VRP) bool) string {
		return "ROA " + list(slices.DeleteFunc(covering, func(v rpki.VRP) bool { return !keep(v) }), "%v")
	}
	all := func(rpki.VRP) bool { return true }
	switch v := s.verdict; {
	case v.ROVReason == verify.ByPolicy:
		return byPolicy
	case v.ROV == verify.Unchecked && s.RPKI.HasVRPs():
		return unknownOrigin
	case v.ROV == verify.Unchecked:
		return s.lacks("ROAs")
	case v.ROV == verify.NotFound:
		return "no ROA covers the prefix"
	case v.ROV == verify.Valid:
		return roas(func(v rpki.VRP) bool { return v.Matches(s.Prefix, origin) })
	case v.ROVReason == verify.TooLong:
		return fmt.Sprintf("a /%d is longer than the max length of %s", s.Prefix.Bits(), roas(func(v rpki.VRP) bool { return v.AS == origin }))
	case v.ROVReason == verify.AS0:
		return "the holder says that no AS may originate it: " + roas(all)
	case origin == 0:
		return "the path names no single origin, so it cannot match " + roas(all)
	default:
		return fmt.Sprintf("the origin AS%d is not authorised by %s", origin, roas(all))
	}
}

func (s *validation) aspa() string {
	switch s.verdict.ASPAReason {
	case verify.PathByPolicy:
		return byPolicy
	case verify.LocalRoute:
		return "the route has not left its own AS"
	case verify.EmptyPath:
		return "an external neighbour must put its AS in the path"
	case verify.WrongNeighbor:
		return fmt.Sprintf("the path does not begin with the neighbour, AS%d", s.NeighborAS)
	case verify.ASSet:
		return "the path holds an AS_SET, which hides the order of its ASes"
	case verify.NotProvider:
		return s.leak()
	case verify.NoAttestation:
		return "no hop shows a leak, but there is no ASPA of " + list(s.unattested(), "AS%d")
	}
	if s.verdict.ASPA == verify.PathUnchecked {
		return s.lacks("ASPAs")
	}
	if len(s.hops()) == 0 {
		return "the path has no hop to check"
	}
	return "the ASPAs show that no AS on the path leaked the route"
}

// leak describes the hops at fault.
func (s *validation) leak() string {
	up, down := s.verdict.Up, s.verdict.Down
	learned := fmt.Sprintf("AS%d learned it from %s", up.NotProvider, s.relationByASPA(up))
	switch {
	case down == verify.Hop{}:
		return fmt.Sprintf("%s, so it should not come from %s", learned, s.sender())
	case up.NotProvider == down.NotProvider:
		return fmt.Sprintf("%s and passed it to %s", learned, s.relationByASPA(down))
	default:
		return fmt.Sprintf("%s, and later AS%d passed it to %s", learned, down.NotProvider, s.relationByASPA(down))
	}
}

// relationByASPA names the sender or receiver at the far end of a hop at fault. It is
// a provider if the other AS's ASPA says so, and otherwise only known not to be a customer.
func (s *validation) relationByASPA(h verify.Hop) string {
	if s.authorized(h.NotProvider, h.Customer) == verify.Authorized {
		return fmt.Sprintf("its provider AS%d", h.Customer)
	}
	return fmt.Sprintf("AS%d (not its customer)", h.Customer)
}

// unattested lists, from the origin, the ASes whose missing ASPA leaves a hop unverified.
func (s *validation) unattested() []rib.ASN {
	var asns []rib.ASN
	descends := s.senderRole() == rib.Provider || s.senderRole() == rib.RouteServer && s.Config.ASPAProcedure == verify.Draft07
	for _, h := range s.hops() {
		if h.Up == verify.Unattested {
			asns = append(asns, h.From)
		}
		if h.Down == verify.Unattested && descends {
			asns = append(asns, h.To)
		}
	}
	return slices.Compact(asns)
}

func (s *validation) spl() string {
	origin := s.path.Origin
	prefixes, _ := s.RPKI.Prefixes(origin)
	switch v := s.verdict; {
	case v.SPLReason == verify.ByPolicy:
		return byPolicy
	case v.SPL == verify.Unchecked && s.RPKI.HasPrefixLists():
		return unknownOrigin
	case v.SPL == verify.Unchecked:
		return s.lacks("prefix lists")
	case v.SPLReason == verify.OriginInSet:
		return "the path holds an AS_SET"
	case origin == 0:
		return "the path names no origin"
	case v.SPL == verify.NotFound:
		return fmt.Sprintf("AS%d publishes no prefix list", origin)
	case v.SPL == verify.Valid:
		return fmt.Sprintf("AS%d lists the prefix", origin)
	case len(prefixes) == 0:
		return fmt.Sprintf("AS%d says that it originates nothing", origin)
	default:
		return fmt.Sprintf("AS%d lists only %s", origin, list(prefixes, "%v"))
	}
}

func (s *validation) otc() string {
	switch s.verdict.OTC {
	case verify.OTCUnchecked:
		return "the attribute is not checked inside an AS"
	case verify.OTCAbsent:
		return "the route has no Only to Customer attribute"
	case verify.OTCLeak:
		return fmt.Sprintf("AS%d marked it as only for customers, yet it comes from %s", s.Attrs.OTC, s.sender())
	default:
		return fmt.Sprintf("AS%d marked it as only for customers, and %s may send it", s.Attrs.OTC, s.sender())
	}
}

func (s *validation) valley() Check {
	v := s.verdict
	c := Check{Name: "valley"}
	switch {
	case s.Graph == nil:
		c.State, c.Text = "unchecked", "no AS relationships were given"
	case !v.Valley:
		c.State, c.Text = "none", "by AS relationships, no AS passed it from a provider or peer to another"
	default:
		c.State, c.Text = "leak", fmt.Sprintf("AS%d learned it from %s and passed it to %s", v.LeakerAS, s.relationToLeaker(v.FromAS), s.relationToLeaker(v.ToAS))
	}
	return c
}

// relationToLeaker says what an AS is to the leaker.
func (s *validation) relationToLeaker(as rib.ASN) string {
	if as == s.LocalAS {
		return "us"
	}
	if role := s.Graph.Rel(s.verdict.LeakerAS, as); role != rib.UnknownRole {
		return fmt.Sprintf("its %s AS%d", role, as)
	}
	return fmt.Sprintf("AS%[1]d (guessed not to be its customer; if it is, give --as-rel-override the line %[2]d|%[1]d|-1)", as, s.verdict.LeakerAS)
}

func list[T any](items []T, format string) string {
	var names []string
	for _, item := range items[:min(len(items), maxListed)] {
		names = append(names, fmt.Sprintf(format, item))
	}
	text := strings.Join(names, ", ")
	if more := len(items) - maxListed; more > 0 {
		text += fmt.Sprintf(" and %d more", more)
	}
	return text
}
