package detect

import (
	"net/netip"
	"sync"

	"github.com/leakscope/leakscope/analytics/detect/internal/aspath"
	"github.com/leakscope/leakscope/rib"
)

// maxPrepends is the largest origin that is taken for a number of times to prepend.
const maxPrepends = 20

// isPrependSlip reports whether the path ends like 64500 64496 3, where the victim
// AS64496 meant to prepend three times.
func (h *hijackCheck) isPrependSlip(victim rib.ASN) bool {
	p := h.path
	return p.origin <= maxPrepends && p.neighbor != 0 && h.context.Graph.Rel(p.neighbor, p.origin) == rib.UnknownRole &&
		(p.neighbor == victim || victim <= maxPrepends || h.history.Links.Normal(p.neighbor, victim) || h.context.Graph.Rel(victim, p.neighbor) == rib.Provider)
}

// isPrefixTypo reports whether the origin has long had an IPv4 prefix that is one
// keystroke from the route's, such as 198.51.100.0/24 for 198.51.10.0/24.
func (h *hijackCheck) isPrefixTypo() bool {
	if !h.Prefix.Addr().Is4() {
		return false
	}
	for octet := range 4 {
		addr := h.Prefix.Addr().As4()
		for _, meant := range nearOctets()[addr[octet]] {
			addr[octet] = meant
			id, known := h.tables.LookupPrefix(netip.PrefixFrom(netip.AddrFrom4(addr), h.Prefix.Bits()))
			if known && h.origins.InRange(id) && h.origins.Believes(id, h.path.origin) {
				return true
			}
		}
	}
	return false
}

// nearOctets has, for each value of an octet, those that are one keystroke from it.
var nearOctets = sync.OnceValue(func() (near *[256][]byte) {
	near = new([256][]byte)
	for a := range uint32(256) {
		for b := range uint32(256) {
			if aspath.OneKeystroke(a, b) {
				near[a] = append(near[a], byte(b))
			}
		}
	}
	return near
})
