package page

import (
	"cmp"
	"fmt"
	"net/netip"
	"slices"

	"github.com/leakscope/leakscope/analytics/detect"
	"github.com/leakscope/leakscope/internal/report/doc"
	"github.com/leakscope/leakscope/internal/report/study"
	"github.com/leakscope/leakscope/internal/text/human"
	"github.com/leakscope/leakscope/rib"
)

// Describe says who did what, when, and how many peers saw it, and then what of that is not sure.
func (b Builder) Describe(in *detect.Incident) doc.Text {
	return doc.Fill("{} {}; {}.{}{}", b.namedAS(in.SuspectAS), b.action(in), doc.Plain(timeAndReach(in)), otherNeighbors(in), b.doubts(in))
}

func (b Builder) action(in *detect.Incident) doc.Text {
	what := prefixesOf(in)
	if in.Class == detect.MoreSpecifics {
		return b.floodAction(in, what)
	}
	if in.Kind == detect.Leak {
		return b.leakAction(in, what)
	}
	if writer := addressee(in); writer != in.SuspectAS {
		return doc.Fill("appears as the origin of {} behind {}, which probably wrote that number by mistake", what, b.namedAS(writer))
	}
	victims := doc.Plain("another network")
	switch n := victimCount(in); {
	case n == 1:
		victims = b.namedAS(in.VictimAS[0])
	case n > 1:
		victims = doc.Fill("{} and {}", b.namedAS(in.VictimAS[0]), doc.Plain(human.Count(n-1, "other network")))
	}
	as, claimed := doc.Plain(" as its own"), doc.Text{}
	if origin := claimedOrigin(in); origin != in.SuspectAS {
		claimed = doc.Fill(" with {} as the origin", ASN(origin))
		as = claimed
	}
	if in.Class != detect.Squat && study.HasEvidence(in, "unannounced") {
		return doc.Fill("announced {}{}, some in the address space of {} and the rest in space that was unannounced", what, claimed, victims)
	}
	switch in.Class {
	case detect.Subprefix:
		return doc.Fill("announced {}{}, a more specific part of the address space of {}", what, claimed, victims)
	case detect.ForgedOrigin:
		return doc.Fill("announced {}, in the address space of {}, with a path that claims a link never seen before", what, victims)
	case detect.ForgedOriginSubprefix:
		return doc.Fill("announced {}, a more specific part of the address space of {}, with a path that claims a link never seen before", what, victims)
	case detect.Squat:
		if victimCount(in) > 0 {
			return doc.Fill("announced {}{}, a part of the address space of {} that was unannounced or that no AS may announce", what, claimed, victims)
		}
		return doc.Fill("announced {}{}, address space that was unannounced or that no AS may announce", what, claimed)
	}
	if len(in.VictimAS) == 0 {
		return doc.Fill("announced {}{}, which is not expected for that address space", what, as)
	}
	return doc.Fill("announced {}{}, in the address space of {}", what, as, victims)
}

// floodAction describes a leak of more-specifics, whose victims are their origins other than the suspect.
func (b Builder) floodAction(in *detect.Incident, what doc.Text) doc.Text {
	space := doc.Plain("its own address space")
	isOwn := func(e detect.Example) bool { return len(e.Path) > 0 && e.Path[len(e.Path)-1] == in.SuspectAS }
	if others := victimCount(in); others > 0 {
		space = doc.Plainf("the address space of %s behind it", human.Count(others, "network"))
		if slices.ContainsFunc(in.Examples, isOwn) {
			space = doc.Plainf("its own address space and that of %s behind it", human.Count(others, "network"))
		}
	}
	return doc.Fill("let out {} that look like internal more-specifics of {}", what, space)
}

func (b Builder) leakAction(in *detect.Incident, what doc.Text) doc.Text {
	from, to := leakRoles(in.Class)
	return doc.Fill("learned routes to {} {}from {} and passed them on {}to {}", what,
		mostly(in.OtherFromAS), b.neighbor(in, from, in.FromAS, in.OtherFromAS), mostly(in.OtherToAS), b.neighbor(in, to, in.ToAS, in.OtherToAS))
}

func mostly(others []rib.ASN) doc.Text {
	if len(others) == 0 {
		return nil
	}
	return doc.Plain("mostly ")
}

// otherNeighbors continues the description of a leak with the neighbours that it has not named.
func otherNeighbors(in *detect.Incident) doc.Text {
	const named = 4
	from, to := listOf(in.OtherFromAS, named, ASN), listOf(in.OtherToAS, named, ASN)
	switch {
	case !hasValley(in), len(from) == 0 && len(to) == 0:
		return nil
	case len(to) == 0:
		return doc.Fill(" Routes also came from {}.", from)
	case len(from) == 0:
		return doc.Fill(" Routes also went to {}.", to)
	}
	return doc.Fill(" Routes also came from {}, and went to {}.", from, to)
}

