package serve

import (
	"net/http"
	"net/http/httptest"
	"path/filepath"
	"sync/atomic"
	"testing"
	"time"

	"github.com/leakscope/leakscope/internal/dev/synth/lab"
)

const storedOnce = "SELECT count(), (SELECT count() FROM verdicts), (SELECT countIf(open) FROM observations) FROM inputs"

func (r *rig) awaitStore(reachable bool) {
	r.Helper()
	lab.Await(r.T, "the store's state in the status", func() bool { return (r.Status().Store.Error == "") == reachable })
}

func TestFollowedAlertsDoNotWaitForTheStore(t *testing.T) {
	for name, fault := range map[string]func(*rig) *atomic.Bool{
		"unreachable":     func(r *rig) *atomic.Bool { return &r.shut },
		"hanging":         func(r *rig) *atomic.Bool { return &r.hangs },
		"failing commits": func(r *rig) *atomic.Bool { return &r.noCommits },
	} {
		t.Run(name, func(t *testing.T) {
			r := newRig(t)
			r.followTable(tableLine)
			fault(r).Store(true)
			r.write("lab/2.txt", hijackLine)
			r.receives("incident.opened")
			r.write("lab/3.txt", withdrawalLine)
			r.receives("incident.opened", "incident.ended")
			r.awaitStore(false)
			r.stores("SELECT count() FROM inputs", "1")

			// The restart must not look like the hijack's return.
			r.halt()
			fault(r).Store(false)
			r.start(following + atOnce)
			r.stores(storedOnce, "3\t3\t0")
			r.halt()
			r.receives("incident.opened", "incident.ended")
		})
	}
}

func TestServeStartsWithoutTheStore(t *testing.T) {
	r := newRig(t)
	r.followTable(tableLine)
	r.write("lab/2.txt", hijackLine)
	r.stores("SELECT count() FROM inputs", "2")
	opened := r.receives("incident.opened")
	r.halt()

	r.shut.Store(true)
	r.write("lab/3.txt", withdrawalLine)
	r.start(listening + following + atOnce)
	if ended := r.receives("incident.opened", "incident.ended"); ended.ID[:12] != opened.ID[:12] {
		t.Errorf("%s is not the end of %s", ended.ID, opened.ID)
	}
	r.awaitStore(false)
	r.connect("edge1", other, "64497")

	r.shut.Store(false)
	r.stores(storedOnce, "3\t4\t0")
	r.awaitStore(true)
	r.halt()
	r.receives("incident.opened", "incident.ended")
}

func TestACollectorsFilesAreKeptUntilTheStoreIsBack(t *testing.T) {
	r := newRig(t)
	mirror := httptest.NewServer(http.FileServer(http.Dir(filepath.Join(r.dir, "mirror"))))
	t.Cleanup(mirror.Close)
	at := time.Now().UTC().Add(-time.Hour).Truncate(8 * time.Hour)
	name := func(kind string, at time.Time) string {
		return "mirror/rrc00/" + at.Format("2006.01/") + kind + at.Format(".20060102.1504.gz")
	}
	r.copySample("routes/rib.20260301.1200.mrt", name("bview", at))
	r.write(name("bview", at), tableLine)
	r.write(name("updates", at), hijackLine)
	r.shut.Store(true)
	r.start("  follow: [{from: rrc00, every: 100ms}]\n" + atOnce + "archive: {cache: $DIR/cache, ris_url: " + mirror.URL + "}\n")
	r.receives("incident.opened")
	r.write(name("updates", at.Add(5*time.Minute)), withdrawalLine)
	r.receives("incident.opened", "incident.ended")
	r.shut.Store(false)
	r.stores(storedOnce, "3\t3\t0")
	lab.Await(t, "the files to be deleted", func() bool {
		kept, _ := filepath.Glob(filepath.Join(r.dir, "state/followed/rrc00.*/*"))
		return len(kept) == 0
	})
	r.receives("incident.opened", "incident.ended")
}
