package batch

import (
	"encoding/binary"
	"hash/maphash"
	"math/bits"
	"net/netip"

	"github.com/leakscope/leakscope/rib"
)

// interned numbers distinct values in the order that they first appear. It is an
// open-addressed table with the caller's hashes: Go's maps hash such structs
// field by field, which took half the time of adding a row.
type interned[T comparable] struct {
	values []T
	slots  []slot
	last   uint32
}

// slot is empty if number is 0, and else points to values[number-1].
type slot struct{ hash, number uint32 }

// id returns the number of a value, which it adds if it is new.
func (t *interned[T]) id(hash uint64, value *T) uint32 {
	if 2*len(t.values) >= len(t.slots) {
		t.grow()
	}
	mask := uint32(len(t.slots) - 1)
	for i := uint32(hash); ; i++ {
		s := &t.slots[i&mask]
		if s.number == 0 {
			t.values = append(t.values, *value)
			*s = slot{uint32(hash), uint32(len(t.values))}
			return s.number - 1
		}
		if s.hash == uint32(hash) && t.values[s.number-1] == *value {
			return s.number - 1
		}
	}
}

// idOfRepeat is id for a value that is usually the same as the one before. It
// computes the hash only if it is not.
func (t *interned[T]) idOfRepeat(value T, hash func(T) uint64) uint32 {
	if int(t.last) >= len(t.values) || t.values[t.last] != value {
		t.last = t.id(hash(value), &value)
	}
	return t.last
}

func (t *interned[T]) grow() {
	old := t.slots
	t.slots = make([]slot, max(64, 2*len(old)))
	mask := uint32(len(t.slots) - 1)
	for _, s := range old {
		if s.number == 0 {
			continue
		}
		i := s.hash
		for t.slots[i&mask].number != 0 {
			i++
		}
		t.slots[i&mask] = s
	}
}

func (t *interned[T]) reset() {
	t.values = t.values[:0]
	clear(t.slots)
}

// The seeds differ in each process, so that no feed can be made to collide.
var (
	seed           = maphash.MakeSeed()
	seedLo, seedHi = maphash.String(seed, "lo"), maphash.String(seed, "hi")
)

func mix(a, b uint64) uint64 {
	hi, lo := bits.Mul64(a^seedLo, b^seedHi)
	hi, lo = bits.Mul64(hi^lo, 0x9e3779b97f4a7c15)
	return hi ^ lo
}

func pair(a, b uint32) uint64 { return uint64(a)<<32 | uint64(b) }

func halves(addr netip.Addr) (hi, lo uint64) {
	b := addr.As16()
	return binary.BigEndian.Uint64(b[:]), binary.BigEndian.Uint64(b[8:])
}

func hashAddr(addr *netip.Addr) uint64 {
	if addr.Is4() {
		b := addr.As4()
		return mix(uint64(binary.BigEndian.Uint32(b[:])), 0)
	}
	return mix(halves(*addr))
}

func hashText(s string) uint64 { return maphash.String(seed, s) }

type peer struct {
	source string
	rib.Peer
}

func (p *peer) hash() uint64 {
	return mix(hashAddr(&p.Addr)+hashText(p.source), pair(p.AS, uint32(p.View))+uint64(p.Distinguisher)*seedLo)
}

// prefixKey is a prefix without a pointer. An IPv4 address is the low half of lo.
type prefixKey struct {
	hi, lo uint64
	bits   uint8
}

func newPrefixKey(p netip.Prefix) prefixKey {
	hi, lo := halves(p.Addr())
	return prefixKey{hi, lo, uint8(p.Bits())}
}

func (k *prefixKey) hash() uint64 { return mix(k.hi+uint64(k.bits), k.lo) }

func (k *prefixKey) prefix() netip.Prefix {
	var b [16]byte
	binary.BigEndian.PutUint64(b[:], k.hi)
	binary.BigEndian.PutUint64(b[8:], k.lo)
	return netip.PrefixFrom(netip.AddrFrom16(b), int(k.bits))
}
