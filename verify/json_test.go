package verify_test

import (
	"encoding/json"
	"testing"

	"github.com/leakscope/leakscope/verify"
)

func TestVerdictSurvivesJSON(t *testing.T) {
	type results struct {
		verify.Verdict
		Hop verify.Authorization
	}
	for i := range uint8(8) {
		want := results{verify.Verdict{
			ROV: verify.OriginState(i % 4), ROVReason: verify.OriginReason(i % 7), ASPA: verify.PathState(i % 5), ASPAReason: verify.PathReason(i),
			SPL: verify.NotFound, SPLReason: verify.NotListed, OTC: verify.OTCState(i % 4), RouterROV: verify.Invalid,
			Up: verify.Hop{Customer: 64496, NotProvider: 64510}, Valley: true, LeakerAS: 64510,
		}, verify.Authorization(i % 3)}
		var got results
		text := must(json.Marshal(want))
		if err := json.Unmarshal(text, &got); err != nil || got != want {
			t.Errorf("%s reads as %+v, %v", text, got, err)
		}
	}
	if err := json.Unmarshal([]byte(`{"ROV": "fine"}`), new(verify.Verdict)); err == nil {
		t.Error("an unknown state was accepted")
	}
}
