package store

import (
	"context"
	"time"

	"github.com/leakscope/leakscope/queries"
	"github.com/leakscope/leakscope/rib"
)

// Summary describes what a data set holds within a window.
type Summary struct {
	Dataset string `json:"dataset"`
	// First and Last are zero if there are no rows.
	First   time.Time `json:"first,omitzero"`
	Last    time.Time `json:"last,omitzero"`
	Sources []string  `json:"sources"`

	Rows         int64 `json:"rows"`
	Peers        int64 `json:"peers"`
	IPv4Prefixes int64 `json:"ipv4_prefixes"`
	IPv6Prefixes int64 `json:"ipv6_prefixes"`
	Origins      int64 `json:"origins"`
	Snapshots    int64 `json:"snapshots"`
	// Events counts rows by the event column.
	Events map[string]int64 `json:"events"`

	// These count announcements and dump entries, the maps by state.
	ROV           map[string]int64 `json:"rov"`
	ASPA          map[string]int64 `json:"aspa"`
	SPL           map[string]int64 `json:"spl"`
	OTC           map[string]int64 `json:"otc"`
	Valleys       int64            `json:"valleys"`
	Ineligible    int64            `json:"ineligible"`
	Anachronistic int64            `json:"anachronistic_routes"`

	// Inputs counts the files that overlap the window, and DamagedInputs those of
	// them that were damaged or cut.
	Inputs        int `json:"inputs"`
	DamagedInputs int `json:"damaged_inputs"`
}

// Summary describes a data set from one time up to but not including another.
// A zero time leaves that end open. A live row counts by when it was received.
func (s *Store) Summary(ctx context.Context, dataset string, from, to time.Time) (*Summary, error) {
	key := window(dataset, from, to)
	sum, err := selectOne[Summary](ctx, s, "store/summary", key)
	if err != nil {
		return nil, err
	}
	sum.Dataset = dataset
	for _, counts := range [...]*map[string]int64{&sum.Events, &sum.ROV, &sum.ASPA, &sum.SPL, &sum.OTC} {
		*counts = map[string]int64{}
	}
	snapshots := map[string]bool{}
	err = Each(ctx, s, queries.Get("store/summary_states"), key, func(g stateGroup) error {
		sum.count(g)
		if g.Snapshot != "" {
			snapshots[g.Snapshot] = true
		}
		return nil
	})
	if err != nil {
		return nil, err
	}
	sum.Snapshots = int64(len(snapshots))
	inputs, err := Select[Input](ctx, s, queries.Get("store/inputs"), key)
	for _, in := range inputs {
		if in.First.Before(orForever(to)) && !in.Last.Before(from) {
			sum.Inputs++
			if in.Damaged > 0 || in.Cut {
				sum.DamagedInputs++
			}
		}
	}
	return &sum, err
}

// stateGroup counts the rows that share an event and all their states.
type stateGroup struct {
	Event, ROV, ASPA, SPL, OTC, Snapshot string
	Anachronistic, Ineligible            bool
	Rows, Valleys                        int64
}

func (sum *Summary) count(g stateGroup) {
	sum.Events[g.Event] += g.Rows
	if g.Event != rib.Announce.String() && g.Event != rib.Dump.String() {
		return
	}
	sum.ROV[g.ROV] += g.Rows
	sum.ASPA[g.ASPA] += g.Rows
	sum.SPL[g.SPL] += g.Rows
	sum.OTC[g.OTC] += g.Rows
	sum.Valleys += g.Valleys
	if g.Ineligible {
		sum.Ineligible += g.Rows
	}
	if g.Anachronistic {
		sum.Anachronistic += g.Rows
	}
}

// Datasets returns the names of the data sets that hold anything, in order.
func (s *Store) Datasets(ctx context.Context) ([]string, error) {
	var names []string
	err := Each(ctx, s, queries.Get("store/datasets"), nil, func(row struct{ Dataset string }) error {
		names = append(names, row.Dataset)
		return nil
	})
	return names, err
}
