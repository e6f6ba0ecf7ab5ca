package page

import (
	"fmt"
	"slices"

	"github.com/leakscope/leakscope/analytics/detect"
	"github.com/leakscope/leakscope/internal/report/doc"
	"github.com/leakscope/leakscope/internal/text/human"
	"github.com/leakscope/leakscope/rib"
)

// Describe says in one sentence who did what, when, and how many peers saw it.
func (b Builder) Describe(in *detect.Incident) doc.Text {
	return doc.Fill("{} {}; {}.", b.namedAS(in.SuspectAS), b.action(in), doc.Plain(timeAndReach(in)))
}

func (b Builder) action(in *detect.Incident) doc.Text {
	what := prefixesOf(in)
	if in.Kind == detect.Leak {
		return b.leakAction(in, what)
	}
	victims := doc.Plain("another network")
	switch n := victimCount(in); {
	case n == 1:
		victims = b.namedAS(in.VictimAS[0])
	case n > 1:
		victims = doc.Fill("{} and {}", b.namedAS(in.VictimAS[0]), doc.Plain(human.Count(n-1, "other network")))
	}
	switch in.Class {
	case detect.Subprefix:
		return doc.Fill("announced {}, a more specific part of the address space of {}", what, victims)
	case detect.ForgedOrigin:
		return doc.Fill("announced {} with a path that claims a link, never seen before, to the origin {}", what, victims)
	case detect.ForgedOriginSubprefix:
		return doc.Fill("announced {}, a more specific part of the address space of {}, with a path that claims a link to the origin never seen before", what, victims)
	case detect.Squat:
		return doc.Fill("announced {}, address space that was unannounced or that no AS may announce", what)
	}
	if len(in.VictimAS) == 0 {
		return doc.Fill("announced {}, for which it is not an expected origin", what)
	}
	return doc.Fill("announced {} as its own, in the address space of {}", what, victims)
}

func (b Builder) leakAction(in *detect.Incident, what doc.Text) doc.Text {
	fromRole, toRole := leakRoles(in.Class)
	from, to := doc.Plainf("a %s", fromRole), doc.Plainf("a %s", toRole)
	if in.FromAS != nil {
		from = b.neighbor(in, fromRole, *in.FromAS)
	}
	if in.ToAS != nil {
		to = b.neighbor(in, toRole, *in.ToAS)
	}
	return doc.Fill("learned routes to {} from {} and passed them on to {}", what, from, to)
}

func (b Builder) neighbor(in *detect.Incident, role rib.Role, as rib.ASN) doc.Text {
	text := doc.Fill("its {} {}", doc.Plain(role.String()), b.namedAS(as))
	if via := between(in.Examples, in.SuspectAS, as); via != 0 {
		return doc.Fill("{} by way of {}", text, ASN(via))
	}
	return text
}

// between returns the AS that stands between the neighbours a and b on the paths,
// such as the route server 64510 in "a 64510 b". It is 0 if any path has them side by side.
func between(examples []detect.Example, a, b rib.ASN) (via rib.ASN) {
	for _, e := range examples {
		i, j := slices.Index(e.Path, a), slices.Index(e.Path, b)
		if i < 0 || j < 0 {
			continue
		}
		switch max(i-j, j-i) {
		case 1:
			return 0
		case 2:
			via = e.Path[(i+j)/2]
		}
	}
	return via
}

// leakRoles returns what the two neighbours are to the leaker (RFC 7908).
func leakRoles(c detect.Class) (from, to rib.Role) {
	from, to = rib.LateralPeer, rib.LateralPeer
	if c == detect.ProviderToProvider || c == detect.ProviderToPeer {
		from = rib.Provider
	}
	if c == detect.ProviderToProvider || c == detect.PeerToProvider {
		to = rib.Provider
	}
	return from, to
}

func prefixesOf(in *detect.Incident) doc.Text {
	if in.PrefixCount == len(in.Prefixes) && in.PrefixCount > 0 && in.PrefixCount <= 2 {
		return listOf(in.Prefixes, 2, prefix)
	}
	return doc.Plain(human.Count(in.PrefixCount, "prefix"))
}

func timeAndReach(in *detect.Incident) string {
	peers := human.Count(in.Peers, "peer")
	start := in.Start.UTC().Format("15:04:05 UTC on 2 January 2006")
	if in.Baseline {
		return fmt.Sprintf("%s already had this route when monitoring began, at %s", peers, start) + unseenClause(in, ", and it has")
	}
	if in.UnseenSince != nil {
		return fmt.Sprintf("it began at %s, reached %s", start, peers) + unseenClause(in, " and has")
	}
	if in.End == nil {
		return fmt.Sprintf("it began at %s, reached %s and has not been seen to end", start, peers)
	}
	return fmt.Sprintf("it began at %s, reached %s and ended %s later", start, peers, Duration(in.End.Sub(in.Start)))
}

func unseenClause(in *detect.Incident, subject string) string {
	if in.UnseenSince == nil {
		return ""
	}
	return fmt.Sprintf("%s not been seen since %s UTC, when %s", subject, timeOfDay(*in.UnseenSince, in.Start), in.UnseenBecause)
}

// Headline names an incident in a few words.
func Headline(in *detect.Incident) string {
	if in.Kind == detect.Leak {
		return fmt.Sprintf("Suspected route leak by AS%d", in.SuspectAS)
	}
	return fmt.Sprintf("Suspected hijack of %s by AS%d", prefixesOf(in), in.SuspectAS)
}

// whyItMatters says why the class of an incident matters, for a reader who has
// not met it.
func whyItMatters(in *detect.Incident) string {
	switch in.Class {
	case detect.Origin:
		return "Every network that prefers this route to the holder's, or has no other, sends the traffic for those addresses to the suspect."
	case detect.Subprefix:
		return "Routers follow the most specific route, so every network that accepts this one sends the traffic for those addresses to the suspect, however good its route to the holder is."
	case detect.ForgedOrigin:
		return "The path ends in a plausible origin, so origin validation passes, but traffic that follows it goes to the suspect."
	case detect.ForgedOriginSubprefix:
		return "The path ends in a plausible origin and is the most specific route, so every network that accepts it sends the traffic to the suspect."
	case detect.Squat:
		return "A route to unused address space has no competing route, so it propagates easily. Such routes are often used to send unwanted traffic."
	}
	return fmt.Sprintf("A network should pass routes from its providers and peers only to its customers. "+
		"AS%d passed these to a provider or a peer, which draws traffic through a network that is not paid to carry it (RFC 7908, type %d).",
		in.SuspectAS, in.Class.LeakType())
}
