package serve

import (
	"bytes"
	"encoding/json"
	"fmt"
	"slices"
	"testing"

	"github.com/leakscope/leakscope/analytics/detect"
	"github.com/leakscope/leakscope/analytics/report"
	"github.com/leakscope/leakscope/internal/dev/synth/lab"
)

func TestAHijackSeenOnlyThroughALeakIsAlertedAsItIsReported(t *testing.T) {
	r := newRig(t)
	r.write("as-rel.txt", "64501|64510|-1\n64499|64510|-1\n")
	r.start(listening + "  alerts: {min_severity: low}\nas_rel: [$DIR/as-rel.txt]\n")
	table := []string{other, "64497"}
	for i := range 250 {
		table = append(table, fmt.Sprintf("198.18.%d.0/24", i), "64499 64498")
	}
	s := r.connect("edge1", table...)
	for route := range slices.Chunk(table[2:], 2) {
		s.Announce(route[0], "64510 "+route[1])
	}
	alerted := func(kind detect.Kind, atLeast detect.Severity) (in detect.Incident) {
		t.Helper()
		lab.Await(t, "an alert of a "+kind.String(), func() bool {
			for _, item := range r.hook.Items() {
				var message struct{ Data detect.Incident }
				r.check(json.Unmarshal([]byte(item.Body), &message))
				in = message.Data
				if in.Kind == kind && in.Severity >= atLeast {
					return true
				}
			}
			return false
		})
		return in
	}
	// The leak is complete before the hijack begins, so the two are not merged in one go.
	leak := alerted(detect.Leak, detect.Medium)
	r.stores("SELECT count() FROM verdicts", "501")
	s.Announce(other, "64510 64499 64511")
	hijack := alerted(detect.Hijack, detect.Low)
	if hijack.LeadID != leak.ID || !slices.ContainsFunc(hijack.Evidence, func(e detect.Evidence) bool { return e.Tag == "through_leak" }) {
		t.Errorf("the hijack is led by %s with %v, want the leak %s and through_leak", hijack.LeadID, hijack.Evidence, leak.ID)
	}

	r.halt()
	hijacks, err := report.New(r.db, report.Options{Dataset: "default"}).Hijacks(t.Context(), report.Filter{})
	r.check(err)
	var out bytes.Buffer
	r.check(hijacks.Write(&out, report.JSON))
	var reported []detect.Incident
	r.check(json.Unmarshal(out.Bytes(), &reported))
	if len(reported) != 1 || reported[0].ID != hijack.ID || reported[0].LeadID != leak.ID || reported[0].Score != hijack.Score {
		t.Errorf("the alert was of %s with score %d, led by %s; the report has\n%s", hijack.ID, hijack.Score, leak.ID, &out)
	}
}
