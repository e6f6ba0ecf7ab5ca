package store

import (
	"context"
	"crypto/rand"
	"time"
)

// TriageRow is one decision of an operator, as the table triage_log keeps it.
type TriageRow struct {
	Dataset  string    `json:"dataset"`
	ID       string    `json:"id"`
	Sequence uint64    `json:"sequence"`
	Time     time.Time `json:"time"`
	Action   string    `json:"action"`
	Incident string    `json:"incident"`
	Author   string    `json:"author"`
	Note     string    `json:"note"`
	// Format is the version of Details, which is JSON.
	Format  int    `json:"format"`
	Details string `json:"details"`
}

// AddTriage stores all of the rows or none. They are on the disk when it returns.
func (s *Store) AddTriage(ctx context.Context, rows ...TriageRow) error {
	return insertJSON(ctx, s, "triage_log", rand.Text(), rows...)
}
