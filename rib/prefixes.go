package rib

import (
	"encoding/binary"
	"iter"
	"math/bits"
	"net/netip"
	"slices"
)

// PrefixID stands for an interned prefix. IDs are dense, start at 1, and are
// reused once no route and no pin holds the prefix.
type PrefixID uint32

// prefixKey is a netip.Prefix without its pointer.
type prefixKey struct {
	addr [4]uint32
	// length has ipv6Flag added for IPv6.
	length uint32
}

const ipv6Flag = 1 << 8

type prefixEntry struct {
	prefixKey
	refs uint32
}

func keyOf(p netip.Prefix) (k prefixKey) {
	k.set(&p)
	return k
}

func (k *prefixKey) set(p *netip.Prefix) {
	if p.Addr().Is4() {
		a := p.Addr().As4()
		*k = prefixKey{[4]uint32{binary.BigEndian.Uint32(a[:])}, uint32(p.Bits())}
	} else {
		k.addr, k.length = addrWords(p.Addr()), uint32(p.Bits())|ipv6Flag
	}
}

func (k *prefixKey) equal(o *prefixKey) bool {
	return (k.addr[0]^o.addr[0])|(k.addr[1]^o.addr[1])|(k.addr[2]^o.addr[2])|(k.addr[3]^o.addr[3])|(k.length^o.length) == 0
}

func (k *prefixKey) prefix() netip.Prefix {
	if k.length&ipv6Flag == 0 {
		return netip.PrefixFrom(addrFrom4(k.addr[0]), int(k.length))
	}
	return netip.PrefixFrom(addrFrom16(k.addr[:]), int(k.length&^ipv6Flag))
}

func (k *prefixKey) valid() bool {
	return k.length <= 32 || k.length >= ipv6Flag && k.length <= ipv6Flag+128
}

// hash is two rounds of a folded multiplication. The seed keeps a neighbour
// from choosing prefixes that collide.
func (k *prefixKey) hash(seed uint64) uint32 {
	high := uint64(k.addr[0])<<32 | uint64(k.addr[1])
	low := uint64(k.addr[2])<<32 | uint64(k.addr[3])
	a, b := bits.Mul64(high^seed^0xa0761d6478bd642f, low^bits.RotateLeft64(seed, 29)^0xe7037ed1a0b428db)
	a, b = bits.Mul64(a^b^uint64(k.length), 0x9e3779b97f4a7c15)
	return uint32(a ^ b)
}

func addrWords(addr netip.Addr) (w [4]uint32) {
	a := addr.As16()
	for i := range w {
		w[i] = binary.BigEndian.Uint32(a[4*i:])
	}
	return w
}

func addrFrom4(word uint32) netip.Addr {
	var a [4]byte
	binary.BigEndian.PutUint32(a[:], word)
	return netip.AddrFrom4(a)
}

func addrFrom16(words []uint32) netip.Addr {
	var a [16]byte
	for i, w := range words[:4] {
		binary.BigEndian.PutUint32(a[4*i:], w)
	}
	return netip.AddrFrom16(a)
}

func (t *Tables) findPrefix(key *prefixKey, hash uint32) uint32 {
	return t.prefixIndex.find(hash, func(id uint32) bool { return t.prefixes.at(id).equal(key) })
}

// isPrefix reports whether id, which may be any number, stands for a prefix.
func (t *Tables) isPrefix(id PrefixID, key *prefixKey) bool {
	if id == 0 || uint32(id) > t.prefixes.last {
		return false
	}
	e := t.prefixes.at(uint32(id))
	return e.refs > 0 && e.equal(key)
}

// LookupPrefix returns the ID of a prefix that a route or a pin holds.
func (t *Tables) LookupPrefix(p netip.Prefix) (PrefixID, bool) {
	key := keyOf(p)
	id := t.findPrefix(&key, key.hash(t.seed))
	return PrefixID(id), id != 0
}

// InternPrefix returns the ID of a prefix, pinned once.
func (t *Tables) InternPrefix(p netip.Prefix) PrefixID {
	key := keyOf(p)
	return t.internPrefix(&key, key.hash(t.seed))
}

// InternPrefixes appends to ids what [Tables.InternPrefix] returns for each
// route. It is faster, since it waits for the memory of many at once.
func (t *Tables) InternPrefixes(ids []PrefixID, routes []NLRI) []PrefixID {
	const together = 16
	var keys [together]prefixKey
	var hashes [together]uint32
	for group := range slices.Chunk(routes, together) {
		for i := range group {
			keys[i] = keyOf(group[i].Prefix)
			hashes[i] = keys[i].hash(t.seed)
		}
		t.prefixIndex.warm(hashes[:len(group)])
		for i := range group {
			ids = append(ids, t.internPrefix(&keys[i], hashes[i]))
		}
	}
	return ids
}

func (t *Tables) internPrefix(key *prefixKey, hash uint32) PrefixID {
	id := t.findPrefix(key, hash)
	if id == 0 {
		id = t.prefixes.add(prefixEntry{prefixKey: *key})
		t.prefixIndex.add(hash, id)
	}
	t.prefixes.edit(id).refs++
	return PrefixID(id)
}

// PinPrefix keeps an ID valid until the matching [Tables.UnpinPrefix].
func (t *Tables) PinPrefix(id PrefixID) { t.prefixes.edit(uint32(id)).refs++ }

// UnpinPrefix undoes one pin.
func (t *Tables) UnpinPrefix(id PrefixID) {
	e := t.prefixes.edit(uint32(id))
	e.refs--
	if e.refs == 0 {
		t.prefixIndex.remove(e.hash(t.seed), uint32(id))
		t.prefixes.release(uint32(id))
	}
}

// Prefix returns the prefix that an ID stands for.
func (t *Tables) Prefix(id PrefixID) netip.Prefix { return t.prefixes.at(uint32(id)).prefix() }

// Prefixes yields every interned prefix, by ascending ID.
func (t *Tables) Prefixes() iter.Seq2[PrefixID, netip.Prefix] {
	return func(yield func(PrefixID, netip.Prefix) bool) {
		for id, e := range t.prefixes.all() {
			if e.refs > 0 && !yield(PrefixID(id), e.prefix()) {
				return
			}
		}
	}
}
