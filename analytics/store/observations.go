package store

import (
	"bytes"
	"context"
	"math"
	"time"

	"github.com/leakscope/leakscope/analytics/detect"
	"github.com/leakscope/leakscope/internal/chdb"
	"github.com/leakscope/leakscope/queries"
)

func (r *Run) writeObservations(ctx context.Context, commit uint32, observations []detect.Observation) error {
	var rows rowBinary
	for i, o := range observations {
		body, err := o.MarshalBinary()
		if err != nil {
			return err
		}
		last := o.Last
		if o.End.After(last) {
			last = o.End
		}
		rows = rows.text(r.row.Dataset).text(o.Source).text(o.Key).uint64(r.row.Run).uint32(commit).uint64(o.Revision).
			text(o.Kind.String()).uint32(o.Suspect).time(o.Start).time(last).bool(o.End.IsZero()).bytes(body)
		if len(rows) >= partSize || i == len(observations)-1 {
			if err := r.send(ctx, "observation_log", "RowBinary", rows); err != nil {
				return err
			}
			rows = rows[:0]
		}
	}
	return nil
}

// Observations returns the newest version of each observation of a data set that
// overlaps the window, both ends included. A zero time leaves that end open.
func (s *Store) Observations(ctx context.Context, dataset string, from, to time.Time, options ...QueryOption) ([]detect.Observation, error) {
	var result bytes.Buffer
	err := againAfterDamage(func() error {
		result.Reset()
		return s.Query(ctx, queries.Get("store/observations"), window(dataset, from, to), "RowBinary", &result, options...)
	})
	if err != nil {
		return nil, err
	}
	var observations []detect.Observation
	for rest := result.Bytes(); len(rest) > 0; {
		body, after, err := chdb.CutString(rest)
		if err != nil {
			return nil, err
		}
		var o detect.Observation
		if err := o.UnmarshalBinary(body); err != nil {
			return nil, err
		}
		observations = append(observations, o)
		rest = after
	}
	return observations, nil
}

func window(dataset string, from, to time.Time) Params {
	return Params{"dataset": dataset, "from": from, "to": orForever(to)}
}

func orForever(t time.Time) time.Time {
	if t.IsZero() {
		return time.Unix(math.MaxUint32, 0)
	}
	return t
}
