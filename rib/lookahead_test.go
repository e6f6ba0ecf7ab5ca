package rib

import (
	"bytes"
	"net/netip"
	"testing"

	"pgregory.net/rapid"
)

func TestALookaheadInternsAsTheTablesDoHoweverTheyChangeAfterItsFetch(t *testing.T) {
	// A freed entry is all zeros, as the default route's is.
	prefixes := []netip.Prefix{netip.MustParsePrefix("0.0.0.0/0"), nthPrefix(1), nthPrefix(2), nthPrefix(3), nthPrefix(4), nthPrefix(5)}
	lists := rapid.SliceOfN(rapid.SliceOfN(rapid.SampledFrom(prefixes), 0, 5), 1, 3)
	rapid.Check(t, func(t *rapid.T) {
		ahead, plain := NewTables(), NewTables()
		ahead.InternAttrs(new(Attrs))
		plain.InternAttrs(new(Attrs))
		var l Lookahead
		var pinned []PrefixID
		for range 8 {
			l.Reset(ahead)
			var all []netip.Prefix
			for _, list := range lists.Draw(t, "lists") {
				var routes []NLRI
				for _, prefix := range list {
					routes, all = append(routes, NLRI{Prefix: prefix}), append(all, prefix)
				}
				l.AddRoutes(0, routes)
			}
			l.Fetch()
			for i, prefix := range all {
				if want, known := plain.LookupPrefix(prefix); i == 0 && known && l.Routes[0].Likely != want {
					t.Fatalf("%v is likely %d, want %d", prefix, l.Routes[0].Likely, want)
				}
				for len(pinned) > 0 && rapid.Bool().Draw(t, "unpin") {
					ahead.UnpinPrefix(pinned[0])
					plain.UnpinPrefix(pinned[0])
					pinned = pinned[1:]
				}
				_, known := plain.LookupPrefix(prefix)
				id, isNew := l.InternPrefix(i)
				if want := plain.InternPrefix(prefix); id != want || isNew == known {
					t.Fatalf("%v has the ID %d and new is %t, want %d and %t", prefix, id, isNew, want, !known)
				}
				pinned = append(pinned, id)
			}
		}
		if !bytes.Equal(saved(t, ahead.Save), saved(t, plain.Save)) {
			t.Error("the tables differ")
		}
	})
}

func TestRecentAttributesAreKeptWithinBoundsAndNotSaved(t *testing.T) {
	const routes = 4000
	tables := NewTables()
	for n := range routes {
		set(tables, modelKey{nlri: NLRI{Prefix: nthPrefix(n)}}, new(Attrs), 0)
	}
	var l Lookahead
	isNew := func(as ASN, communities int) bool {
		l.Reset(tables)
		l.AddAttrs(&Attrs{Path: Path{ASNs: []ASN{as}}, Communities: make([]uint32, communities)})
		id, isNew := l.InternAttrs(0)
		tables.UnpinAttrs(id)
		return isNew
	}
	for as := range ASN(routes) {
		isNew(as, 0)
	}
	if isNew(routes-routes/routesPerRecent, 0) || !isNew(routes-2*routes/routesPerRecent, 0) {
		t.Error("not the latest attributes alone were kept")
	}
	isNew(1, maxRecentWords)
	if !isNew(1, maxRecentWords) {
		t.Error("large attributes were kept")
	}
	loaded, err := LoadTables(bytes.NewReader(saved(t, tables.Save)))
	if err != nil {
		t.Fatal(err)
	}
	for _, a := range loaded.AllAttrs() {
		if len(a.Path.ASNs) > 0 {
			t.Fatalf("the path %v, which no route has, was saved", a.Path)
		}
	}
}
