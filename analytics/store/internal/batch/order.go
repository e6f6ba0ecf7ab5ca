package batch

import (
	"bytes"
	"cmp"
	"encoding/binary"
	"slices"
	"strconv"
)

// positionBits is the size of what [textOrder.position] returns.
const positionBits = 10 + 32

// textOrder numbers prefixes so that the numbers sort as their texts do.
//
// Both '.' and '/' sort before the digits, so IPv4 prefixes sort by the texts of
// their five numbers in turn: 10.0.0.0/8, 100.64.0.0/10, 11.0.0.0/8. An IPv6
// prefix has no '.' after its first digits, so it never falls among the IPv4
// prefixes that share a first byte: 2001:db8::/32 is after all of 200.x and
// before all of 201.x. The top bits of a position are therefore an odd number for
// the first byte of an IPv4 prefix, and an even one for the IPv6 prefixes between.
type textOrder struct {
	// decimals has the numbers up to 255, each followed by '.', and ranks their order.
	decimals [256][]byte
	ranks    [256]uint8
	// padded is decimals at a fixed size, which is faster to copy.
	padded [256][4]byte

	// text, spans and positions describe a batch's IPv6 prefixes.
	text      []byte
	spans     []span
	positions []uint64
	keys      []textKey
}

// textKey lets most comparisons of texts be made on two integers.
type textKey struct {
	high, low uint64
	id        uint32
}

func (o *textOrder) prepare(ipv6 []prefixKey) {
	for n := range o.decimals {
		o.decimals[n] = append(strconv.AppendInt(o.decimals[n][:0], int64(n), 10), '.')
		copy(o.padded[n][:], o.decimals[n])
	}
	sorted := slices.SortedFunc(slices.Values(o.decimals[:]), bytes.Compare)
	rank := func(text []byte) int {
		before, _ := slices.BinarySearchFunc(sorted, text, bytes.Compare)
		return before
	}
	for n, text := range o.decimals {
		o.ranks[n] = uint8(rank(text))
	}
	o.sortIPv6(ipv6)
	o.positions = resize(o.positions, len(ipv6))
	for i, k := range o.keys {
		o.positions[k.id] = uint64(2*rank(o.ipv6Text(k.id)))<<32 | uint64(i)
	}
}

func (o *textOrder) sortIPv6(prefixes []prefixKey) {
	o.keys, o.text, o.spans = o.keys[:0], o.text[:0], o.spans[:0]
	for id := range prefixes {
		start := len(o.text)
		o.text = prefixes[id].prefix().AppendTo(o.text)
		o.spans = append(o.spans, span{uint32(start), uint32(len(o.text))})
		var head [16]byte
		copy(head[:], o.text[start:])
		o.keys = append(o.keys, textKey{binary.BigEndian.Uint64(head[:]), binary.BigEndian.Uint64(head[8:]), uint32(id)})
	}
	slices.SortFunc(o.keys, func(x, y textKey) int {
		switch {
		case x.high != y.high:
			return cmp.Compare(x.high, y.high)
		case x.low != y.low:
			return cmp.Compare(x.low, y.low)
		default:
			return bytes.Compare(o.ipv6Text(x.id), o.ipv6Text(y.id))
		}
	})
}

func (o *textOrder) ipv6Text(id uint32) []byte { return o.text[o.spans[id].start:o.spans[id].end] }

func (o *textOrder) position(r *row) uint64 {
	if r.ipv6 {
		return o.positions[r.address]
	}
	rank := func(n uint32) uint64 { return uint64(o.ranks[uint8(n)]) }
	a := r.address
	return (2*rank(a>>24)+1)<<32 | rank(a>>16)<<24 | rank(a>>8)<<16 | rank(a)<<8 | rank(uint32(r.bits))
}

func (o *textOrder) appendText(text []byte, r *row) []byte {
	if r.ipv6 {
		return append(text, o.ipv6Text(r.address)...)
	}
	const longest = len("255.255.255.255/255.")
	end := len(text)
	text = roomFor(text, longest)[:end+longest]
	put := func(n uint8) {
		*(*[4]byte)(text[end:]) = o.padded[n]
		end += len(o.decimals[n])
	}
	for shift := 24; shift >= 0; shift -= 8 {
		put(uint8(r.address >> shift))
	}
	text[end-1] = '/'
	put(r.bits)
	return text[:end-1]
}
