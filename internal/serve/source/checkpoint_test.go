package source

import (
	"errors"
	"fmt"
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

// hijack has AS64511 take over our prefix at the router edge1.
func (r *rig) hijack() (*feed, *detect.Incident) {
	f := r.connect("edge1").table(map[string]rib.ASN{ours: 64496})
	f.announce(ours, 64511)
	return f, r.onlyIncident(true)
}

func (r *rig) checkpointFile() string { return filepath.Join(r.dir, "edge1.checkpoint") }

func TestAnIncidentCarriesOnFromTheCheckpoint(t *testing.T) {
	withRig(t, func(r *rig) {
		_, before := r.hijack()
		r.stop()
		r.incidents = new(incidents.Current)
		r.clock.Jump(48 * time.Hour)
		r.start()
		f := r.connect("edge1")
		if s := f.Status(); s.Routes != 1 || s.Peers[0].State != Stale {
			r.Errorf("the restored status is %+v", s)
		}
		f.table(map[string]rib.ASN{ours: 64511})
		if after := r.onlyIncident(true); after.ID != before.ID {
			r.Errorf("incident %s became %s", before.ID, after.ID)
		}
		f.withdraw(ours)
		r.onlyIncident(false)
		if rows := strings.Join(r.rows, "\n"); strings.Contains(rows, "rescore") {
			r.Errorf("the restart changed a verdict:\n%s", rows)
		}
	})
}

func TestAnIncidentThatNoCheckpointKnowsStillEnds(t *testing.T) {
	withRig(t, func(r *rig) {
		_, before := r.hijack()
		r.stop()
		r.check(os.Truncate(r.checkpointFile(), 40))
		r.start()
		f := r.connect("edge1")
		r.clock.Jump(24 * time.Hour)
		if in := r.onlyIncident(true); in.UnseenSince == nil {
			r.Error("the incident counts as going on, before any table has come")
		}
		f.table(map[string]rib.ASN{ours: 64496})
		time.Sleep(2 * tableQuiet)
		if after := r.onlyIncident(false); after.ID != before.ID {
			r.Errorf("incident %s became %s", before.ID, after.ID)
		}
	})
}

func TestAnIncidentThatNoCheckpointKnowsIsNotDoubled(t *testing.T) {
	withRig(t, func(r *rig) {
		_, before := r.hijack()
		r.stop()
		r.check(os.Remove(r.checkpointFile()))
		r.clock.Jump(72 * time.Hour)
		r.start()
		r.connect("edge1").table(map[string]rib.ASN{ours: 64511})
		if after := r.onlyIncident(true); after.ID != before.ID || after.Baseline {
			r.Errorf("incident %s became %+v", before.ID, after)
		}
	})
}

func TestWhatBeginsAfterTheFirstTableIsNeverTheBaseline(t *testing.T) {
	withRig(t, func(r *rig) {
		// This is the checkpoint that a crash would leave while the first update is stored.
		var atCrash []byte
		r.beforeRows = func(rows *store.Rows) {
			if rows.Event == rib.Announce && atCrash == nil {
				atCrash, _ = os.ReadFile(r.checkpointFile())
			}
		}
		r.connect("edge1").table(map[string]rib.ASN{third: 64497}).announce(ours, 64511)
		r.onlyIncident(true)
		r.stop()
		lab.Write(r.T, r.checkpointFile(), string(atCrash))
		r.incidents = new(incidents.Current)
		r.start()
		r.connect("edge1").table(map[string]rib.ASN{third: 64497, ours: 64511})
		if in := r.onlyIncident(true); in.Baseline {
			r.Errorf("the incident is %+v", in)
		}
	})
}

func TestAQuietRouterWasLastSeenWhenItLeft(t *testing.T) {
	withRig(t, func(r *rig) {
		f, _ := r.hijack()
		if f.checkpoint.behind {
			r.Fatal("the hijack has not been checkpointed")
		}
		r.clock.Jump(time.Minute)
		left := r.clock.Now()
		f.Do(func() error { f.Disconnect(); return nil })
		r.stop()
		r.start()
		restored := r.newStream("edge1")
		r.check(restored.Restore())
		if since := restored.State.Since; !since.Equal(left) {
			r.Errorf("it left at %v, and is said to be gone since %v", left, since)
		}
	})
}

func TestANewerCheckpointIsRefused(t *testing.T) {
	withRig(t, func(r *rig) {
		lab.Write(r.T, r.checkpointFile(), fmt.Sprintf(checkpointLine, checkpointVersion+1))
		if err := r.newStream("edge1").Restore(); !errors.Is(err, errNewer) {
			r.Errorf("got %v", err)
		}
	})
}
