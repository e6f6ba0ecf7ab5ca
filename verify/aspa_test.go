package verify_test

import (
	"encoding/csv"
	"os"
	"slices"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"github.com/leakscope/leakscope/internal/dev/testenv"
	"github.com/leakscope/leakscope/rib"
	"github.com/leakscope/leakscope/rpki"
	"github.com/leakscope/leakscope/verify"
)

func TestPublishedVectors(t *testing.T) {
	roles := map[string][]rib.Role{
		"provider":         {rib.Provider},
		"customer-or-peer": {rib.Customer, rib.LateralPeer, rib.RouteServerClient},
		"route-server":     {rib.RouteServer},
	}
	for _, name := range []string{"openbgpd", "qrator", "sriram-2025"} {
		text, err := os.ReadFile(testenv.Data(t, "rpki/aspa-vectors/"+name+".tsv"))
		if err != nil {
			t.Fatal(err)
		}
		reader := csv.NewReader(strings.NewReader(string(text)))
		reader.Comma = '\t'
		rows := must(reader.ReadAll())
		for _, row := range rows[1:] {
			id, set, path, want, neighbor, kind := row[1], row[2], row[3], row[5], row[6], row[7]
			if roles[kind] == nil {
				t.Fatalf("%s %s: no role for %q", name, id, kind)
			}
			for _, role := range roles[kind] {
				r := route{path: path, peer: rib.Peer{AS: must(rib.ParseASN(neighbor))}, session: router(role)}
				if got := r.judge(verify.Config{}, aspas(set), nil); got.ASPA.String() != want {
					t.Errorf("%s %s from a %v: got %v, want %s", name, id, role, got.ASPA, want)
				}
			}
		}
	}
}

func TestProceduresDiffer(t *testing.T) {
	snap := aspas("1:2;2:0;3:0;4:5;5:4;9:0")
	for _, c := range []struct {
		name, path string
		role       rib.Role
		neighbor   rib.ASN
		want       string // current, draft-11, draft-07
	}{
		{"set", "2 1 {7,8}", rib.Customer, 2, "invalid invalid unverifiable"},
		{"set behind a leak", "1 2 {7}", rib.Customer, 1, "invalid invalid invalid"},
		{"no pair across a set", "1 {7} 2", rib.Customer, 1, "invalid invalid unverifiable"},
		{"wrong neighbour", "2 1", rib.Customer, 7, "invalid valid invalid"},
		{"two unattested from a provider", "7 8", rib.Provider, 7, "valid valid unknown"},
		{"transparent route server", "2 1", rib.RouteServer, 9, "valid valid valid"},
		{"unlisted route server", "9 2 1", rib.RouteServer, 9, "invalid valid valid"},
		{"leak through a route server", "9 3 2 1", rib.RouteServer, 9, "invalid invalid invalid"},
		{"mutual transit", "4 5 4", rib.LateralPeer, 4, "valid valid valid"},
		{"AS 0 is nobody's provider", "7 0 2", rib.Customer, 7, "invalid invalid invalid"},
		{"confederation", "(65001 65002) 2 2 1", rib.UnknownRole, 65001, "valid valid valid"},
	} {
		var got []string
		for _, procedure := range procedures {
			r := route{path: c.path, peer: rib.Peer{AS: c.neighbor}, session: router(c.role)}
			got = append(got, r.judge(verify.Config{ASPAProcedure: procedure}, snap, nil).ASPA.String())
		}
		if strings.Join(got, " ") != c.want {
			t.Errorf("%s: got %v, want %s", c.name, got, c.want)
		}
	}
}

func TestHopsAtFault(t *testing.T) {
	snap := aspas("1:2;2:0;3:2,4;4:0")
	for role, want := range map[rib.Role]string{
		rib.Provider: "AS3 is not a provider of AS2; AS3 is not a provider of AS4",
		rib.Customer: "AS3 is not a provider of AS2",
	} {
		for _, procedure := range procedures {
			v := route{path: "4 3 2 1", peer: rib.Peer{AS: 4}, session: router(role)}.judge(verify.Config{ASPAProcedure: procedure}, snap, nil)
			if got := string(v.AppendASPAReason(nil)); got != want || v.Eligible() {
				t.Errorf("%v from a %v: got %q, eligible %v", procedure, role, got, v.Eligible())
			}
		}
	}
}

var procedures = []verify.Procedure{verify.Current, verify.Draft11, verify.Draft07}

// model restates the drafts in their own terms. Its paths begin at the origin,
// and inSet stands for an AS_SET.
type model struct {
	aspas     []rpki.ASPA
	family    rpki.Family
	procedure verify.Procedure
}

const inSet = 99

func (m model) pair(customer, provider rib.ASN) verify.PathState {
	var union []rib.ASN
	for _, a := range m.aspas {
		if a.Customer == customer && (m.procedure == verify.Current || a.Family == rpki.BothFamilies || a.Family == m.family) {
			union = append(union, a.Providers...)
		}
	}
	switch {
	case len(union) == 0:
		return verify.PathUnknown
	case slices.Contains(union, provider):
		return verify.PathValid
	}
	return verify.PathInvalid
}

