package rib

import (
	"bytes"
	"cmp"
	"fmt"
	"maps"
	"net/netip"
	"slices"
	"testing"

	"pgregory.net/rapid"
)

type modelKey struct {
	peer Peer
	nlri NLRI
}

type modelRoute struct {
	attrs string
	tag   uint32
	stale bool
}

func genAttrs(t *rapid.T) *Attrs {
	words := func(label string, most int) []uint32 {
		return rapid.SliceOfN(rapid.Uint32Range(1, 3), 0, most).Draw(t, label)
	}
	a := &Attrs{
		Origin:      Origin(rapid.IntRange(0, 2).Draw(t, "origin")),
		NextHop:     rapid.SampledFrom([]netip.Addr{{}, netip.MustParseAddr("192.0.2.1"), netip.MustParseAddr("2001:db8::1"), netip.MustParseAddr("::ffff:192.0.2.1")}).Draw(t, "next hop"),
		Communities: words("communities", 2),
		Extended:    words("extended", 2),
		Large:       make([]uint32, rapid.SampledFrom([]int{0, 0, 0, 3, 90, chunkWords + 2}).Draw(t, "large")),
	}
	for range rapid.IntRange(0, 2).Draw(t, "segments") {
		a.Path.Append(SegmentType(rapid.IntRange(1, 4).Draw(t, "type")), words("asns", 3)...)
	}
	if rapid.Bool().Draw(t, "optional") {
		a.Present = HasMED | HasLocalPref | HasAggregator | HasOTC | HasAtomicAggregate
		a.MED, a.LocalPref, a.AggregatorAS, a.AggregatorAddr, a.OTC = 1, 2, 3, [4]byte{4, 5, 6, 7}, 8
	}
	return a
}

func describe(a *Attrs) string {
	c := *a
	c.Large = nil
	return fmt.Sprint(c, len(a.Large))
}

func nthPrefix(n int) netip.Prefix {
	if n%3 == 0 {
		return netip.PrefixFrom(netip.AddrFrom16([16]byte{10, byte(n >> 16), byte(n >> 8), byte(n)}), 32)
	}
	return netip.PrefixFrom(netip.AddrFrom4([4]byte{10, byte(n >> 16), byte(n >> 8), byte(n)}), 32)
}

func set(tables *Tables, k modelKey, a *Attrs, tag uint32) {
	prefix, attrs := tables.InternPrefix(k.nlri.Prefix), tables.InternAttrs(a)
	tables.Set(Key{tables.AddPeer(k.peer), prefix, k.nlri.PathID}, Route{Attrs: attrs, Verdict: tag / 3, Tag: tag})
	tables.UnpinPrefix(prefix)
	tables.UnpinAttrs(attrs)
}

func TestInterningManyPrefixesEqualsInterningEach(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		together, singly := NewTables(), NewTables()
		var got, want []PrefixID
		for range 3 {
			var routes []NLRI
			for _, n := range rapid.SliceOfN(rapid.IntRange(0, 99), 0, 70).Draw(t, "prefixes") {
				routes, want = append(routes, NLRI{Prefix: nthPrefix(n)}), append(want, singly.InternPrefix(nthPrefix(n)))
			}
			got = together.InternPrefixes(got, routes)
		}
		if !slices.Equal(got, want) || !bytes.Equal(saved(t, together.Save), saved(t, singly.Save)) {
			t.Errorf("got the IDs %v, want %v, and as many pins", got, want)
		}
	})
}

func contents(t rapid.TB, tables *Tables) map[modelKey]modelRoute {
	all, byPrefix, counted := map[modelKey]modelRoute{}, 0, 0
	for peer := range PeerID(tables.Peers()) {
		counted += tables.Len(peer)
		for k, r := range tables.Routes(peer) {
			var a Attrs
			tables.Attrs(r.Attrs, &a)
			all[modelKey{tables.Peer(peer), NLRI{tables.Prefix(k.Prefix), k.PathID}}] = modelRoute{describe(&a), r.Tag, tables.Stale(k)}
		}
	}
	for id := range tables.Prefixes() {
		for k, r := range tables.RoutesTo(id) {
			byPrefix++
			if tables.Get(k) != r {
				t.Fatalf("Get and RoutesTo disagree on %v", k)
			}
		}
	}
	if byPrefix != len(all) || counted != len(all) || tables.Total() != len(all) {
		t.Fatalf("%d routes by peer, %d by prefix, %d by Len", len(all), byPrefix, counted)
	}
	return all
}

