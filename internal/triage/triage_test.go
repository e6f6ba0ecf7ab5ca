package triage

import (
	"errors"
	"fmt"
	"math/rand/v2"
	"net/netip"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/leakscope/leakscope/analytics/detect"
	"github.com/leakscope/leakscope/analytics/store"
	"github.com/leakscope/leakscope/internal/dev/storetest"
	"github.com/leakscope/leakscope/rib"
)

var (
	now   = time.Date(2030, 1, 1, 12, 0, 0, 0, time.UTC)
	start = time.Date(2008, 2, 24, 18, 47, 0, 0, time.UTC)
)

func prefix(n int) netip.Prefix { return netip.MustParsePrefix(fmt.Sprintf("198.18.%d.0/24", n)) }

func hijack(changes ...func(*detect.Incident)) *detect.Incident {
	in := &detect.Incident{
		ID: "first", Kind: detect.Hijack, Severity: detect.Medium, SuspectAS: 64511, VictimAS: []rib.ASN{64496}, VictimCount: 1,
		Start: start, End: new(start.Add(time.Hour)), Prefixes: []netip.Prefix{prefix(0)}, PrefixCount: 1, Peers: 3,
		Evidence: []detect.Evidence{{Tag: "origin_conflict", Weight: 3}},
	}
	for _, change := range changes {
		change(in)
	}
	return in
}

func later(in *detect.Incident) {
	in.ID, in.Start, in.End = "later", start.Add(9*time.Hour), nil
}

func morePrefixes(in *detect.Incident) {
	in.Prefixes, in.PrefixCount = append(in.Prefixes, prefix(1)), in.PrefixCount+1
}

func raisedBy(tag string) func(*detect.Incident) {
	return func(in *detect.Incident) {
		in.Severity, in.Evidence = detect.High, append(in.Evidence, detect.Evidence{Tag: tag, Weight: 5})
	}
}

func (l *Log) with(t testing.TB, records ...*Record) *Log {
	t.Helper()
	rows, err := l.nextRows("default", records)
	if err == nil {
		l, err = newLog(slices.Concat(l.rows, rows), records[0].ID)
	}
	if err != nil {
		t.Fatal(err)
	}
	return l
}

// after returns the log with one more action.
func (l *Log) after(t testing.TB, q Request, in *detect.Incident) *Log {
	t.Helper()
	q.IDs, q.By = []string{in.ID}, "alice"
	if err := q.Check(now); err != nil {
		t.Fatal(err)
	}
	r, err := q.Record(l.decided(in), "", now)
	if err != nil {
		t.Fatal(err)
	}
	return l.with(t, r)
}

func (l *Log) decided(in *detect.Incident) *detect.Incident {
	l.decide([]*detect.Incident{in}, now)
	return in
}

func TestWhenADismissalHolds(t *testing.T) {
	log := new(Log).after(t, Request{Verb: Dismiss}, hijack())
	for name, c := range map[string]struct {
		change     func(*detect.Incident)
		newBecause string
	}{
		"read again":     {func(*detect.Incident) {}, ""},
		"more peers":     {func(in *detect.Incident) { in.Peers = 5 }, ""},
		"withdrawn":      {raisedBy("reverted"), ""},
		"other weights":  {func(in *detect.Incident) { in.Severity, in.Evidence[0].Weight = detect.High, 20 }, ""},
		"earlier start":  {func(in *detect.Incident) { in.ID, in.Start = "earlier", start.Add(-5*time.Hour) }, ""},
		"more prefixes":  {morePrefixes, "1 new prefix"},
		"another prefix": {func(in *detect.Incident) { in.Prefixes[0] = prefix(1) }, "1 new prefix"},
		"another victim": {func(in *detect.Incident) { in.VictimAS[0]++ }, "1 new victim"},
		"watched":        {func(in *detect.Incident) { in.Watched = true }, "watch list"},
		"invalid":        {raisedBy("rov_invalid"), "from medium to high"},
		"spread":         {func(in *detect.Incident) { in.Peers, in.Severity = 40, detect.High }, "from medium to high"},
		"later":          {later, "later event than first"},
	} {
		in := log.decided(hijack(c.change))
		holds := c.newBecause == ""
		if (in.State == detect.StateDismissed) != holds || in.Ignored != holds || !strings.Contains(in.Triage.NewBecause, c.newBecause) {
			t.Errorf("%s: %s, ignored %t, new because %q", name, in.State, in.Ignored, in.Triage.NewBecause)
		}
		if holds && !in.HasID("first") {
			t.Errorf("%s: the old ID does not find it", name)
		}
	}
}