// current tries every place for the apex, rather than measuring ramps.
func (m model) current(path []rib.ASN, role rib.Role, neighbor rib.ASN) verify.PathState {
	if len(path) == 0 || slices.Contains(path, inSet) || role != rib.RouteServer && path[len(path)-1] != neighbor {
		return verify.PathInvalid
	}
	path = slices.Compact(path)
	fits := func(allowed ...verify.PathState) bool {
		for apex := 1; apex <= len(path); apex++ {
			ok := role == rib.Provider || apex == len(path)
			for i := 1; i < len(path); i++ {
				ok = ok && (i == apex ||
					i < apex && slices.Contains(allowed, m.pair(path[i-1], path[i])) ||
					i > apex && slices.Contains(allowed, m.pair(path[i], path[i-1])))
			}
			if ok {
				return true
			}
		}
		return false
	}
	switch {
	case fits(verify.PathValid):
		return verify.PathValid
	case fits(verify.PathValid, verify.PathUnknown):
		return verify.PathUnknown
	}
	return verify.PathInvalid
}

func (m model) draft11(path []rib.ASN, role rib.Role, neighbor rib.ASN) verify.PathState {
	if slices.Contains(path, inSet) {
		return verify.PathInvalid
	}
	path = slices.Compact(path)
	if role == rib.RouteServer && len(path) > 0 && path[len(path)-1] == neighbor {
		path = path[:len(path)-1]
	}
	n := len(path)
	index := func(state verify.PathState) int {
		for i := 1; i < n; i++ {
			if m.pair(path[i-1], path[i]) == state {
				return i
			}
		}
		return n
	}
	invalid := index(verify.PathInvalid)
	unknown := min(index(verify.PathUnknown), invalid)
	if role == rib.Provider {
		slices.Reverse(path)
		invalid, unknown = invalid+index(verify.PathInvalid), unknown+min(index(verify.PathUnknown), index(verify.PathInvalid))
	}
	switch {
	case invalid < n:
		return verify.PathInvalid
	case unknown < n:
		return verify.PathUnknown
	}
	return verify.PathValid
}

// draft07 follows the numbered steps of sections 5.1 to 5.3.
func (m model) draft07(path []rib.ASN, role rib.Role, neighbor rib.ASN) verify.PathState {
	if len(path) == 0 {
		return verify.PathInvalid
	}
	last := path[len(path)-1]
	if role != rib.RouteServer && last != inSet && last != neighbor {
		return verify.PathInvalid
	}
	first := func(from, to int, reverse bool, state verify.PathState) int {
		for i := from; i < to; i++ {
			a, b := path[i-1], path[i]
			if reverse {
				a, b = b, a
			}
			if a != inSet && b != inSet && a != b && m.pair(a, b) == state {
				return i
			}
		}
		return len(path)
	}
	n := len(path)
	iMin := first(1, n, false, verify.PathInvalid)
	downflow := role == rib.Provider || role == rib.RouteServer && last == neighbor
	switch {
	case iMin < n && !downflow, first(iMin+1, n, true, verify.PathInvalid) < n:
		return verify.PathInvalid
	case slices.Contains(path, inSet):
		return verify.PathUnverifiable
	case first(iMin+1, n, true, verify.PathUnknown) < n, first(1, iMin, false, verify.PathUnknown) < n:
		return verify.PathUnknown
	}
	return verify.PathValid
}

func TestASPAAgreesWithModels(t *testing.T) {
	as := rapid.Uint32Range(1, 5)
	rapid.Check(t, func(t *rapid.T) {
		m := model{aspas: rapid.SliceOfN(rapid.Custom(func(t *rapid.T) rpki.ASPA {
			return rpki.ASPA{
				Customer: as.Draw(t, "customer"), Providers: rapid.SliceOfN(rapid.Uint32Range(0, 5), 1, 4).Draw(t, "providers"),
				Family: rpki.Family(rapid.IntRange(0, 2).Draw(t, "family")),
			}
		}), 0, 10).Draw(t, "aspas")}
		snap := rpki.NewSnapshot(rpki.Payloads{ASPAs: m.aspas, HasASPAs: true})
		for range 30 {
			hops := rapid.SliceOfN(rapid.SampledFrom([]rib.ASN{1, 2, 3, 4, 5, 1, 2, 3, 4, 5, 1, 2, 3, 4, 5, inSet}), 0, 7).Draw(t, "path")
			r := route{peer: rib.Peer{AS: as.Draw(t, "neighbour")}, prefix: "192.0.2.0/24"}
			m.family = rpki.IPv4
			if rapid.Bool().Draw(t, "ipv6") {
				m.family, r.prefix = rpki.IPv6, "2001:db8::/32"
			}
			if len(hops) > 0 && hops[0] != inSet && rapid.IntRange(0, 3).Draw(t, "honest") > 0 {
				r.peer.AS = hops[0]
			}
			r.path = strings.ReplaceAll(rib.Path{ASNs: hops}.String(), "99", "{1,2}")
			slices.Reverse(hops)
			for role := rib.Provider; role <= rib.RouteServerClient; role++ {
				for i, expect := range []func(model, []rib.ASN, rib.Role, rib.ASN) verify.PathState{model.current, model.draft11, model.draft07} {
					m.procedure, r.session = procedures[i], router(role)
					got := r.judge(verify.Config{ASPAProcedure: m.procedure}, snap, nil).ASPA
					if want := expect(m, slices.Clone(hops), role, r.peer.AS); got != want {
						t.Fatalf("%v, %q from %v AS%d: got %v, want %v", m.procedure, r.path, role, r.peer.AS, got, want)
					}
				}
			}
		}
	})
}
