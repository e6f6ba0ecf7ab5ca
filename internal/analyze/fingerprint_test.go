package analyze

import (
	"net/netip"
	"testing"
	"time"

	"github.com/leakscope/leakscope/analytics/detect"
	"github.com/leakscope/leakscope/analytics/store"
	"github.com/leakscope/leakscope/internal/contextdata"
	"github.com/leakscope/leakscope/internal/engine"
	"github.com/leakscope/leakscope/rib"
	"github.com/leakscope/leakscope/rpki"
)

func TestFilesOfTheFirstReleaseAreNotRefusedForHowItReadRPKIData(t *testing.T) {
	vrps := []rpki.VRP{{Prefix: netip.MustParsePrefix(block), MaxLength: 16, AS: owner}}
	for name, c := range map[string]struct {
		data    rpki.Payloads
		suffix  string
		changed bool
	}{
		"a gap":                     {data: rpki.Payloads{Time: epoch, Gaps: []rpki.Gap{{Since: epoch}}}},
		"the archive's daily files": {data: rpki.Payloads{Time: epoch.Add(-270 * time.Minute)}},
		"other data":                {data: rpki.Payloads{Time: epoch}, changed: true},
		"a gap, stored by this one": {data: rpki.Payloads{Time: epoch, Gaps: []rpki.Gap{{Since: epoch}}}, suffix: `,"gaps":true`, changed: true},
	} {
		c.data.VRPs = vrps
		j := NewAnalyzer(nil, Options{Data: contextdata.Set{contextdata.RPKI.Kind: rpki.NewSnapshot(c.data)}.Always()}).newCall(nowhere{}).newJob("")
		stored := &store.Input{
			First: epoch, Last: epoch, Announced: 1,
			Fingerprint: `{"validation":"` + j.validationHash() + `","detection":"` + j.detectionHash() + `","rpki":["0123"]` + c.suffix + "}",
		}
		if changed, err := j.changedSince(&file{}, stored); err != nil || (len(changed) > 0) != c.changed {
			t.Errorf("%s: got %q, %v", name, changed, err)
		}
	}
}

func TestFilesOfTheFirstReleaseAreNotRefusedForHowItReadScrubbers(t *testing.T) {
	watching := func(w detect.Watch) engine.Settings { return engine.Settings{Detect: detect.Config{Watch: w}} }
	scrubbers := []rib.ASN{64510}
	now := watching(detect.Watch{ASes: []detect.WatchedAS{{AS: owner, Scrubbers: scrubbers}}})
	before := watching(detect.Watch{ASes: []detect.WatchedAS{{AS: owner}}, Scrubbers: scrubbers})
	for name, c := range map[string]struct {
		then    engine.Settings
		suffix  string
		changed bool
	}{
		"the same list":      {then: before},
		"no list":            {changed: true},
		"stored by this one": {then: before, suffix: `,"gaps":true`, changed: true},
	} {
		j := NewAnalyzer(nil, Options{Settings: now}).newCall(nowhere{}).newJob("")
		stored := &store.Input{Fingerprint: `{"validation":"` + j.validationHash() + `","detection":"` + c.then.DetectionHash() + `"` + c.suffix + "}"}
		if changed, err := j.changedSince(&file{}, stored); err != nil || (len(changed) > 0) != c.changed {
			t.Errorf("%s: got %q, %v", name, changed, err)
		}
	}
}