func TestTablesAgreeWithAMap(t *testing.T) {
	peers := []Peer{
		{Addr: netip.MustParseAddr("192.0.2.1"), AS: 64496},
		{Addr: netip.MustParseAddr("192.0.2.1"), AS: 64496, View: PostPolicy},
		{Addr: netip.MustParseAddr("2001:db8::1"), AS: 64497, Distinguisher: 1<<40 | 7},
	}
	rapid.Check(t, func(t *rapid.T) {
		tables, model := NewTables(), map[modelKey]modelRoute{}
		// follower is given only the changes.
		follower := NewTables()
		run := func(t *rapid.T) []modelKey {
			peer, pathID := rapid.SampledFrom(peers).Draw(t, "peer"), rapid.Uint32Range(0, 2).Draw(t, "path id")
			var keys []modelKey
			first := rapid.IntRange(0, 300).Draw(t, "first")
			for n := range rapid.SampledFrom([]int{1, 1, 5, 40, 270}).Draw(t, "count") {
				keys = append(keys, modelKey{peer, NLRI{nthPrefix(first + n), pathID}})
			}
			return keys
		}
		t.Repeat(map[string]func(*rapid.T){
			"announce": func(t *rapid.T) {
				a, tag := genAttrs(t), rapid.OneOf(rapid.Just[uint32](0), rapid.Uint32()).Draw(t, "tag")
				route := modelRoute{attrs: describe(a), tag: tag}
				for _, k := range run(t) {
					set(tables, k, a, tag)
					model[k] = route
				}
			},
			"withdraw": func(t *rapid.T) {
				for _, k := range run(t) {
					if id, ok := tables.LookupPrefix(k.nlri.Prefix); ok {
						tables.Delete(Key{tables.AddPeer(k.peer), id, k.nlri.PathID})
					}
					delete(model, k)
				}
			},
			"mark stale": func(t *rapid.T) {
				peer := rapid.SampledFrom(peers).Draw(t, "peer")
				tables.MarkStale(tables.AddPeer(peer))
				for k, r := range model {
					r.stale = r.stale || k.peer == peer
					model[k] = r
				}
			},
			"checkpoint": func(t *rapid.T) {
				whole := saved(t, tables.Save)
				in := bytes.NewBuffer(slices.Concat(whole, saved(t, tables.SaveChanges), []byte("next")))
				loaded, err := LoadTables(in)
				if err := cmp.Or(err, follower.LoadChanges(in)); err != nil || in.String() != "next" {
					t.Fatalf("error %v, and %q left unread", err, in.String())
				}
				if !bytes.Equal(saved(t, follower.Save), whole) || !bytes.Equal(saved(t, loaded.Save), whole) {
					t.Fatal("tables that were loaded differ from those that were saved")
				}
				tables.MarkSaved()
				switch rapid.IntRange(0, 2).Draw(t, "which goes on") {
				case 1:
					tables = loaded
				case 2:
					tables, follower = follower, loaded
				}
			},
		})
		if got := contents(t, tables); !maps.Equal(got, model) {
			t.Fatalf("tables hold %d routes that differ from the model's %d", len(got), len(model))
		}
		for peer := range PeerID(tables.Peers()) {
			for k := range tables.Routes(peer) {
				tables.Delete(k)
			}
		}
		if tables.prefixIndex.used+tables.attrsIndex.used != 0 {
			t.Fatalf("empty tables still hold %d prefixes and %d attributes", tables.prefixIndex.used, tables.attrsIndex.used)
		}
	})
}

func TestChurnNeitherAllocatesNorGrows(t *testing.T) {
	tables, a := NewTables(), &Attrs{Path: Path{ASNs: []ASN{64496, 0}}}
	churn := func() {
		for n := range 1000 {
			a.Path.ASNs[1]++
			set(tables, modelKey{nlri: NLRI{Prefix: nthPrefix(n)}}, a, 0)
		}
	}
	churn()
	if allocs := testing.AllocsPerRun(50, churn); allocs != 0 {
		t.Errorf("replacing 1000 routes allocates %v times", allocs)
	}
	if ids, chunks := tables.attrs.last, len(tables.arena.chunks); ids > 1001 || chunks > 1 {
		t.Errorf("1000 live attributes take %d IDs and %d chunks", ids, chunks)
	}
}

func TestResetLeavesNoAttribute(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		a := genAttrs(t)
		a.Reset()
		if describe(a) != describe(new(Attrs)) {
			t.Errorf("%+v is left", a)
		}
	})
}
