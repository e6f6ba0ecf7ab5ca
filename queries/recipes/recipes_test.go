package recipes_test

import (
	"errors"
	"io"
	"net/netip"
	"strings"
	"testing"
	"time"

	"github.com/leakscope/leakscope/analytics/store"
	"github.com/leakscope/leakscope/ingest/text"
	"github.com/leakscope/leakscope/internal/command/query"
	"github.com/leakscope/leakscope/internal/contextdata"
	"github.com/leakscope/leakscope/internal/dev/storetest"
	"github.com/leakscope/leakscope/internal/engine"
	"github.com/leakscope/leakscope/rpki"
	"github.com/leakscope/leakscope/verify/asrel"
)

// AS10 holds 10.0.0.0/16. AS66 hijacks a part of it, which AS10 then announces
// too, and for which it later publishes a ROA. AS30 leaks the /16 from one of
// its providers to the other.
const routes = `
TABLE_DUMP2|2024-03-01 00:00:00|B|192.0.2.1|1|10.0.0.0/16|1 10|IGP
TABLE_DUMP2|2024-03-01 00:00:00|B|192.0.2.2|2|10.0.0.0/16|2 1 10|IGP
BGP4MP|2024-03-01 00:10:00|A|192.0.2.1|1|10.0.1.0/24|1 66|IGP
BGP4MP|2024-03-01 00:10:30|A|192.0.2.2|2|10.0.1.0/24|2 1 66|IGP
BGP4MP|2024-03-01 00:20:00|A|192.0.2.1|1|10.0.1.0/24|1 10|IGP
BGP4MP|2024-03-01 00:30:00|W|192.0.2.2|2|10.0.1.0/24
BGP4MP|2024-03-01 01:00:00|A|192.0.2.2|2|10.0.0.0/16|2 30 1 10|IGP
BGP4MP|2024-03-01 01:10:00|A|192.0.2.2|2|2001:db8::/32|2 7 8 7 64512|IGP
BGP4MP|2024-03-01 01:20:00|STATE|192.0.2.2|2|6|1
`

// incidents are rows of the table under the view. No recipe counts the ignored one.
const incidents = `
{"dataset": "DATASET", "id": "a", "kind": "hijack", "class": "subprefix", "severity": "high", "score": 18, "suspect_as": 66, "start": "2024-03-01 00:10:00", "prefixes": ["10.0.1.0/24"]}
{"dataset": "DATASET", "id": "b", "kind": "hijack", "class": "subprefix", "severity": "low", "suspect_as": 66, "start": "2024-02-29 23:00:00", "prefixes": ["10.0.1.0/24", "10.0.2.0/24"], "baseline": true}
{"dataset": "DATASET", "id": "c", "kind": "leak", "class": "provider_to_provider", "severity": "medium", "score": 9, "suspect_as": 30, "start": "2024-03-01 01:00:00", "prefixes": ["10.0.0.0/16"]}
{"dataset": "DATASET", "id": "d", "kind": "leak", "class": "peer_to_peer", "severity": "high", "suspect_as": 30, "start": "2024-03-01 01:00:00", "ignored": true}
`

var start = time.Date(2024, 3, 1, 0, 0, 0, 0, time.UTC)

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func snapshot(maxLength uint8) *rpki.Snapshot {
	return rpki.NewSnapshot(rpki.Payloads{
		VRPs:  []rpki.VRP{{Prefix: netip.MustParsePrefix("10.0.0.0/16"), MaxLength: maxLength, AS: 10}},
		ASPAs: []rpki.ASPA{{Customer: 10, Providers: []uint32{1}}, {Customer: 1, Providers: []uint32{0}}, {Customer: 2, Providers: []uint32{0}}},
	})
}

func fill(t *testing.T, s *store.Store, dataset string) {
	graph, err := asrel.ReadGraph(strings.NewReader("1|2|0\n1|10|-1\n1|66|-1\n1|30|-1\n2|30|-1\n"), "graph")
	must(t, err)
	run, err := s.BeginRun(t.Context(), store.RunInfo{Dataset: dataset})
	must(t, err)
	e := engine.New("lab", engine.Settings{NoDetect: true}, run.NewWriter())
	e.SetInput(1)
	must(t, e.SetData(start, contextdata.Set{contextdata.RPKI.Kind: snapshot(16), contextdata.Relationships.Kind: graph}))
	r := text.NewReader(strings.NewReader(routes))
	for {
		u, err := r.Next()
		if errors.Is(err, io.EOF) {
			break
		}
		must(t, err)
		must(t, e.Apply(u))
	}
	must(t, e.SetData(start.Add(2*time.Hour), contextdata.Set{contextdata.RPKI.Kind: snapshot(24), contextdata.Relationships.Kind: graph}))
	must(t, run.Commit(t.Context(), store.Commit{Inputs: []store.Input{{ID: 1, Hash: "routes"}}}))
	must(t, run.Close(t.Context()))
	must(t, s.Insert(t.Context(), "incident_log", dataset, []byte(strings.ReplaceAll(incidents, "DATASET", dataset))))
}

