package source

import (
	"fmt"
	"net/netip"
	"os"
	"slices"
	"testing"
	"time"

	"github.com/leakscope/leakscope/analytics/detect"
	"github.com/leakscope/leakscope/rib"
)

// tickShows checks the suspects after a tick, with whether each is of the baseline.
func (r *rig) tickShows(want string) {
	r.Helper()
	r.tick()
	got := map[rib.ASN]bool{}
	for _, in := range r.current() {
		got[in.SuspectAS] = in.Baseline
	}
	if fmt.Sprint(got) != want {
		r.Fatalf("the suspects are %v, want %s", got, want)
	}
}

func (f *feed) nextPeer() *feed {
	f.peer.Addr = f.peer.Addr.Next()
	return f
}

func TestNewIncidentsGoAheadOfTheBaselineWhileTablesArrive(t *testing.T) {
	withRig(t, func(r *rig) {
		f := r.connect("edge1")
		f.announce(ours, 64511)
		f.nextPeer().route(rib.DumpEntry, ours, 64510)
		r.tickShows("map[64511:false]")
		r.tickShows("map[64510:true 64511:false]")
	})
}

func TestTheBaselineIsDelayedOnlySoLong(t *testing.T) {
	withRig(t, func(r *rig) {
		f := r.connect("edge1")
		for _, want := range []string{"map[]", "map[]", "map[64510:true]"} {
			f.nextPeer().route(rib.DumpEntry, ours, 64510)
			r.tickShows(want)
			r.clock.Jump(maxBaselineDelay / 2)
		}
	})
}

// No update can be applied during a tick, so a tick right after a slow one would
// find that the table has not grown.
func TestASlowTickIsNoPauseInTheTables(t *testing.T) {
	withRig(t, func(r *rig) {
		f := r.connect("edge1")
		f.route(rib.DumpEntry, ours, 64510)
		const slow = 5*tickInterval + tickInterval/2
		slowOnce := func(time.Time) error {
			f.hooks.Tick = nil
			time.Sleep(slow)
			return nil
		}
		f.Do(func() error {
			f.hooks.Tick = slowOnce
			return nil
		})
		time.Sleep(slow)
		r.tickShows("map[]")
		r.tickShows("map[64510:true]")
	})
}

func TestTablesCountAsLoadingUntilTwoQuietSeconds(t *testing.T) {
	withRig(t, func(r *rig) {
		f := r.connect("edge1").table(map[string]rib.ASN{ours: 64511})
		r.tick()
		if s := f.Status(); !s.Loading || s.Peers[0].State != Loading || len(s.Initial) != 1 || s.Initial[0].Invalid != 1 {
			r.Errorf("after the table, the status is %+v", s)
		}
		for range loadingTicks - 1 {
			r.tick()
		}
		if s := f.Status(); !s.Loading || s.Peers[0].State != Up {
			r.Errorf("1.8 s later, the status is %+v", s)
		}
		r.tick()
		if f.Status().Loading {
			r.Error("it is still loading after 2 s")
		}
	})
}

// This is what a feed such as RIS Live needs: one goroutine serves several
// collectors, and loads their tables from elsewhere before the first update.
func TestOneAdapterFeedsSeveralSources(t *testing.T) {
	withRig(t, func(r *rig) {
		var feeds []*feed
		for _, collector := range []string{"rrc00", "rrc01"} {
			f := r.connect(collector)
			f.route(rib.DumpEntry, ours, 64496)
			feeds = append(feeds, f)
		}
		for _, f := range feeds {
			f.announce(ours, 64511)
		}
		in := r.onlyIncident(true)
		if in.SuspectAS != 64511 || in.Baseline || !slices.Equal(in.Sources, []string{"rrc00", "rrc01"}) {
			r.Errorf("the incident is %+v", in)
		}
		if all := r.Status(); len(all) != 2 || all[0].Routes != 1 || !all[1].Connected {
			r.Errorf("the statuses are %+v", all)
		}
	})
}

func TestRoutesGoStaleAndThenArePurged(t *testing.T) {
	withRig(t, func(r *rig) {
		f := r.connect("edge1").table(map[string]rib.ASN{ours: 64496})
		f.Do(func() error { f.Disconnect(); return nil })
		r.clock.Jump(time.Hour - time.Second)
		r.tick()
		if s := f.Status(); s.Connected || s.Routes != 1 || s.Peers[0].State != Stale {
			r.Errorf("just before the purge, the status is %+v", s)
		}
		r.clock.Jump(time.Second)
		r.tick()
		if s := f.Status(); s.Routes != 0 || s.Peers[0].State != Down {
			r.Errorf("after the purge, the status is %+v", s)
		}
	})
}

func TestNewDataRescoresHeldRoutes(t *testing.T) {
	withRig(t, func(r *rig) {
		r.connect("edge1").table(map[string]rib.ASN{other: 64497, third: 64498})
		r.SetData(withROA(other, 64497))
		r.tick()
		if want := "edge1 rescore " + other + " valid"; len(r.rows) != 3 || r.rows[2] != want {
			r.Errorf("the rows are %q, want the table and %q", r.rows, want)
		}
	})
}

func TestANewWatchListKeepsTheTablesAndTheCounts(t *testing.T) {
	withRig(t, func(r *rig) {
		f := r.connect("edge1").table(map[string]rib.ASN{ours: 64496})
		watched := detect.WatchedPrefix{Prefix: netip.MustParsePrefix(other), Origins: []rib.ASN{64497}}
		r.settings.Engine.Detect.Watch.Prefixes = []detect.WatchedPrefix{watched}
		r.SetSettings(r.settings)
		r.tick()
		f.announce(other, 64511)
		if in := r.onlyIncident(true); in.SuspectAS != 64511 {
			r.Errorf("the incident is %+v", in)
		}
		if s := f.Status(); s.Routes != 2 || s.Tally.Events[rib.Dump] != 1 {
			r.Errorf("the status is %+v", s)
		}
	})
}

func TestARetiredStreamLosesSightOfItsIncidents(t *testing.T) {
	withRig(t, func(r *rig) {
		f, _ := r.hijack()
		f.Retire()
		if in := r.onlyIncident(true); in.UnseenSince == nil {
			r.Error("the incident counts as going on")
		}
		if _, err := os.Stat(r.checkpointFile()); err == nil || len(r.Status()) != 0 {
			r.Errorf("its checkpoint (%v) or status (%v) is left", err, r.Status())
		}
	})
}
