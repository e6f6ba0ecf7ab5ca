package retry

import (
	"context"
	"errors"
	"math"
	"slices"
	"testing"
	"testing/synctest"
	"time"
)

func TestWaitsDoubleUpToTheLimitAndStartAgainAfterAReset(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		b := Backoff{First: time.Second, Max: 5 * time.Second}
		var waits []time.Duration
		for attempt := range 6 {
			if attempt == 5 {
				b.Reset()
			}
			began := time.Now()
			if err := b.Wait(t.Context()); err != nil {
				t.Fatal(err)
			}
			waits = append(waits, time.Since(began)/time.Second)
		}
		if want := []time.Duration{1, 2, 4, 5, 5, 1}; !slices.Equal(waits, want) {
			t.Errorf("waited %d seconds, want %d", waits, want)
		}
	})
}

func TestWaitsNeverOverflow(t *testing.T) {
	b := Backoff{First: time.Second, Max: math.MaxInt64}
	for previous, n := time.Duration(0), 0; n < 100; n++ {
		wait := b.Next()
		if wait < previous {
			t.Fatalf("wait %d is %s, after %s", n, wait, previous)
		}
		previous = wait
	}
}

func TestSleepEndsWithItsContext(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		ctx, cancel := context.WithTimeout(t.Context(), time.Second)
		defer cancel()
		began := time.Now()
		err := Sleep(ctx, time.Hour)
		if !errors.Is(err, context.DeadlineExceeded) || time.Since(began) != time.Second {
			t.Errorf("Sleep returned %v after %s, want the deadline after 1s", err, time.Since(began))
		}
	})
}