func TestRecipes(t *testing.T) {
	s := storetest.Open(t)
	fill(t, s, "d")
	fill(t, s, "unseen")
	answer := func(r query.Request) string {
		r.Dataset = "d"
		statement, err := r.Prepare()
		must(t, err)
		var out strings.Builder
		must(t, s.Query(t.Context(), statement.SQL, statement.Params, "TabSeparated", &out))
		return strings.TrimSpace(strings.NewReplacer("\t", "|", "2024-03-01 ", "", "\n", "; ").Replace(strings.TrimSpace(out.String())))
	}
	cases := map[string]struct{ params, want string }{
		"aspa-failures":        {"", "AS30 is not a provider of AS1; AS30 is not a provider of AS2|1|1|01:00:00|2 30 1 10"},
		"incidents-by-class":   {"", "hijack|subprefix|2|1|0|1|1|1; leak|provider_to_provider|1|0|1|0|0|1"},
		"incidents-by-day":     {"", "2024-02-29|1|0|1|0|0|1|1; 2024-03-01|2|1|1|1|1|0|0"},
		"incidents-by-suspect": {"", "66|2|0|2|1|0|1|2|a; 30|1|1|0|0|1|0|1|c"},
		"invalid-origins":      {"", "10|length|1|1|10.0.1.0/24; 66|origin|1|2|10.0.1.0/24"},
		"multiple-origins":     {"", "10.0.1.0/24|[10,66]|[1,2]|00:20:00"},
		"noisy-prefixes":       {"limit=1", "10.0.1.0/24|4|1|2|[10,66]"},
		"odd-paths":            {"", "loop|64512|1|1|2 7 8 7 64512; reserved_as|64512|1|1|2 7 8 7 64512"},
		"origin-timeline": {"prefix=10.0.0.0/16",
			"10.0.0.0/16|10|00:00:00|01:00:00|3|2; 10.0.1.0/24|66|00:10:00|00:10:30|2|2; 10.0.1.0/24|10|00:20:00|00:20:00|1|1"},
		"prefix-history": {"prefix=10.0.0.0/16",
			"00:00:00|lab|192.0.2.1|1|dump|1 10|valid|valid; 00:00:00|lab|192.0.2.2|2|dump|2 1 10|valid|valid; " +
				"01:00:00|lab|192.0.2.2|2|announce|2 30 1 10|valid|invalid"},
		"propagation":    {"prefix=10.0.1.0/24 as=AS66", "00:10:00|0|lab|192.0.2.1|1|1 66; 00:10:30|30|lab|192.0.2.2|2|2 1 66"},
		"rescored":       {"", "02:00:00|" + snapshot(24).ID() + "|10|valid|valid|unchecked|1|1|10.0.1.0/24"},
		"rov-by-peer":    {"", "lab|192.0.2.2|2|pre_policy|3|1|33.33; lab|192.0.2.1|1|pre_policy|2|1|50"},
		"session-resets": {"", "lab|192.0.2.2|2||1|01:20:00|01:20:00|Established to Idle"},
		"update-rate":    {"", "00:00:00|3|1|3|0; 01:00:00|2|0|1|1"},
		"upstreams":      {"as=1", "2|0|2|1|00:00:00|00:10:30; 30|0|1|1|01:00:00|01:00:00"},
		"valleys":        {"", "30|1|2|1|1|01:00:00|01:00:00"},
	}
	for _, recipe := range query.Recipes() {
		c, tested := cases[recipe.Name]
		request := query.Request{Text: recipe.Name, Params: strings.Fields(c.params)}
		if !tested {
			t.Errorf("%s has no test", recipe.Name)
			continue
		}
		if got := answer(request); got != c.want {
			t.Errorf("%s:\n got %s\nwant %s", recipe.Name, got, c.want)
		}
		request.From = start.Add(3 * time.Hour)
		if answer(request) != "" {
			t.Errorf("%s ignores its window", recipe.Name)
		}
	}
}
