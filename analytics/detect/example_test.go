package detect_test

import (
	"fmt"
	"log"
	"net/netip"
	"strings"
	"time"

	"github.com/leakscope/leakscope/analytics/detect"
	"github.com/leakscope/leakscope/rib"
)

// A peer's table has AS64496's /32. Two hours later, AS64511 announces a /48 of it.
func ExampleDetector() {
	tables := rib.NewTables()
	peer := rib.Peer{Addr: netip.MustParseAddr("192.0.2.1"), AS: 64500}
	peerID := tables.AddPeer(peer)
	detector := detect.New(detect.Config{}, "lab", tables)

	// The detector sees each route just before the table does.
	add := func(at time.Time, event rib.Event, prefix, path string) {
		asPath, err := rib.ParsePath(path)
		if err != nil {
			log.Fatal(err)
		}
		c := detect.Change{Time: at, Peer: peer, PeerID: peerID, Event: event}
		c.Prefix, c.Attrs = netip.MustParsePrefix(prefix), &rib.Attrs{Path: asPath}
		c.PrefixID, c.AttrsID = tables.InternPrefix(c.Prefix), tables.InternAttrs(c.Attrs)
		key := rib.Key{Peer: peerID, Prefix: c.PrefixID}
		c.Old = tables.Get(key)
		tables.Set(key, rib.Route{Attrs: c.AttrsID, Tag: detector.Observe(&c)})
		tables.UnpinPrefix(c.PrefixID)
		tables.UnpinAttrs(c.AttrsID)
	}
	noon := time.Date(2026, 3, 1, 12, 0, 0, 0, time.UTC)
	add(noon, rib.Dump, "2001:db8::/32", "64500 64501 64496")
	add(noon.Add(2*time.Hour), rib.Announce, "2001:db8:1::/48", "64500 64502 64511")

	for _, in := range detect.Merge(detector.Drain(), detect.Config{}) {
		fmt.Printf("%s %s of %v by AS%d, score %d\n", in.Class, in.Kind, in.Prefixes, in.SuspectAS, in.Score)
		for _, e := range in.Evidence {
			fmt.Printf("%+d %s\n", e.Weight, e.Tag)
		}
	}
	// Output:
	// subprefix hijack of [2001:db8:1::/48] by AS64511, score 6
	// +3 more_specific
	// +2 new_prefix
	// +1 victim_active
}

func ExampleReadWatch() {
	const list = `watch,origins,upstreams
192.0.2.0/24,AS64496,
AS64496,,AS64500 AS64501
`
	watch, err := detect.ReadWatch(strings.NewReader(list), "watch.csv")
	if err != nil {
		log.Fatal(err)
	}
	for _, p := range watch.Prefixes {
		fmt.Println(p.Prefix, "may come from", p.Origins)
	}
	for _, as := range watch.ASes {
		fmt.Println(as.AS, "may be reached through", as.Upstreams)
	}
	// Output:
	// 192.0.2.0/24 may come from [64496]
	// 64496 may be reached through [64500 64501]
}