func TestAStateStaysWithTheIncidentThatHasItsID(t *testing.T) {
	first, beside := hijack(), hijack(func(in *detect.Incident) { in.ID, in.Start = "beside", start.Add(-time.Hour) })
	new(Log).after(t, Request{Verb: Dismiss}, hijack()).decide([]*detect.Incident{beside, first}, now)
	if !first.Ignored || beside.Ignored {
		t.Errorf("ignored: %t and %t", first.Ignored, beside.Ignored)
	}
}

func TestAStateDoesNotFollowAnIDThatAnotherEventHasTaken(t *testing.T) {
	moved := hijack(func(in *detect.Incident) { in.ID, in.Start = "moved", start.Add(-3*time.Hour) })
	another := hijack(func(in *detect.Incident) { in.Prefixes[0] = prefix(1) })
	new(Log).after(t, Request{Verb: Dismiss}, hijack()).decide([]*detect.Incident{another, moved}, now)
	if !moved.Ignored || another.Triage != nil {
		t.Errorf("the event is %s, and the other has %v", moved.State, another.Triage)
	}
}

func TestNothingHidesAPrefixThatWasNotDismissed(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	some := func(in *detect.Incident) {
		in.Prefixes = nil
		for _, n := range random.Perm(5)[:1+random.IntN(5)] {
			in.Prefixes = append(in.Prefixes, prefix(n))
		}
		in.PrefixCount = len(in.Prefixes)
	}
	for range 300 {
		before, after := hijack(some), hijack(some)
		new(Log).after(t, Request{Verb: Dismiss, Teach: []Teach{"", TeachOrigin}[random.IntN(2)]}, before).decided(after)
		within := !slices.ContainsFunc(after.Prefixes, func(p netip.Prefix) bool { return !slices.Contains(before.Prefixes, p) })
		if after.Ignored != within {
			t.Fatalf("%v after a dismissal of %v: ignored is %t", after.Prefixes, before.Prefixes, after.Ignored)
		}
	}
}

func TestAMuteGoesByTheWallClock(t *testing.T) {
	until := now.Add(time.Hour)
	log := new(Log).after(t, Request{Verb: Mute, Until: until}, hijack()).after(t, Request{Verb: Note, Note: "asked"}, hijack())
	if in := log.decided(hijack()); in.State != detect.StateMuted || !in.Ignored || len(in.Triage.History) != 2 {
		t.Errorf("before its end: %s with %v", in.State, in.Triage)
	}
	in := hijack()
	log.decide([]*detect.Incident{in}, until)
	if in.State != detect.StateNew || in.Ignored || Outgrown(in) || log.Version(now) == log.Version(until) {
		t.Errorf("at its end: %s with %v, in version %s", in.State, in.Triage, log.Version(until))
	}
}

func TestAnOriginLesson(t *testing.T) {
	log := new(Log).after(t, Request{Verb: Dismiss, Teach: TeachOrigin}, hijack())
	if in := log.decided(hijack(later, raisedBy("wide_visibility"))); !in.Ignored || in.State != detect.StateNew {
		t.Errorf("the same origin later is %s, ignored %t", in.State, in.Ignored)
	}
	for name, change := range map[string]func(*detect.Incident){
		"another origin": func(in *detect.Incident) { in.SuspectAS++ },
		"more prefixes":  morePrefixes,
		"more specific":  func(in *detect.Incident) { in.Prefixes[0] = netip.MustParsePrefix("198.18.0.0/25") },
		"forged":         func(in *detect.Incident) { in.Class = detect.ForgedOrigin },
		"watched":        func(in *detect.Incident) { in.Watched = true },
		"invalid":        raisedBy("rov_invalid"),
	} {
		if log.decided(hijack(later, change)).Ignored {
			t.Errorf("it hides: %s", name)
		}
	}
	renamed := hijack(func(in *detect.Incident) { in.ID = "renamed" })
	if reopened := log.after(t, Request{Verb: Reopen}, renamed); reopened.decided(hijack(later)).Ignored || len(reopened.Rules()) > 0 {
		t.Error("reopening under another ID leaves the lesson")
	}
	record, err := log.Forget(strings.ToUpper(log.Rules()[0].ID), "bob", "", now)
	if err != nil {
		t.Fatal(err)
	}
	log = log.with(t, record)
	if log.decided(hijack(later)).Ignored || !log.decided(hijack()).Ignored {
		t.Error("forgetting must end the lesson, and leave the dismissal")
	}
}

