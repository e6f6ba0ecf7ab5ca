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
	identitiesVersion = 1
	identitiesFile    = "routers.json"
	// maxIDs bounds the BGP identifiers noted for one router, which may have one in each VRF.
	maxIDs = 256
	// maxSysName leaves room, in the name of a source, for an address.
	maxSysName = 72
)

// identity is how a router is recognised, across connections and restarts.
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
	// dialled is the configured name of a router that we dialled, or "".
	dialled string
}

func loadIdentities(dir string) (known []identity, err error) {
	err = statefile.Load(filepath.Join(dir, identitiesFile), identitiesVersion, &known)
	return known, err
}

// Known returns the names of the routers that [Open] would bring back from dir.
func Known(dir string) ([]string, error) {
	known, err := loadIdentities(dir)
	names := make([]string, len(known))
	for i, id := range known {
		names[i] = id.Name
	}
	return names, err
}

func (rs *Routers) saveIdentities() {
	known := make([]identity, len(rs.known))
	for i, r := range rs.known {
		known[i] = r.identity
	}
	if err := statefile.Save(filepath.Join(rs.dir, identitiesFile), identitiesVersion, &known); err != nil {
		rs.log.Error("cannot save the list of routers", "error", err)
	}
}

// claim finds or adds the caller's router and makes s its session. It also
// returns the session that s takes over from, if there is one.
func (rs *Routers) claim(c caller, s *session) (r *router, previous *session, err error) {
	rs.mu.Lock()
	defer rs.mu.Unlock()
	settings := rs.settings.Load()
	configured := cmp.Or(c.dialled, settings.nameOf(c))
	r = rs.recognise(c, configured)
	if r == nil {
		if len(rs.known) >= settings.MaxRouters && !rs.forgetLongestGone() {
			return nil, nil, errors.New("there are too many routers; raise serve.bmp.max_connections")
		}
		r = rs.newRouter(identity{Name: rs.freeName(c, configured, settings)})
		rs.known = append(rs.known, r)
		r.Start()
	}
	before := r.identity
	r.identity.Address, r.identity.SysName = c.address, c.sysName
	if c.id.IsValid() && !slices.Contains(before.IDs, c.id) {
		r.identity.IDs = []netip.Addr{c.id}
	}
	if before.Address != c.address || before.SysName != c.sysName || !slices.Equal(before.IDs, r.identity.IDs) {
		rs.saveIdentities()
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

// match says how sure it is that a caller is a known router. Higher is surer.
type match int

const (
	noMatch match = iota
	// sameName is a disconnected router with the caller's configured name. It has
	// moved to another address, or has a new sysName.
	sameName
	// sameHostConnected has the caller's address and sysName. It is connected, but
	// no BGP identifier shows that the caller is a second router.
	sameHostConnected
	// sameHostDisconnected has the caller's address and sysName, and is free.
	sameHostDisconnected
	// sameHostAndID has the caller's address, sysName and BGP identifier.
	sameHostAndID
	// dialledByName is the router that we dialled.
	dialledByName
)

// recognise returns the router that the caller is, or nil for a new one.
// configured is the operator's name for the caller, or "".
func (rs *Routers) recognise(c caller, configured string) *router {
	var best *router
	bestMatch := noMatch
	for _, r := range rs.known {
		if m := r.match(c, configured); m > bestMatch {
			best, bestMatch = r, m
		}
	}
	return best
}

func (r *router) match(c caller, configured string) match {
	id := &r.identity
	named := id.Name == configured
	disconnected := r.session == nil
	sameHost := id.Address == c.address && id.SysName == c.sysName
	switch {
	case named && c.dialled != "":
		return dialledByName
	case configured != "" && !named && !strings.HasPrefix(id.Name, configured+"@"):
		return noMatch // The operator has renamed it.
	case sameHost && slices.Contains(id.IDs, c.id):
		return sameHostAndID
	case sameHost && disconnected:
		return sameHostDisconnected
	case sameHost && (!c.id.IsValid() || len(id.IDs) == 0):
		return sameHostConnected
	case named && disconnected:
		return sameName
	default:
		return noMatch
	}
}

// freeName picks a name that no other source has or has reserved. Routers that
// all call themselves edge become edge, edge@192.0.2.1, edge@192.0.2.1#2 and so on.
func (rs *Routers) freeName(c caller, configured string, settings *Settings) string {
	taken := func(name string) bool {
		return slices.ContainsFunc(rs.known, func(r *router) bool { return r.Name == name }) ||
			name != configured && slices.ContainsFunc(settings.Names, func(n Name) bool { return n.Name == name })
	}
	own := strings.TrimSpace(strings.ToValidUTF8(c.sysName[:min(len(c.sysName), maxSysName)], ""))
	name := cmp.Or(configured, own, c.address.String())
	if base := cmp.Or(configured, own); taken(name) && base != "" {
		name = base + "@" + c.address.String()
	}
	for n, base := 2, name; taken(name); n++ {
		name = fmt.Sprint(base, "#", n)
	}
	return name
}

// noteID records one more BGP identifier of a router.
func (rs *Routers) noteID(r *router, id netip.Addr) {
	rs.mu.Lock()
	defer rs.mu.Unlock()
	if ids := r.identity.IDs; id.IsValid() && len(ids) < maxIDs && !slices.Contains(ids, id) {
		r.identity.IDs = append(ids, id)
		rs.saveIdentities()
	}
}

// release ends a session's claim, unless another has taken over.
func (rs *Routers) release(r *router, s *session) {
	rs.mu.Lock()
	defer rs.mu.Unlock()
	if r.session == s {
		r.session = nil
	}
}

// forgetLongestGone makes room by forgetting the router that has been gone longest.
func (rs *Routers) forgetLongestGone() bool {
	var oldest *router
	for _, r := range rs.known {
		if r.session == nil && (oldest == nil || r.Status().Since.Before(oldest.Status().Since)) {
			oldest = r
		}
	}
	return oldest != nil && rs.remove(oldest)
}

// forget removes a router unless it has come back.
func (rs *Routers) forget(r *router) {
	rs.mu.Lock()
	defer rs.mu.Unlock()
	rs.remove(r)
}

func (rs *Routers) remove(r *router) bool {
	i := slices.Index(rs.known, r)
	if i < 0 || r.session != nil {
		return false
	}
	rs.known = slices.Delete(rs.known, i, i+1)
	rs.saveIdentities()
	r.Log.Info("forgot a router that is gone", "since", r.Status().Since)
	r.Retire()
	return true
}
