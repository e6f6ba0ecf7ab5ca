package serve

import (
	"slices"
	"strings"
	"testing"

	"github.com/leakscope/leakscope/analytics/detect"
	"github.com/leakscope/leakscope/internal/config"
	"github.com/leakscope/leakscope/internal/dev/synth/lab"
)

func TestAReloadBringsRouteObjectsAndCorrectedLinks(t *testing.T) {
	r := newRig(t)
	r.start(listening)
	s := r.connect("edge1", other, "64497")
	r.stores("SELECT count() FROM verdicts", "1")
	s.Announce(other, "64511")
	shows := func(tag string) {
		t.Helper()
		lab.Await(t, tag+" in the live incident and the console", func() bool {
			live := *r.alerts.latest.Load()
			_, listed := r.get("/api/v1/incidents?min_severity=low")
			return len(live) == 1 && strings.Contains(listed, tag) &&
				slices.ContainsFunc(live[0].Whole().Evidence, func(e detect.Evidence) bool { return e.Tag == tag })
		})
	}
	reload := func(more string) {
		r.check(r.Reload(t.Context(), func() (*config.Config, error) { return r.load(listening + more) }))
	}
	shows("origin_conflict")
	r.write("test.db", "route: "+other+"\norigin: AS64511\n")
	reload("irr: [$DIR/test.db]\n")
	shows("route_object")
	r.write("links.txt", "64497|64511|-1\n")
	reload("as_rel_override: [$DIR/links.txt]\n")
	shows("corrected_link")
}
