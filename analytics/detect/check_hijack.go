package detect

import (
	"cmp"
	"net/netip"
	"slices"

	"github.com/leakscope/leakscope/analytics/detect/internal/aspath"
	"github.com/leakscope/leakscope/analytics/detect/internal/clock"
	"github.com/leakscope/leakscope/analytics/detect/internal/fact"
	"github.com/leakscope/leakscope/analytics/detect/internal/history"
	"github.com/leakscope/leakscope/analytics/detect/internal/peers"
	"github.com/leakscope/leakscope/rib"
	"github.com/leakscope/leakscope/verify"
)

// sharedBlockSpecifics is how many more-specifics of other ASes make a block a shared one.
const sharedBlockSpecifics = 2

// largestBlock is the shortest prefix length that one network's space can have.
var largestBlock = [...]int{peers.IPv4: 8, peers.IPv6: 16}

// isDefaultRoute reports whether a prefix is a default route, or one of the
// parts such as 0.0.0.0/1 that are announced in place of one.
func isDefaultRoute(p netip.Prefix) bool { return p.Bits() < largestBlock[peers.FamilyOf(p)] }

// checkHijack returns the hijacked prefix that the route belongs to, or nil.
func (ck *checker) checkHijack(r *route) *affectedPrefix {
	usual, p := &r.past.Usual, r.path
	watched := ck.watch.expected(r.Prefix)
	asUsual := usual.AS == p.origin && usual.Trust == history.Accepted && p.linkNormal
	if asUsual && p.upstreams == nil && !watched.Prefix.IsValid() && !r.rovInvalid() {
		usual.Seen = ck.clock.Now
		return nil
	}
	if isDefaultRoute(r.Prefix) {
		return nil
	}
	h := hijackCheck{route: r, checker: ck, origins: &ck.history.Origins, watched: watched, inROA: ck.context.roaNamesOrigin(r)}
	h.completePath()
	return h.run()
}

// hijackCheck looks into one route that is not simply as it has always been.
type hijackCheck struct {
	*route
	*checker
	origins *history.Origins
	// watched is the watch list's entry for the prefix, or an empty one.
	watched *WatchedPrefix
	// inROA is set if a ROA names the origin, whatever its max length.
	inROA bool

	// earlier is the history of this origin for this prefix. Its AS is 0 if there is none.
	earlier history.Origin
	// privateCustomer is the result of isPrivateCustomer.
	privateCustomer bool
	// presumedHolder is the victim if nothing but an entry without origins names one.
	presumedHolder rib.ASN
	// firstSeen is set if such an entry expects the origin for being among the first in its space.
	firstSeen bool

	// findOwner sets the rest.

	// owner is the other origin that this one competes with. It originates
	// ownerPrefix, which is the route's prefix, a covering one, or 0.
	owner       history.Origin
	ownerPrefix rib.PrefixID
	// coveringOrigin is another origin of the nearest covering prefix, or 0.
	coveringOrigin rib.ASN
	// ownCovering is a covering prefix that the route's origin announces itself, or 0.
	ownCovering rib.PrefixID
	// covered is set if any known prefix contains the route's.
	covered bool
}

// authorized reports whether a ROA or the watch list names the origin.
func (h *hijackCheck) authorized() bool {
	return h.inROA || slices.Contains(h.watched.Origins, h.path.origin) ||
		h.originsAreImplied() && h.watch.hasAS(h.path.origin) && !h.rovInvalid()
}

// knownOrigin reports whether the history has the origin as a normal one for the prefix.
func (h *hijackCheck) knownOrigin() bool { return h.earlier.AS != 0 && h.earlier.Normal(h.clock.Now) }

