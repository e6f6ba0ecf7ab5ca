package engine

import (
	"math"
	"runtime"

	"github.com/leakscope/leakscope/rib"
	"github.com/leakscope/leakscope/verify"
)

// verdicts remembers what the judge has said. Every peer sends a prefix with the same
// origin, and one peer sends the same attributes with many prefixes, so most routes need
// no look-up in the RPKI or in the AS relationships.
type verdicts struct {
	// byPrefix is indexed by prefix ID.
	byPrefix []verify.OriginMemo
	// byAttrs is indexed by attributes ID. It has one more than an index of kinds, or 0.
	byAttrs []uint16
	kinds   []pathKind
	// kindNumbers has what byAttrs holds for each kind.
	kindNumbers map[pathKind]uint16
	// neighbors counts how often a peer's neighbour has been resolved.
	neighbors uint64
}

// pathKind is the verdict on a path, less the origin. Nearly all paths of a peer are of a few kinds.
type pathKind struct {
	// neighbor is the [peerState.neighborNumber] that it holds for.
	neighbor uint64
	ipv6     bool
	verdict  verify.PathVerdict
}

// forget is due when the judge or the IDs change.
func (v *verdicts) forget() {
	clear(v.byPrefix)
	v.forgetPaths()
}

func (v *verdicts) forgetPaths() {
	clear(v.byAttrs)
	clear(v.kindNumbers)
	v.kinds = v.kinds[:0]
}

func (v *verdicts) fetch(ahead *rib.Lookahead) {
	var sum uint32
	for i := range ahead.Attrs {
		if id := ahead.Attrs[i].Likely; int(id) < len(v.byAttrs) {
			sum += uint32(v.byAttrs[id])
		}
	}
	for i := range ahead.Routes {
		if id := ahead.Routes[i].Likely; int(id) < len(v.byPrefix) {
			sum += v.byPrefix[id].Origin()
		}
	}
	runtime.KeepAlive(sum)
}

// memoAt returns the memo for an ID. That of a newly given ID is empty.
func memoAt[T verify.OriginMemo | uint16](memos *[]T, id uint32, isNew bool) *T {
	if missing := int(id) + 1 - len(*memos); missing > 0 {
		*memos = append(*memos, make([]T, missing)...)
	}
	memo := &(*memos)[id]
	if isNew {
		var empty T
		*memo = empty
	}
	return memo
}

// internPrefix pins the prefix of an expected route, and returns its memo too.
func (e *Engine) internPrefix(route int) (rib.PrefixID, *verify.OriginMemo) {
	id, isNew := e.expected.InternPrefix(route)
	return id, memoAt(&e.verdicts.byPrefix, uint32(id), isNew)
}

// internAttrs pins expected attributes, and sets *path to the verdict on them.
func (e *Engine) internAttrs(p *peerState, attrs int, ipv6 bool, path *verify.PathVerdict) rib.AttrsID {
	v, a := &e.verdicts, e.expected.Attrs[attrs].Attrs
	id, isNew := e.expected.InternAttrs(attrs)
	number := memoAt(&v.byAttrs, uint32(id), isNew)
	origin, _ := a.Path.Origin()
	if *number != 0 {
		if kind := &v.kinds[*number-1]; kind.neighbor == p.neighborNumber && kind.ipv6 == ipv6 {
			*path = kind.verdict
			path.Origin, path.ROVOrigin = origin, origin
			return id
		}
	}
	*path = e.judge.Path(&p.neighbor, a, ipv6)
	if path.Origin == origin && path.ROVOrigin == origin {
		kind := pathKind{p.neighborNumber, ipv6, *path}
		kind.verdict.Origin, kind.verdict.ROVOrigin = 0, 0
		if last := int(p.lastKind); last == 0 || last > len(v.kinds) || v.kinds[last-1] != kind {
			p.lastKind = v.numberOf(&kind)
		}
		*number = p.lastKind
	}
	return id
}

func (v *verdicts) numberOf(kind *pathKind) uint16 {
	if number, known := v.kindNumbers[*kind]; known {
		return number
	}
	if len(v.kinds) == math.MaxUint16 {
		v.forgetPaths()
	}
	if v.kindNumbers == nil {
		v.kindNumbers = map[pathKind]uint16{}
	}
	v.kinds = append(v.kinds, *kind)
	v.kindNumbers[*kind] = uint16(len(v.kinds))
	return uint16(len(v.kinds))
}
