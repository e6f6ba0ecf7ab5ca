package detect

import (
	"slices"

	"github.com/leakscope/leakscope/analytics/detect/internal/clock"
	"github.com/leakscope/leakscope/analytics/detect/internal/history"
)

// sweep retires the observations that ended or were last seen too long ago to
// resume, and those that have gone on for long enough to be normal.
func (t *tracker) sweep(at clock.Time) {
	if at > t.clock.LatestChange+clock.Day {
		t.silentSince = t.clock.LatestChange
	}
	t.reviewHijacks(at)
	t.stopWaiting(at)
	anyRetired := false
	for _, o := range t.open {
		over := o.routes == 0 && clock.ToTime(at).Sub(o.End) >= t.reopen
		if o.unseen() {
			over = clock.ToTime(at).Sub(o.Last) >= t.remember
		}
		settled := o.routes > 0 && !o.hasViolation() && t.settleIfDue(o, at)
		if over || settled {
			t.retire(o)
			anyRetired = true
		}
	}
	if anyRetired {
		t.open = slices.DeleteFunc(t.open, func(o *openObservation) bool { return o.retired })
		t.triples.releaseRetired()
	}
	t.surges.sweep(at, clock.Seconds(t.remember))
	t.floods.sweep(at, clock.Seconds(t.remember))
	t.exits.rebuild(t.open, at)
}

// settleIfDue settles an observation that has been in sight for long enough, and reports whether it has.
func (t *tracker) settleIfDue(o *openObservation, at clock.Time) bool {
	due := uint64(clock.FromTime(o.Start)) + uint64(clock.Seconds(t.settle)) + uint64(o.unseenSeconds)
	// A gap in the data settles nothing: the first tables after it may lack the routes.
	inGap := uint64(t.clock.LatestChange)+clock.Day < due || at < t.clock.FirstChange+clock.WarmUp
	if uint64(at) < due || inGap {
		return false
	}
	o.settle(max(clock.Time(due), clock.FromTime(o.Last)))
	return true
}

func (t *tracker) retire(o *openObservation) {
	// The prefixes of a forged origin share one link. It is accepted if any of
	// them still has routes, so those go last.
	for _, p := range o.affected {
		if p.routes == 0 {
			t.releasePrefix(p)
		}
	}
	for _, p := range o.affected {
		if p.routes > 0 {
			t.releasePrefix(p)
		}
	}
	t.releaseReach(o)
	if t.latest[o.identity()] == o {
		delete(t.latest, o.identity())
	}
	o.retired = true
	o.affected = nil
}

// releasePrefix stops following a prefix. A hijack's origin and link become
// normal if the prefix still has routes, and else stay suspicious.
func (t *tracker) releasePrefix(p *affectedPrefix) {
	t.byPrefix.remove(p)
	o := p.observation
	if o.Kind != Hijack {
		return
	}
	trust := history.Lapsed
	if p.routes > 0 {
		trust = history.Accepted
	}
	originAS := o.Suspect
	if o.forged {
		originAS = p.forgedOrigin
		if link, known := t.history.Links.Get(o.Suspect, originAS); known && !link.Trust.Believed() {
			t.history.Links.Record(o.Suspect, originAS, trust)
		}
	}
	if origin := t.history.Origins.Get(p.id, originAS); origin != nil && !origin.Trust.Believed() {
		origin.Trust = trust
	}
}

// renew records that the observations with routes went on through a midnight.
// Those too old to grow also let go of the prefixes that have no routes left.
func (t *tracker) renew(midnight clock.Time) {
	for _, o := range t.open {
		if o.routes > 0 {
			o.changedAt(midnight)
		}
		if clock.ToTime(midnight).Sub(o.Start) < t.settle {
			continue
		}
		o.affected = slices.DeleteFunc(o.affected, func(p *affectedPrefix) bool {
			gone := p.routes == 0 && !p.unseen()
			if gone {
				t.releasePrefix(p)
			}
			return gone
		})
	}
}