func (h *hijackCheck) run() *affectedPrefix {
	if origin := h.origins.Get(h.PrefixID, h.path.origin); origin != nil {
		origin.Seen = h.clock.Now
		h.earlier = *origin
	}
	h.privateCustomer = h.isPrivateCustomer()
	c := candidate{suspect: h.path.origin}
	h.addViolations(&c)
	switch {
	case h.path.origin == aspath.Trans && !c.hasViolation():
		return nil // It may stand for the usual origin.
	case h.rechecked != nil && h.tracker.routes.get(h.Old.Tag).hijack == nil &&
		!c.facts.Has(fact.UnexpectedOrigin) && !h.unexpectedUpstream():
		return nil // The new list has nothing against it.
	}

	// Is it one more route of a hijack that is going on?
	p := h.tracker.byPrefix.hijackBy(h.PrefixID, c.suspect, false)
	if p != nil && (c.hasViolation() || p.conflictsWithHistory() && !h.authorized() && !h.knownOrigin()) {
		c.victim, c.victimPrefix = p.victim, p.victimPrefix
		h.addRouteEvidence(&c)
		return h.updatePrefix(p, &c, h.route)
	}

	h.nameVictim(&c)
	if !h.knownOrigin() || c.hasViolation() {
		h.findOwner()
	}
	suspicious := h.checkOrigin(&c)
	if !c.hasViolation() && !c.forged {
		if forged := h.checkForgery(&c, suspicious); forged != nil {
			return forged
		}
	}
	if !suspicious {
		h.accept(&c)
		return nil
	}
	if !h.knownOrigin() {
		h.recordOrigin(history.Disputed)
	}
	if c.class == Squat {
		h.tracker.noteCorrection(h.route) // What it meant was unannounced until now.
	}
	return h.addToHijack(&c)
}

// addToHijack adds the route to its suspect's hijack of the prefix, which may be a new one.
func (h *hijackCheck) addToHijack(c *candidate) *affectedPrefix {
	if known := h.tracker.byPrefix.hijackBy(h.PrefixID, c.suspect, true); known != nil && c.forged {
		// What a first route has shown of the victim stands.
		later := candidate{class: c.class, suspect: c.suspect, victim: c.victim, victimPrefix: known.victimPrefix}
		later.facts, later.factAS = c.facts.Intersect(fact.Violations), c.factAS
		h.addRouteEvidence(&later)
		return h.updatePrefix(known, &later, h.route)
	}
	p := h.tracker.addPrefix(h.tracker.observationFor(Hijack, c), c, h.route, true)
	if c.forged {
		p.forgedOrigin = h.path.origin
	}
	return p
}

// findOwner finds whom the origin competes with: another origin of the same
// prefix, or else the origin of the nearest covering prefix.
func (h *hijackCheck) findOwner() {
	origin := h.path.origin
	var buf [8]rib.PrefixID
	covering := h.origins.AppendCovering(buf[:0], h.Prefix)
	h.covered = len(covering) > 0

	// Find the largest covering prefix that the origin announces itself.
	inOwnBlock := false
	for i, id := range slices.Backward(covering) {
		own := h.origins.Get(id, origin)
		if own == nil || own.Trust == history.Lapsed {
			continue
		}
		inOwnBlock = true
		if own.Trust == history.Disputed {
			// A hijacked /16 gives no right to its /24s. Look for the owner above it.
			covering = covering[i+1:]
		} else {
			h.ownCovering = id
			covering = nil
		}
		break
	}
	for _, id := range covering {
		if other := h.origins.OtherThan(id, origin); other != nil {
			h.owner, h.ownerPrefix = *other, id
			h.coveringOrigin = other.AS
			break
		}
	}
	// A suspected hijacker is not the owner against an origin with a better right.
	other := h.origins.OtherThan(h.PrefixID, origin)
	if other != nil && (other.Trust != history.Disputed || !inOwnBlock && !h.knownOrigin()) {
		h.owner, h.ownerPrefix = *other, h.PrefixID
	}
}

// checkOrigin completes the evidence against the origin, and reports whether it is suspicious.
func (h *hijackCheck) checkOrigin(c *candidate) (suspicious bool) {
	cleared := h.earlier.Trust == history.Disputed && h.Event == rib.Rescore
	if !c.hasViolation() && (h.knownOrigin() || h.authorized() || cleared || h.ownerIsBack()) {
		return false
	}
	if !h.classify(c) {
		return false
	}
	c.victim = cmp.Or(c.victim, h.owner.AS, h.presumedHolder)
	c.victimPrefix = h.ownerPrefix
	if h.ownerPrefix == 0 || h.origins.Get(h.ownerPrefix, c.victim) == nil {
		c.secondVictim = h.owner.AS
	}
	h.blame(c)
	c.forged = c.suspect != h.path.origin
	h.addRouteEvidence(c)
	h.addRelationship(c)
	// If the owner is itself a suspect, a path through the covering origin speaks for this route.
	if h.owner.Trust == history.Disputed && h.coveringOrigin != 0 && !c.hasViolation() {
		c.addIf(slices.Contains(h.path.hops, h.coveringOrigin), fact.VictimOnPath, h.coveringOrigin)
	}

	// With updates alone, a customer's more-specific is most likely an old one.
	likelyOld := h.inTable() || c.class == Subprefix && c.hasExplanation() && !h.hasBaseline()
	if likelyOld && !c.hasViolation() {
		return false
	}
	// What a new watch list rules out is news to the user, however old the route is.
	if h.inTable() || h.knownOrigin() && h.clock.Since(h.earlier.Since) >= clock.WarmUp && h.rechecked == nil {
		c.add(fact.AlreadyThere, 0)
		c.facts = c.facts.Without(fact.OriginConflict, fact.MoreSpecific, fact.Unrelated)
		return true
	}
	h.addVictimHistory(c)
	c.addIf(h.earlier.Trust == history.Lapsed, fact.Recurring, 0)
	c.addIf(!c.forged && h.isPrependSlip(c.victim), fact.PrependSlip, h.path.neighbor)
	c.addIf(h.context.Graph.Rel(h.path.neighbor, h.path.origin) != rib.UnknownRole, fact.ListedLink, 0)
	return true
}

