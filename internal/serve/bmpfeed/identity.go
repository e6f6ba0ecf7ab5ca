package bmpfeed

import (
	"cmp"
	"fmt"
	"net/netip"
	"slices"
	"strings"

	"github.com/leakscope/leakscope/internal/serve/source"
	"github.com/leakscope/leakscope/rib"
)

const (
	// maxIDs bounds the BGP identifiers noted for one router, which may have one in each VRF.
	maxIDs = 256
	// maxSysName leaves room, in the name of a source, for an address.
	maxSysName = 72
)

// isDefaultName reports whether a sysName is one that many routers have: none, or
// the default of BIRD or GoBGP.
func isDefaultName(sysName string) bool {
	return sysName == "" || sysName == "Not defined" || sysName == "GoBGP"
}

// identity is how a router is recognised, across connections and restarts.
type identity struct {
	// Name is the source of its rows.
	Name    string     `json:"name"`
	Address netip.Addr `json:"address"`
	SysName string     `json:"sys_name"`
	// IDs tell apart routers that have the same address and sysName.
	IDs []netip.Addr `json:"bgp_ids,omitempty"`
	// Recovered is set while only the name and perhaps the address are known, the
	// list of routers having been lost.
	Recovered bool `json:"recovered,omitempty"`
}

// caller is what the start of a connection says of its router.
type caller struct {
	address netip.Addr
	sysName string
	// nameless says that it has skipped the Initiation message, which has the sysName.
	nameless bool
	// peer is that of its first Peer Up or route, or zero if none came in time.
	peer rib.Peer
	// id is not valid if no Peer Up came in time.
	id netip.Addr
	// dialled is the configured name of a router that we dialled, or "".
	dialled string
}

func (c *caller) hasPeer() bool { return c.peer != rib.Peer{} }

// claim finds or adds the caller's router and makes s its session. It also
// returns the session that s takes over from, if there is one.
func (rs *Routers) claim(c caller, s *session) (r *router, previous *session, err error) {
	rs.mu.Lock()
	defer rs.mu.Unlock()
	settings := rs.settings.Load()
	r = rs.recognise(c, settings)
	if c.dialled == "" && (r == nil || r.session == nil) && !rs.makeRoom(c, settings.MaxConnections) {
		return nil, nil, fmt.Errorf("the limit of %d connections is reached; %w", settings.MaxConnections, errFull)
	}
	if r == nil {
		if len(rs.known) >= settings.MaxRouters && !rs.forgetLongestGone() {
			return nil, nil, fmt.Errorf("there are too many routers; %w", errFull)
		}
		r = rs.newRouter(identity{Name: rs.freeName(c, settings)})
		rs.known = append(rs.known, r)
		r.Start()
	}
	before := r.identity
	r.identity.Address = c.address
	if !c.nameless {
		r.identity.SysName, r.identity.Recovered = c.sysName, false
	}
	if c.id.IsValid() && !slices.Contains(before.IDs, c.id) {
		r.identity.IDs = []netip.Addr{c.id}
	}
	if before.Address != c.address || before.SysName != r.identity.SysName || before.Recovered || !slices.Equal(before.IDs, r.identity.IDs) {
		rs.saveIdentities()
	}
	previous, r.session = r.session, s
	return r, previous, nil
}

// makeRoom reports whether one more router may connect. At the limit, one that has
// named no BGP session gives way to a caller that has.
func (rs *Routers) makeRoom(c caller, limit int) bool {
	var connected int
	var idle *router
	for _, r := range rs.known {
		if r.session == nil || r.session.dialled {
			continue
		}
		connected++
		if !r.session.hasPeers.Load() && len(r.Status().Peers) == 0 {
			idle = r
		}
	}
	if connected < limit {
		return true
	}
	if idle == nil || !c.hasPeer() {
		return false
	}
	idle.Log.Warn("closed the connection of a router without BGP sessions, since its place was needed; raise serve.bmp.max_connections")
	_ = idle.session.conn.Close()
	idle.session = nil
	return true
}

