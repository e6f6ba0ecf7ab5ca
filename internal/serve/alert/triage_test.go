package alert

import (
	"strings"
	"testing"

	"github.com/leakscope/leakscope/analytics/detect"
	"github.com/leakscope/leakscope/internal/serve/notify"
)

func inState(in detect.Incident, state detect.State, newBecause string) detect.Incident {
	in.State, in.Ignored = state, state > detect.StateAcknowledged
	in.Triage = &detect.Triage{Action: detect.Action{ID: "action", Verb: "ack", By: "alice"}, NewBecause: newBecause}
	return in
}

func TestAnAcknowledgedIncidentAlertsOnlyForGrowthAndItsEnd(t *testing.T) {
	o := newOffice(t, to("noc", notify.Filter{}), pager)
	in := hijack("a", detect.High)
	o.sees(showing(in), "noc: opened; pager: opened")
	acknowledged := inState(in, detect.StateAcknowledged, "")
	unseen := acknowledged
	unseen.UnseenSince = &o.now
	o.sees(showing(unseen), "")
	grown := inState(in, detect.StateNew, "it has 1 new prefix")
	o.sees(showing(grown), "noc: escalated; pager: escalated")
	if text := o.got["noc"][0].Text; !strings.Contains(text, "Acknowledged by alice") || !strings.Contains(text, "it has 1 new prefix") {
		t.Errorf("the alert does not say why it comes:\n%s", text)
	}
	o.sees(showing(grown), "")
	o.sees(showing(ended(acknowledged, o.now)), "noc: ended; pager: ended")
	o.sees(showing(acknowledged), "")
	o.sees(showing(ended(acknowledged, o.now), inState(hijack("never alerted", detect.High), detect.StateAcknowledged, "")), "")
}

func TestADismissalResolvesThePageUntilTheIncidentGrows(t *testing.T) {
	o := newOffice(t, to("noc", notify.Filter{}), pager)
	in := hijack("a", detect.High)
	o.sees(showing(in), "noc: opened; pager: opened")
	first := o.got["pager"][0].ID
	o.sees(showing(inState(in, detect.StateDismissed, "")), "pager: ignored")
	if !o.got["pager"][0].Handling.Topic.Resolves {
		t.Error("the page goes on firing")
	}
	grown := inState(in, detect.StateNew, "it has 1 new victim")
	o.sees(showing(grown), "noc: escalated; pager: opened")
	if o.got["pager"][0].ID == first {
		t.Error("the second page would pass for a repeat of the first")
	}
	o.sees(showing(grown), "")
}
