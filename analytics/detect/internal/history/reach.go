package history

import (
	"cmp"
	"maps"
	"slices"

	"github.com/leakscope/leakscope/analytics/detect/internal/aspath"
	"github.com/leakscope/leakscope/analytics/detect/internal/clock"
	"github.com/leakscope/leakscope/rib"
)

// MaxReach is the most origins that are remembered behind one AS. A network
// that carries so many cannot be told to carry more than ever.
const MaxReach = 4096

// Reach remembers which origins each AS has passed on. In 64501 64500 64496 at a
// collector, the origin AS64496 is behind AS64500. It is not behind the peer
// AS64501, which gives a collector all that it has.
type Reach struct {
	clock *clock.Clock
	// carriers has, for each origin, the ASes that it is behind, in order.
	carriers map[rib.ASN][]carrier
	totals   map[rib.ASN]total
	// changed has the origins whose carriers have changed.
	changed keySet[rib.ASN]
}

type carrier struct {
	as rib.ASN
	// since is 0 for what was in a first table.
	since clock.Time
	// day is the latest on which a route showed it, in days since 1970.
	day uint16
	// leaked is set while the route is part of a leak. It then counts in no total.
	leaked bool
}

// total counts the origins behind an AS, and those of them that are new.
type total struct {
	origins uint32
	gained  clock.Recent
}

// isNew holds in the period in which an origin appears behind an AS, and in the next.
func (r *Reach) isNew(c *carrier) bool {
	return c.since != 0 && r.clock.Now/clock.RecentPeriod-c.since/clock.RecentPeriod <= 1
}

func findCarrier(carriers []carrier, as rib.ASN) (i int, found bool) {
	lo, hi := 0, len(carriers)
	for lo < hi {
		if mid := int(uint(lo+hi) / 2); carriers[mid].as < as {
			lo = mid + 1
		} else {
			hi = mid
		}
	}
	return lo, lo < len(carriers) && carriers[lo].as == as
}

// See records that the origin is behind the ASes of a path from index first up to
// itself, except where down says that an AS passed the route to a customer. It returns
// a bit for each index below 64 at which it is new or leaked. In a first table nothing is new.
func (r *Reach) See(hops []rib.ASN, first int, down func(i int) bool, inFirstTable bool) (unusual uint64) {
	origin := hops[len(hops)-1]
	carriers, now := r.carriers[origin], r.clock.Now
	for n := first; n < len(hops) && hops[n] != origin; n++ {
		as := hops[n]
		i, found := findCarrier(carriers, as)
		if !found {
			if down(n) {
				continue
			}
			if r.totals[as].origins >= MaxReach {
				continue
			}
			added := carrier{as: as}
			if !inFirstTable {
				added.since = now
			}
			r.count(&added, +1)
			carriers = slices.Insert(carriers, i, added)
			r.carriers[origin] = carriers
		}
		c, today := &carriers[i], uint16(now/clock.Day)
		odd := c.leaked || r.isNew(c)
		if found && (!odd && c.day == today || down(n)) {
			continue
		}
		if c.day != today || !found {
			c.day = today
			r.changed.add(origin)
		}
		if odd {
			unusual |= 1 << n
		}
	}
	return unusual
}

// Established returns how many origins were behind an AS before the last few minutes.
func (r *Reach) Established(as rib.ASN) int {
	t := r.totals[as]
	return int(t.origins - t.gained.At(r.clock.Now).Sum())
}

// Gained returns how many origins are new behind an AS.
func (r *Reach) Gained(as rib.ASN) int { return int(r.totals[as].gained.At(r.clock.Now).Sum()) }

// Usual reports whether an origin has been behind an AS for some time, and not by a leak.
func (r *Reach) Usual(as, origin rib.ASN) bool {
	c := r.get(as, origin)
	return c != nil && !c.leaked && !r.isNew(c)
}

func (r *Reach) get(as, origin rib.ASN) *carrier {
	if i, found := findCarrier(r.carriers[origin], as); found {
		return &r.carriers[origin][i]
	}
	return nil
}

// MarkLeaked keeps an origin that is new behind an AS from becoming usual there.
// It reports whether that takes the AS below [MaxReach], so that it can gain origins again.
func (r *Reach) MarkLeaked(as, origin rib.ASN) (madeRoom bool) {
	c := r.get(as, origin)
	if c == nil || c.leaked || !r.isNew(c) {
		return false
	}
	r.count(c, -1)
	c.leaked = true
	r.changed.add(origin)
	return r.totals[as].origins == MaxReach-1
}

// Release ends what [Reach.MarkLeaked] began. The origin becomes usual, or is forgotten.
func (r *Reach) Release(as, origin rib.ASN, usual bool) {
	r.changed.add(origin)
	carriers := r.carriers[origin]
	switch i, found := findCarrier(carriers, as); {
	case !found || !carriers[i].leaked:
	case usual:
		carriers[i].leaked, carriers[i].since = false, 0
		r.count(&carriers[i], +1)
	case len(carriers) == 1:
		delete(r.carriers, origin)
	default:
		r.carriers[origin] = slices.Delete(carriers, i, i+1)
	}
}

func (r *Reach) count(c *carrier, by int) {
	t := r.totals[c.as]
	t.gained = t.gained.At(r.clock.Now)
	t.origins += uint32(by)
	if r.isNew(c) && c.since/clock.RecentPeriod == t.gained.Period {
		t.gained.Latest += uint32(by)
	} else if r.isNew(c) {
		t.gained.Previous += uint32(by)
	}
	r.totals[c.as] = t
}

// learn takes what the tables hold as usual. It is for a history of release 1.0.0, which had no reach.
func (r *Reach) learn(tables *rib.Tables) {
	var hops []rib.ASN
	for _, attrs := range tables.AllAttrs() {
		hops = aspath.Hops(attrs.Path, hops)
		if len(hops) > 0 {
			r.See(hops, 1, func(int) bool { return false }, true)
		}
	}
}

func (r *Reach) renew(hops []rib.ASN, origin rib.ASN, midnight clock.Time) {
	r.changed.add(origin)
	carriers := r.carriers[origin]
	for _, as := range hops {
		if i, found := findCarrier(carriers, as); found {
			carriers[i].day = max(carriers[i].day, uint16(midnight/clock.Day))
		}
	}
}

func (r *Reach) forget(cutoff clock.Time) {
	for origin, carriers := range r.carriers {
		r.carriers[origin] = slices.DeleteFunc(carriers, func(c carrier) bool { return uint32(c.day) < cutoff/clock.Day })
		if len(r.carriers[origin]) < len(carriers) {
			r.changed.add(origin)
		}
	}
	maps.DeleteFunc(r.carriers, func(_ rib.ASN, carriers []carrier) bool { return len(carriers) == 0 })
	r.recount()
}

func (r *Reach) recount() {
	clear(r.totals)
	for _, carriers := range r.carriers {
		for i := range carriers {
			if !carriers[i].leaked {
				r.count(&carriers[i], +1)
			}
		}
	}
}

func byAS(a, b carrier) int { return cmp.Compare(a.as, b.as) }
