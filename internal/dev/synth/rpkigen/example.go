package rpkigen

import (
	"fmt"
	"time"
)

// AddExample fills a hierarchy with one of everything, good and bad. Each bad
// object is for an AS from 65536 up. It returns alpha, a valid CA.
func AddExample(h *Hierarchy) (alpha *CA) {
	registry := h.Root.Child("registry", "192.0.2.0/24 198.18.0.0/15 198.51.100.0/24 2001:db8::/32 AS64496-64511 AS65536-65551")

	alpha = registry.Child("alpha", "192.0.2.0/24 198.18.0.0/16 2001:db8::/36 AS64496-64499 AS65536")
	alpha.ROA("good", 64496, "192.0.2.0/24 2001:db8::/36-48")
	alpha.ROA("unused", 0, "198.18.128.0/17-32")
	alpha.ROA("revoked", 65536, "198.18.1.0/24", Revoked)
	alpha.ROA("expired", 65537, "198.18.2.0/24", Expired)
	alpha.ROA("overclaiming", 65538, "203.0.113.0/24")
	alpha.ASPA("good", 64496, []uint32{64500, 64501})
	alpha.ASPA("revoked", 65536, []uint32{64500}, Revoked)
	alpha.ASPA05("legacy", 1, 64497, []uint32{64500})
	alpha.PrefixList("good", 64496, "192.0.2.0/24 2001:db8::/36")
	alpha.PrefixList("expired", 65536, "198.18.2.0/24", Expired)
	alpha.Child("customer", "198.18.4.0/22").ROA("good", 64498, "198.18.4.0/22-24")

	greedy := registry.Child("greedy", "198.51.100.0/24 203.0.113.0/24")
	greedy.ROA("held", 64502, "198.51.100.0/24")
	greedy.ROA("not-held", 65539, "203.0.113.0/24")

	incomplete := registry.Child("incomplete", "198.19.0.0/20")
	incomplete.ROA("present", 65540, "198.19.0.0/24")
	incomplete.ROA("missing", 65541, "198.19.2.0/24", Missing)

	registry.Child("revoked", "198.19.16.0/20", Revoked).ROA("orphan", 65542, "198.19.16.0/24")
	registry.Child("expired", "198.19.32.0/20", Expired).ROA("orphan", 65543, "198.19.32.0/24")
	stale := registry.Child("stale", "198.19.48.0/20")
	stale.ROA("orphan", 65544, "198.19.48.0/24")
	stale.NextUpdate = h.from.Add(time.Minute)
	return alpha
}

// AddBulk adds CAs below one registry, each with ROAs of one IPv4 and one IPv6
// prefix. It takes up to 50,000 CAs of up to 64 ROAs.
func AddBulk(h *Hierarchy, cas, roasEach int) {
	registry := h.Root.Child("bulk", "0.0.0.0/0 ::/0 AS1-4294967295")
	for i := range cas {
		v4, v6 := fmt.Sprintf("%d.%d", i>>8+1, i&0xff), fmt.Sprintf("2a00:%x", i)
		ca := registry.Child(fmt.Sprint("member-", i), fmt.Sprintf("%s.0.0/16 %s::/32 AS%d", v4, v6, 100_000+i))
		for j := range roasEach {
			ca.ROA(fmt.Sprint("roa-", j), uint32(100_000+i), fmt.Sprintf("%s.%d.0/22-24 %s:%x::/48", v4, 4*j, v6, j))
		}
	}
}
