package alert

import (
	"encoding/json"
	"fmt"
	"net/netip"
	"strings"
	"testing"
	"time"

	"github.com/leakscope/leakscope/analytics/detect"
	"github.com/leakscope/leakscope/internal/serve/notify"
	"github.com/leakscope/leakscope/rib"
)

// reaching adds watched prefixes to an incident.
func reaching(in detect.Incident, prefixes ...string) detect.Incident {
	in.Watched, in.WatchedPrefixes = true, nil
	for _, p := range prefixes {
		in.WatchedPrefixes = append(in.WatchedPrefixes, netip.MustParsePrefix(p))
	}
	in.Prefixes = append(in.WatchedPrefixes[:len(prefixes):len(prefixes)], in.Prefixes...)
	in.PrefixCount = len(in.Prefixes)
	return in
}

func strangers(n int, severity detect.Severity) (all []detect.Incident) {
	for i := range n {
		all = append(all, hijack(fmt.Sprint(severity.String(), i), severity))
	}
	return all
}

func (r *rig) says(subject, textStart string) {
	r.Helper()
	if m := r.got[0]; m.Subject != subject || !strings.HasPrefix(m.Text, textStart) {
		r.Errorf("got %q:\n%s\nwant %q:\n%s", m.Subject, m.Text, subject, textStart)
	}
}

func TestAStormHoldsBackNoWatchedIncident(t *testing.T) {
	r := newRig(t)
	r.cfg.Burst = 1
	storm := strangers(150, detect.Medium)
	r.after(0, showing(storm...), "incident.opened")
	ours := reaching(hijack("ours", detect.Medium), "203.0.113.0/24")
	r.after(time.Second, showing(append(storm, ours, hijack("worst", detect.High))...), "incident.opened")
	r.says("hijack of 203.0.113.0/24 and 1 more by AS64511 (medium)", "On the watch list: 203.0.113.0/24.")
	if got := r.got[0].Handling.Priority; got != notify.WatchedPrefix {
		t.Errorf("priority %d", got)
	}
	r.after(digestDelay, showing(ended(ours, r.now)), "digest")
	r.says("150 more alerts", "These alerts were not sent one by one, to limit the number of messages:\n- hijack of 192.0.2.0/24 by AS64511 (high), incident worst\n")
	if got := strings.Count(r.log.String(), "alert held back"); got != 150 || !strings.Contains(r.log.String(), "incident=medium149") {
		t.Errorf("%d held alerts are logged", got)
	}
	r.after(r.cfg.EndAfter, showing(ended(ours, r.now)), "incident.ended")
}

func TestEachGainFromTheWatchListIsSentOnce(t *testing.T) {
	r := newRig(t)
	in := hijack("a", detect.High)
	ids := map[string]bool{}
	step := func(in detect.Incident, subject, text string) {
		t.Helper()
		r.after(time.Second, showing(in), "incident.escalated")
		r.says(subject, text)
		if ids[r.got[0].ID] {
			t.Errorf("the ID %s is used twice", r.got[0].ID)
		}
		ids[r.got[0].ID] = true
		r.after(time.Second, showing(in))
	}
	r.after(0, showing(in), "incident.opened")
	in.Watched = true
	step(in, "escalated: hijack of 192.0.2.0/24 by AS64511 (high)", "New from the watch list: the suspect")
	step(reaching(in, "203.0.113.0/25"), "escalated: hijack of 203.0.113.0/25 and 1 more by AS64511 (high)", "New from the watch list: 203.0.113.0/25.")
	in = reaching(in, "203.0.113.0/25", "2001:db8::/32")
	step(in, "escalated: hijack of 2001:db8::/32 and 2 more by AS64511 (high)", "New from the watch list: 2001:db8::/32.")
	var data struct {
		ID      string
		Watched []string `json:"watched_prefixes"`
	}
	in.WatchedVictims = []rib.ASN{64496}
	r.after(time.Second, showing(in), "incident.escalated")
	r.says("escalated: hijack of 203.0.113.0/25 and 2 more by AS64511 (high), affecting AS64496", "New from the watch list: AS64496.")
	if err := json.Unmarshal(r.got[0].Data, &data); err != nil || data.ID != "a" || len(data.Watched) != 2 {
		t.Errorf("data = %+v, %v", data, err)
	}

	r.after(time.Second, showing(hijack("a", detect.High))) // The list is emptied, and put back.
	in.ID, in.Aliases = "earlier", []string{"a"}
	r.after(time.Second, showing(in))
}

func TestAGainAndARiseAreOneAlert(t *testing.T) {
	r := newRig(t)
	r.after(0, showing(hijack("a", detect.Medium)), "incident.opened")
	in := reaching(hijack("a", detect.High), "203.0.113.0/24")
	r.after(time.Second, showing(in), "incident.escalated")
	r.after(time.Second, showing(in))
}

