package notify

import (
	"context"
	"errors"
	"log/slog"
	"path/filepath"
	"slices"
	"sync"
	"testing"
	"time"
)

// scripted fails as it is told, and notes what it took.
type scripted struct {
	fail     func(*Message) error
	attempts int
	took     []string
}

func (s *scripted) Send(_ context.Context, m *Message) error {
	s.attempts++
	if s.fail != nil {
		if err := s.fail(m); err != nil {
			return err
		}
	}
	s.took = append(s.took, m.ID)
	return nil
}

func away(*Message) error { return errors.New("away") }

func openOutbox(t *testing.T, dir string, now *time.Time, senders map[string]Sender, ids ...string) *Outbox {
	t.Helper()
	o, err := OpenOutbox(dir, func() time.Time { return *now }, slog.New(slog.DiscardHandler))
	if err != nil {
		t.Fatal(err)
	}
	o.SetSenders(senders)
	for _, id := range ids {
		for name := range senders {
			if err := o.Put(&Message{ID: id}, []string{name}); err != nil {
				t.Fatal(err)
			}
		}
	}
	o.flush(t.Context())
	return o
}

// flush tries whatever is due, and returns when those attempts are over.
func (o *Outbox) flush(ctx context.Context) {
	var couriers sync.WaitGroup
	o.dispatch(ctx, &couriers)
	couriers.Wait()
}

func TestOutboxDeliversOnceInOrderAcrossRestarts(t *testing.T) {
	dir, now := t.TempDir(), noon
	up, down := &scripted{}, &scripted{fail: away}
	senders := map[string]Sender{"up": up, "down": down}
	o := openOutbox(t, dir, &now, senders, "1", "2", "1")
	if want := []Status{{Name: "down", Waiting: 2, Error: "away"}, {Name: "up", Sent: 2}}; !slices.Equal(o.Status(), want) {
		t.Errorf("status = %+v", o.Status())
	}
	down.fail = nil
	openOutbox(t, dir, &now, senders, "2", "3")
	if want := []string{"1", "2", "3"}; !slices.Equal(up.took, want) || !slices.Equal(down.took, want) {
		t.Errorf("took %v and %v", up.took, down.took)
	}
}

func TestOutboxBacksOffWhateverTheClockDoes(t *testing.T) {
	now, s := noon, &scripted{fail: away}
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

func TestRefusedMessageHoldsUpNoOther(t *testing.T) {
	dir, now := t.TempDir(), noon
	s := &scripted{fail: func(m *Message) error {
		if m.ID == "huge" {
			return refusal{errors.New("too large")}
		}
		return nil
	}}
	o := openOutbox(t, dir, &now, map[string]Sender{"d": s}, "huge", "small")
	if !slices.Equal(s.took, []string{"small"}) {
		t.Errorf("took %v", s.took)
	}
	for range 2 * maxRefusals {
		now = now.Add(maxBackoff)
		o.flush(t.Context())
	}
	kept, _ := filepath.Glob(filepath.Join(dir, "d", "*"+failedExt))
	if got := o.Status()[0]; got.Failed != 1 || got.Waiting != 0 || s.attempts != maxRefusals+1 || len(kept) != 1 {
		t.Errorf("status %+v after %d attempts; kept %v", got, s.attempts, kept)
	}
}
