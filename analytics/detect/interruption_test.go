package detect_test

import (
	"testing"
	"time"

	"github.com/leakscope/leakscope/analytics/detect"
)

func TestWhatIsFoundAnewContinuesAnInterruptedObservation(t *testing.T) {
	before := plainRig(t).settledIn()
	before.announce(block, leaked)
	alone := detect.Merge(before.observations(), detect.Config{})[0]

	after := plainRig(t)
	after.wait(72 * time.Hour)
	after.dump(block, leaked)
	equal(t, "incidents without the mark", len(detect.Merge(append(after.observations(), before.observations()...), detect.Config{})), 2)

	var marked detect.Observation
	before.check(marked.UnmarshalBinary(must(before.observations()[0].Interrupted(after.now).MarshalBinary())))
	all := detect.Merge(append(after.observations(), marked), detect.Config{})
	if len(all) != 1 || all[0].ID != alone.ID || all[0].Baseline {
		t.Error(describe(all...))
	}
}
