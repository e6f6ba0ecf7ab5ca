package object

import (
	"net/netip"

	"golang.org/x/crypto/cryptobyte/asn1"
)

// addressFamily reads an AFI, which in the RPKI never has a SAFI (RFC 6487, section 4.8.10).
func (d *decoder) addressFamily() resourceKind {
	afi := string(d.bytes(asn1.OCTET_STRING, "address family"))
	if afi == "\x00\x01" {
		return kindIPv4
	}
	d.require(afi == "\x00\x02", "an address family is neither IPv4 nor IPv6, or has a SAFI")
	return kindIPv6
}

// address reads the leading bits of an address (RFC 3779, section 2.2.3.8).
func (d *decoder) address(k resourceKind) (first uint128, length int) {
	bits := d.bits("IP address")
	if bits.BitLength > k.width() {
		d.failf("an %s prefix is %d bits long", k, bits.BitLength)
		return uint128{}, 0
	}
	var octets [16]byte
	copy(octets[:], bits.Bytes)
	return fromBytes(octets[:k.width()/8]), bits.BitLength
}

func (d *decoder) prefix(k resourceKind) netip.Prefix {
	first, length := d.address(k)
	return netip.PrefixFrom(first.addr(k), length)
}

func (d *decoder) prefixSpan(k resourceKind) span {
	first, length := d.address(k)
	return span{first, first.withOnes(k.width() - length)}
}

// spanOf reads an IPAddressOrRange or an ASIdOrRange.
func (d *decoder) spanOf(k resourceKind) span {
	bound := func(d *decoder) span {
		if k != kindAS {
			return d.prefixSpan(k)
		}
		as := uint128{lo: uint64(d.uint32("AS number"))}
		return span{as, as}
	}
	if !d.peek(asn1.SEQUENCE) {
		return bound(d)
	}
	bounds := d.sequence("range")
	s := span{bound(&bounds).first, bound(&bounds).last}
	bounds.end("a range")
	if s.first.compare(s.last) > 0 {
		d.failf("an %s range ends before it starts", k)
		return span{s.first, s.first}
	}
	if _, isPrefix := s.hostBits(); isPrefix && k != kindAS {
		d.failf("%s is written as a range instead of a prefix (RFC 3779, section 2.2.3.7)", s.format(k))
	}
	return s
}

// resourceChoice reads "inherit" or a list in canonical order, up to the end of d.
func (d *decoder) resourceChoice(k resourceKind, r *Resources) {
	if d.peek(asn1.NULL) {
		d.null("inherit")
		r.inherit[k] = true
		d.end("inherit")
		return
	}
	for list := d.last("resource list"); list.more(); {
		s := list.spanOf(k)
		if n := len(r.spans[k]); n > 0 && !hasGap(r.spans[k][n-1], s) {
			d.failf("%s resources are out of order, overlap or are not merged (RFC 3779)", k)
		}
		r.add(k, s)
	}
	if len(r.spans[k]) == 0 {
		d.failf("the list of %s resources is empty (RFC 6487, section 4.8.10)", k)
	}
}

// ipResources reads IPAddrBlocks (RFC 3779, section 2.2.3).
func (d *decoder) ipResources(r *Resources) {
	families := d.last("IP resources")
	d.require(families.more(), "the IP resources are empty (RFC 6487, section 4.8.10)")
	for previous := kindAS; families.more(); {
		family := families.sequence("IP address family")
		k := family.addressFamily()
		d.require(k > previous, "address families are repeated or out of order (RFC 3779, section 2.2.3.3)")
		family.resourceChoice(k, r)
		previous = k
	}
}

// asResources reads ASIdentifiers, less the routing domains that RFC 6487 forbids.
func (d *decoder) asResources(r *Resources) {
	identifiers := d.last("AS resources")
	numbers := identifiers.enter(constructed0, "list of AS numbers")
	numbers.resourceChoice(kindAS, r)
	identifiers.end("the AS resources")
}
