package bmpfeed

import (
	"cmp"
	"errors"
	"fmt"
	"net/netip"
	"path/filepath"
	"slices"
	"strings"

	"github.com/leakscope/leakscope/internal/file/statefile"
)

const (
	rosterVersion = 1
	rosterFile    = "routers.json"
	// maxIDs bounds the BGP identifiers noted for one router, which may have one in each VRF.
	maxIDs = 256
	// maxSysName leaves room, in the name of a source, for an address.
	maxSysName = 72
)

// identity is how a router is known again, across connections and restarts.
type identity struct {
	// Name is the source of its rows.
	Name    string     `json:"name"`
	Address netip.Addr `json:"address"`
	SysName string     `json:"sys_name"`
	// IDs tell apart routers that have the same address and sysName.
	IDs []netip.Addr `json:"bgp_ids,omitempty"`
}

// caller is what the start of a connection says of its router.
type caller struct {
	address netip.Addr
	sysName string
	// id is not valid if no Peer Up came in time.
	id netip.Addr
	// dialled is the name under which we called it, or "".
	dialled string
}

func loadRoster(dir string) (known []identity, err error) {
	err = statefile.Load(filepath.Join(dir, rosterFile), rosterVersion, &known)
	return known, err
}

// Known returns the names of the routers that [Open] would bring back from dir.
func Known(dir string) ([]string, error) {
	known, err := loadRoster(dir)
	names := make([]string, len(known))
	for i, id := range known {
		names[i] = id.Name
	}
	return names, err
}

func (f *Fleet) saveRoster() {
	known := make([]identity, len(f.routers))
	for i, r := range f.routers {
		known[i] = r.identity
	}
	if err := statefile.Save(filepath.Join(f.opts.Dir, rosterFile), rosterVersion, &known); err != nil {
		f.opts.Log.Error("cannot save the list of routers", "error", err)
	}
}

// claim finds or adds the caller's router and makes s its session. It also
// returns the session that s takes over from, if there is one.
func (f *Fleet) claim(c caller, s *session) (r *router, previous *session, err error) {
	f.mu.Lock()
	defer f.mu.Unlock()
	settings := f.settings.Load()
	given := cmp.Or(c.dialled, settings.nameOf(c))
	r = f.recognise(c, given)
	if r == nil {
		if len(f.routers) >= settings.MaxRouters && !f.retireOne() {
			return nil, nil, errors.New("there are too many routers; raise serve.bmp.max_connections")
		}
		r = f.newRouter(identity{Name: f.freeName(c, given, settings)})
		f.routers = append(f.routers, r)
		f.start(r)
	}
	before := r.identity
	r.identity.Address, r.identity.SysName = c.address, c.sysName
	if c.id.IsValid() && !slices.Contains(before.IDs, c.id) {
		r.identity.IDs = []netip.Addr{c.id}
	}
	if before.Address != c.address || before.SysName != c.sysName || !slices.Equal(before.IDs, r.identity.IDs) {
		f.saveRoster()
	}
	previous, r.session = r.session, s
	return r, previous, nil
}

func (s *Settings) nameOf(c caller) (name string) {
	for _, n := range s.Names {
		if n.Address.Unmap() == c.address && (n.SysName == c.sysName || n.SysName == "" && name == "") {
			name = n.Name
		}
	}
	return name
}

// recognise returns the router that the caller is, or nil for a new one.
func (f *Fleet) recognise(c caller, given string) *router {
	var best *router
	bestFit := 0
	for _, r := range f.routers {
		if fit := r.fit(c, given); fit > bestFit {
			best, bestFit = r, fit
		}
	}
	return best
}

// fit says how surely the caller is this router; 0 means that it is not.
func (r *router) fit(c caller, given string) int {
	id, absent := &r.identity, r.session == nil
	alike := id.Address == c.address && id.SysName == c.sysName
	switch named := id.Name == given; {
	case named && c.dialled != "":
		return 5
	case given != "" && !named && !strings.HasPrefix(id.Name, given+"@"):
		return 0 // The operator has renamed it.
	case alike && slices.Contains(id.IDs, c.id):
		return 4
	case alike && absent:
		return 3
	case alike && (!c.id.IsValid() || len(id.IDs) == 0):
		return 2
	case named && absent:
		return 1 // It has moved, or has a new sysName.
	default:
		return 0
	}
}

// freeName picks a name that no other source has or is promised.
func (f *Fleet) freeName(c caller, given string, settings *Settings) string {
	taken := func(name string) bool {
		return slices.ContainsFunc(f.routers, func(r *router) bool { return r.name == name }) ||
			name != given && slices.ContainsFunc(settings.Names, func(n Name) bool { return n.Name == name })
	}
	own := strings.TrimSpace(strings.ToValidUTF8(c.sysName[:min(len(c.sysName), maxSysName)], ""))
	name := cmp.Or(given, own, c.address.String())
	if base := cmp.Or(given, own); taken(name) && base != "" {
		name = base + "@" + c.address.String()
	}
	for n, base := 2, name; taken(name); n++ {
		name = fmt.Sprint(base, "#", n)
	}
	return name
}

// noteID records one more BGP identifier of a router.
func (f *Fleet) noteID(r *router, id netip.Addr) {
	f.mu.Lock()
	defer f.mu.Unlock()
	if ids := r.identity.IDs; id.IsValid() && len(ids) < maxIDs && !slices.Contains(ids, id) {
		r.identity.IDs = append(ids, id)
		f.saveRoster()
	}
}

// release ends a session's claim, unless another has taken over.
func (f *Fleet) release(r *router, s *session) {
	f.mu.Lock()
	defer f.mu.Unlock()
	if r.session == s {
		r.session = nil
	}
}

// retireOne makes room by forgetting the router that has been gone longest.
func (f *Fleet) retireOne() bool {
	var oldest *router
	for _, r := range f.routers {
		if r.session == nil && (oldest == nil || r.status.Load().Since.Before(oldest.status.Load().Since)) {
			oldest = r
		}
	}
	return oldest != nil && f.remove(oldest)
}

// forget retires a router unless it has come back.
func (f *Fleet) forget(r *router) {
	f.mu.Lock()
	defer f.mu.Unlock()
	f.remove(r)
}

func (f *Fleet) remove(r *router) bool {
	i := slices.Index(f.routers, r)
	if i < 0 || r.session != nil {
		return false
	}
	f.routers = slices.Delete(f.routers, i, i+1)
	f.saveRoster()
	r.retire()
	return true
}
