package alert

import (
	"errors"
	"fmt"
	"net/netip"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/leakscope/leakscope/analytics/detect"
	"github.com/leakscope/leakscope/internal/serve/incidents"
	"github.com/leakscope/leakscope/internal/serve/notify"
)

// rig restarts its tracker before every update, so all must rest on the file.
type rig struct {
	*testing.T
	path   string
	cfg    Config
	now    time.Time
	broken bool
	got    []*notify.Message
}

func newRig(t *testing.T) *rig {
	return &rig{T: t, path: filepath.Join(t.TempDir(), "alerts.json"), cfg: DefaultConfig(), now: time.Date(2026, 3, 1, 12, 0, 0, 0, time.UTC)}
}

func (r *rig) post(m *notify.Message) error {
	if r.broken {
		return errors.New("disk full")
	}
	r.got = append(r.got, m)
	return nil
}

// after moves the clock, shows the situation and expects these events.
func (r *rig) after(d time.Duration, s Situation, want ...string) {
	r.Helper()
	r.now, r.got = r.now.Add(d), nil
	s.Reopen = time.Hour
	tracker, err := Open(r.path, r.post)
	if err != nil {
		r.Fatal(err)
	}
	if err := tracker.Update(r.cfg, r.now, s); (err != nil) != r.broken {
		r.Fatal(err)
	}
	var events []string
	for _, m := range r.got {
		events = append(events, m.Event)
	}
	if !slices.Equal(events, want) {
		r.Fatalf("got %v, want %v", events, want)
	}
}

func hijack(id string, severity detect.Severity) detect.Incident {
	return detect.Incident{ID: id, Kind: detect.Hijack, Severity: severity, SuspectAS: 64511, PrefixCount: 1,
		Prefixes: []netip.Prefix{netip.MustParsePrefix("192.0.2.0/24")}}
}

func just(all ...detect.Incident) (s Situation) {
	for _, in := range all {
		s.Incidents = append(s.Incidents, incidents.NewHeading(&in, func() *detect.Incident { return &in }))
	}
	return s
}

func ended(in detect.Incident, at time.Time) detect.Incident {
	in.End = &at
	return in
}

func TestEachStepIsToldOnce(t *testing.T) {
	r := newRig(t)
	medium, high := hijack("a", detect.Medium), hijack("a", detect.High)
	r.after(0, just(hijack("a", detect.Low)))
	r.after(time.Second, just(medium), "incident.opened")
	if want := "hijack of 192.0.2.0/24 by AS64511 (medium)"; r.got[0].Subject != want {
		t.Errorf("subject = %q", r.got[0].Subject)
	}
	r.after(30*24*time.Hour, just(medium))
	r.after(-time.Hour, just(high), "incident.escalated")
	r.after(time.Second, just(medium))
	r.after(time.Second, just(high))
	over := ended(high, r.now)
	r.after(time.Second, just(over))
	r.after(time.Minute, just(over), "incident.ended")
	r.after(time.Minute, just(over))
}

func TestFlappingIsToldOnce(t *testing.T) {
	r := newRig(t)
	in := hijack("a", detect.High)
	r.after(0, just(in), "incident.opened")
	r.after(time.Minute, just(ended(in, r.now)))
	r.after(time.Second, just(in))
	r.after(time.Minute, just(ended(in, r.now)))
	r.after(time.Minute, just(ended(in, r.now)), "incident.ended")
	r.after(time.Minute, just(in), "incident.resumed")
	for range 5 {
		r.after(10*time.Minute, just(ended(in, r.now)))
		r.after(time.Minute, just(in))
	}
	r.after(time.Minute, just(ended(in, r.now)))
	r.after(time.Minute, just(ended(in, r.now)))
	r.after(time.Hour, just(ended(in, r.now)), "incident.ended")
}

func TestANewIDIsNotANewIncident(t *testing.T) {
	r := newRig(t)
	r.after(0, just(hijack("late", detect.High)), "incident.opened")
	whole := hijack("early", detect.High)
	whole.Aliases = []string{"late"}
	r.after(time.Second, just(whole))
	r.after(time.Second, just(ended(whole, r.now)))
	r.after(time.Minute, just(ended(whole, r.now)), "incident.ended")
}

func TestFilters(t *testing.T) {
	r := newRig(t)
	r.cfg.WatchedOnly = true
	ours, ignored := hijack("ours", detect.High), hijack("ignored", detect.High)
	ours.Watched, ignored.Watched, ignored.Ignored = true, true, true
	r.after(0, just(hijack("theirs", detect.High), ignored, ours), "incident.opened")
	if r.got[0].ID != "ours-opened" {
		t.Errorf("told of %s", r.got[0].ID)
	}
}

func TestAStormBecomesADigest(t *testing.T) {
	r := newRig(t)
	r.cfg.Burst = 2
	var storm []detect.Incident
	for i := range 150 {
		storm = append(storm, hijack(fmt.Sprint(i), detect.Medium))
	}
	r.after(0, just(storm...), "incident.opened", "incident.opened")
	r.after(time.Second, just(append(storm, hijack("grave", detect.High))...), "incident.opened")
	r.after(firstDigest, just(storm...), "digest")
	if m := r.got[0]; m.Subject != "148 more alerts" || !strings.Contains(m.Text, "and 48 more") {
		t.Errorf("digest = %+v", m)
	}
	r.after(time.Hour, just(append(storm, hijack("later", detect.Medium))...), "incident.opened")
}

func TestTheBaselineIsOneMessage(t *testing.T) {
	r := newRig(t)
	s := Situation{Loading: true, Tables: []Table{{Name: "edge1", Routes: 900, Invalid: 7}, {Name: "clean", Routes: 5}}}
	for i := range 30 {
		in := hijack(fmt.Sprint(i), detect.Medium)
		in.Baseline = true
		s.Incidents = append(s.Incidents, just(in).Incidents...)
	}
	r.after(0, s)
	s.Loading = false
	r.after(time.Second, s, "baseline")
	if want := "initial tables hold 30 incidents and 7 invalid routes"; r.got[0].Subject != want {
		t.Errorf("subject = %q", r.got[0].Subject)
	}
	r.after(time.Second, s)
	for _, h := range s.Incidents {
		h.Over = true
	}
	r.after(time.Minute, s)
	r.after(time.Minute, s)
	r.after(time.Minute, s, "digest")
}

func TestConditions(t *testing.T) {
	r := newRig(t)
	is := func(bad bool) Situation {
		return Situation{Conditions: []Condition{{Event: "feed.silent", Name: "edge1", Bad: bad}}}
	}
	r.after(0, is(false))
	r.after(time.Second, is(true), "feed.silent")
	r.after(time.Second, Situation{})
	r.after(time.Second, is(true))
	r.after(time.Second, is(false), "feed.silent.cleared")
	r.after(time.Second, is(false))
}

func TestAnAlertOutlivesAFailedPost(t *testing.T) {
	r := newRig(t)
	r.broken = true
	r.after(0, just(hijack("a", detect.High)))
	r.broken = false
	r.after(time.Second, Situation{}, "incident.opened")
	r.after(time.Second, just(hijack("a", detect.High)))
}
