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
	o.sees(showing(ended(acknowledged, o.now), inState(hijack("never alerted", detect.High), detect.StateAcknowledged, "")), "")
	o.sees(showing(acknowledged), "noc: resumed; pager: resumed")
	o.sees(showing(acknowledged), "")
}

// The outbox drops an alert whose ID it has sent before.
func TestEachPageOfAnIncidentHasItsOwnIDs(t *testing.T) {
	o := newOffice(t, pager)
	in := hijack("a", detect.High)
	inWindow := in
	inWindow.Ignored = true
	sent := map[string]bool{}
	sees := func(in detect.Incident, want string) {
		t.Helper()
		o.sees(showing(in), "pager: "+want)
		id := o.got["pager"][0].ID
		if sent[id] {
			t.Errorf("%s would pass for a repeat", id)
		}
		sent[id] = true
	}
	sees(in, "opened")
	for range 2 {
		sees(inWindow, "ignored")
		sees(in, "opened")
		sees(ended(in, o.now), "ended")
		sees(in, "resumed")
	}
}

func TestAnIncidentThatEndedWhileMutedDoesNotPageAgain(t *testing.T) {
	o := newOffice(t, pager)
	in := hijack("a", detect.High)
	o.sees(showing(in), "pager: opened")
	o.sees(showing(inState(in, detect.StateMuted, "")), "pager: ignored")
	ranOut := inState(in, detect.StateNew, "the mute ran out at noon")
	o.sees(showing(ended(ranOut, o.now)), "")
	o.sees(showing(ranOut), "pager: opened")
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
