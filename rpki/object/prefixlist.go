package object

import "net/netip"

// A PrefixList is a Signed Prefix List: all the prefixes that an AS may
// originate (draft-ietf-sidrops-rpki-prefixlist). It may be empty.
type PrefixList struct {
	AS       uint32
	Prefixes []netip.Prefix // IPv4 first, by address, then by length
}

// Claims returns the list's AS. The prefixes need not be the signer's.
func (l *PrefixList) Claims() Resources { return asResources(l.AS) }

func (l *PrefixList) read(d *decoder, s *Signed) {
	body := d.last("prefix list")
	body.defaultVersion()
	l.AS = body.uint32("AS number")
	d.require(l.AS != 0, "a prefix list cannot be for AS0")
	previous := kindAS
	for families := body.last("prefix blocks"); families.more(); {
		family := families.sequence("prefix block")
		k := family.addressFamily()
		d.require(k > previous, "address families are repeated or out of order")
		previous = k
		prefixes := family.last("list of prefixes")
		d.require(prefixes.more(), "an address family has no prefixes")
		for prefixes.more() {
			prefix := prefixes.prefix(k)
			if n := len(l.Prefixes); n > 0 && l.Prefixes[n-1].Compare(prefix) >= 0 {
				d.failf("prefix %s is repeated or out of order", prefix)
			}
			l.Prefixes = append(l.Prefixes, prefix)
		}
	}
	s.requireASOnly(d)
}
