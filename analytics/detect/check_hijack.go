package detect

import (
	"cmp"
	"slices"

	"github.com/leakscope/leakscope/rib"
	"github.com/leakscope/leakscope/verify"
)

const (
	// sharedTenants is how many more-specifics of others make a block shared.
	sharedTenants = 2
	// A victim's new route is an answer if it comes between these times.
	quickestAnswer, slowestAnswer = minute, 3 * hour
)

// findHijack returns the sighting that the route belongs to, or nil.
func (d *Detector) findHijack(r *route) *sighting {
	st, p := r.state, r.path
	expected := d.watch.expected(r.Prefix)
	if st.as == p.origin && st.trust == accepted && p.linkKnown && p.upstreams == nil && !expected.Prefix.IsValid() && !r.rovInvalid() {
		st.seen = d.now
		return nil
	}
	if coversNothing(r.Prefix) || p.origin == asTrans {
		return nil
	}
	q := inquiry{route: r, d: d, expected: expected, authority: d.authority(r)}
	return q.conclude()
}

// inquiry looks into a route that is not simply as it has always been.
type inquiry struct {
	*route
	d         *Detector
	expected  *WatchedPrefix
	authority authority

	// prior is the origin's claim before this route; its AS is 0 if it had none.
	prior claim
	// holder is the claim that the origin conflicts with, to the prefix held.
	holder claim
	held   rib.PrefixID
	// landlord is another origin of the nearest covering prefix, or 0.
	landlord rib.ASN
	// ownCover is the origin's own covering prefix, or 0.
	ownCover rib.PrefixID
	// covered is set if any known prefix contains the route's.
	covered bool
}

// vouched reports whether a ROA or the watch list names the origin.
func (q *inquiry) vouched() bool {
	return q.authority.named || slices.Contains(q.expected.Origins, q.path.origin)
}

func (q *inquiry) known() bool { return q.prior.as != 0 && q.prior.normal(q.d.now) }

func (q *inquiry) conclude() *sighting {
	d := q.d
	if c := d.claimOf(q.PrefixID, q.path.origin); c != nil {
		c.seen = d.now
		q.prior = *c
	}
	f := finding{suspect: q.path.origin}
	q.addProof(&f)
	if s := d.hijackOf(q.PrefixID, f.suspect, false); s != nil && (f.proven() || s.disputed() && !q.vouched() && !q.known()) {
		f.victim, f.contested = s.victim, s.contested
		q.addRoute(&f)
		return d.support(s, &f, q.route)
	}
	if !q.known() || f.proven() {
		q.findHolder()
	}
	suspicious := q.accuse(&f)
	if !f.proven() {
		if s := q.findForgery(&f, suspicious); s != nil {
			return s
		}
	}
	if !suspicious {
		q.accept(&f)
		return nil
	}
	if !q.known() {
		d.setClaim(q.route, disputed)
	}
	return d.sight(d.episodeFor(Hijack, &f), &f, q.route, true)
}

// addProof adds what is wrong with the origin whatever the history.
func (q *inquiry) addProof(f *finding) {
	if q.rovInvalid() && !q.vouched() {
		f.add(rovInvalid, 0)
		f.victim = q.authority.holder
	}
	if origins := q.expected.Origins; len(origins) > 0 && !slices.Contains(origins, q.path.origin) {
		f.add(unexpectedOrigin, 0)
		f.victim = origins[0]
	}
}

// addRoute adds the signs that may differ between the routes to a prefix.
func (q *inquiry) addRoute(f *finding) {
	f.addIf(q.splInvalid(), splInvalid, q.path.origin)
	f.addIf(q.aspaInvalid(), aspaInvalid, q.Verdict.Up.Customer)
	f.addIf(isBlackhole(q.Change), blackhole, 0)
	f.addIf(q.Old.Attrs != 0 && q.replacesVictim(f), displaced, 0)
	f.addIf(f.signs&proof == 1<<rovInvalid && !f.signs.has(displaced) && !q.d.informed(q.Change) && !q.d.heldBefore(f, q.route), maybeOld, 0)
	// A router's own AS is on every path that it sends, which endorses nothing.
	before := q.path.hops[:slices.Index(q.path.hops, f.suspect)]
	f.addIf(f.victim != q.path.own && slices.Contains(before, f.victim), victimOnPath, f.victim)
	// An aggregate has no origin that a ROA could match, but its set names the victim.
	aggregated := q.Attrs.Path.HasSet() && slices.Contains(q.Attrs.Path.ASNs, f.victim) && !slices.Contains(q.path.hops, f.victim)
	f.addIf(aggregated, victimOnPath, f.victim)
	f.addPlace(q.route)
}

// replacesVictim reports whether the peer's old route ended otherwise.
func (q *inquiry) replacesVictim(f *finding) bool {
	var buf [16]rib.ASN
	neighbor, origin := lastLink(q.d.heldPath(q.Old.Attrs, buf[:]))
	return origin != q.path.origin || f.class.forged() && neighbor != q.path.neighbor
}

