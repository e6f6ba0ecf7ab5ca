package detect_test

import (
	"fmt"
	"time"

	"github.com/leakscope/leakscope/analytics/detect"
)

// busyRig returns a detector in a state that uses every field of a checkpoint.
// testdata/1.0.0/checkpoint is what release 1.0.0 saved after the same routes.
func busyRig(t failer) *rig {
	const block6, part6 = "2001:db8::/32", "2001:db8:1::/48"
	r := newRig(t, "rrc", detect.Config{}, detect.Context{Graph: graph})

	// A baseline with a valley, a prefix of two origins and a shared block.
	r.dump(block, toVictim...)
	r.dump(nth(0), leaked)
	for i := 1; i <= 4; i++ {
		r.dump(nth(i), toVictim...)
	}
	r.dump(nth(5), toVictim[0], "50 2 3 30 301")
	r.dump("10.0.9.0/24", "40 1 10 100 101")
	r.announce(block6, toVictim[:2]...)
	r.withdraw(nth(6), 40)
	r.wait(2 * time.Hour)

	// A hijack that is over, and is retired without having been drained.
	r.announce(nth(1), "60 3 30 777")
	r.wait(3 * time.Minute)
	r.announce(nth(1), toVictim[2])
	r.wait(7 * time.Hour)

	// Hijacks that go on, one of them with a forged origin and one in IPv6.
	r.announce(nth(2), toSuspect...)
	r.announce(part, toSuspect...)
	r.wait(17 * time.Minute)
	r.announce(nth(3), "60 3 30 301 100")
	r.announce(part6, "50 2 888")

	// A new leak, and a further route through the old valley.
	r.wait(time.Minute)
	r.announce(nth(4), "60 200 10 100")
	r.announce(block, leaked)
	r.wait(3 * time.Minute)
	r.withdraw(part, 40)

	// So many changes of origin in a minute look like a table transfer.
	for range 160 {
		r.announce(nth(7), "50 2 1001")
		r.announce(nth(8), "50 2 1002")
		r.withdraw(nth(7), 50)
		r.withdraw(nth(8), 50)
	}
	r.wait(11 * time.Second)
	return r
}

// finish withdraws one of busyRig's hijacks, adds to its leak and lets them all settle.
func (r *rig) finish() *rig {
	r.wait(10 * time.Minute)
	r.announce(nth(1), "60 200 10 100")
	r.announce("10.0.1.0/25", toVictim...)
	r.withdraw(part, 50, 60)
	r.announce(nth(2), toVictim...)
	r.pass(8 * 24 * time.Hour)
	return r
}

// surgeAndFlood leaves a standing valley, and a surge, a flood and a further valley under way.
func (r *rig) surgeAndFlood() {
	for i := range 30 {
		r.announce(nth(100+i), fmt.Sprint("60 200 10 1 ", 7000+i))
	}
	r.wait(20 * time.Minute)
	for i := range 120 {
		r.announce(nth(200+i), fmt.Sprint("50 2 20 777 1 40 ", 8000+i))
		r.announce(nth(400+i), fmt.Sprint("60 3 30 778 20 2 ", 9000+i))
	}
	r.announce(nth(600), "40 1 10 200 60 9999")
	r.announce(nth(601), "40 1 9998", "40 1 10 100 20 9998")
	r.announce(block, toVictim[1])
	for i := range 220 {
		r.announce(fmt.Sprintf("10.0.%d.128/25", 20+i), toVictim[1])
	}
}
