package page

import (
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/leakscope/leakscope/analytics/detect"
	"github.com/leakscope/leakscope/internal/report/study"
	"github.com/leakscope/leakscope/rib"
)

func digestOf(section study.Section, incidents ...detect.Incident) *study.Digest {
	d := &study.Digest{Summary: &study.Summary{}}
	d.From, d.To, d.Rows = noon, noon.Add(time.Hour), 1
	for _, in := range incidents {
		d.Sections[section] = append(d.Sections[section], study.Item{Incident: in, Section: section})
	}
	return d
}

func manyHijacks(n int, s detect.Severity) (all []detect.Incident) {
	for i := range n {
		all = append(all, detect.Incident{ID: fmt.Sprintf("%s%d", s, i), Kind: detect.Hijack, Severity: s, SuspectAS: 64511, Start: noon,
			Examples: []detect.Example{{Path: []rib.ASN{64501, 64511}}}})
	}
	return all
}

func TestADigestCountsLowIncidentsAndBoundsTheRest(t *testing.T) {
	var b Builder
	low := manyHijacks(1244, detect.Low)
	expect(t, b.Digest(digestOf(study.Began, low...), Links{}), "No new leaks or hijacks above low severity", "New hijacks 0 0 1,244",
		"!1,244 new", "!low0", "!All quiet")
	d := digestOf(study.Began, append(manyHijacks(40, detect.High), low...)...)
	expect(t, b.Digest(d, Links{Plain: true}), "40 new hijacks (40 high)", "Path 64501 64511. leakscope report incident high9", "!high10",
		"30 more causes with 30 incidents, and 1,244 incidents of low severity")
	brief := b.DigestInBrief(d, 1000)
	if want := fmt.Sprintf("Cut short: %d of 40 entries", 40-strings.Count(brief, "Path ")); len(brief) > 1000 || !strings.Contains(brief, want) {
		t.Errorf("want %q within 1,000 bytes, got %d:\n%s", want, len(brief), brief)
	}
}

func TestADigestLeadsToTheDetailsInEveryFormat(t *testing.T) {
	b, d := Builder{Dataset: "lab"}, digestOf(study.Began, manyHijacks(1, detect.High)...)
	expect(t, b.Digest(d, Links{Plain: true}), "leakscope report incident high0 --dataset lab")
	const console = "https://bgp.example.net/"
	expect(t, b.Digest(d, Links{Plain: true, Console: console}), console+"incidents/high0", "!leakscope report")
	var out strings.Builder
	if err := WithConsole(b.Digest(d, Links{Clickable: true}), console).WriteMarkdown(&out); err != nil {
		t.Fatal(err)
	}
	for _, want := range []string{"(" + console + "incidents/high0)", "(" + console + "as/64511)"} {
		if !strings.Contains(out.String(), want) {
			t.Errorf("%s is missing from\n%s", want, &out)
		}
	}
}

func TestADigestSaysWhoAcknowledgedAndCountsWhatIsSilenced(t *testing.T) {
	in := manyHijacks(1, detect.High)[0]
	ack := detect.Action{ID: "1", Verb: "ack", By: "alice", Time: noon, Note: "called\nthe NOC"}
	in.State, in.Triage = detect.StateAcknowledged, &detect.Triage{Action: ack, History: []detect.Action{ack}}
	d := digestOf(study.Changed, in)
	d.Silenced = []detect.Incident{{ID: "gone", State: detect.StateDismissed}, {State: detect.StateDismissed}, {State: detect.StateMuted}, {}}
	expect(t, Builder{}.Digest(d, Links{}), "1 changed", "Acknowledged by alice", "Note by alice: called the NOC.",
		"Left out: 2 dismissed, 1 muted and 1 ignored.", "!gone")
}
