package alert

import (
	"testing"
	"time"

	"github.com/leakscope/leakscope/analytics/detect"
	"github.com/leakscope/leakscope/internal/serve/source"
)

func TestARestartIsNoLossOfSightUnlessTheRouterStaysAway(t *testing.T) {
	for _, returns := range []bool{false, true} {
		r := newRig(t)
		r.cfg.EndAfter = 0
		in := hijack("a", detect.High)
		inSight := showing(in)
		r.after(0, inSight, "incident.opened")
		in.UnseenSince, in.Last = new(r.now), r.now
		unseen, stopping := showing(in), showing(in)
		stopping.Stopping = true
		r.after(0, stopping)

		tracker, err := r.open(r.post)
		if err != nil {
			t.Fatal(err)
		}
		tracker.Recall(r.now, unseen.Incidents)
		sends := func(after time.Duration, s Situation, want int) {
			t.Helper()
			r.now, r.got = r.now.Add(after), nil
			if err := tracker.Update(r.cfg, r.now, s); err != nil || len(r.got) != want {
				t.Fatalf("returns = %t: sent %v, %v; want %d alerts", returns, r.got, err, want)
			}
		}
		sends(0, unseen, 0)
		sends(returnWait-time.Second, unseen, 0)
		if returns {
			sends(0, inSight, 0)
			sends(0, unseen, 1)
		} else {
			sends(time.Second, unseen, 1)
		}
	}
}

func TestATableThatWasCleanMakesNoBaselineWhenItIsSentAgain(t *testing.T) {
	r := newRig(t)
	table := func(name string, invalid int, loading bool) Situation {
		return Situation{Loading: loading, Tables: []source.InitialTable{{Name: name, Routes: 2, Invalid: invalid}}}
	}
	r.after(0, table("edge1", 0, false))
	r.after(time.Hour, table("edge1", 1, false))
	r.after(0, table("edge2", 0, true))
	r.after(time.Second, table("edge2", 1, false), "baseline")
}
