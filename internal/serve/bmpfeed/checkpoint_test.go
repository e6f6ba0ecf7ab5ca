package bmpfeed

import (
	"errors"
	"fmt"
	"net/netip"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/leakscope/leakscope/analytics/detect"
	"github.com/leakscope/leakscope/analytics/store"
	"github.com/leakscope/leakscope/internal/dev/synth/lab"
	"github.com/leakscope/leakscope/internal/serve/incidents"
	"github.com/leakscope/leakscope/rib"
)

func (r *rig) hijacked() detect.Incident {
	r.connect("edge1", ours, "64496").Announce(ours, "64511")
	return r.incident(true)
}

func (r *rig) checkpointFile() string { return filepath.Join(r.dir, "edge1.checkpoint") }

func TestAnIncidentCarriesOnFromTheCheckpoint(t *testing.T) {
	r := newRig(t)
	before := r.hijacked()
	r.halt()
	r.board = new(incidents.Board)
	r.clock.Jump(48 * time.Hour)
	r.begin()
	r.shows("edge1 off 1")
	s := r.connect("edge1", ours, "64511")
	r.shows("edge1 on 1")
	if after := r.incident(true); after.ID != before.ID {
		t.Errorf("incident %s became %s", before.ID, after.ID)
	}
	s.Withdraw(ours)
	r.incident(false)
	if strings.Contains(r.written(), "rescore") {
		t.Errorf("the restart changed a verdict:\n%s", r.written())
	}
}

func TestAnIncidentThatNoCheckpointKnowsStillEnds(t *testing.T) {
	r := newRig(t)
	before := r.hijacked()
	r.halt()
	if err := os.Truncate(r.checkpointFile(), 40); err != nil {
		t.Fatal(err)
	}
	r.begin()
	r.connect("edge1", ours, "64496")
	r.shows("edge1 on 1")
	r.incident(true)
	r.clock.Jump(time.Hour)
	if after := r.incident(false); after.ID != before.ID {
		t.Errorf("incident %s became %s", before.ID, after.ID)
	}
}

// whole returns every incident on the board, once a route to other shows that
// the engine has had all that was sent before.
func (r *rig) whole(s *lab.Speaker, routes int) (all []*detect.Incident) {
	s.Announce(other, "64497")
	r.shows(fmt.Sprint("edge1 on ", routes+1))
	r.halt()
	for _, h := range r.board.Incidents(detect.Config{}, r.clock.Now(), 1000*time.Hour) {
		all = append(all, h.Whole())
	}
	return all
}

func TestAnIncidentThatNoCheckpointKnowsIsNotDoubled(t *testing.T) {
	r := newRig(t)
	before := r.hijacked()
	r.halt()
	if err := os.Remove(r.checkpointFile()); err != nil {
		t.Fatal(err)
	}
	r.clock.Jump(72 * time.Hour)
	r.begin()
	if all := r.whole(r.connect("edge1", ours, "64511"), 1); len(all) != 1 || all[0].ID != before.ID || all[0].Baseline {
		t.Errorf("incident %s became %+v", before.ID, all)
	}
}

func TestWhatBeginsAfterTheFirstTableIsNeverTheBaseline(t *testing.T) {
	// The checkpoint is taken as a crash would leave it while the first update is stored.
	saved := make(chan []byte, 1)
	r := newRig(t, func(r *rig) {
		r.before = func(rows *store.Rows) {
			if rows.Event == rib.Announce && len(saved) == 0 {
				content, _ := os.ReadFile(r.checkpointFile())
				saved <- content
			}
		}
	})
	r.connect("edge1", third, "64497").Announce(ours, "64511")
	r.incident(true)
	r.halt()
	lab.Write(t, r.checkpointFile(), string(<-saved))
	r.board = new(incidents.Board)
	r.begin()
	if all := r.whole(r.connect("edge1", third, "64497", ours, "64511"), 2); len(all) != 1 || all[0].Baseline {
		t.Errorf("the incidents are %+v", all)
	}
}

func TestAQuietRouterWasLastSeenWhenItLeft(t *testing.T) {
	r := newRig(t)
	r.hijacked()
	lab.Await(t, "all to be saved", func() bool {
		router := r.routers[0]
		router.mu.Lock()
		defer router.mu.Unlock()
		return !router.unsaved
	})
	r.clock.Jump(time.Minute)
	left := r.clock.Now()
	r.halt()
	r.begin()
	if since := r.Status()[0].Since; since.Before(left) {
		t.Errorf("it left after %v, and is said to be gone since %v", left, since)
	}
}

func TestANewerCheckpointIsRefused(t *testing.T) {
	r := newRig(t)
	r.connect("edge1").HangUp()
	r.halt()
	lab.Write(t, r.checkpointFile(), fmt.Sprintf(checkpointLine, checkpointVersion+1))
	if _, err := Open(r.options(), r.settings); !errors.Is(err, errNewer) {
		t.Errorf("got %v", err)
	}
}

func TestANewWatchListKeepsTheTables(t *testing.T) {
	r := newRig(t)
	s := r.connect("edge1", ours, "64496")
	r.shows("edge1 on 1")
	r.settings.Detect.Watch.Prefixes = []detect.WatchedPrefix{{Prefix: netip.MustParsePrefix(other), Origins: []uint32{64497}}}
	r.Set(r.settings)
	lab.Await(t, "the settings", func() bool {
		router := r.routers[0]
		router.mu.Lock()
		defer router.mu.Unlock()
		return len(router.settings.Detect.Watch.Prefixes) > 0
	})
	s.Announce(other, "64511")
	if in := r.incident(true); in.SuspectAS != 64511 {
		t.Errorf("incident = %+v", in)
	}
	r.shows("edge1 on 2")
}
