package serve

import (
	"bufio"
	"fmt"
	"net/netip"
	"runtime"
	"slices"
	"strings"
	"testing"

	"github.com/leakscope/leakscope/internal/dev/synth/bmpgen"
	"github.com/leakscope/leakscope/internal/dev/synth/inbox"
	"github.com/leakscope/leakscope/internal/dev/synth/lab"
	"github.com/leakscope/leakscope/rib"
)

// churn is one connection, which sends a table with attributes never seen
// before and a hijack, and then withdraws half of it or loses the session.
func (r *rig) churn(round, routes int) {
	s := lab.Connect(r.T, r.Addresses().BMP, "edge1")
	out := bufio.NewWriter(s.Conn)
	s.Writer = bmpgen.NewWriter(out)
	s.Table(ours, "64496")
	s.Announce(ours, "64511")
	for i := range routes {
		route := []rib.NLRI{{Prefix: netip.PrefixFrom(netip.AddrFrom4([4]byte{198, 18, byte(i >> 8), byte(i)}), 32)}}
		attrs := rib.Attrs{Path: rib.Path{ASNs: []rib.ASN{s.Peer.AS, 64497}}, NextHop: s.Peer.Addr, Communities: []uint32{uint32(round*routes + i)}}
		r.check(s.Write(&rib.Update{Peer: s.Peer, Announced: route, Attrs: attrs}))
		if i%2 == round%2 {
			r.check(s.Write(&rib.Update{Peer: s.Peer, Withdrawn: route}))
		}
	}
	if round%3 == 0 {
		r.check(s.Write(&rib.Update{Kind: rib.PeerDown, Peer: s.Peer}))
	}
	r.check(out.Flush())
	s.HangUp()
	r.check(r.storage.run.NewWriter().Flush(r.Context()))
}

func liveHeap() int64 {
	var stats runtime.MemStats
	runtime.GC()
	runtime.GC() // The second empties the pools.
	runtime.ReadMemStats(&stats)
	return int64(stats.HeapAlloc)
}

func TestChurnLeavesTheHeapFlat(t *testing.T) {
	const routes, warming, rounds = 4000, 12, 24
	r := newLoneRig(t)
	r.start(listening + "  alerts: {end_after: 1h}\n")
	var heap int64
	var goroutines int
	for round := range warming + rounds {
		if round == warming {
			heap, goroutines = liveHeap(), runtime.NumGoroutine()
		}
		r.write("rpki.json", fmt.Sprintf(`{"roas":[{"prefix":%q,"maxLength":24,"asn":64496},{"prefix":"192.0.2.0/24","maxLength":24,"asn":%d}]}`, ours, 1+round))
		r.churn(round, routes)
	}
	// Keeping as little as each route's attributes would cost twice this.
	grown, limit := liveHeap()-heap, int64(32*routes*rounds)
	t.Logf("the heap grew by %d bytes from %d", grown, heap)
	if grown > limit {
		t.Errorf("that is more than %d", limit)
	}
	if now := runtime.NumGoroutine(); now >= goroutines+rounds {
		t.Errorf("%d goroutines became %d", goroutines, now)
	}
	r.halt()
	others := func(item inbox.Item) bool { return !strings.Contains(item.Body, "by AS64511") }
	if alerts := slices.DeleteFunc(r.hook.Items(), others); len(alerts) != 1 {
		t.Errorf("the flapping hijack made %d alerts", len(alerts))
	}
}
