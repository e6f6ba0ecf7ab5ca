package audit

import (
	"iter"
	"math"
	"net/netip"

	"github.com/leakscope/leakscope/rib"
	"github.com/leakscope/leakscope/rpki"
)

// ROAStatus says how a ROA payload compares with what its AS announces.
type ROAStatus string

// The statuses. The first two are the terms of RFC 9319, section 3.
const (
	// Minimal authorises what is announced and nothing else.
	Minimal ROAStatus = "minimal"
	// Loose also authorises prefixes that are not announced.
	Loose ROAStatus = "loose"
	// Unseen authorises nothing that was seen.
	Unseen ROAStatus = "unseen"
	// Standby is not minimal because it lets a scrubbing provider announce
	// during an attack (section 5.1).
	Standby ROAStatus = "standby"
	// AS0 authorises nobody.
	AS0 ROAStatus = "as0"
)

// ROA is the result of auditing one ROA payload.
type ROA struct {
	Prefix    netip.Prefix `json:"prefix"`
	MaxLength int          `json:"max_length"`
	AS        rib.ASN      `json:"as"`
	Status    ROAStatus    `json:"status"`
	// Target is a prefix that a forged-origin subprefix hijack could take: the
	// payload authorises it and the AS announces nothing as specific there.
	// It is nil if there is none.
	Target *netip.Prefix `json:"open_prefix"`
	// Announced are the authorised prefixes that the AS was seen to originate.
	// A ROA that lists them without maxLength is the minimal one, but it may leave
	// a part of the block uncovered.
	Announced []netip.Prefix `json:"minimal_prefixes"`
	// Step is what the [Plan] does about the payload. It is nil if it stays, or if no plan was made.
	Step *Step `json:"step,omitempty"`
}

// UsesMaxLength reports whether the payload reaches beyond its own prefix.
func (r ROA) UsesMaxLength() bool { return r.MaxLength > r.Prefix.Bits() }

// ROAs compares each payload with the announcements seen. It yields one result at
// a time, since all those for a global export would take 100 MB. standby tells
// the payloads of scrubbing providers.
func ROAs(vrps iter.Seq[rpki.VRP], seen []Announcement, standby func(rpki.VRP) bool) iter.Seq[ROA] {
	announced := byOrigin(seen)
	return func(yield func(ROA) bool) {
		for vrp := range vrps {
			r := ROA{Prefix: vrp.Prefix, MaxLength: int(vrp.MaxLength), AS: vrp.AS, Status: AS0, Announced: []netip.Prefix{}}
			if vrp.AS != 0 {
				r.compare(announced, standby(vrp))
			}
			if !yield(r) {
				return
			}
		}
	}
}

// authorised returns how many prefixes the payload allows.
func (r *ROA) authorised() float64 { return math.Ldexp(1, r.MaxLength-r.Prefix.Bits()+1) - 1 }

func (r *ROA) compare(announced origins, scrubber bool) {
	for p := range announced.within(r.AS, r.Prefix) {
		// A very specific route that is valid today must stay valid. The exception
		// is a host route that only maxLength allows, which is taken for a blackhole route.
		if p.Bits() <= r.MaxLength && (!p.IsSingleIP() || p == r.Prefix) {
			r.Announced = append(r.Announced, p)
		}
	}
	switch {
	case float64(len(r.Announced)) == r.authorised():
		r.Status = Minimal
		return
	case scrubber:
		r.Status = Standby
	case len(r.Announced) == 0:
		r.Status = Unseen
	default:
		r.Status = Loose
	}
	r.Target = r.firstGap()
}

// firstGap returns the first prefix of the maximum length that is not
// announced. If there is none, no forged route that the payload authorises can be
// more specific than a real one.
func (r *ROA) firstGap() *netip.Prefix {
	gap := netip.PrefixFrom(r.Prefix.Addr(), r.MaxLength)
	for _, p := range r.Announced {
		if p != gap {
			continue
		}
		gap = following(gap)
		if !Covers(r.Prefix, gap) {
			return nil
		}
	}
	return &gap
}

// following returns the next prefix of the same length, or the zero prefix at
// the end of the address space.
func following(p netip.Prefix) netip.Prefix {
	bytes := p.Addr().AsSlice()
	for bit := p.Bits() - 1; bit >= 0; bit-- {
		mask := byte(0x80) >> (bit % 8)
		bytes[bit/8] ^= mask
		if bytes[bit/8]&mask != 0 {
			addr, _ := netip.AddrFromSlice(bytes)
			return netip.PrefixFrom(addr, p.Bits())
		}
	}
	return netip.Prefix{}
}

// ROATotals counts results as RFC 9319, section 4 does. AS0 payloads count
// only towards Payloads: nobody can forge their origin.
type ROATotals struct {
	Payloads      int `json:"payloads"`
	WithMaxLength int `json:"with_max_length"`
	// Judged are those with maxLength for which a route was seen. Loose and
	// Open are parts of it.
	Judged  int `json:"judged"`
	Loose   int `json:"loose"`
	Open    int `json:"open"`
	Unseen  int `json:"unseen"`
	Standby int `json:"standby"`
}

// Count adds a result.
func (t *ROATotals) Count(r ROA) {
	t.Payloads++
	if r.UsesMaxLength() && r.Status != AS0 {
		t.WithMaxLength++
	}
	switch r.Status {
	case Unseen:
		t.Unseen++
	case Standby:
		t.Standby++
	case Loose:
		t.Judged++
		t.Loose++
		if r.Target != nil {
			t.Open++
		}
	case Minimal:
		if r.UsesMaxLength() {
			t.Judged++
		}
	}
}
