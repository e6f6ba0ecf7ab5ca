package bgp

// Family is a set of the address families whose routes a [Decoder] reads.
type Family uint8

// The members of [Family].
const (
	IPv4 Family = 1 << iota
	IPv6
)

// Address family numbers (RFC 4760).
const (
	afiIPv4 = 1
	afiIPv6 = 2

	safiUnicast   = 1
	safiMulticast = 2
	// safiBoth is "unicast and multicast" of RFC 2858, found in old archives.
	safiBoth = 3
)

// Unicast returns the family with the given AFI, or 0 if it is neither IPv4
// nor IPv6.
func Unicast(afi uint16) Family {
	switch afi {
	case afiIPv4:
		return IPv4
	case afiIPv6:
		return IPv6
	default:
		return 0
	}
}

// String returns "IPv4" or "IPv6" for a single family.
func (f Family) String() string {
	switch f {
	case IPv4:
		return "IPv4"
	case IPv6:
		return "IPv6"
	case IPv4 | IPv6:
		return "IPv4 and IPv6"
	default:
		return "none"
	}
}

// bits returns the length of an address of a single family.
func (f Family) bits() int {
	if f == IPv6 {
		return 128
	}
	return 32
}

type afiSAFI struct {
	afi  uint16
	safi uint8
}

var familyNames = map[afiSAFI]string{
	{1, 2}: "IPv4 multicast", {2, 2}: "IPv6 multicast",
	{1, 4}: "IPv4 labelled unicast", {2, 4}: "IPv6 labelled unicast",
	{1, 5}: "IPv4 multicast VPN", {2, 5}: "IPv6 multicast VPN",
	{1, 73}: "IPv4 SR policy", {2, 73}: "IPv6 SR policy",
	{1, 128}: "VPNv4", {2, 128}: "VPNv6",
	{1, 129}: "VPNv4 multicast", {2, 129}: "VPNv6 multicast",
	{1, 132}: "route target constraint",
	{1, 133}: "IPv4 flowspec", {2, 133}: "IPv6 flowspec",
	{1, 134}: "VPNv4 flowspec", {2, 134}: "VPNv6 flowspec",
	{25, 65}: "VPLS", {25, 70}: "EVPN",
	{16388, 71}: "BGP-LS", {16388, 72}: "BGP-LS VPN",
}

// Family returns the unicast family with the given AFI and SAFI. For any other
// it counts one in d.Other and returns 0.
func (d *Decoder) Family(afi uint16, safi uint8) Family {
	family := Unicast(afi)
	if family != 0 && (safi == safiUnicast || safi == safiBoth) {
		return family
	}
	// One name for all the rest keeps the map small whatever a router sends.
	name, known := familyNames[afiSAFI{afi, safi}]
	if !known {
		name = "unknown address family"
	}
	d.Skip(name)
	return 0
}

// Skip counts one in d.Other.
func (d *Decoder) Skip(what string) {
	if d.Other == nil {
		d.Other = make(map[string]int64)
	}
	d.Other[what]++
}
