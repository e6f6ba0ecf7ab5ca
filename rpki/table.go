package rpki

import (
	"cmp"
	"encoding/binary"
	"math/bits"
	"net/netip"
	"slices"
)

// record is a VRP without pointers, so that the garbage collector skips the
// hundreds of thousands in a snapshot. An IPv4 address fills the top of hi.
type record struct {
	hi, lo  uint64
	as      uint32
	expires uint32
	// parent is the last record of the nearest shorter prefix that covers this
	// one, or -1.
	parent       int32
	anchor       uint16
	bits, maxLen uint8
}

func recordOf(p netip.Prefix) record {
	r := record{bits: uint8(p.Bits())}
	addr := p.Addr()
	if addr.Is4() {
		b := addr.As4()
		r.hi = uint64(binary.BigEndian.Uint32(b[:])) << 32
	} else {
		b := addr.As16()
		r.hi, r.lo = binary.BigEndian.Uint64(b[:]), binary.BigEndian.Uint64(b[8:])
	}
	return r
}

func (r *record) prefix(ipv6 bool) netip.Prefix {
	var b [16]byte
	binary.BigEndian.PutUint64(b[:], r.hi)
	if !ipv6 {
		return netip.PrefixFrom(netip.AddrFrom4([4]byte(b[:])), int(r.bits))
	}
	binary.BigEndian.PutUint64(b[8:], r.lo)
	return netip.PrefixFrom(netip.AddrFrom16(b), int(r.bits))
}

func (r *record) covers(o *record) bool {
	if r.bits > o.bits {
		return false
	}
	if r.bits <= 64 {
		return (r.hi^o.hi)>>(64-r.bits) == 0
	}
	return r.hi == o.hi && (r.lo^o.lo)>>(128-r.bits) == 0
}

// comparePrefix orders by address and then length, which puts every prefix
// directly before those that it covers.
func (r *record) comparePrefix(o *record) int {
	switch {
	case r.hi != o.hi:
		return cmp.Compare(r.hi, o.hi)
	case r.lo != o.lo:
		return cmp.Compare(r.lo, o.lo)
	default:
		return int(r.bits) - int(o.bits)
	}
}

// compare orders by all that affects a verdict.
func (r *record) compare(o *record) int {
	if c := r.comparePrefix(o); c != 0 {
		return c
	}
	if r.maxLen != o.maxLen {
		return int(r.maxLen) - int(o.maxLen)
	}
	return cmp.Compare(r.as, o.as)
}

// maxBucketBits leaves about two records in a bucket of a global IPv4 table,
// for a megabyte of index.
const maxBucketBits = 18

// table holds the VRPs of one family as a sorted array. Unlike a trie it is
// built in one pass, and two tables are compared in one pass.
type table struct {
	records []record
	// buckets[b] is the first record whose leading address bits are b or more.
	buckets []int32
	shift   uint8
}

// distinct sorts records in place. Of duplicates it keeps the one that lasts longest.
func distinct(records []record) []record {
	sortRecords(records)
	return slices.CompactFunc(records, func(a, b record) bool { return a.compare(&b) == 0 })
}

// newTable takes over records that are [distinct].
func newTable(records []record) table {
	t := table{records: records}
	t.link()
	t.fillBuckets()
	return t
}

// sortRecords sorts by [record.compare], and then latest expiry first. An export
// is usually in address order already, so it sorts only each run of records with
// one address. If it finds an address out of order, it sorts everything.
func sortRecords(records []record) {
	order := func(a, b record) int {
		if c := a.compare(&b); c != 0 {
			return c
		}
		// Subtracting 1 makes 0, which never expires, the greatest.
		return cmp.Or(cmp.Compare(b.expires-1, a.expires-1), cmp.Compare(a.anchor, b.anchor))
	}
	start := 0
	for i := 1; i < len(records); i++ {
		if records[i].hi < records[start].hi {
			start = 0
			break
		}
		if records[i].hi > records[start].hi {
			slices.SortFunc(records[start:i], order)
			start = i
		}
	}
	slices.SortFunc(records[start:], order)
}

// link sets the parent of each record.
func (t *table) link() {
	for i := range t.records {
		r := &t.records[i]
		parent := int32(i - 1)
		for parent >= 0 && (t.records[parent].bits == r.bits || !t.records[parent].covers(r)) {
			parent = t.records[parent].parent
		}
		r.parent = parent
	}
}

func (t *table) fillBuckets() {
	width := min(bits.Len(uint(len(t.records))), maxBucketBits)
	t.shift = uint8(64 - width)
	t.buckets = make([]int32, 1<<width+1)
	for i := range t.records {
		t.buckets[t.records[i].hi>>t.shift+1]++
	}
	for b := 1; b < len(t.buckets); b++ {
		t.buckets[b] += t.buckets[b-1]
	}
}

// longest returns the last record of the longest prefix that covers key, or -1.
func (t *table) longest(key *record) int32 {
	if len(t.records) == 0 {
		return -1
	}
	b := key.hi >> t.shift
	low, high := t.buckets[b], t.buckets[b+1]
	for low < high {
		mid := low + (high-low)/2
		if t.records[mid].comparePrefix(key) <= 0 {
			low = mid + 1
		} else {
			high = mid
		}
	}
	// Whatever covers key also covers, or is, the record that precedes key.
	i := low - 1
	for i >= 0 && !t.records[i].covers(key) {
		i = t.records[i].parent
	}
	return i
}

// next returns the covering record that follows i in a walk from
// [table.longest] towards shorter prefixes, or -1.
func (t *table) next(i int32) int32 {
	if i > 0 && t.records[i-1].comparePrefix(&t.records[i]) == 0 {
		return i - 1
	}
	return t.records[i].parent
}
