package batch

import (
	"bytes"
	"cmp"
	"encoding/binary"
	"slices"
)

// sorter puts rows in the table's order, which is that of the prefix as text.
// Within a prefix they go by peer and then by arrival.
type sorter struct {
	// text holds every prefix, and spans says where each is.
	text  []byte
	spans []span

	keys          []sortKey
	ranks, counts []uint32
	spare         []row
}

// sortKey lets most comparisons of prefixes be made on two integers.
type sortKey struct {
	high, low uint64
	id        uint32
}

func (s *sorter) sort(b *Batch) {
	s.spare = resize(s.spare, len(b.rows))

	s.keys = s.keys[:0]
	for id, p := range b.peers.values {
		s.keys = append(s.keys, sortKey{uint64(p.AS), uint64(id), uint32(id)})
	}
	s.rank(func(sortKey, sortKey) int { return 0 })
	s.distribute(s.spare, b.rows, func(r *row) uint32 { return b.updates[r.update].peer })

	s.keys, s.text, s.spans = s.keys[:0], s.text[:0], s.spans[:0]
	for id := range b.prefixes.values {
		start := len(s.text)
		s.text = b.prefixes.values[id].prefix().AppendTo(s.text)
		s.spans = append(s.spans, span{uint32(start), uint32(len(s.text))})
		var head [16]byte
		copy(head[:], s.text[start:])
		s.keys = append(s.keys, sortKey{binary.BigEndian.Uint64(head[:]), binary.BigEndian.Uint64(head[8:]), uint32(id)})
	}
	s.rank(func(x, y sortKey) int {
		a, b := s.spans[x.id], s.spans[y.id]
		return bytes.Compare(s.text[a.start:a.end], s.text[b.start:b.end])
	})
	s.distribute(b.rows, s.spare, func(r *row) uint32 { return r.prefix })
}

// rank sorts the keys and notes the place of each ID.
func (s *sorter) rank(tie func(x, y sortKey) int) {
	slices.SortFunc(s.keys, func(x, y sortKey) int {
		switch {
		case x.high != y.high:
			return cmp.Compare(x.high, y.high)
		case x.low != y.low:
			return cmp.Compare(x.low, y.low)
		default:
			return tie(x, y)
		}
	})
	s.ranks = resize(s.ranks, len(s.keys))
	for place, k := range s.keys {
		s.ranks[k.id] = uint32(place)
	}
}

// distribute is a stable counting sort by the rank of each row's ID.
func (s *sorter) distribute(dst, src []row, id func(*row) uint32) {
	s.counts = resize(s.counts, len(s.ranks)+1)
	clear(s.counts)
	for i := range src {
		s.counts[s.ranks[id(&src[i])]+1]++
	}
	for i := range s.ranks {
		s.counts[i+1] += s.counts[i]
	}
	for i := range src {
		next := &s.counts[s.ranks[id(&src[i])]]
		dst[*next] = src[i]
		*next++
	}
}

// resize returns a slice of n elements, which hold anything.
func resize[T any](s []T, n int) []T { return slices.Grow(s[:0], n)[:n] }
