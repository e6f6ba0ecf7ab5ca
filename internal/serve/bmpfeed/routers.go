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
}

// Open brings back the routers that dir lists, each as a stream in sources. See
// [source.Stream.Restore] for what must come first.
func Open(dir string, sources *source.Group, settings Settings, log *slog.Logger) (*Routers, error) {
	rs := &Routers{dir: dir, sources: sources, log: log}
	rs.SetSettings(settings)
	identities, err := loadIdentities(dir)
	if err != nil {
		return nil, err
	}
	for _, id := range identities {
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
	return rs, nil
}

// SetSettings replaces the settings. Limits on messages and peers, and the
// directory for recordings, apply from each router's next connection.
func (rs *Routers) SetSettings(s Settings) { rs.settings.Store(&s) }