func TestAnOriginLessonFromAPartialListCoversOnlyWhatIsListed(t *testing.T) {
	partial := func(in *detect.Incident) { in.PrefixCount, in.ListsPartial = 500, true }
	log := new(Log).after(t, Request{Verb: Dismiss, Teach: TeachOrigin}, hijack(partial))
	if !log.decided(hijack(partial)).Ignored || !log.decided(hijack(later)).Ignored {
		t.Error("the dismissed incident, or its listed prefix, is shown")
	}
	if log.decided(hijack(later, morePrefixes)).Ignored || log.decided(hijack(later, partial)).Ignored {
		t.Error("it hides prefixes that it does not name")
	}
}

func TestALinkLessonDoesNotCountForALargerLeak(t *testing.T) {
	leak := func(in *detect.Incident) {
		in.Kind, in.FromAS, in.ToAS = detect.Leak, new(rib.ASN(64499)), new(rib.ASN(64501))
	}
	log := new(Log).after(t, Request{Verb: Dismiss, Customer: 64499}, hijack(leak))
	if role := log.taughtLinks(hijack(leak, later)).Rel(64511, 64499); role != rib.Customer {
		t.Errorf("AS64499 is a %s", role)
	}
	if log.taughtLinks(hijack(leak, morePrefixes)) != nil {
		t.Error("it counts for more prefixes")
	}
	for _, q := range []Request{{Teach: TeachOrigin}, {Teach: TeachCustomer}, {Teach: TeachCustomer, Customer: 64496}} {
		if _, err := q.Record(hijack(leak), "", now); err == nil {
			t.Errorf("%+v is taught", q)
		}
	}
}

func TestMistakesNameTheirField(t *testing.T) {
	for field, q := range map[string]Request{
		"action": {Verb: "close", By: "a"},
		"by":     {Verb: Ack, By: "a\x1b[2J"},
		"note":   {Verb: Ack, By: "a", Note: strings.Repeat("é", MaxNote+1)},
		"until":  {Verb: Mute, By: "a", Until: start},
		"teach":  {Verb: Ack, By: "a", Teach: TeachOrigin},
	} {
		q.IDs = []string{"first"}
		if mistake, is := errors.AsType[*Mistake](q.Check(now)); !is || mistake.Field != field {
			t.Errorf("%s: got %+v", field, mistake)
		}
	}
}

func TestTwoWritersLoseNothing(t *testing.T) {
	s := storetest.Open(t)
	const note = "it's \\ \"text\"\n\t{id:String}; DROP TABLE triage_log --\x00é"
	var writers sync.WaitGroup
	for range 4 {
		writers.Go(func() {
			q := Request{Verb: Note, By: "alice", Note: note}
			r, _ := q.Record(hijack(), "", now)
			if err := new(Log).Append(t.Context(), s, "default", r); err != nil {
				t.Error(err)
			}
		})
	}
	writers.Wait()
	log, err := Load(t.Context(), s, "default", nil)
	path := filepath.Join(t.TempDir(), "copy.json")
	if err := errors.Join(err, log.SaveCopy(path)); err != nil {
		t.Fatal(err)
	}
	copied, err := LoadCopy(path)
	if err != nil || len(copied.Records) != 4 || copied.Records[3].Note != note {
		t.Fatalf("got %v, %v", copied, err)
	}
	if other, err := Load(t.Context(), s, "other", log); err != nil || other.Version(now) != "" {
		t.Errorf("another data set has %v, %v", other, err)
	}
}

func TestParseTime(t *testing.T) {
	for text, want := range map[string]string{
		"2h": "2030-01-01 14:00", "in 1d": "2030-01-02 12:00", "+30m": "2030-01-01 12:30", "Tomorrow": "2030-01-02 00:00", "08:00": "2030-01-02 08:00",
		"2030-02-03T04:05+01:00": "2030-02-03 03:05", "4 Mar 2030": "2030-03-04 00:00", "1893542400": "2030-01-02 00:00",
	} {
		if got, err := ParseTime(text, now); err != nil || !strings.HasPrefix(Clock(got), want) {
			t.Errorf("%q is %s, %v", text, got, err)
		}
	}
}

func FuzzRecord(f *testing.F) {
	f.Add("dismiss", new(Log).after(f, Request{Verb: Dismiss, Teach: TeachOrigin}, hijack()).rows[0].Details, "2h")
	f.Add("maintenance", `{"window":{"as":64511}}`, "4 Mar 2030")
	f.Fuzz(func(t *testing.T, action, details, until string) {
		if at, err := ParseTime(until, now); err == nil && at.Year() > 9999 {
			t.Errorf("%q cannot be stored", until)
		}
		log, err := newLog([]store.TriageRow{{ID: "id", Action: action, Details: details}}, "")
		if err != nil {
			return
		}
		log.taughtLinks(hijack())
		log.InForce(now)
		if in := log.decided(hijack()); in.State >= detect.StateDismissed && !in.Ignored {
			t.Errorf("it is %s, and not ignored", in.State)
		}
	})
}
