package engine

import (
	"github.com/leakscope/leakscope/rib"
	"github.com/leakscope/leakscope/verify"
)

// Tally counts rows by event, and dumped and announced routes by verdict.
type Tally struct {
	Events   [rib.Rescore + 1]int64
	ROV, SPL [verify.NotFound + 1]int64
	ASPA     [verify.PathUnverifiable + 1]int64
	OTC      [verify.OTCLeak + 1]int64
	Valleys  int64
}

func (t *Tally) add(v *verify.Verdict) {
	t.ROV[v.ROV]++
	t.SPL[v.SPL]++
	t.ASPA[v.ASPA]++
	t.OTC[v.OTC]++
	if v.Valley {
		t.Valleys++
	}
}

// Add adds another tally to t.
func (t *Tally) Add(u Tally) {
	sum := func(to, from []int64) {
		for i, n := range from {
			to[i] += n
		}
	}
	sum(t.Events[:], u.Events[:])
	sum(t.ROV[:], u.ROV[:])
	sum(t.SPL[:], u.SPL[:])
	sum(t.ASPA[:], u.ASPA[:])
	sum(t.OTC[:], u.OTC[:])
	t.Valleys += u.Valleys
}
