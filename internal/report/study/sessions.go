package study

import (
	"context"
	"encoding/json"
	"fmt"
	"net/netip"
	"slices"

	"github.com/leakscope/leakscope/analytics/store"
	"github.com/leakscope/leakscope/internal/report/whatif"
	"github.com/leakscope/leakscope/rib"
	"github.com/leakscope/leakscope/verify"
)

// sessions is what the stored verdicts depend on, apart from the routes and the context data.
type sessions struct {
	config verify.Config
	// stored says that config is that of a run, and not the default for want of one.
	stored bool
	// routers has the sessions of routers. Any other is a collector's.
	routers map[sessionKey]rib.Session
}

type sessionKey struct {
	Source        string
	PeerIP        netip.Addr `json:"peer_ip"`
	PeerAS        rib.ASN    `json:"peer_as"`
	Distinguisher string
}

func (r *Reader) sessions(ctx context.Context, w Window) (*sessions, error) {
	return r.lastSessions.get(ctx, w, "", func() (*sessions, error) { return r.querySessions(ctx, w) })
}

func (r *Reader) querySessions(ctx context.Context, w Window) (*sessions, error) {
	s := &sessions{routers: map[sessionKey]rib.Session{}}
	settings, err := selectRows[struct{ Validation string }](ctx, r, "validation_settings", w, store.Params{})
	if err != nil {
		return nil, err
	}
	s.stored = len(settings) > 0
	for _, run := range settings {
		if err := json.Unmarshal([]byte(run.Validation), &s.config); err != nil {
			return nil, fmt.Errorf("the stored settings of the data set %q: %w", r.Dataset, err)
		}
	}
	type row struct {
		sessionKey
		LocalAS rib.ASN `json:"local_as"`
		Role    rib.Role
	}
	rows, err := selectRows[row](ctx, r, "router_sessions", w, store.Params{})
	for _, row := range rows {
		s.routers[row.sessionKey] = rib.Session{LocalAS: row.LocalAS, Role: row.Role, Router: true}
	}
	return s, err
}

// table leaves out the route distinguisher, so a VRF's peer is configured like one of the global table.
func (s *sessions) table(key sessionKey, view rib.View) *whatif.Table {
	return &whatif.Table{Source: key.Source, Peer: rib.Peer{Addr: key.PeerIP, AS: key.PeerAS, View: view}, Session: s.routers[key]}
}

// hasLocalAS reports whether one of the ASes is a router's own.
func (s *sessions) hasLocalAS(ases []rib.ASN) bool {
	for _, session := range s.routers {
		if slices.Contains(ases, session.LocalAS) {
			return true
		}
	}
	return false
}

// withRoles returns the tables whose peer may have another role than that of a provider.
func (s *sessions) withRoles() (tables []*whatif.Table) {
	for key := range s.routers {
		tables = append(tables, s.table(key, rib.PrePolicy))
	}
	for _, n := range s.config.Neighbors {
		if n.AS != 0 && n.Role != rib.UnknownRole {
			tables = append(tables, s.table(sessionKey{Source: n.Source, PeerIP: n.Address, PeerAS: n.AS}, rib.PrePolicy))
		}
	}
	return tables
}
