package schedule

import (
	"context"
	"errors"
	"log/slog"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"pgregory.net/rapid"

	"github.com/leakscope/leakscope/internal/file/statefile"
)

func at(s string) time.Time {
	t, err := time.Parse("2006-01-02 15:04", s)
	if err != nil {
		panic(err)
	}
	return t
}

func TestCalendar(t *testing.T) {
	for _, c := range []struct {
		name, cron, zone string
		runs             []string
	}{
		{"summer time begins", "0 7 * * *", "Europe/Berlin", []string{"2026-03-28 06:00", "2026-03-29 05:00"}},
		{"a skipped hour", "30 2 * * *", "Europe/Berlin", []string{"2026-03-28 01:30", "2026-03-29 01:00", "2026-03-30 00:30"}},
		{"a repeated hour", "30 1 * * *", "America/New_York", []string{"2026-10-31 05:30", "2026-11-01 05:30", "2026-11-02 06:30"}},
		{"hourly through a repeated hour", "@hourly", "America/New_York", []string{"2026-11-01 05:00", "2026-11-01 06:00", "2026-11-01 07:00"}},
		{"Sunday as 7", "0 0 * * 6-7", "", []string{"2026-03-07 00:00", "2026-03-08 00:00", "2026-03-14 00:00"}},
		{"an interval", "@every 6h", "", []string{"2026-03-07 18:00", "2026-03-08 00:00"}},
		{"leap days", "0 0 29 2 *", "", []string{"2024-02-29 00:00", "2028-02-29 00:00"}},
	} {
		calendar, err := ParseCalendar(c.cron, c.zone)
		if err != nil {
			t.Fatal(err)
		}
		for i := range len(c.runs) - 1 {
			run, next := at(c.runs[i]), at(c.runs[i+1])
			if got := calendar.Next(run); !got.Equal(next) {
				t.Errorf("%s: after %v comes %v, want %v", c.name, run, got, next)
			}
			if got := calendar.Previous(next.Add(-time.Second)); !got.Equal(run) {
				t.Errorf("%s: before %v comes %v, want %v", c.name, next, got, run)
			}
		}
	}
}

func TestBadCalendars(t *testing.T) {
	for want, c := range map[string][2]string{
		"never comes":    {"0 0 30 2 *", ""},
		"every day at":   {"7 o'clock", ""},
		"is not known":   {"@daily", "Mars/Olympus"},
		"under timezone": {"TZ=UTC", ""},
	} {
		if _, err := ParseCalendar(c[0], c[1]); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%q: got %v, want %q", c, err, want)
		}
	}
}

func FuzzParseCalendar(f *testing.F) {
	for _, seed := range []string{"0 7 * * 1-7", "@every 1s", "*/5 * * * * *", "TZ=", "@monthly"} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, expression string) {
		c, err := ParseCalendar(expression, "Europe/London")
		if now := at("2026-03-01 12:00"); err == nil && !c.Next(now).After(now) {
			t.Errorf("the next run is at %v", c.Next(now))
		}
	})
}

// rig is a daily job that records its windows.
type rig struct {
	t       rapid.TB
	path    string
	broken  bool
	windows []Window
	*Scheduler
}

func (r *rig) start(now time.Time) {
	calendar, err := ParseCalendar("30 2 * * *", "Europe/Berlin")
	if err != nil {
		r.t.Fatal(err)
	}
	r.Scheduler, err = Open(r.path, slog.New(slog.DiscardHandler), func(statefile.Aside) {})
	if err != nil {
		r.t.Fatal(err)
	}
	run := func(_ context.Context, w Window) error {
		if r.broken {
			return errors.New("the store is unreachable")
		}
		r.windows = append(r.windows, w)
		return nil
	}
	if err := r.SetJobs([]Job{{Name: "daily", Calendar: calendar, Run: run}}, now); err != nil {
		r.t.Fatal(err)
	}
}

func TestMissedRunsAreMadeUpOnce(t *testing.T) {
	r := &rig{t: t, path: filepath.Join(t.TempDir(), "state")}
	r.start(at("2026-01-01 12:00"))
	r.Tick(t.Context(), at("2026-01-01 12:01"))
	r.start(at("2026-01-05 12:00"))
	r.Tick(t.Context(), at("2026-01-05 12:00"))
	r.Tick(t.Context(), at("2026-01-05 12:01"))
	if want := []Window{{at("2026-01-01 01:30"), at("2026-01-05 01:30")}}; !slices.Equal(r.windows, want) {
		t.Errorf("windows = %v", r.windows)
	}
}

func TestAWrongYearDoesNotSilenceReports(t *testing.T) {
	r := &rig{t: t, path: filepath.Join(t.TempDir(), "state")}
	r.start(at("2036-01-01 12:00"))
	r.Tick(t.Context(), at("2026-01-01 12:00"))
	r.Tick(t.Context(), at("2026-01-02 12:00"))
	if want := []Window{{at("2026-01-01 01:30"), at("2026-01-02 01:30")}}; !slices.Equal(r.windows, want) {
		t.Errorf("windows = %v", r.windows)
	}
}

func TestWindowsHaveNoGapOrOverlap(t *testing.T) {
	rapid.Check(t, func(rt *rapid.T) {
		latest := at("2026-03-20 12:00")
		r := &rig{t: rt, path: filepath.Join(t.TempDir(), "state")}
		r.start(latest)
		for range 8 {
			now := latest.Add(time.Duration(rapid.IntRange(-23*60, 72*60).Draw(rt, "minutes")) * time.Minute)
			if now.After(latest) {
				latest = now
			}
			if rapid.IntRange(0, 3).Draw(rt, "restart") == 0 {
				r.start(now)
			}
			r.broken = rapid.IntRange(0, 3).Draw(rt, "broken") == 0
			r.Tick(t.Context(), now)
		}
		r.broken = false
		r.Tick(t.Context(), at("2026-05-01 12:00"))
		r.Tick(t.Context(), at("2026-05-01 12:01"))
		covered := at("2026-03-20 01:30")
		for _, w := range r.windows {
			if !w.From.Equal(covered) || !w.To.After(w.From) {
				rt.Fatalf("windows = %v", r.windows)
			}
			covered = w.To
		}
		if !covered.Equal(at("2026-05-01 00:30")) {
			rt.Fatalf("covered until %v", covered)
		}
	})
}

func TestStateOfVersion1IsReadAndANewerOneRefused(t *testing.T) {
	r := &rig{t: t, path: filepath.Join(t.TempDir(), "schedules.json")}
	write := func(content string) {
		if err := os.WriteFile(r.path, []byte(content), 0o600); err != nil {
			t.Fatal(err)
		}
	}
	write(`{"version":1,"state":{"daily":{"covered":"2026-01-01T01:30:00Z","making":"2026-01-02T01:30:00Z"}}}`)
	r.start(at("2026-01-05 12:00"))
	r.Tick(t.Context(), at("2026-01-05 12:00"))
	if want := []Window{{at("2026-01-01 01:30"), at("2026-01-02 01:30")}}; !slices.Equal(r.windows, want) {
		t.Errorf("windows = %v", r.windows)
	}

	write(`{"version":99,"state":{}}`)
	if _, err := Open(r.path, slog.New(slog.DiscardHandler), func(statefile.Aside) {}); err == nil || !strings.Contains(err.Error(), "newer leakscope") {
		t.Errorf("got %v", err)
	}
}
