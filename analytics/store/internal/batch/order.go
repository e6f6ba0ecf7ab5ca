package batch

import (
	"bytes"
	"cmp"
	"encoding/binary"
	"slices"
	"strconv"
)

// placeBits is the size of what [textOrder.place] returns.
const placeBits = 10 + 32

// textOrder numbers prefixes so that the numbers sort as their texts do.
//
// Both '.' and '/' sort before the digits, so IPv4 prefixes sort by the texts
// of their five numbers in turn. An IPv6 prefix has no '.' after its first digits,
// so it sorts the same way against all IPv4 prefixes that share a first byte. The
// top of a place is therefore odd for IPv4, and even for the IPv6 prefixes between.
type textOrder struct {
	// decimals has the numbers up to 255, each followed by '.', and ranks their order.
	decimals [256][]byte
	ranks    [256]uint8

	// text, spans and places describe a batch's IPv6 prefixes.
	text   []byte
	spans  []span
	places []uint64
	keys   []headedKey
}

// headedKey lets most comparisons of texts be made on two integers.
type headedKey struct {
	high, low uint64
	id        uint32
}

func (o *textOrder) prepare(ipv6 []prefixKey) {
	for n := range o.decimals {
		o.decimals[n] = append(strconv.AppendInt(o.decimals[n][:0], int64(n), 10), '.')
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
	o.places = resize(o.places, len(ipv6))
	for i, k := range o.keys {
		o.places[k.id] = uint64(2*rank(o.ipv6Text(k.id)))<<32 | uint64(i)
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
		o.keys = append(o.keys, headedKey{binary.BigEndian.Uint64(head[:]), binary.BigEndian.Uint64(head[8:]), uint32(id)})
	}
	slices.SortFunc(o.keys, func(x, y headedKey) int {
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

func (o *textOrder) place(r *row) uint64 {
	if r.ipv6 {
		return o.places[r.address]
	}
	rank := func(n uint32) uint64 { return uint64(o.ranks[uint8(n)]) }
	a := r.address
	return (2*rank(a>>24)+1)<<32 | rank(a>>16)<<24 | rank(a>>8)<<16 | rank(a)<<8 | rank(uint32(r.bits))
}

func (o *textOrder) appendText(text []byte, r *row) []byte {
	if r.ipv6 {
		return append(text, o.ipv6Text(r.address)...)
	}
	for shift := 24; shift >= 0; shift -= 8 {
		text = append(text, o.decimals[uint8(r.address>>shift)]...)
	}
	text[len(text)-1] = '/'
	text = append(text, o.decimals[r.bits]...)
	return text[:len(text)-1]
}
