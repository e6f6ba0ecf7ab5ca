package rib_test

import (
	"fmt"
	"log"
	"net/netip"

	"github.com/leakscope/leakscope/rib"
)

func ExampleParsePath() {
	path, err := rib.ParsePath("AS64501 64510 64510 {64496, 64497}")
	if err != nil {
		log.Fatal(err)
	}
	_, known := path.Origin()
	fmt.Println(path, path.AppendHops(nil), known)
	// Output: 64501 64510 64510 {64496,64497} [64501 64510] false
}

func ExampleTables() {
	tables := rib.NewTables()
	peer := tables.AddPeer(rib.Peer{Addr: netip.MustParseAddr("192.0.2.1"), AS: 64500})
	prefix := netip.MustParsePrefix("198.51.100.0/24")

	// Interning pins a value. Once a route holds it, the pin can go.
	key := rib.Key{Peer: peer, Prefix: tables.InternPrefix(prefix)}
	attrs := tables.InternAttrs(&rib.Attrs{Path: rib.Path{ASNs: []rib.ASN{64500, 64496}}})
	tables.Set(key, rib.Route{Attrs: attrs})
	tables.UnpinPrefix(key.Prefix)
	tables.UnpinAttrs(attrs)

	var view rib.Attrs
	for k, route := range tables.Routes(peer) {
		tables.Attrs(route.Attrs, &view)
		fmt.Println(tables.Prefix(k.Prefix), "via", view.Path)
	}

	tables.Delete(key)
	_, held := tables.LookupPrefix(prefix)
	fmt.Println("held:", held)
	// Output:
	// 198.51.100.0/24 via 64500 64496
	// held: false
}
