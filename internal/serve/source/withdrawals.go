package source

import (
	"fmt"
	"time"

	"github.com/leakscope/leakscope/rib"
)

const (
	// A table that has had only withdrawals draws a warning from fewWithdrawals on. A
	// whole feed that has had manyWithdrawals and no route is a fault.
	fewWithdrawals, manyWithdrawals = 3, 10
	// withdrawalsWait gives the announcements time to follow.
	withdrawalsWait = 2 * time.Second

	withdrawalsCause = "FRR sends withdrawals in place of pre-policy routes unless the neighbour has soft-reconfiguration inbound"
)

// withdrawalsOnly finds the tables of one connection that get withdrawals and
// never a route. Their router looks healthy, and shows nothing.
type withdrawalsOnly struct {
	// tables has a nil entry for each table that has had a route.
	tables map[rib.Peer]*withdrawals
	// latest spares the map while one table gets routes.
	latest    rib.Peer
	hadRoutes bool
}

type withdrawals struct {
	count int
	since time.Time
}

func (w *withdrawalsOnly) note(u *rib.Update, now func() time.Time) {
	if w.hadRoutes && u.Peer == w.latest || len(u.Announced)+len(u.Withdrawn) == 0 {
		return
	}
	if w.tables == nil {
		w.tables = map[rib.Peer]*withdrawals{}
	}
	if len(u.Announced) > 0 {
		w.tables[u.Peer], w.latest, w.hadRoutes = nil, u.Peer, true
		return
	}
	table, known := w.tables[u.Peer]
	if !known {
		table = &withdrawals{since: now()}
		w.tables[u.Peer] = table
	}
	if table != nil {
		table.count += len(u.Withdrawn)
	}
}

// describe adds the warning or problem to a status. Filters may empty any other
// view, so beside tables with routes only a pre-policy one counts.
func (w *withdrawalsOnly) describe(status *Status, now time.Time) {
	var total int
	var odd []*Peer
	for i := range status.Peers {
		peer := &status.Peers[i]
		table := w.tables[peer.id]
		if table == nil || peer.Routes > 0 || now.Sub(table.since).Abs() < withdrawalsWait {
			continue
		}
		total += table.count
		if peer.View == rib.PrePolicy && table.count >= fewWithdrawals {
			odd = append(odd, peer)
		}
	}
	const wholeFeed = "it has sent only withdrawals, and no route; " + withdrawalsCause
	switch blind := !w.hadRoutes && status.Routes == 0; {
	case blind && total >= manyWithdrawals && status.Problem == "":
		status.Problem = wholeFeed
	case blind && total > 0:
		status.Warning = wholeFeed
	case len(odd) == 1:
		status.Warning = fmt.Sprintf("it has sent only withdrawals for %s AS%d; %s", odd[0].Addr, odd[0].AS, withdrawalsCause)
	case len(odd) > 1:
		status.Warning = fmt.Sprintf("it has sent only withdrawals for %s AS%d and %d more; %s", odd[0].Addr, odd[0].AS, len(odd)-1, withdrawalsCause)
	}
}
