package rpki

import (
	"errors"
	"fmt"
	"net/netip"
	"time"
)

// VRP is a validated ROA payload (RFC 6811, section 2).
type VRP struct {
	Prefix    netip.Prefix
	MaxLength uint8
	AS        uint32
	// TA names the trust anchor, or is empty.
	TA string
	// Expires is in seconds since 1970, or 0 if it is not known.
	Expires int64
}

// Matches reports whether the VRP, which covers prefix, lets origin announce
// it. AS 0 matches nothing (RFC 6483, section 4).
func (v VRP) Matches(prefix netip.Prefix, origin uint32) bool {
	return v.AS == origin && origin != 0 && prefix.Bits() <= int(v.MaxLength)
}

// Check returns an error if no ROA could have produced the VRP.
func (v VRP) Check() error {
	if err := CheckPrefix(v.Prefix); err != nil {
		return err
	}
	if int(v.MaxLength) < v.Prefix.Bits() {
		return fmt.Errorf("max length %d is shorter than the prefix %s", v.MaxLength, v.Prefix)
	}
	if int(v.MaxLength) > v.Prefix.Addr().BitLen() {
		return fmt.Errorf("max length %d is longer than the addresses of %s", v.MaxLength, v.Prefix)
	}
	return nil
}

// CheckPrefix returns an error if p is not valid or has host bits set.
func CheckPrefix(p netip.Prefix) error {
	if !p.IsValid() {
		return errors.New("the prefix is missing or longer than its address")
	}
	if p != p.Masked() {
		return fmt.Errorf("prefix %s has host bits set; its network is %s", p, p.Masked())
	}
	return nil
}

// String returns text such as "192.0.2.0/24-24 AS64496".
func (v VRP) String() string { return fmt.Sprintf("%s-%d AS%d", v.Prefix, v.MaxLength, v.AS) }

// Family limits an ASPA to one address family, as profiles before June 2023
// allowed.
type Family uint8

// The families. IPv4 and IPv6 have their AFI as their value.
const (
	BothFamilies Family = iota
	IPv4
	IPv6
)

// String returns both, ipv4 or ipv6.
func (f Family) String() string {
	switch f {
	case IPv4:
		return "ipv4"
	case IPv6:
		return "ipv6"
	default:
		return "both"
	}
}

// ASPA lists the providers that a customer AS attests. AS 0 alone says that it
// has none.
type ASPA struct {
	Customer  uint32
	Providers []uint32
	Family    Family
	// TA and Expires are as in [VRP].
	TA      string
	Expires int64
}

// PrefixList is a Signed Prefix List: all that an AS may originate. An empty
// list says that it originates nothing.
type PrefixList struct {
	AS       uint32
	Prefixes []netip.Prefix
	// TA and Expires are as in [VRP].
	TA      string
	Expires int64
}

// Payloads is what one source says at one time, in any order and with any
// duplicates.
type Payloads struct {
	// Time is when the data was produced, or zero if that is not known.
	Time time.Time

	VRPs        []VRP
	ASPAs       []ASPA
	PrefixLists []PrefixList

	// These tell an empty list, which is data, from a source that does not
	// carry that kind of payload. A list that is not empty implies its flag.
	HasVRPs, HasASPAs, HasPrefixLists bool

	// Gaps are those that [BridgeGaps] found.
	Gaps []Gap
}

// Add appends all of q, and keeps the later of the two times.
func (p *Payloads) Add(q Payloads) {
	if q.Time.After(p.Time) {
		p.Time = q.Time
	}
	p.VRPs = append(p.VRPs, q.VRPs...)
	p.ASPAs = append(p.ASPAs, q.ASPAs...)
	p.PrefixLists = append(p.PrefixLists, q.PrefixLists...)
	p.Gaps = append(p.Gaps, q.Gaps...)
	p.HasVRPs = p.HasVRPs || q.HasVRPs
	p.HasASPAs = p.HasASPAs || q.HasASPAs
	p.HasPrefixLists = p.HasPrefixLists || q.HasPrefixLists
}

// Unexpired returns the payloads that have not expired at t, and the time at
// which the first of those does, or zero if none will. It leaves p as it is.
func (p Payloads) Unexpired(t time.Time) (kept Payloads, next time.Time) {
	var first int64
	unexpired := func(expires int64) bool {
		if expires == 0 {
			return true
		}
		if expires <= t.Unix() {
			return false
		}
		first = earliest(first, expires)
		return true
	}
	kept = Payloads{
		Time:           p.Time,
		Gaps:           p.Gaps,
		VRPs:           filter(p.VRPs, func(v VRP) bool { return unexpired(v.Expires) }),
		ASPAs:          filter(p.ASPAs, func(a ASPA) bool { return unexpired(a.Expires) }),
		PrefixLists:    filter(p.PrefixLists, func(l PrefixList) bool { return unexpired(l.Expires) }),
		HasVRPs:        p.HasVRPs || len(p.VRPs) > 0,
		HasASPAs:       p.HasASPAs || len(p.ASPAs) > 0,
		HasPrefixLists: p.HasPrefixLists || len(p.PrefixLists) > 0,
	}
	if first != 0 {
		next = time.Unix(first, 0).UTC()
	}
	return kept, next
}

func filter[T any](all []T, keep func(T) bool) []T {
	kept := make([]T, 0, len(all))
	for _, v := range all {
		if keep(v) {
			kept = append(kept, v)
		}
	}
	return kept
}