// findHolder finds whom the origin competes with: the prefix's other origin,
// else that of the nearest covering prefix.
func (q *inquiry) findHolder() {
	d, origin := q.d, q.path.origin
	var buf [8]rib.PrefixID
	covers := d.appendCovers(buf[:0], q.Prefix)
	q.covered = len(covers) > 0
	inOwnBlock := false
	for i, id := range slices.Backward(covers) {
		c := d.claimOf(id, origin)
		if c == nil || c.trust == lapsed {
			continue
		}
		// What is disputed about a block is disputed about its parts.
		inOwnBlock = true
		if c.trust == disputed {
			covers = covers[i+1:]
		} else {
			q.ownCover, covers = id, nil
		}
		break
	}
	for _, id := range covers {
		if c := d.holder(id, origin); c != nil {
			q.holder, q.held, q.landlord = *c, id, c.as
			break
		}
	}
	if c := d.holder(q.PrefixID, origin); c != nil && (c.trust != disputed || !inOwnBlock && !q.known()) {
		q.holder, q.held = *c, q.PrefixID
	}
}

// accuse completes the case against the origin, and reports whether there is one.
func (q *inquiry) accuse(f *finding) bool {
	d := q.d
	if !f.proven() && (q.known() || q.vouched() || q.prior.trust == disputed && q.Event == rib.Rescore) {
		return false
	}
	switch {
	case q.held == q.PrefixID:
		f.class = Origin
		f.addIf(!q.known(), originConflict, q.holder.as)
	case q.held != 0:
		f.class = Subprefix
		f.addIf(!q.known(), moreSpecific, q.holder.as)
		f.addIf(d.prefixes[q.held].tenants >= sharedTenants && !f.proven(), sharedBlock, q.holder.as)
	case f.proven():
		f.class = q.classByAuthority()
	default:
		f.class = Squat
		if !q.addUnannounced(f) {
			return false
		}
	}
	if f.signs.has(rovInvalid) && q.Verdict.ROVReason == verify.AS0 && q.held != q.PrefixID {
		f.class = Squat
	}
	f.victim, f.alsoVictim, f.contested = cmp.Or(f.victim, q.holder.as), q.holder.as, q.held
	if q.held != 0 && d.claimOf(q.held, f.victim) != nil {
		f.alsoVictim = 0
	}
	q.addRoute(f)
	d.addOwnership(f, q.route)
	// Against an origin that is itself in doubt, the block's holder decides.
	if q.holder.trust == disputed && q.landlord != 0 && !f.proven() {
		f.addIf(slices.Contains(q.path.hops, q.landlord), victimOnPath, q.landlord)
	}
	if !f.proven() && (q.arrival != asNews || f.class == Subprefix && f.signs&ties != 0 && !d.informed(q.Change)) {
		return false
	}
	if q.arrival != asNews || q.known() && d.now-q.prior.since >= warmUp {
		f.add(alreadyThere, 0)
		f.signs &^= 1<<originConflict | 1<<moreSpecific | 1<<unrelated
		return true
	}
	d.addVictim(f, q.route)
	f.addIf(q.prior.trust == lapsed && !f.proven(), recurring, 0)
	return true
}

// classByAuthority classes a route by the ROA or the entry of the watch list
// that it offends, when no route of the victim is known.
func (q *inquiry) classByAuthority() Class {
	length := q.authority.length
	if len(q.expected.Origins) > 0 {
		length = q.expected.Prefix.Bits()
	}
	if length > 0 && q.Prefix.Bits() > length {
		return Subprefix
	}
	return Origin
}

// accept records an origin against which there is no case.
func (q *inquiry) accept(f *finding) {
	d := q.d
	t := accepted
	if f.contested != 0 && q.arrival != asNews {
		t = d.tableTrust(q.route)
	}
	if q.prior.as == 0 && q.held != 0 && q.holder.trust < disputed {
		if key := unordered(q.path.origin, q.holder.as); !d.recall(d.sharers, key) {
			d.remember(d.sharers, key, t)
		}
		if cover := &d.prefixes[q.held]; q.held != q.PrefixID && cover.tenants < sharedTenants {
			cover.tenants++
		}
	}
	if (q.prior.as == 0 || q.prior.trust == lapsed) && q.arrival == asNews && !q.state.predates {
		q.noteResponse()
	}
	d.setClaim(q.route, t)
}

// noteResponse looks for a hijack that this new route of its victim answers.
func (q *inquiry) noteResponse() {
	d := q.d
	var buf [8]rib.PrefixID
	for _, id := range d.appendCovers(append(buf[:0], q.PrefixID), q.Prefix) {
		for s := range d.sightings.of(id) {
			e := s.episode
			if delay := d.now - s.since; e.Kind != Hijack || e.footing != fresh || s.routes == 0 || delay < quickestAnswer || delay > slowestAnswer {
				continue
			}
			if s.victim == q.path.origin && !slices.Contains(q.path.hops, e.Suspect) {
				var f finding
				f.add(victimResponse, s.victim)
				d.addSigns(s, &f)
				d.note(e, answered, s.victim, q.Prefix)
			}
		}
	}
}
