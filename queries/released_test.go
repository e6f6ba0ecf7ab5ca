package queries_test

import (
	"strings"
	"testing"
	"time"

	"github.com/leakscope/leakscope/analytics/store"
	"github.com/leakscope/leakscope/internal/dev/storetest"
	"github.com/leakscope/leakscope/queries"
)

func TestTheRoutesStatementKeepsTheParametersAndColumnsOfTheFirstRelease(t *testing.T) {
	params := store.Params{
		"dataset": "d", "at": time.Unix(0, 0), "any_peer": true, "any_prefix": true,
		"lead": "-", "length": 0, "within": "::/0", "valley": false, "ineligible": false,
	}
	for list := range strings.FieldsSeq("sources views distinguishers peer_ips peer_asns prefixes on_path origins rov aspa spl otc") {
		params[list] = []string{}
	}
	const label, number, list = ":LowCardinality(String) ", ":UInt32 ", ":Array(UInt32) "
	const want = "prefix:String path_id" + number + "source" + label + "peer_ip" + label + "peer_as" + number +
		"distinguisher" + label + "view" + label + "time:DateTime('UTC') event" + label + "origin_as" + number + "leaker_as" + number +
		"rov" + label + "rov_reason" + label + "aspa" + label + "aspa_reason" + label + "spl" + label + "otc" + label + "snapshot" + label +
		"eligible:Bool anachronistic:Bool as_path" + list + "segments:String origin" + label + "next_hop" + label +
		"present:UInt8 med" + number + "local_pref" + number + "aggregator_as" + number + "aggregator_ip" + number + "otc_as" + number +
		"communities" + list + "extended_communities" + list + "large_communities" + list

	columns, err := store.Select[struct{ Name, Type string }](t.Context(), storetest.Open(t), "DESCRIBE ("+queries.Get("rib/routes")+"\n)", params)
	var got strings.Builder
	for _, c := range columns {
		got.WriteString(c.Name + ":" + c.Type + " ")
	}
	if err != nil || got.String() != want {
		t.Errorf("error %v\n got: %s\nwant: %s", err, &got, want)
	}
}
