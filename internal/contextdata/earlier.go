package contextdata

import (
	"context"
	"encoding/json"
	"slices"
	"time"

	"github.com/leakscope/leakscope/analytics/store"
	"github.com/leakscope/leakscope/rpki"
)

// EarlierRPKI returns the snapshot that new RPKI data of time t follows on: the
// newest stored one that is not after t. For the zero time, it is the undated one
// that the latest routes were judged with. It is nil if there is none.
func (s *Stored) EarlierRPKI(ctx context.Context, t time.Time) (snapshot *rpki.Snapshot, err error) {
	ids, err := s.earlierIDs(ctx, t)
	if err != nil {
		return nil, err
	}
	// A version with a gap is stored again when the loss is accepted. The first
	// says when that is, so it serves for both. Expiry can make many more.
	for _, id := range ids[:min(len(ids), 2)] {
		v, err := s.Read(ctx, RPKI.Kind, id)
		if err != nil {
			return nil, err
		}
		snapshot = RPKI.In(Set{RPKI.Kind: v})
		if len(snapshot.Gaps()) > 0 {
			break
		}
	}
	return snapshot, nil
}

func (s *Stored) earlierIDs(ctx context.Context, t time.Time) (ids []string, err error) {
	all, err := s.store.Contexts(ctx, s.dataset)
	all = slices.DeleteFunc(all, func(c store.Context) bool {
		undated := c.Time.Unix() == 0
		return c.Kind != RPKI.StoredAs || undated != t.IsZero() || !undated && c.Time.After(t)
	})
	if len(all) == 0 || err != nil {
		return nil, err
	}
	for _, c := range all {
		if c.Time.Equal(all[len(all)-1].Time) {
			ids = append(ids, c.ID)
		}
	}
	if !t.IsZero() {
		return ids, nil
	}
	last, err := s.lastUsedRPKI(ctx)
	return slices.DeleteFunc(ids, func(id string) bool { return id != last }), err
}

// lastUsedRPKI reads the snapshot's ID from the fingerprint of the latest input.
func (s *Stored) lastUsedRPKI(ctx context.Context) (id string, err error) {
	inputs, err := s.store.Inputs(ctx, s.dataset)
	slices.SortStableFunc(inputs, func(a, b store.Input) int { return b.Last.Compare(a.Last) })
	for _, in := range inputs {
		var used struct {
			IDs []string `json:"rpki"`
		}
		if json.Unmarshal([]byte(in.Fingerprint), &used) == nil && len(used.IDs) > 0 {
			return used.IDs[len(used.IDs)-1], nil
		}
	}
	return "", err
}
