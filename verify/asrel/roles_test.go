package asrel

import (
	"maps"
	"math/rand/v2"
	"testing"

	"github.com/leakscope/leakscope/rib"
)

// randomLinks returns n links, of which some repeat, and the same roles in a table and in a map.
func randomLinks(n int) ([]pair, roleTable, map[pair]rib.Role) {
	random := rand.New(rand.NewPCG(uint64(n), 1))
	links, table, plain := make([]pair, n), newRoleTable(n), make(map[pair]rib.Role, n)
	for i := range links {
		first := rib.ASN(random.IntN(n/10 + 1))
		if i%50 == 7 {
			first += 4_200_000_000
		}
		links[i] = pairOf(first, first+1+rib.ASN(random.IntN(100)))
		role := []rib.Role{rib.Provider, rib.Customer, rib.LateralPeer}[random.IntN(3)]
		table.set(links[i], role)
		plain[links[i]] = role
	}
	return links, table, plain
}

func TestRoleTableActsAsAMap(t *testing.T) {
	for n := range 300 {
		links, table, plain := randomLinks(n)
		if got := maps.Collect(table.all()); !maps.Equal(got, plain) || table.links != len(plain) {
			t.Fatalf("of %d links, the table counts %d and has %v, want %v", n, table.links, got, plain)
		}
		for _, link := range append(links, 0) {
			for _, asked := range []pair{link, link + 1} {
				if got := table.get(asked); got != plain[asked] {
					t.Fatalf("of %d links, %x is %v, want %v", n, asked, got, plain[asked])
				}
			}
		}
	}
}

// BenchmarkRoles looks up links among as many as the Internet has.
func BenchmarkRoles(b *testing.B) {
	links, table, plain := randomLinks(1 << 19)
	for name, get := range map[string]func(pair) rib.Role{"table": table.get, "map": func(link pair) rib.Role { return plain[link] }} {
		b.Run(name, func(b *testing.B) {
			for i := 0; b.Loop(); i++ {
				get(links[i%len(links)])
			}
		})
	}
}
