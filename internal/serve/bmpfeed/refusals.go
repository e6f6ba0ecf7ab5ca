package bmpfeed

import (
	"errors"
	"fmt"
	"maps"
	"net/netip"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/leakscope/leakscope/internal/serve/problem"
	"github.com/leakscope/leakscope/internal/serve/source"
	"github.com/leakscope/leakscope/internal/serve/station"
	"github.com/leakscope/leakscope/internal/text/human"
)

const (
	// refusalLasts is how long a refusal is shown, unless it keeps a known router out.
	refusalLasts = time.Hour
	// refusalLogInterval keeps callers that retry from filling the log.
	refusalLogInterval = 10 * time.Second
	// maxUnlisted bounds the refused routers that are remembered, and maxShown
	// those that are named.
	maxUnlisted, maxShown = 100, 3

	listenerName = "BMP listener"
)

// errFull refuses a caller that has shown itself to be a router.
var errFull = errors.New("raise serve.bmp.max_connections")

// refusal is the last connection from somewhere that never became a router's session.
type refusal struct {
	from string
	why  error
	at   time.Time
}

func (r refusal) String() string { return fmt.Sprintf("%s: %v", r.from, r.why) }

// refusals decides who must hear of a connection that was turned away:
//
//	a router that is configured or known, and not connected   its own feed.fault
//	any other router, or a single address in the allow list   feed.fault of the listener
//	anyone else, such as a port scanner                       a warning
type refusals struct {
	mu    sync.Mutex
	total int64
	// ofRouters is keyed by a known router's address, or the name of one that is
	// dialled, and unlisted by the address of any other router.
	ofRouters, unlisted map[string]refusal
	// last is the latest that is only a warning, and strays counts those.
	last   refusal
	strays int
	logged time.Time
}

// Refused records that a connection from an address was closed before it became
// a router's session.
func (rs *Routers) Refused(from netip.Addr, why error) { rs.refusedCaller(caller{address: from}, why) }

// DialFailed is [Routers.Refused] for a router that was dialled under a name.
// One that did not answer is not counted as refused.
func (rs *Routers) DialFailed(name string, why error) {
	if !errors.Is(why, station.ErrUnreachable) {
		rs.refusedCaller(caller{dialled: name}, why)
		return
	}
	rs.refusals.mu.Lock()
	defer rs.refusals.mu.Unlock()
	rs.refusals.ofRouters[name] = refusal{from: name, why: why, at: rs.sources.Now()}
}

// Refusals counts the connections that were refused.
func (rs *Routers) Refusals() int64 {
	rs.refusals.mu.Lock()
	defer rs.refusals.mu.Unlock()
	return rs.refusals.total
}

func (rs *Routers) refusedCaller(c caller, why error) {
	r := refusal{from: c.address.String(), why: why, at: rs.sources.Now()}
	awaited, present := rs.routersAt(c.address)
	if c.dialled != "" {
		r.from, awaited = c.dialled, true
	}
	allowed := slices.Contains(rs.settings.Load().Allow, netip.PrefixFrom(c.address, c.address.BitLen()))
	idle := errors.Is(why, station.ErrSilent)

	all := &rs.refusals
	all.mu.Lock()
	defer all.mu.Unlock()
	all.total++
	news := false
	switch {
	case awaited && !idle:
		last := all.ofRouters[r.from].why
		news = last == nil || errors.Is(last, station.ErrUnreachable)
		all.ofRouters[r.from] = r
	case errors.Is(why, errFull) || allowed && !present && !idle:
		if _, known := all.unlisted[r.from]; known || len(all.unlisted) < maxUnlisted {
			all.unlisted[r.from] = r
		}
	default:
		all.last = r
		all.strays++
	}
	if news || r.at.Sub(all.logged).Abs() > refusalLogInterval {
		all.logged = r.at
		rs.log.Warn("refused a BMP connection", "from", r.from, "why", why, "refused_so_far", all.total)
	}
}

// routersAt reports whether a router that is configured or known at an address is
// missing, and whether one is connected from it.
func (rs *Routers) routersAt(address netip.Addr) (awaited, present bool) {
	rs.mu.Lock()
	defer rs.mu.Unlock()
	for _, r := range rs.known {
		if address.IsValid() && r.identity.Address == address {
			awaited, present = awaited || r.session == nil, present || r.session != nil
		}
	}
	for _, n := range rs.settings.Load().Names {
		if address.IsValid() && n.Address.Unmap() == address && !slices.ContainsFunc(rs.known, func(r *router) bool { return r.Name == n.Name }) {
			awaited = true
		}
	}
	return awaited, present
}

// admitted forgets the refusals of a caller that has now got in.
func (all *refusals) admitted(c caller) {
	all.mu.Lock()
	defer all.mu.Unlock()
	delete(all.unlisted, c.address.String())
	delete(all.ofRouters, c.address.String())
	delete(all.ofRouters, c.dialled)
}

// Explain gives a router that is not connected the reason why it was last refused
// as its problem. That it cannot be dialled is only a warning, so that a reboot sends no alert.
func (rs *Routers) Explain(s *source.Status) {
	if s.Connected {
		return
	}
	rs.refusals.mu.Lock()
	defer rs.refusals.mu.Unlock()
	for _, from := range []string{s.Address.Unmap().String(), s.Name} {
		switch r, refused := rs.refusals.ofRouters[from]; {
		case errors.Is(r.why, station.ErrUnreachable):
			s.Warning = r.why.Error()
		case refused:
			s.Problem = fmt.Sprintf("its connection was refused: %v", r.why)
		}
	}
}

// RefusedRouters returns the problem of the routers that were refused lately and
// have no status of their own, if there are any.
func (rs *Routers) RefusedRouters() []problem.Problem {
	all, now := &rs.refusals, rs.sources.Now()
	all.mu.Lock()
	defer all.mu.Unlock()
	maps.DeleteFunc(all.unlisted, func(_ string, r refusal) bool { return now.Sub(r.at) > refusalLasts })
	if len(all.unlisted) == 0 {
		return nil
	}
	var shown []string
	for _, from := range slices.Sorted(maps.Keys(all.unlisted))[:min(len(all.unlisted), maxShown)] {
		shown = append(shown, all.unlisted[from].String())
	}
	if more := len(all.unlisted) - len(shown); more > 0 {
		shown = append(shown, fmt.Sprintf("and %d more", more))
	}
	return []problem.Problem{{
		Name: listenerName, Subject: "a router was refused, and its routes are being missed", Text: "refused " + strings.Join(shown, "; "),
	}}
}

// Strays returns a warning of the other connections that were refused lately, if
// there are any.
func (rs *Routers) Strays() []problem.Problem {
	all := &rs.refusals
	all.mu.Lock()
	defer all.mu.Unlock()
	if all.strays == 0 || rs.sources.Now().Sub(all.last.at) > refusalLasts {
		all.strays = 0
		return nil
	}
	text := fmt.Sprintf("closed %s that brought no routes, the last from %s", human.Count(all.strays, "connection"), all.last)
	return []problem.Problem{{Name: listenerName, Text: text, Warning: true}}
}