// neighbor says what an AS is to the leaker only if that is known.
func (b Builder) neighbor(in *detect.Incident, role rib.Role, as *rib.ASN, others []rib.ASN) doc.Text {
	switch {
	case as == nil && onlySurge(in):
		return doc.Plain("a neighbour")
	case as == nil:
		return doc.Plainf("a %s", role)
	}
	text := b.namedAS(*as)
	if !onlySurge(in) && !guessed(in, as) {
		text = doc.Fill("its {} {}", doc.Plain(role.String()), text)
	}
	if via := between(in.Examples, in.SuspectAS, *as); via != 0 {
		text = doc.Fill("{} by way of {}", text, ASN(via))
	}
	// Release 1.0.0 recorded only the first neighbours of each prefix.
	if len(others) == 0 && slices.ContainsFunc(in.Examples, func(e detect.Example) bool { return passesOther(e.Path, in.SuspectAS, *as) }) {
		text = doc.Fill("{} among others", text)
	}
	return text
}

// passesOther reports whether a path has ASes on both sides of a leaker, and lacks one of its neighbours.
func passesOther(hops []rib.ASN, leaker, neighbor rib.ASN) bool {
	at := slices.Index(hops, leaker)
	return at > 0 && at < len(hops)-1 && !slices.Contains(hops, neighbor)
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
		return listOf(in.Prefixes, 2, func(p netip.Prefix) doc.Text { return prefixDuring(p, cmp.Or(in.Peak.Time, in.Start)) })
	}
	return doc.Plain(human.Count(in.PrefixCount, "prefix"))
}

func timeAndReach(in *detect.Incident) string {
	peers := human.Count(in.Peers, "peer")
	start := in.Start.UTC().Format("15:04:05 UTC on 2 January 2006")
	if in.Baseline {
		return fmt.Sprintf("%s already had this route when monitoring began, at %s", peers, start) + unseenClause(in, ", and it has")
	}
	if rest, found := remnantOf(in); found {
		return fmt.Sprintf("it began at %s, reached %s and was over after %s %s. %s",
			start, peers, Duration(rest.since.Sub(in.Start)), rest.exception(in), Capital(remnantsFate(in)))
	}
	if in.UnseenSince != nil {
		return fmt.Sprintf("it began at %s, reached %s", start, peers) + unseenClause(in, " and has")
	}
	if in.End == nil {
		return fmt.Sprintf("it began at %s, reached %s and has not been seen to end", start, peers)
	}
	return fmt.Sprintf("it began at %s, reached %s and %s", start, peers, ending(in))
}

func unseenClause(in *detect.Incident, subject string) string {
	if in.UnseenSince == nil {
		return ""
	}
	return fmt.Sprintf("%s not been seen since %s UTC, when %s", subject, timeOfDay(*in.UnseenSince, in.Start), in.UnseenBecause)
}

// Headline names an incident in a few words.
func Headline(in *detect.Incident) string {
	if in.Class == detect.MoreSpecifics {
		return fmt.Sprintf("Suspected leak of more-specifics by %s", anySuspect(in))
	}
	if in.Kind == detect.Leak {
		return fmt.Sprintf("Suspected route leak by %s", anySuspect(in))
	}
	return fmt.Sprintf("Suspected hijack of %s by %s", prefixesOf(in), anySuspect(in))
}

// whyItMatters says why the class of an incident matters, for a reader who has
// not met it.
func whyItMatters(in *detect.Incident) string {
	switch {
	case study.HasEvidence(in, "prepend_slip"):
		return "A small number behind the usual origin is most often a prepend count that was entered as an AS number. " +
			"Traffic then still reaches the holder, except from networks that reject the route as invalid or as a loop."
	case study.HasEvidence(in, "likely_typo"):
		return "This looks like a typing mistake. A mistyped prefix draws its holder's traffic as any hijack does; a mistyped AS number can get the route rejected."
	}
	switch in.Class {
	case detect.MoreSpecifics:
		return "More-specifics that were meant to stay inside a network win over the covering routes wherever they are accepted. " +
			"They draw traffic to the suspect, fill routers' tables and can trip prefix limits (RFC 7908, type 6)."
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
	const rule = "A network should pass routes from its providers and peers only to its customers. "
	switch {
	case onlySurge(in):
		return fmt.Sprintf(rule+"AS%d suddenly passed a neighbour far more than it had been seen to before. That is how a leak looks, "+
			"and also a new transit agreement.", in.SuspectAS)
	case typeUnsure(in):
		return fmt.Sprintf(rule+"If the guess is right, AS%d passed these to a provider or a peer, "+
			"which draws traffic through a network that is not paid to carry it (RFC 7908).", in.SuspectAS)
	}
	return fmt.Sprintf(rule+
		"AS%d passed these to a provider or a peer, which draws traffic through a network that is not paid to carry it (RFC 7908, type %d).",
		in.SuspectAS, in.Class.LeakType())
}
