package notify

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"github.com/leakscope/leakscope/internal/file/statefile"
)

// scripted is a destination that fails when fail says so, and records what it accepts.
type scripted struct {
	fail     func(*Message) error
	attempts int
	accepted []string
}

func (s *scripted) Send(_ context.Context, m *Message) error {
	s.attempts++
	if s.fail != nil {
		if err := s.fail(m); err != nil {
			return err
		}
	}
	s.accepted = append(s.accepted, m.ID)
	return nil
}

func unreachable(*Message) error { return errors.New("unreachable") }

func openOutbox(t *testing.T, dir string, now *time.Time, senders map[string]Sender, ids ...string) *Outbox {
	t.Helper()
	o, err := OpenOutbox(dir, func() time.Time { return *now }, slog.New(slog.DiscardHandler), func(statefile.Aside) {})
	if err != nil {
		t.Fatal(err)
	}
	o.SetSenders(senders)
	for _, id := range ids {
		for name := range senders {
			o.Put(&Message{ID: id}, []string{name})
		}
	}
	o.flush(t.Context())
	return o
}

// flush tries whatever is due, and returns when those attempts are over.
func (o *Outbox) flush(ctx context.Context) {
	var workers sync.WaitGroup
	o.dispatch(ctx, &workers)
	workers.Wait()
}

func TestOutboxDeliversOnceInOrderAcrossRestarts(t *testing.T) {
	dir, now := t.TempDir(), noon
	up, down := &scripted{}, &scripted{fail: unreachable}
	senders := map[string]Sender{"up": up, "down": down}
	o := openOutbox(t, dir, &now, senders, "1", "2", "1")
	if want := []Status{{Name: "down", Waiting: 2, Error: "unreachable"}, {Name: "up", Sent: 2}}; !slices.Equal(o.Status(), want) {
		t.Errorf("status = %+v", o.Status())
	}
	down.fail = nil
	openOutbox(t, dir, &now, senders, "2", "3")
	if want := []string{"1", "2", "3"}; !slices.Equal(up.accepted, want) || !slices.Equal(down.accepted, want) {
		t.Errorf("accepted %v and %v", up.accepted, down.accepted)
	}
}

func TestOutboxBacksOffWhateverTheClockDoes(t *testing.T) {
	now, s := noon, &scripted{fail: unreachable}
	o := openOutbox(t, t.TempDir(), &now, map[string]Sender{"d": s}, "1")
	for i, step := range []struct {
		by       time.Duration
		attempts int
	}{{0, 1}, {time.Second, 2}, {time.Second, 2}, {time.Second, 3}, {-24 * time.Hour, 4}, {10_000 * time.Hour, 5}, {0, 5}} {
		now = now.Add(step.by)
		o.flush(t.Context())
		if s.attempts != step.attempts || o.Status()[0].Waiting != 1 {
			t.Fatalf("step %d: %d attempts, status %+v", i, s.attempts, o.Status())
		}
	}
}

func TestRejectedMessageHoldsUpNoOther(t *testing.T) {
	dir, now := t.TempDir(), noon
	s := &scripted{fail: func(m *Message) error {
		if m.ID == "huge" {
			return rejection{errors.New("too large")}
		}
		return nil
	}}
	o := openOutbox(t, dir, &now, map[string]Sender{"d": s}, "huge", "small")
	if !slices.Equal(s.accepted, []string{"small"}) {
		t.Errorf("accepted %v", s.accepted)
	}
	for range 2 * maxRejections {
		now = now.Add(maxBackoff)
		o.flush(t.Context())
	}
	kept, _ := filepath.Glob(filepath.Join(dir, "d", "*"+failedExt))
	if got := o.Status()[0]; got.Failed != 1 || got.Waiting != 0 || s.attempts != maxRejections+1 || len(kept) != 1 {
		t.Errorf("status %+v after %d attempts; kept %v", got, s.attempts, kept)
	}
}

func TestRunRetriesAtDoublingIntervals(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		began := time.Now()
		var attemptsAt []time.Duration
		s := &scripted{fail: func(m *Message) error {
			attemptsAt = append(attemptsAt, time.Since(began))
			return unreachable(m)
		}}
		o, err := OpenOutbox(t.TempDir(), time.Now, slog.New(slog.DiscardHandler), func(statefile.Aside) {})
		if err != nil {
			t.Fatal(err)
		}
		o.SetSenders(map[string]Sender{"d": s})
		o.Put(&Message{ID: "1"}, []string{"d"})
		ctx, cancel := context.WithTimeout(t.Context(), 20*time.Minute)
		defer cancel()
		o.Run(ctx, time.Second)
		if got, want := fmt.Sprint(attemptsAt), "[0s 1s 3s 7s 15s 31s 1m3s 2m7s 4m15s 8m31s 13m31s 18m31s]"; got != want {
			t.Errorf("attempts at %s, want %s", got, want)
		}
	})
}

func TestOutboxReadsVersion1AndRefusesANewerOne(t *testing.T) {
	const message = `{"id":"1","event":"report","time":"2026-03-01T12:00:00Z","subject":"s","text":"t","data":{"n":1},` +
		`"file":{"name":"r.csv","media_type":"text/csv","content":"a,b"}}`
	dir, now := t.TempDir(), noon
	if err := os.Mkdir(filepath.Join(dir, "d"), 0o700); err != nil {
		t.Fatal(err)
	}
	// The names end in the hashes of the IDs 1, 2 and 3.
	for name, content := range map[string]string{
		"000000000001-6b86b273ff34fce19d6b804e.json": `{"version":1,"state":` + message + `}`,
		"000000000002-d4735e3a265e16eee03f5971.sent": "",
		"000000000003-4e07408562bedb8b60ce05c1.json": `{"version":99,"state":{"id":"3"}}`,
	} {
		if err := os.WriteFile(filepath.Join(dir, "d", name), []byte(content), 0o600); err != nil {
			t.Fatal(err)
		}
	}
	var got []byte
	s := &scripted{fail: func(m *Message) (err error) {
		got, err = m.body()
		return err
	}}
	o := openOutbox(t, dir, &now, map[string]Sender{"d": s}, "1", "2", "3")
	if s.attempts != 1 || string(got) != message {
		t.Errorf("%d attempts, the last with %s", s.attempts, got)
	}
	o.limit = 0
	o.Put(&Message{ID: "4"}, []string{"d"})
	for range 2 * maxRejections {
		now = now.Add(maxBackoff)
		o.flush(t.Context())
	}
	if _, err := os.Stat(filepath.Join(dir, "d", "000000000003-4e07408562bedb8b60ce05c1.json")); err != nil {
		t.Errorf("the newer message no longer waits: %v", err)
	}
	if status := o.Status()[0]; status.Waiting != 1 || !strings.Contains(status.Error, "newer leakscope") {
		t.Errorf("status = %+v", status)
	}
}
