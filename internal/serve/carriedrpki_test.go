package serve

import (
	"io"
	"net/http"
	"net/http/httptest"
	"sync/atomic"
	"testing"
	"time"

	"github.com/leakscope/leakscope/internal/dev/synth/lab"
)

// fetchRPKI has the daemon take its RPKI data from a server that can be unreachable.
func (r *rig) fetchRPKI() (unreachable *atomic.Bool) {
	unreachable = new(atomic.Bool)
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) {
		if unreachable.Load() {
			http.Error(w, "unreachable", http.StatusBadGateway)
		} else {
			_, _ = io.WriteString(w, roaForOurs)
		}
	}))
	r.Cleanup(server.Close)
	r.rpki = server.URL
	return unreachable
}

func TestRPKIDataOutlastsARestartUntilItsPurge(t *testing.T) {
	const (
		settings = listening + "  alerts: {silent_after: 0s}\n"
		rows     = "SELECT event, rov FROM verdicts ORDER BY run, seq"
	)
	r := newRig(t)
	unreachable := r.fetchRPKI()
	r.start(settings)
	r.connect("edge1", ours, "64496")
	r.stores(rows, "dump\tvalid")
	r.halt()

	unreachable.Store(true)
	r.start(settings)
	r.start(settings)
	r.connect("edge1", ours, "64496")
	r.stores(rows, "dump\tvalid\ndump\tvalid")
	if s := r.Status(); !s.Ready || s.RPKI[0].VRPs != 1 || s.RPKI[0].LastError == "" {
		t.Errorf("status = %+v", s)
	}

	r.clock.Jump(time.Hour)
	r.receives("rpki.unreadable")
	r.clock.Jump(24 * time.Hour)
	r.stores(rows, "dump\tvalid\ndump\tvalid\nrescore\tunchecked")
	r.receives("rpki.unreadable", "rpki.purged")
	r.start(settings)
	if r.Status().Ready {
		t.Error("expired data was brought back")
	}
}

func TestAnOutageCountsFromItsStartAndNotFromTheLastRead(t *testing.T) {
	r := newRig(t)
	unreachable := r.fetchRPKI()
	r.clock.Jump(time.Hour) // The feed's clock stays behind, so its last read seems that old.
	r.start(listening)
	unreachable.Store(true)
	lab.Await(t, "the outage", func() bool { return r.Status().RPKI[0].LastError != "" })
	r.halt()
	if r.alerts.sent.Load() != 0 {
		t.Error("a short outage raised an alert")
	}
}
