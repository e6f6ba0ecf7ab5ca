package detect_test

import (
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/leakscope/leakscope/analytics/detect"
)

func TestAPrefixCountsForEveryPairThatItIsLeakedBetween(t *testing.T) {
	const second = "100.1.0.0/16"
	r := plainRig(t)
	r.dump(block, toVictim...)
	r.dump(second, toVictim...)
	r.wait(time.Hour)
	// Each prefix reaches the peer AS60 first, and from another neighbour. Both then go from one provider to the other.
	r.announce(block, "60 200 10 100")
	r.announce(second, "60 200 20 10 100")
	r.wait(time.Second)
	r.announce(block, leaked)
	r.restart()
	r.announce(block, "50 2 3 30 200 20 10 100")
	r.announce(second, leaked)
	in := r.wantOne(detect.ProviderToProvider, 200, "valley")
	equal(t, "neighbours", fmt.Sprint(*in.FromAS, *in.ToAS, in.OtherFromAS, in.OtherToAS), "20 30 [10] [60]")
	equal(t, "an example shows them", slices.ContainsFunc(in.Examples, func(e detect.Example) bool {
		return strings.Contains(fmt.Sprint(e.Path), " 30 200 20 ")
	}), true)
}

func TestAMidnightIsNoChange(t *testing.T) {
	r := plainRig(t)
	r.dump(block, toVictim...)
	r.wait(time.Hour)
	r.announce(block, leaked)
	changed := r.now
	for range 30 {
		r.wait(time.Hour)
		r.announce(block, leaked)
	}
	in := r.wantOne(detect.ProviderToProvider, 200, "valley")
	equal(t, "last", in.Last, changed)
	equal(t, "last seen", in.LastSeen, r.now.Truncate(24*time.Hour))
}
