package batch

import (
	"fmt"
	"math"
	"strconv"

	"github.com/leakscope/leakscope/rib"
	"github.com/leakscope/leakscope/verify"
)

// updateKind gathers the fields of an update that have few combinations of values.
type updateKind struct {
	snapshot      uint32 // a number in Batch.snapshots
	event         rib.Event
	origin        rib.Origin
	hasAttrs      bool
	anachronistic bool
}

// states stands for a value of the column states. It is two words, which are quick to compare.
type states struct{ kind, verdict uint64 }

func newStates(k updateKind, v *verify.Verdict) states {
	return states{
		kind: uint64(k.snapshot)<<32 | uint64(k.event) | uint64(k.origin)<<8 | bit(k.hasAttrs)<<16 | bit(k.anachronistic)<<24,
		verdict: uint64(v.ROV) | uint64(v.ROVReason)<<8 | uint64(v.ASPA)<<16 | uint64(v.SPL)<<24 |
			uint64(v.SPLReason)<<32 | uint64(v.OTC)<<40 | uint64(v.RouterROV)<<48,
	}
}

func bit(set bool) uint64 {
	if set {
		return 1
	}
	return 0
}

func (s states) hash() uint64 { return mix(s.kind, s.verdict) }

func (s states) text(snapshots []string) string {
	origin := ""
	if s.kind>>16&1 != 0 {
		origin = rib.Origin(s.kind >> 8).String()
	}
	v := s.verdict
	return "event=" + rib.Event(s.kind).String() + " origin=" + origin +
		" rov=" + verify.OriginState(v).String() + " rov_reason=" + verify.OriginReason(v>>8).String() +
		" aspa=" + verify.PathState(v>>16).String() +
		" spl=" + verify.OriginState(v>>24).String() + " spl_reason=" + verify.OriginReason(v>>32).String() +
		" otc=" + verify.OTCState(v>>40).String() + " router_rov=" + verify.OriginState(v>>48).String() +
		" anachronistic=" + strconv.FormatBool(s.kind>>24&1 != 0) + " snapshot=" + snapshots[s.kind>>32]
}

// blame stands for a value of the column blame: the ASes at fault in a path.
type blame struct {
	reason           uint32 // a verify.PathReason, widened so that the struct compares as bytes
	up, down         verify.Hop
	leaker, from, to rib.ASN
}

// blames numbers the blames of a batch.
type blames struct {
	interned[blame]
	// plain has, by reason, one more than the number of the blame that names no AS. Most name none.
	plain [math.MaxUint8 + 1]uint32
}

func (t *blames) number(v *verify.Verdict) uint32 {
	if v.ASPAReason == verify.NotProvider || v.LeakerAS|v.FromAS|v.ToAS != 0 {
		return t.idOfRepeat(blame{uint32(v.ASPAReason), v.Up, v.Down, v.LeakerAS, v.FromAS, v.ToAS}, blame.hash)
	}
	known := &t.plain[v.ASPAReason]
	if *known == 0 {
		*known = 1 + t.idOfRepeat(blame{reason: uint32(v.ASPAReason)}, blame.hash)
	}
	return *known - 1
}

func (t *blames) reset() {
	t.interned.reset()
	clear(t.plain[:])
}

func (b blame) hash() uint64 {
	hops := mix(pair(b.up.Customer, b.up.NotProvider), pair(b.down.Customer, b.down.NotProvider))
	return mix(hops+pair(b.reason, b.leaker), pair(b.from, b.to))
}

func (b blame) text() string {
	v := verify.Verdict{ASPAReason: verify.PathReason(b.reason), Up: b.up, Down: b.down}
	return string(v.AppendASPAReason(fmt.Appendf(nil, "leaker=%d from=%d to=%d aspa_reason=", b.leaker, b.from, b.to)))
}
