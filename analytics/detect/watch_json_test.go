package detect_test

import (
	"encoding/json"
	"net/netip"
	"reflect"
	"testing"

	"github.com/leakscope/leakscope/analytics/detect"
	"github.com/leakscope/leakscope/rib"
)

func TestWatchedEntriesSurviveJSON(t *testing.T) {
	type entries struct {
		Prefixes []detect.WatchedPrefix
		ASes     []detect.WatchedAS
	}
	prefix := netip.MustParsePrefix("203.0.113.0/24")
	full := entries{
		[]detect.WatchedPrefix{{Prefix: prefix, Origins: []rib.ASN{64496}, Scrubbers: []rib.ASN{64510}}},
		[]detect.WatchedAS{{AS: 64496, Upstreams: []rib.ASN{64500}}},
	}
	written, err := json.Marshal(full)
	if err != nil {
		t.Fatal(err)
	}
	for text, want := range map[string]entries{
		string(written): full,
		`{"Prefixes": ["203.0.113.0/24"], "ASes": ["AS64496"]}`: {[]detect.WatchedPrefix{{Prefix: prefix}}, []detect.WatchedAS{{AS: 64496}}},
	} {
		var got entries
		if err := json.Unmarshal([]byte(text), &got); err != nil || !reflect.DeepEqual(got, want) {
			t.Errorf("%s reads as %+v, %v", text, got, err)
		}
	}
}
