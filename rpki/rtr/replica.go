package rtr

import (
	"slices"

	"github.com/leakscope/leakscope/internal/text/human"
	"github.com/leakscope/leakscope/rpki"
)

// What a cache can make us hold. The limits are those of an export.
const (
	defaultMaxPayloads = 5_000_000
	maxASPAs           = 500_000
)

// replica is our copy of a cache's data.
type replica struct {
	version uint8
	session uint16
	serial  uint32
	// complete is false during a response, and after one that failed. The next query
	// must then be a Reset Query.
	complete bool

	vrps  map[vrpKey]struct{}
	aspas map[aspaKey][]uint32
	// held counts the VRPs and providers, and limit bounds that.
	held, limit int
}

type aspaKey struct {
	customer uint32
	family   rpki.Family
}

func newReplica(version uint8, session uint16, limit int) replica {
	return replica{version: version, session: session, vrps: map[vrpKey]struct{}{}, aspas: map[aspaKey][]uint32{}, limit: limit}
}

// apply takes a prefix or ASPA PDU.
func (r *replica) apply(p pdu) error {
	var err error
	if p.kind() == aspaRecord {
		err = r.applyASPA(p)
	} else {
		err = r.applyPrefix(p)
	}
	switch {
	case err != nil:
		return err
	case r.held > r.limit:
		return protocolErrorf(internalError, p, "it has more payloads and providers than the limit of %s", human.Number(r.limit))
	case len(r.aspas) > maxASPAs:
		return protocolErrorf(internalError, p, "it has more ASPAs than the limit of %s", human.Number(maxASPAs))
	}
	return nil
}

func (r *replica) applyPrefix(p pdu) error {
	key, announce, err := p.prefix()
	if err != nil {
		return err
	}
	_, held := r.vrps[key]
	switch {
	case announce && held:
		return protocolErrorf(duplicate, p, "%v is announced twice", key.vrp())
	case announce:
		r.vrps[key] = struct{}{}
		r.held++
	case held:
		delete(r.vrps, key)
		r.held--
	default:
		return protocolErrorf(unknownWithdrawal, p, "%v is withdrawn but was never announced", key.vrp())
	}
	return nil
}

func (r *replica) applyASPA(p pdu) error {
	a, announce, err := p.aspa()
	if err != nil {
		return err
	}
	key := aspaKey{a.Customer, a.Family}
	old, held := r.aspas[key]
	switch {
	case announce:
		if len(a.Providers) == 0 {
			a.Providers = []uint32{0} // The old layout's way to say "no providers".
		}
		r.aspas[key] = a.Providers
		r.held += len(a.Providers) - len(old)
	case len(a.Providers) > 0 && !slices.Equal(a.Providers, old):
		// StayRTR 0.5 replaces a set by announcing the new and withdrawing the old.
	case held:
		delete(r.aspas, key)
		r.held -= len(old)
	default:
		return protocolErrorf(unknownWithdrawal, p, "the ASPA of AS%d is withdrawn but was never announced", a.Customer)
	}
	return nil
}

func (r *replica) payloads() *rpki.Payloads {
	p := &rpki.Payloads{VRPs: make([]rpki.VRP, 0, len(r.vrps)), HasVRPs: true, HasASPAs: r.version >= 2}
	for key := range r.vrps {
		p.VRPs = append(p.VRPs, key.vrp())
	}
	for key, providers := range r.aspas {
		p.ASPAs = append(p.ASPAs, rpki.ASPA{Customer: key.customer, Family: key.family, Providers: slices.Clone(providers)})
	}
	return p
}
