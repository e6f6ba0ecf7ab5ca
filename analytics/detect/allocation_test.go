package detect_test

import (
	"testing"

	"github.com/leakscope/leakscope/rib"
)

func TestRepeatedRoutesDoNotAllocate(t *testing.T) {
	r := plainRig(t).withBaseline()
	for name, u := range map[string]*rib.Update{
		"a normal route":  r.route(block, toVictim[0]),
		"a hijack":        r.route(part, toSuspect[1]),
		"a forged origin": r.route("10.0.2.0/24", "60 3 30 301 100"),
		"a leak":          r.route(block, leaked),
	} {
		equal(t, "allocations for "+name, testing.AllocsPerRun(100, func() { r.apply(u) }), 0)
	}
	equal(t, "incidents", len(r.incidents()), 3)
}