// nameOf returns the operator's name for a caller, or "".
func (s *Settings) nameOf(c caller) (name string) {
	if c.dialled != "" {
		return c.dialled
	}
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
	// sameAddress is a disconnected router at the address of a caller that gives no
	// sysName, and does not show that it is another.
	sameAddress
	// recoveredName has the name that the caller would be given, and recoveredAddress
	// has that name with the caller's address in it or beside it.
	recoveredName
	recoveredAddress
	// sameSessions has the caller's address, and its BGP identifier or first peer,
	// but one of the two has given no sysName. sameSessionsDisconnected is also free.
	sameSessions
	sameSessionsDisconnected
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
func (rs *Routers) recognise(c caller, settings *Settings) *router {
	var best *router
	bestMatch := noMatch
	for _, r := range rs.known {
		if m := r.match(c, settings); m > bestMatch {
			best, bestMatch = r, m
		}
	}
	return best
}

func (r *router) match(c caller, settings *Settings) match {
	id := &r.identity
	asNamed := c
	if c.nameless {
		asNamed.sysName = id.SysName
	}
	configured := settings.nameOf(asNamed)
	named := id.Name == configured
	disconnected := r.session == nil
	here := id.Address == c.address
	sameHost := here && id.SysName == c.sysName && !id.Recovered
	sameID := slices.Contains(id.IDs, c.id)
	otherID := c.id.IsValid() && len(id.IDs) > 0 && !sameID
	hasPeer := c.hasPeer() && slices.ContainsFunc(r.Status().Peers, func(p source.Peer) bool { return p.Addr == c.peer.Addr && p.AS == c.peer.AS })
	continues := here && (c.nameless || id.SysName == "" && !id.Recovered) && (sameID || hasPeer && !otherID)
	switch {
	case named && c.dialled != "":
		return dialledByName
	case configured != "" && !named && !strings.HasPrefix(id.Name, configured+"@"):
		return noMatch // The operator has renamed it.
	case sameHost && sameID:
		return sameHostAndID
	case sameHost && disconnected && (!otherID || hasPeer && !isDefaultName(c.sysName)):
		return sameHostDisconnected
	case sameHost && !otherID:
		return sameHostConnected
	case continues && disconnected:
		return sameSessionsDisconnected
	case continues:
		return sameSessions
	case id.Recovered && disconnected && id.isNamedFor(c, configured):
		if here || strings.Contains(id.Name, "@") {
			return recoveredAddress
		}
		return recoveredName
	case here && c.nameless && disconnected && !otherID:
		return sameAddress
	case named && disconnected:
		return sameName
	default:
		return noMatch
	}
}

// isNamedFor reports whether [Routers.freeName] could have made the name for a caller.
func (id *identity) isNamedFor(c caller, configured string) bool {
	if id.Address.IsValid() && id.Address != c.address {
		return false
	}
	base := cmp.Or(configured, c.ownName(), c.address.String())
	unnumbered := strings.TrimSuffix(strings.TrimRight(id.Name, "0123456789"), "#")
	names := []string{base, base + "@" + c.address.String()}
	return slices.Contains(names, id.Name) || strings.Contains(id.Name, "#") && slices.Contains(names, unnumbered)
}

func (c *caller) ownName() string {
	return strings.TrimSpace(strings.ToValidUTF8(c.sysName[:min(len(c.sysName), maxSysName)], ""))
}

// freeName picks a name that no other source has or has reserved. Routers that
// all call themselves edge become edge, edge@192.0.2.1, edge@192.0.2.1#2 and so on.
func (rs *Routers) freeName(c caller, settings *Settings) string {
	configured, own := settings.nameOf(c), c.ownName()
	taken := func(name string) bool {
		return slices.ContainsFunc(rs.known, func(r *router) bool { return r.Name == name }) ||
			name != configured && slices.ContainsFunc(settings.Names, func(n Name) bool { return n.Name == name })
	}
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
// One that never had a BGP session goes first, so that no number of such callers
// costs a real router its history.
func (rs *Routers) forgetLongestGone() bool {
	var oldest *router
	goesBefore := func(a, b *source.Status) bool {
		return cmp.Or(cmp.Compare(min(len(a.Peers), 1), min(len(b.Peers), 1)), a.Since.Compare(b.Since)) < 0
	}
	for _, r := range rs.known {
		if r.session == nil && (oldest == nil || goesBefore(r.Status(), oldest.Status())) {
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
