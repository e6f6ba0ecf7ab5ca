package bmpfeed

import (
	"cmp"
	"maps"
	"net/netip"
	"slices"
	"time"

	"github.com/leakscope/leakscope/ingest/bmp"
	"github.com/leakscope/leakscope/internal/engine"
	"github.com/leakscope/leakscope/internal/serve/alert"
	"github.com/leakscope/leakscope/rib"
)

// Status describes a router as it was a moment ago. Its counts are those of
// this process. It must not be changed.
type Status struct {
	Name        string     `json:"name"`
	Address     netip.Addr `json:"address,omitzero"`
	Description string     `json:"description"`
	Connected   bool       `json:"connected"`
	// Since is when Connected last changed.
	Since       time.Time `json:"since,omitzero"`
	LastMessage time.Time `json:"last_message,omitzero"`
	// Loading is true until initial tables have stopped arriving for two seconds.
	Loading bool `json:"loading"`
	// Problem says why routes are missing, or is empty.
	Problem string `json:"problem,omitempty"`

	Routes      int      `json:"routes"`
	Connections int      `json:"connections"`
	Bytes       int64    `json:"bytes"`
	Messages    Messages `json:"messages"`
	Peers       []Peer   `json:"peers"`

	Tally      engine.Tally         `json:"-"`
	Statistics map[Statistic]uint64 `json:"-"`
	// Initial lists the initial tables that held invalid routes.
	Initial []alert.Table `json:"-"`
}

// Peer is one table of a router.
type Peer struct {
	Addr          netip.Addr `json:"peer_ip"`
	AS            rib.ASN    `json:"peer_as"`
	Distinguisher string     `json:"distinguisher"`
	View          rib.View   `json:"view"`
	Role          rib.Role   `json:"role"`
	RoleFrom      string     `json:"role_from"`
	State         PeerState  `json:"state"`
	Since         time.Time  `json:"since,omitzero"`
	Routes        int        `json:"routes"`
}

// PeerState says how far a table can be trusted.
type PeerState string

// The states of a table. One is stale while its router is out of reach.
const (
	Up      PeerState = "up"
	Loading PeerState = "loading"
	Stale   PeerState = "stale"
	Down    PeerState = "down"
)

// Messages counts what a router has sent.
type Messages struct {
	ByType  map[string]int64 `json:"by_type"`
	Damaged int64            `json:"damaged"`
	// Skipped counts lists of routes of other families, by name.
	Skipped map[string]int64 `json:"skipped"`
}

// add includes what a reader has read. It leaves the old maps as they are.
func (m *Messages) add(r *bmp.Reader) {
	c := r.Counts()
	m.Damaged += c.Damaged
	m.Skipped = sum(m.Skipped, r.Other())
	m.ByType = sum(m.ByType, map[string]int64{
		"route_monitoring": c.RouteMonitoring, "statistics": c.Statistics, "peer_down": c.PeerDown, "peer_up": c.PeerUp,
		"initiation": c.Initiation, "termination": c.Termination, "route_mirroring": c.RouteMirroring, "unknown": c.Unknown,
	})
}

func sum(a, b map[string]int64) map[string]int64 {
	total := make(map[string]int64, len(b))
	maps.Copy(total, a)
	for name, n := range b {
		total[name] += n
	}
	return total
}

// DescribePeer puts an engine's account of a table into the form of a status.
func DescribePeer(p engine.PeerStatus) Peer {
	state := Up
	if p.Stale {
		state = Stale
	} else if !p.Up {
		state = Down
	}
	return Peer{
		Addr: p.Peer.Addr, AS: p.Peer.AS, Distinguisher: p.Peer.Distinguisher.String(), View: p.Peer.View,
		Role: p.Role, RoleFrom: p.RoleSource.String(), State: state, Since: p.Since, Routes: p.Routes,
	}
}

// publish lets others see the router without its lock, which a slow store can hold up.
func (r *router) publish() {
	peers := r.engine.Peers()
	s := r.state
	r.loading = max(0, r.loading-1)
	s.Peers = make([]Peer, len(peers))
	for i, p := range peers {
		s.Peers[i] = DescribePeer(p)
		table := r.sink.initial[p.Peer]
		if table == nil {
			continue
		}
		if table.counted != table.Routes {
			table.counted, r.loading = table.Routes, loadingTicks
			if s.Peers[i].State == Up {
				s.Peers[i].State = Loading
			}
		}
		if table.Invalid > 0 && !table.repeat {
			s.Initial = append(s.Initial, table.Table)
		}
	}
	if r.reading != nil {
		s.Messages.add(r.reading.reader)
	}
	s.Loading, s.Routes, s.Tally, s.Statistics = r.loading > 0, r.engine.Routes(), r.engine.Tally(), r.sink.publishedStatistics()
	r.status.Store(&s)
}

// Status describes every router, in order of name.
func (f *Fleet) Status() []Status {
	f.mu.Lock()
	defer f.mu.Unlock()
	all := make([]Status, len(f.routers))
	for i, r := range f.routers {
		all[i] = *r.status.Load()
	}
	slices.SortFunc(all, func(a, b Status) int { return cmp.Compare(a.Name, b.Name) })
	return all
}
