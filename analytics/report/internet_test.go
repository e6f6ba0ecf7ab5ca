package report_test

import (
	"fmt"
	"maps"
	"math/rand/v2"
	"net/netip"
	"slices"
	"strings"

	"github.com/leakscope/leakscope/rib"
	"github.com/leakscope/leakscope/rpki"
)

// The ASes of a generated Internet are 1 to 3, which are transit-free, their customers 10 to 15,
// and the customers of those from 100 on. A stranger has no known link.
const firstTransit, transits, firstStub, stubs, stranger = 10, 6, 100, 12, 999

// internet is a small random Internet with all that makes advice hard.
type internet struct {
	*rand.Rand
	providers map[rib.ASN][]rib.ASN
	routes    []origination
	published rpki.Payloads
}

// origination is a route as it leaves the first AS of its path.
type origination struct {
	prefix    netip.Prefix
	path      string
	blackhole bool
}

func oneOf[T any](r *rand.Rand, list ...T) T { return list[r.IntN(len(list))] }

func (n *internet) chance(percent int) bool { return n.IntN(100) < percent }
func (n *internet) transit() rib.ASN        { return firstTransit + n.Uint32N(transits) }
func (n *internet) stub() rib.ASN           { return firstStub + n.Uint32N(stubs) }

func newInternet(seed uint64) *internet {
	n := &internet{Rand: rand.New(rand.NewPCG(seed, 9319)), providers: map[rib.ASN][]rib.ASN{}}
	n.published = rpki.Payloads{Time: minute(-60), HasVRPs: true, HasASPAs: true, HasPrefixLists: true}
	for i := range rib.ASN(transits) {
		n.providers[firstTransit+i] = slices.Compact([]rib.ASN{1 + i%3, 1 + n.Uint32N(3)})
	}
	for i := range rib.ASN(stubs) {
		n.providers[firstStub+i] = slices.Compact([]rib.ASN{n.transit(), n.transit()})
	}
	for _, as := range []rib.ASN{firstTransit, firstStub, firstStub + 1} {
		n.published.ASPAs = append(n.published.ASPAs, rpki.ASPA{Customer: as, Providers: n.providers[as]})
	}
	for i := range 20 {
		n.addBlock(netip.MustParsePrefix(fmt.Sprintf("20.%d.0.0/20", i)))
		n.addBlock(netip.MustParsePrefix(fmt.Sprintf("2a00:%x::/44", i)))
	}
	n.published.PrefixLists = []rpki.PrefixList{{AS: firstStub + 2, Prefixes: []netip.Prefix{n.routes[0].prefix}}}
	return n
}

// within returns a part of a block that is longer by up to four bits.
func (n *internet) within(block netip.Prefix) netip.Prefix {
	addr := block.Addr().AsSlice()
	addr[block.Bits()/8] |= byte(n.IntN(16))
	first, _ := netip.AddrFromSlice(addr)
	return netip.PrefixFrom(first, block.Bits()+oneOf(n.Rand, 1, 2, 3, 4, 4)).Masked()
}

func (n *internet) addBlock(block netip.Prefix) {
	holder, longest := oneOf(n.Rand, n.transit(), n.stub()), block.Bits()+4
	sign := func(percent int, p netip.Prefix, maxLength int, as rib.ASN) {
		if n.chance(percent) {
			n.published.VRPs = append(n.published.VRPs, rpki.VRP{Prefix: p, MaxLength: uint8(maxLength), AS: as})
		}
	}
	announce := func(percent int, p netip.Prefix, path string) {
		if n.chance(percent) {
			n.routes = append(n.routes, origination{prefix: p, path: path})
		}
	}
	own := fmt.Sprint(holder)
	announce(75, block, own)
	announce(10, block, fmt.Sprint(n.stub()))
	announce(12, n.within(block), own+" {500,501}")
	for range n.IntN(4) {
		part := n.within(block)
		announce(100, part, oneOf(n.Rand, own, own+" "+own))
		announce(10, part, fmt.Sprint(n.stub()))
		sign(20, part, oneOf(n.Rand, part.Bits(), longest), holder)
	}
	for range n.IntN(3) * n.IntN(2) {
		part, customer := n.within(block), n.stub()
		announce(100, part, fmt.Sprint(customer))
		sign(40, part, oneOf(n.Rand, part.Bits(), longest), customer)
	}
	if n.chance(20) {
		host := netip.PrefixFrom(n.within(block).Addr().Next(), block.Addr().BitLen())
		n.routes = append(n.routes, origination{oneOf(n.Rand, host, host, n.within(block)), own, true})
	}
	sign(50, block, oneOf(n.Rand, block.Bits(), block.Bits()+2, longest, longest, block.Addr().BitLen()), holder)
	sign(8, block, longest, n.stub())
	sign(8, oneOf(n.Rand, block, n.within(block)), longest, 0)
}

func (n *internet) customers() []rib.ASN { return slices.Sorted(maps.Keys(n.providers)) }

func (n *internet) relationships() string {
	links := []string{"# inferred clique: 1 2 3", "1|2|0", "1|3|0", "2|3|0"}
	for customer, providers := range n.providers {
		for _, provider := range providers {
			links = append(links, fmt.Sprintf("%d|%d|-1", provider, customer))
		}
	}
	return strings.Join(links, "\n") + "\n"
}

// upwards returns a way from an AS to one that is transit-free, the former first.
func (n *internet) upwards(as rib.ASN) []rib.ASN {
	if providers := n.providers[as]; len(providers) > 0 {
		return append([]rib.ASN{as}, n.upwards(oneOf(n.Rand, providers...))...)
	}
	if as == stranger {
		return append([]rib.ASN{as}, n.upwards(n.transit())...)
	}
	return []rib.ASN{as}
}

// pathAt returns a path on which a peer has a route. It is valley-free.
func (n *internet) pathAt(peer rib.ASN, o origination) rib.Path {
	up, hops := n.upwards(must(rib.ParsePath(o.path)).ASNs[0]), []rib.ASN{}
	down := n.upwards(peer)
	for len(down) > 0 && !slices.Contains(up, down[0]) {
		hops, down = append(hops, down[0]), down[1:]
	}
	if len(down) > 0 {
		up = up[:slices.Index(up, down[0])+1]
	}
	slices.Reverse(up)
	return must(rib.ParsePath(strings.Trim(fmt.Sprint(append(hops, up[:len(up)-1]...)), "[]") + " " + o.path))
}