func TestAGainOfAnEndedIncidentDoesNotReopenIt(t *testing.T) {
	r := newRig(t)
	in := ended(hijack("a", detect.High), r.now)
	r.after(0, showing(in), "incident.opened")
	r.after(time.Second, showing(in))
	r.after(time.Minute, showing(in), "incident.ended")
	in.Watched, in.WatchedVictims = true, []rib.ASN{64496} // Only the list has changed.
	r.after(time.Minute, showing(in))
	r.after(time.Minute, showing(reaching(in, "203.0.113.0/24")), "incident.ended")
	r.says("ended: hijack of 203.0.113.0/24 and 1 more by AS64511 (high)", "New from the watch list")
}

func TestQuickGainsAreJoinedAndNoneIsLost(t *testing.T) {
	r := newRig(t)
	in := hijack("a", detect.High)
	r.after(0, showing(in), "incident.opened")
	var prefixes []string
	for i := range gainBurst + 3 {
		prefixes = append(prefixes, fmt.Sprintf("198.18.%d.0/24", i))
		if i < gainBurst {
			r.after(0, showing(reaching(in, prefixes...)), "incident.escalated")
		} else {
			r.after(time.Second, showing(reaching(in, prefixes...)))
		}
	}
	r.after(3*time.Second, showing(reaching(in, prefixes...)), "incident.escalated")
	r.says("escalated: hijack of 198.18.10.0/24 and 13 more by AS64511 (high)", "New from the watch list: 198.18.10.0/24, 198.18.11.0/24, 198.18.12.0/24.")
}

func TestAnUpgradeRepeatsNoAlertAndHidesNoVictim(t *testing.T) {
	r := newRig(t)
	r.writeState(`{"version":1,"state":{"incidents":{"a":{"severity":"high","seen":"2026-03-01T12:00:00Z"},"b":{"severity":"high","seen":"2026-03-01T12:00:00Z"}}}}`)
	named := hijack("a", detect.High)
	named.Prefixes = nil
	s := showing(reaching(named, "203.0.113.0/24"), reaching(hijack("b", detect.High), "198.51.100.0/24"))
	r.after(0, s, "incident.escalated")
	r.says("escalated: hijack of 198.51.100.0/24 and 1 more by AS64511 (high)", "")
	r.after(time.Second, s)
}

func TestAWatchedIncidentInAnInitialTableDoesNotWaitForOtherTables(t *testing.T) {
	r := newRig(t)
	r.cfg.Burst = 1
	r.after(0, showing(hijack("spends the burst", detect.Medium)), "incident.opened")
	all := append(strangers(150, detect.High), reaching(hijack("ours", detect.Medium), "203.0.113.0/24"))
	for i := range all {
		all[i].Baseline = true
	}
	s := showing(all...)
	s.Loading = true
	r.after(0, s)
	r.after(maxWatchedWait, s, "baseline")
	r.says("initial tables hold 1 incident; on the watch list: hijack of 203.0.113.0/24 and 1 more by AS64511 (medium)", "")
	s.Loading = false
	r.after(time.Minute, s, "baseline")
	if got := strings.Count(r.log.String(), "alert held back"); got != 50 {
		t.Errorf("%d of the 50 that it does not list are logged", got)
	}
}

func TestLostSightIsNoEnd(t *testing.T) {
	r := newRig(t)
	in := hijack("a", detect.High)
	unseen := func() Situation {
		lost, since := in, r.now
		lost.UnseenSince, lost.UnseenBecause = &since, "edge1 disconnected"
		return showing(lost)
	}
	r.after(0, showing(in), "incident.opened")
	r.after(time.Second, unseen()) // A short loss is not worth an alert.
	r.after(time.Second, showing(in))
	s := unseen()
	r.after(time.Minute, s)
	r.after(time.Minute, s, "incident.unseen")
	r.says("unseen: hijack of 192.0.2.0/24 by AS64511 (high)", "Sight of this incident was lost at 2026-03-01 12:00:02 UTC: edge1 disconnected.")
	r.after(24*time.Hour, s)
	for i := range 2 * unseenBurst {
		r.after(time.Minute, showing(in))
		s = unseen()
		r.after(time.Minute, s)
		if i < unseenBurst {
			r.after(time.Minute, s, "incident.unseen")
		} else {
			r.after(time.Minute, s)
		}
	}
	r.after(time.Second, showing(ended(in, r.now)))
	r.after(time.Minute, showing(ended(in, r.now)), "incident.ended")
}

func TestTheDaemonsOwnDowntimeIsNoLossOfSight(t *testing.T) {
	r := newRig(t)
	in := hijack("a", detect.High)
	r.after(0, showing(in), "incident.opened")
	in.UnseenSince, in.Last = new(r.now), r.now
	s := showing(in)
	r.after(0, s)
	r.now = r.now.Add(time.Hour)
	tracker, err := r.open(r.post)
	if err != nil {
		t.Fatal(err)
	}
	tracker.Recall(r.now, s.Incidents)
	if err := tracker.Update(r.cfg, r.now, s); err != nil || len(r.got) > 0 {
		t.Errorf("sent %v, %v", r.got, err)
	}
	r.after(r.cfg.EndAfter, s, "incident.unseen")
}
