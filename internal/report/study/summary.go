package study

import (
	"context"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/leakscope/leakscope/analytics/detect"
	"github.com/leakscope/leakscope/analytics/store"
)

const maxPeers = 10_000

// Summary describes a window of the data set.
type Summary struct {
	store.Summary
	Leaks   Tally       `json:"leaks"`
	Hijacks Tally       `json:"hijacks"`
	Data    DataSummary `json:"context"`
	// Losses is what the store has lost, which the figures lack.
	Losses []store.Loss `json:"losses,omitempty"`
	// Incidents are those that Leaks and Hijacks count.
	Incidents []detect.Incident `json:"-"`
}

// Tally counts incidents by severity.
type Tally struct {
	High   int `json:"high"`
	Medium int `json:"medium"`
	Low    int `json:"low"`
}

// Total counts those of all severities.
func (t Tally) Total() int { return t.High + t.Medium + t.Low }

func (t *Tally) add(s detect.Severity) {
	switch s {
	case detect.High:
		t.High++
	case detect.Medium:
		t.Medium++
	default:
		t.Low++
	}
}

// Count tallies the incidents of one kind.
func Count(incidents []detect.Incident, kind detect.Kind) (t Tally) {
	for i := range incidents {
		if in := &incidents[i]; in.Kind == kind {
			t.add(in.Severity)
		}
	}
	return t
}

// Summary counts all routes within the filter's window, and the incidents that
// pass the whole filter.
func (r *Reader) Summary(ctx context.Context, f Filter) (*Summary, error) {
	v, err := r.versions()
	if err != nil {
		return nil, err
	}
	var sum Summary
	group, ctx := errgroup.WithContext(ctx)
	group.Go(func() error {
		routes, err := r.summaryCache.get(ctx, f.Window, v.Routes, func() (*store.Summary, error) {
			return r.store.Summary(ctx, r.Dataset, f.From, f.To)
		})
		if err != nil {
			return err
		}
		sum.Summary = *routes
		return nil
	})
	group.Go(func() (err error) { sum.Incidents, err = r.Incidents(ctx, f); return err })
	group.Go(func() error {
		data, err := r.dataAt(f.To)
		sum.Data = summarise(data)
		return err
	})
	group.Go(r.loadDirectory)
	if err := group.Wait(); err != nil {
		return nil, err
	}
	sum.Leaks, sum.Hijacks = Count(sum.Incidents, detect.Leak), Count(sum.Incidents, detect.Hijack)
	sum.Losses, err = r.Losses()
	return &sum, err
}

// Feed is what one table reported.
type Feed struct {
	Table
	First     time.Time `json:"first"`
	Last      time.Time `json:"last"`
	Announced int64     `json:"announced"`
	Withdrawn int64     `json:"withdrawn"`
}

// Feeds returns the tables that reported anything within a window, by source
// and peer. The caller must not change the list.
func (r *Reader) Feeds(ctx context.Context, w Window) ([]Feed, error) {
	v, err := r.versions()
	if err != nil {
		return nil, err
	}
	return r.feedCache.get(ctx, w, v.Routes, func() ([]Feed, error) {
		return selectRows[Feed](ctx, r, "peers", w, store.Params{"limit": maxPeers})
	})
}
