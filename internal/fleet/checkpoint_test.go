package fleet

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
	"github.com/leakscope/leakscope/internal/alert"
	"github.com/leakscope/leakscope/internal/synth/lab"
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
	r.board = new(alert.Board)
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
