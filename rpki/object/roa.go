package object

import "net/netip"

// A ROA authorises an AS to originate prefixes (RFC 9582).
type ROA struct {
	AS       uint32
	Prefixes []ROAPrefix
}

// A ROAPrefix is a prefix and the length of the longest more-specific allowed.
type ROAPrefix struct {
	Prefix    netip.Prefix
	MaxLength uint8 // the prefix's own length if the ROA gives none
}

// Claims returns the ROA's prefixes.
func (roa *ROA) Claims() (r Resources) {
	for _, p := range roa.Prefixes {
		r.addPrefix(p.Prefix)
	}
	r.normalise()
	return r
}

func (roa *ROA) read(d *decoder, s *Signed) {
	body := d.last("ROA")
	body.defaultVersion()
	roa.AS = body.uint32("AS number")
	var seen [resourceKinds]bool
	for families := body.last("address blocks"); families.more(); {
		family := families.sequence("address block")
		k := family.addressFamily()
		if seen[k] {
			s.supersededIn2024("RFC 6482 with a repeated address family, which RFC 9582 forbids")
		}
		seen[k] = true
		addresses := family.last("list of prefixes")
		d.require(addresses.more(), "an address family has no prefixes (RFC 9582, section 4.3.1)")
		for addresses.more() {
			roa.readPrefix(addresses.sequence("ROA prefix"), k)
		}
	}
	d.require(len(roa.Prefixes) > 0, "the ROA has no prefixes (RFC 9582, section 4.3)")

	held := s.Certificate.Resources
	d.require(!held.inherit[kindIPv4] && !held.inherit[kindIPv6], "a ROA's certificate must not inherit addresses (RFC 9582, section 5)")
	if held.has(kindAS) {
		s.supersededIn2024("RFC 6482 with AS numbers in the certificate, which RFC 9582 forbids")
	}
}

func (roa *ROA) readPrefix(d decoder, k resourceKind) {
	prefix := d.prefix(k)
	maxLength := uint32(prefix.Bits())
	if d.more() {
		maxLength = d.uint32("max length")
	}
	d.end("a ROA prefix")
	if maxLength < uint32(prefix.Bits()) || maxLength > uint32(k.width()) {
		d.failf("max length %d does not fit the prefix %s (RFC 9582, section 4.3.2.2)", maxLength, prefix)
	}
	d.require(!prefix.Addr().Is4In6(), "an IPv4 prefix is written as IPv6 (RFC 9582, section 4.3.1)")
	roa.Prefixes = append(roa.Prefixes, ROAPrefix{prefix, uint8(maxLength)})
}
