package whatif

import (
	"net/netip"

	"github.com/leakscope/leakscope/rib"
	"github.com/leakscope/leakscope/rpki"
	"github.com/leakscope/leakscope/verify"
)

// Network lets the ASes along a path verify it, as each would on receiving the route. A collector's
// own verdict misses most failures, since it uses the lenient procedure for routes from a provider.
// A Network is for one goroutine.
type Network struct{ judge *verify.Judge }

// NewNetwork returns a network in which the ASPAs of snap are published.
func NewNetwork(snap *rpki.Snapshot) Network {
	return Network{verify.NewJudge(verify.Config{}, snap, nil)}
}

// Rejects reports whether an AS finds hops invalid when the first of them has the given
// role towards it. An unknown role counts as a provider.
func (n Network) Rejects(hops []rib.ASN, role rib.Role) bool {
	from := n.judge.Neighbor("", rib.Peer{AS: hops[0]}, rib.Session{Role: role, Router: true})
	verdict := n.judge.Path(&from, &rib.Attrs{Path: rib.Path{ASNs: hops}}, false)
	return n.judge.Route(&from, &verdict, netip.Prefix{}).ASPA == verify.PathInvalid
}
