package irr

import (
	"bytes"
	"encoding/binary"
	"net/netip"
	"sort"

	"github.com/leakscope/leakscope/rib"
)

// dating says what the time of a record is.
type dating byte

const (
	// created is the registry's own record of when the object was made.
	created dating = iota
	// changed is the earliest change that the object records.
	changed
	// undated is only the time from which the object is known to exist.
	undated
)

// A record is a key of origin, address and prefix length, and then a tail of
// Unix time and dating. Numbers are big-endian, so records sort as bytes.
const (
	tailLen = 4 + 1
	width4  = 4 + 4 + 1 + tailLen
	width6  = 4 + 16 + 1 + tailLen
)

// table holds the records of one address family, end to end. Once sorted, it
// is searched as it is, so a stored copy needs no decoding.
type table struct {
	width int
	data  []byte
}

func appendKey(b []byte, prefix netip.Prefix, origin rib.ASN) []byte {
	b = binary.BigEndian.AppendUint32(b, origin)
	b, _ = prefix.AppendBinary(b) // It cannot fail.
	return b
}

func (t *table) record(i int) []byte { return t.data[i*t.width:][:t.width] }
func (t *table) key(i int) []byte    { return t.record(i)[:t.width-tailLen] }

func (t *table) date(i int) (uint32, dating) {
	tail := t.record(i)[t.width-tailLen:]
	return binary.BigEndian.Uint32(tail), dating(tail[4])
}

func (t *table) add(prefix netip.Prefix, origin rib.ASN, from uint32, how dating) {
	t.data = append(binary.BigEndian.AppendUint32(appendKey(t.data, prefix, origin), from), byte(how))
}

// existedBy notes that the records from first on were in a dump of some time.
func (t *table) existedBy(first int, dumped uint32) {
	for i := first; i < t.Len(); i++ {
		if from, how := t.date(i); how != created && from > dumped {
			binary.BigEndian.PutUint32(t.record(i)[t.width-tailLen:], dumped)
		}
	}
}

func (t *table) Len() int           { return len(t.data) / t.width }
func (t *table) Less(i, j int) bool { return bytes.Compare(t.record(i), t.record(j)) < 0 }

func (t *table) Swap(i, j int) {
	var spare [width6]byte
	a, b := t.record(i), t.record(j)
	copy(spare[:], a)
	copy(a, b)
	copy(b, spare[:])
}

// sort orders the records, and keeps the oldest of those with one key.
func (t *table) sort() {
	sort.Sort(t)
	kept := 0
	for i := range t.Len() {
		if kept == 0 || !bytes.Equal(t.key(i), t.key(kept-1)) {
			copy(t.record(kept), t.record(i))
			kept++
		}
	}
	t.data = t.data[:kept*t.width]
}

func (t *table) find(prefix netip.Prefix, origin rib.ASN) (int, bool) {
	key := appendKey(make([]byte, 0, width6), prefix, origin)
	return sort.Find(t.Len(), func(i int) int { return bytes.Compare(key, t.key(i)) })
}