// classify sets the class with the fact that defines it, and reports whether any class fits.
func (h *hijackCheck) classify(c *candidate) bool {
	switch {
	case h.ownerPrefix == h.PrefixID:
		c.class = Origin
		c.addIf(!h.knownOrigin(), fact.OriginConflict, h.owner.AS)
	case h.ownerPrefix != 0:
		c.class = Subprefix
		c.addIf(!h.knownOrigin(), fact.MoreSpecific, h.owner.AS)
		shared := h.origins.Prefix(h.ownerPrefix).ForeignSpecifics >= sharedBlockSpecifics
		c.addIf(shared, fact.SharedBlock, h.owner.AS)
	case c.hasViolation():
		c.class = h.classByViolation(c)
	default:
		c.class = Squat
		if !h.checkSquat(c) {
			return false
		}
	}
	if c.facts.Has(fact.ROVInvalid) && h.Verdict.ROVReason == verify.AS0 && h.ownerPrefix != h.PrefixID {
		c.class = Squat
	}
	return true
}

// classByViolation is for a victim of whom no route is known. It compares the
// prefix with the ROA, or the entry of the watch list, that the route breaks.
func (h *hijackCheck) classByViolation(c *candidate) Class {
	if squat := *c; c.onlyViolationIs(fact.UnexpectedOrigin) && h.originsAreImplied() && h.checkSquat(&squat) {
		*c = squat
		return Squat
	}
	length := h.roas().length
	if c.facts.Has(fact.UnexpectedOrigin) {
		length = h.watched.Prefix.Bits()
	}
	if length > 0 && h.Prefix.Bits() > length {
		return Subprefix
	}
	return Origin
}

// accept records an origin that is not suspicious.
func (h *hijackCheck) accept(c *candidate) {
	trust := history.Accepted
	if c.victimPrefix != 0 && h.inTable() {
		trust = h.trustInOddity()
	}
	if h.earlier.AS == 0 && h.ownerPrefix != 0 && h.owner.Trust.Believed() {
		h.recordSharedSpace(trust)
	}
	if (h.earlier.AS == 0 || h.earlier.Trust == history.Lapsed) && !h.inTable() && !h.past.Predates {
		h.tracker.noteResponse(h.route)
		h.tracker.noteCorrection(h.route)
	}
	h.recordOrigin(trust)
}

// trustInOddity returns the trust in an origin or a link that is odd, but that
// raises no incident. The tables of the first hour define what is normal. In a
// later one, it may be the first sight of an event.
func (h *hijackCheck) trustInOddity() history.Trust {
	if h.Event == rib.Rescore || h.arrival == peers.InFirstDump && h.clock.WarmingUp() {
		return history.Accepted
	}
	return history.Provisional
}

// recordSharedSpace remembers that the origin announces some of the owner's space.
func (h *hijackCheck) recordSharedSpace(trust history.Trust) {
	if pair := aspath.Unordered(h.path.origin, h.owner.AS); !h.history.SharedSpace.See(pair) {
		h.history.SharedSpace.Record(pair, trust)
	}
	if block := h.origins.Prefix(h.ownerPrefix); h.ownerPrefix != h.PrefixID && block.ForeignSpecifics < sharedBlockSpecifics {
		block.ForeignSpecifics++
	}
}

func (h *hijackCheck) recordOrigin(trust history.Trust) {
	since := h.clock.Now
	if h.arrival == peers.InFirstDump && trust == history.Accepted {
		// What is in a table dump is established. Zero would mean never.
		since -= min(clock.WarmUp, since-1)
	}
	h.origins.Record(h.PrefixID, h.Prefix, h.path.origin, trust, since)
}
