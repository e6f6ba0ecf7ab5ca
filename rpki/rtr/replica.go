package rtr

import (
	"slices"
	"time"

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
	aspas map[aspaKey]heldASPA
	// held counts the VRPs and providers, and limit bounds that.
	held, limit int

	// transferred is when the last full transfer began. The rest counts from then.
	transferred time.Time
	responses   int
	// currentLayout says that the cache has announced an ASPA in the current layout.
	currentLayout bool
	faults        faults
}

type heldASPA struct {
	providers []uint32
	// response is the number of the one that announced it.
	response int
}

type aspaKey struct {
	customer uint32
	family   rpki.Family
}

func newReplica(version uint8, session uint16, limit int) replica {
	return replica{
		version: version, session: session, limit: limit, transferred: time.Now(),
		vrps: map[vrpKey]struct{}{}, aspas: map[aspaKey]heldASPA{},
	}
}

// resyncInterval is the least time between two full transfers that faults call for.
const resyncInterval = time.Hour

// needsResync reports whether to ask for everything again. After a repeated
// announcement or an unknown withdrawal, our copy may differ from the cache's data.
func (r *replica) needsResync() bool {
	doubtful := r.faults[repeatedVRP].count+r.faults[unknownWithdrawal].count > 0
	return doubtful && time.Since(r.transferred) >= resyncInterval
}

// apply takes a prefix or ASPA PDU. A faulty record is mended or left out.
func (r *replica) apply(p pdu) error {
	if p.kind() == aspaRecord {
		r.applyASPA(p)
	} else {
		r.applyPrefix(p)
	}
	switch {
	case r.held > r.limit:
		return protocolErrorf(internalError, p, "it has more payloads and providers than the limit of %s", human.Number(r.limit))
	case len(r.aspas) > maxASPAs:
		return protocolErrorf(internalError, p, "it has more ASPAs than the limit of %s", human.Number(maxASPAs))
	}
	return nil
}

func (r *replica) applyPrefix(p pdu) {
	key, announce := p.prefix()
	if err := key.vrp().Check(); err != nil {
		if announce {
			r.faults.add(badVRP, "AS%d: %v", key.as, err)
		}
		return
	}
	_, held := r.vrps[key]
	switch {
	case announce && held:
		r.faults.add(repeatedVRP, "%v", key.vrp())
	case announce:
		r.vrps[key] = struct{}{}
		r.held++
	case held:
		delete(r.vrps, key)
		r.held--
	default:
		r.faults.add(unknownWithdrawal, "%v", key.vrp())
	}
}

// applyASPA tells the layouts apart by what the cache has sent before, since a
// withdrawal that lists providers may fit both.
func (r *replica) applyASPA(p pdu) {
	old := !r.currentLayout && p.fitsOldASPA()
	a, announce := p.aspa()
	if old {
		a, announce = p.oldASPA()
	}
	if old && announce && len(a.Providers) == 0 {
		a.Providers = []uint32{0} // The old layout's way to say "no providers".
	}
	if len(a.Providers) > 1 && a.Providers[0] == 0 {
		a.Providers = a.Providers[1:]
		if announce {
			r.faults.add(zeroAmongProviders, "AS%d", a.Customer)
		}
	}
	key := aspaKey{a.Customer, a.Family}
	held, known := r.aspas[key]
	switch {
	case announce && len(a.Providers) == 0:
		r.faults.add(noProviders, "AS%d", a.Customer)
		r.removeASPA(key)
	case announce:
		r.currentLayout = !old
		r.aspas[key] = heldASPA{a.Providers, r.responses}
		r.held += len(a.Providers) - len(held.providers)
	case !known:
		r.faults.add(unknownWithdrawal, "the ASPA of AS%d", a.Customer)
	case held.response == r.responses && len(a.Providers) > 0 && !slices.Equal(a.Providers, held.providers):
		// StayRTR 0.5 replaces a set by announcing the new and withdrawing the old.
	default:
		if !old && len(a.Providers) > 0 {
			r.faults.add(providersInWithdrawal, "AS%d", a.Customer)
		}
		r.removeASPA(key)
	}
}

func (r *replica) removeASPA(key aspaKey) {
	r.held -= len(r.aspas[key].providers)
	delete(r.aspas, key)
}

func (r *replica) payloads() *rpki.Payloads {
	p := &rpki.Payloads{VRPs: make([]rpki.VRP, 0, len(r.vrps)), HasVRPs: true, HasASPAs: r.version >= 2}
	for key := range r.vrps {
		p.VRPs = append(p.VRPs, key.vrp())
	}
	for key, a := range r.aspas {
		p.ASPAs = append(p.ASPAs, rpki.ASPA{Customer: key.customer, Family: key.family, Providers: slices.Clone(a.providers)})
	}
	return p
}
