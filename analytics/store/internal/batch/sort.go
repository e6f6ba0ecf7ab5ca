package batch

import (
	"cmp"
	"slices"
)

// A sort key is a prefix's position in the order of texts, followed by the number
// of its row.
const (
	rowBits   = 18
	digitBits = 11
	digits    = (positionBits + digitBits - 1) / digitBits
)

// This does not compile if a batch can have more rows than a key can number.
const _ = uint(1<<rowBits - maxRows)

// sorter puts rows in the table's order, which is that of the prefix as text.
// Within a prefix they go by peer and then by arrival. It uses a radix sort, because
// in a full table every row has its own prefix, and comparing texts would be slow.
type sorter struct {
	// text holds each distinct prefix in order, and prefixes says where each sorted row's is.
	text     []byte
	prefixes []span

	order         textOrder
	peers, starts []uint32
	keys, swap    []uint64
	byPeer        []row
}

func (s *sorter) sort(b *Batch) {
	s.groupByPeer(b)
	s.order.prepare(b.ipv6.values)
	s.keys = resize(s.keys, len(b.rows))
	for i := range s.byPeer {
		s.keys[i] = s.order.position(&s.byPeer[i])<<rowBits | uint64(i)
	}
	s.sortKeys()

	s.text = s.text[:0]
	s.prefixes = resize(s.prefixes, len(b.rows))
	for i, key := range s.keys {
		b.rows[i] = s.byPeer[key&(1<<rowBits-1)]
	}
	var prefix span
	for i, key := range s.keys {
		if i == 0 || key>>rowBits != s.keys[i-1]>>rowBits {
			prefix.start = uint32(len(s.text))
			s.text = s.order.appendText(s.text, &b.rows[i])
			prefix.end = uint32(len(s.text))
		}
		s.prefixes[i] = prefix
	}
}

// groupByPeer fills byPeer with a stable counting sort, in the order of peers' ASes.
func (s *sorter) groupByPeer(b *Batch) {
	peers := b.peers.values
	s.peers = resize(s.peers, len(peers))
	s.starts = resize(s.starts, len(peers))
	s.byPeer = resize(s.byPeer, len(b.rows))
	if len(peers) == 1 {
		s.byPeer, b.rows = b.rows, s.byPeer // The rows are all written again.
		return
	}
	for id := range peers {
		s.peers[id] = uint32(id)
		s.starts[id] = 0
	}
	slices.SortStableFunc(s.peers, func(x, y uint32) int { return cmp.Compare(peers[x].AS, peers[y].AS) })
	for i := range b.rows {
		s.starts[b.updates[b.rows[i].update].peer]++
	}
	var total uint32
	for _, id := range s.peers {
		count := s.starts[id]
		s.starts[id] = total
		total += count
	}
	for i := range b.rows {
		next := &s.starts[b.updates[b.rows[i].update].peer]
		s.byPeer[*next] = b.rows[i]
		*next++
	}
}

// sortKeys is a stable radix sort on the positions in the keys.
func (s *sorter) sortKeys() {
	const mask = 1<<digitBits - 1
	s.swap = resize(s.swap, len(s.keys))
	for digit := range digits {
		shift := rowBits + digit*digitBits
		var starts [1 << digitBits]uint32
		for _, key := range s.keys {
			starts[key>>shift&mask]++
		}
		var total uint32
		for i, count := range starts {
			starts[i] = total
			total += count
		}
		for _, key := range s.keys {
			next := &starts[key>>shift&mask]
			s.swap[*next] = key
			*next++
		}
		s.keys, s.swap = s.swap, s.keys
	}
}

// resize returns a slice of n elements, which are not zeroed.
func resize[T any](s []T, n int) []T { return slices.Grow(s[:0], n)[:n] }
