package alert

import (
	"bytes"
	"encoding/json"
	"os"
	"strings"
	"testing"
	"time"

	"github.com/leakscope/leakscope/analytics/detect"
	"github.com/leakscope/leakscope/internal/serve/source"
)

// stateVersion1 has every key of the state file's first version.
const stateVersion1 = `{"version": 1, "state": {
	"incidents": {
		"a": {"severity": "high", "resumed": true, "over": "2026-03-01T11:00:00Z", "seen": "2026-03-01T11:30:00Z"},
		"b": {"severity": "medium", "ended": true, "listed": true, "seen": "2026-03-01T11:30:00Z"}
	},
	"conditions": {"store.away db": "2026-03-01T11:30:00Z"},
	"tables": {"edge1": "2026-03-01T11:30:00Z"},
	"limit": {"spent": 2.5, "at": "2026-03-01T11:30:00Z"},
	"digest": {
		"entries": [{"event": "incident.ended", "subject": "ended: hijack", "incident": "b"}],
		"count": 1, "since": "2026-03-01T11:30:00Z", "sent": "2026-03-01T11:00:00Z"
	},
	"unposted": [{"id": "c-opened", "event": "incident.opened", "time": "2026-03-01T11:30:00Z", "subject": "hijack", "text": ""}]
}}`

func (r *rig) writeState(content string) {
	if err := os.WriteFile(r.path, []byte(content), 0o600); err != nil {
		r.Fatal(err)
	}
}

func TestStateOfVersion1IsReadWhole(t *testing.T) {
	r := newRig(t)
	r.writeState(stateVersion1)
	loaded, err := loadState(r.path, r.setAside)
	if err != nil {
		t.Fatal(err)
	}
	var want bytes.Buffer
	if err := json.Compact(&want, []byte(stateVersion1)); err != nil {
		t.Fatal(err)
	}
	if got := `{"version":1,"state":` + string(toJSON(loaded)) + "}"; got != want.String() {
		t.Errorf("got  %s\nwant %s", got, &want)
	}

	s := showing(ended(hijack("a", detect.High), r.now.Add(-time.Hour)))
	s.Tables = []source.InitialTable{{Name: "edge1", Invalid: 7}}
	s.Conditions = []Condition{{Event: StoreUnreachable, Name: "db"}}
	r.after(0, s, "incident.opened", "store.away.cleared", "incident.ended", "digest")
}

func TestStateOfANewerVersionIsRefused(t *testing.T) {
	r := newRig(t)
	r.writeState(`{"version": 99, "state": {}}`)
	if _, err := r.open(r.post); err == nil || !strings.Contains(err.Error(), "newer leakscope") {
		t.Errorf("got %v", err)
	}
}

func TestAHijackStillEndsAfterTheStateWasTorn(t *testing.T) {
	for _, torn := range []string{"", stateVersion1[:200], `{"version":1,"state":{"incidents":{"a":{"severity":"high","ended":true}},"limit":7}}`} {
		r := newRig(t)
		in := hijack("a", detect.High)
		r.after(0, showing(in), "incident.opened")
		r.writeState(torn)
		r.after(time.Minute, showing(ended(in, r.now)), "incident.opened")
		if len(r.aside) != 1 || r.got[0].ID != "a-opened" {
			t.Errorf("set aside %v, and sent %s, which the outbox would not know as a repeat", r.aside, r.got[0].ID)
		}
		r.after(time.Second, showing(ended(in, r.now)))
		r.after(time.Minute, showing(ended(in, r.now)), "incident.ended")
	}
}

func TestAnIncidentThatWasLostLongAgoIsNotOpenedAgain(t *testing.T) {
	r := newRig(t)
	old, recent := hijack("old", detect.High), hijack("recent", detect.High)
	old.LastSeen, recent.LastSeen = r.now.Add(-2*keepUnseen), r.now
	old.UnseenSince, recent.UnseenSince = &old.LastSeen, &recent.LastSeen
	tracker, err := r.open(r.post)
	if err != nil {
		t.Fatal(err)
	}
	s := showing(old, recent)
	tracker.Recall(r.now, s.Incidents)
	if err := tracker.Update(r.cfg, r.now, s); err != nil || len(r.got) != 1 || r.got[0].ID != "recent-opened" {
		t.Errorf("sent %v, %v", r.got, err)
	}
}

func TestASecondEndIsNoRepeatAfterTheStateWasTorn(t *testing.T) {
	for event, want := range map[string]string{"grew": "a-ended", "resumed": "a-ended-again"} {
		r := newRig(t)
		r.writeState("")
		in := ended(hijack("a", detect.High), r.now)
		in.Timeline = []detect.Moment{{Event: event}}
		r.after(0, showing(in), "incident.opened")
		r.after(time.Second, showing(in))
		r.after(time.Minute, showing(in), "incident.ended")
		if r.got[0].ID != want {
			t.Errorf("sent %s, want %s", r.got[0].ID, want)
		}
	}
}
