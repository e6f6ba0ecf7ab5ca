package bmpfeed

import (
	"log/slog"
	"net/netip"
	"sync"
	"sync/atomic"

	"github.com/leakscope/leakscope/internal/serve/source"
)

// Settings may change while routers are connected.
type Settings struct {
	Names []Name

	// Allow is the listener's list.
	Allow []netip.Prefix

	// MaxConnections limits the routers that have connected to us, and MaxRouters
	// all that are known.
	MaxConnections                              int
	MaxRouters, MaxMessage, MaxPeers, MaxRoutes int
	// Record is a directory for recordings, or "".
	Record string
}

// Name is the operator's name for the router at an address. A SysName limits it
// to the router that calls itself so. A name without an address is only reserved.
type Name struct {
	Name    string
	Address netip.Addr
	SysName string
}

// Routers is all the routers that are or were connected. It is safe for concurrent use.
type Routers struct {
	// dir holds the list of routers.
	dir      string
	sources  *source.Group
	log      *slog.Logger
	settings atomic.Pointer[Settings]

	// mu may be taken while a router's source is locked, and never the other way round.
	mu    sync.Mutex
	known []*router

	refusals refusals
}

// Open brings back the saved routers, each as a stream in sources. See
// [source.Stream.Restore] for what must come first.
func Open(saved *Saved, sources *source.Group, settings Settings, log *slog.Logger) (*Routers, error) {
	rs := &Routers{dir: saved.dir, sources: sources, log: log}
	rs.refusals.ofRouters, rs.refusals.unlisted = map[string]refusal{}, map[string]refusal{}
	rs.SetSettings(settings)
	for _, id := range saved.identities {
		r := rs.newRouter(id)
		if err := r.Restore(); err != nil {
			return nil, err
		}
		rs.known = append(rs.known, r)
	}
	rs.mu.Lock()
	defer rs.mu.Unlock()
	for _, r := range rs.known {
		r.Start()
	}
	if saved.recovered {
		rs.saveIdentities()
	}
	return rs, nil
}

// SetSettings replaces the settings. Limits on messages and peers, and the
// directory for recordings, apply from each router's next connection.
func (rs *Routers) SetSettings(s Settings) { rs.settings.Store(&s) }
