package rpki

import (
	"bytes"
	"crypto/sha256"
	"encoding/binary"
	"encoding/hex"
	"errors"
	"fmt"
	"hash/crc32"
	"math/bits"
	"net/netip"
	"slices"
	"time"
)

// The binary form is the magic, a version byte, the content, the labels, the
// state and a CRC-32 of all that. The content is what affects verdicts, and is what
// the ID hashes; the labels are the dates and trust anchors. The state, from
// version 2, is whether the data is live, and its gaps. Numbers are varints.
//
// Stores keep snapshots, so every released version must stay readable. To add a
// field, raise formatVersion and read the field only if decoder.version has it.
// Put it after the labels, or the ID of every snapshot changes.
const (
	magic         = "LSRP"
	formatVersion = 2
)

var errDamaged = errors.New("the stored RPKI snapshot is damaged")

// contentID hashes what [Snapshot.appendContent] writes.
func (s *Snapshot) contentID(content []byte) string {
	var e encoder
	if s.time.IsZero() {
		// Stores tell snapshots apart by ID and date. Undated data would pass for
		// that from before its gap, and the start of the gap would be forgotten.
		for _, g := range s.gaps {
			e.int(g.Since.Unix())
		}
	}
	sum := sha256.New()
	sum.Write(content)
	sum.Write(e)
	return hex.EncodeToString(sum.Sum(nil)[:8])
}

// MarshalBinary implements [encoding.BinaryMarshaler]. [UnmarshalSnapshot]
// reads the result.
func (s *Snapshot) MarshalBinary() ([]byte, error) {
	e := append(make(encoder, 0, 12*s.Counts().VRPs), magic...)
	e = s.appendContent(append(e, formatVersion))
	e.int(s.time.Unix())
	e.uint(uint64(len(s.anchors)))
	for _, name := range s.anchors {
		e.text(name)
	}
	for _, records := range [][]record{s.v4.records, s.v6.records} {
		var previous int64
		for i := range records {
			e.uint(uint64(records[i].anchor))
			e.int(int64(records[i].expires) - previous)
			previous = int64(records[i].expires)
		}
	}
	for _, a := range s.aspas {
		e.text(a.TA)
		e.int(a.Expires)
	}
	for _, l := range s.lists {
		e.text(l.TA)
		e.int(l.Expires)
	}
	e.flag(s.live)
	e.gaps(s.gaps)
	return binary.BigEndian.AppendUint32(e, crc32.ChecksumIEEE(e)), nil
}

func (s *Snapshot) appendContent(e encoder) encoder {
	e = slices.Grow(e, 8*s.Counts().VRPs)
	e.flag(s.hasVRPs)
	e.flag(s.hasASPAs)
	e.flag(s.hasPrefixLists)
	e.records(s.v4.records)
	e.records(s.v6.records)
	e.uint(uint64(len(s.aspas)))
	for _, a := range s.aspas {
		e.uint(uint64(a.Customer))
		e.uint(uint64(a.Family))
		e.uint(uint64(len(a.Providers)))
		for _, as := range a.Providers {
			e.uint(uint64(as))
		}
	}
	e.uint(uint64(len(s.lists)))
	for _, l := range s.lists {
		e.uint(uint64(l.AS))
		e.uint(uint64(len(l.Prefixes)))
		for _, p := range l.Prefixes {
			e.text(p.String())
		}
	}
	return e
}

type encoder []byte

func (e *encoder) uint(n uint64) { *e = binary.AppendUvarint(*e, n) }
func (e *encoder) int(n int64)   { *e = binary.AppendVarint(*e, n) }

func (e *encoder) flag(set bool) {
	if set {
		e.uint(1)
	} else {
		e.uint(0)
	}
}

func (e *encoder) text(s string) {
	e.uint(uint64(len(s)))
	*e = append(*e, s...)
}

func (e *encoder) gaps(gaps []Gap) {
	e.uint(uint64(len(gaps)))
	for _, g := range gaps {
		e.text(g.Kind)
		e.text(g.Anchor)
		e.int(int64(g.Before))
		e.int(int64(g.After))
		e.int(g.Since.Unix())
		e.int(g.Until.Unix())
		e.flag(g.Kept)
	}
}

// records writes each address as its distance from the one before, in units of
// its own prefix, which for most is a single byte.
func (e *encoder) records(records []record) {
	e.uint(uint64(len(records)))
	var previous uint64
	for i := range records {
		r := &records[i]
		*e = append(*e, r.bits, r.maxLen-r.bits)
		shift := 64 - min(r.bits, 64)
		e.uint(r.hi>>shift - previous>>shift)
		if r.bits > 64 {
			e.uint(bits.Reverse64(r.lo))
		}
		e.uint(uint64(r.as))
		previous = r.hi
	}
}

// UnmarshalSnapshot reads what [Snapshot.MarshalBinary] wrote, in this release or
// an earlier one. It refuses damaged data and newer formats, and uses memory in
// proportion to len(data).
func UnmarshalSnapshot(data []byte) (*Snapshot, error) {
	end := len(data) - crc32.Size
	if end <= len(magic) || !bytes.HasPrefix(data, []byte(magic)) {
		return nil, errors.New("not a stored RPKI snapshot")
	}
	version := data[len(magic)]
	if version > formatVersion {
		return nil, fmt.Errorf("the stored RPKI snapshot has format %d, and this version reads up to %d; upgrade leakscope", version, formatVersion)
	}
	if version == 0 || crc32.ChecksumIEEE(data[:end]) != binary.BigEndian.Uint32(data[end:]) {
		return nil, errDamaged
	}
	d := decoder{version: version, rest: data[len(magic)+1 : end]}
	return d.snapshot()
}

func (d *decoder) snapshot() (*Snapshot, error) {
	content := d.rest
	s := &Snapshot{hasVRPs: d.uint() != 0, hasASPAs: d.uint() != 0, hasPrefixLists: d.uint() != 0}
	v4 := d.records(32)
	v6 := d.records(128)
	aspas := d.aspas()
	lists := d.lists()
	content = content[:len(content)-len(d.rest)]
	s.time = time.Unix(d.int(), 0).UTC()
	s.anchors = make([]string, d.count())
	for i := range s.anchors {
		s.anchors[i] = d.text()
	}
	d.labels(v4, len(s.anchors))
	d.labels(v6, len(s.anchors))
	for i := range aspas {
		aspas[i].TA, aspas[i].Expires = d.text(), d.int()
	}
	for i := range lists {
		lists[i].TA, lists[i].Expires = d.text(), d.int()
	}
	if d.version >= 2 {
		s.live = d.uint() != 0
		s.gaps = d.gaps()
	}
	if d.failed || len(d.rest) > 0 {
		return nil, errDamaged
	}
	s.index(v4, v6, aspas, lists)
	s.id = s.contentID(content)
	return s, nil
}

// decoder returns zeros once it has failed, so that its user checks only once.
type decoder struct {
	version uint8 // of the format being read
	rest    []byte
	failed  bool
}

func (d *decoder) require(ok bool) bool {
	if !ok {
		d.rest = nil
		d.failed = true
	}
	return ok
}

func (d *decoder) uint() uint64 {
	n, size := binary.Uvarint(d.rest)
	if d.require(size > 0) {
		d.rest = d.rest[size:]
	}
	return n
}

// int undoes the zigzag encoding of [binary.AppendVarint].
func (d *decoder) int() int64 {
	n := d.uint()
	return int64(n>>1) ^ -int64(n&1)
}

// count reads the length of a list whose members take a byte or more.
func (d *decoder) count() int {
	n := d.uint()
	if !d.require(n <= uint64(len(d.rest))) {
		return 0
	}
	return int(n)
}

func (d *decoder) text() string {
	n := d.count()
	s := string(d.rest[:n])
	d.rest = d.rest[n:]
	return s
}

// records returns them as [newTable] takes them. It and [decoder.labels] are nearly all the work
// of reading a snapshot, so they keep their place in a local variable.
func (d *decoder) records(addressBits uint8) []record {
	records := make([]record, d.count())
	rest, at := d.rest, 0
	previous := new(record)
	for i := range records {
		if !d.require(at+2 <= len(rest)) {
			return nil
		}
		r := &records[i]
		r.bits = rest[at]
		r.maxLen = r.bits + rest[at+1]
		shift := 64 - min(r.bits, 64)
		var n uint64
		n, at = uvarintAt(rest, at+2)
		r.hi = (n + previous.hi>>shift) << shift
		if r.bits > 64 {
			n, at = uvarintAt(rest, at)
			r.lo = bits.Reverse64(n)
		}
		n, at = uvarintAt(rest, at)
		r.as = uint32(n)
		sound := r.bits <= r.maxLen && r.maxLen <= addressBits && (r.bits <= 64 || r.lo<<(r.bits-64) == 0)
		if !d.require(sound && at <= len(rest) && (i == 0 || previous.compare(r) < 0)) {
			return nil
		}
		previous = r
	}
	d.rest = rest[at:]
	return records
}

func (d *decoder) labels(records []record, anchors int) {
	rest, at := d.rest, 0
	var expires, anchor, step uint64
	for i := range records {
		anchor, at = uvarintAt(rest, at)
		step, at = uvarintAt(rest, at)
		if !d.require(anchor < uint64(anchors) && at <= len(rest)) {
			return
		}
		expires += step>>1 ^ -(step & 1)
		records[i].anchor = uint16(anchor)
		records[i].expires = uint32(expires)
	}
	d.rest = rest[at:]
}

// uvarintAt returns the number at an offset and the offset after it, which is past the end of b if b is cut short.
func uvarintAt(b []byte, at int) (n uint64, next int) {
	for shift := uint(0); at < len(b); shift += 7 {
		c := b[at]
		at++
		n |= uint64(c&0x7f) << (shift & 63)
		if c < 0x80 {
			return n, at
		}
	}
	return 0, len(b) + 1
}

func (d *decoder) aspas() []ASPA {
	aspas := make([]ASPA, d.count())
	for i := range aspas {
		a := ASPA{Customer: uint32(d.uint()), Family: Family(d.uint()), Providers: make([]uint32, d.count())}
		for j := range a.Providers {
			a.Providers[j] = uint32(d.uint())
		}
		aspas[i] = a
	}
	return aspas
}

func (d *decoder) lists() []PrefixList {
	lists := make([]PrefixList, d.count())
	for i := range lists {
		l := PrefixList{AS: uint32(d.uint()), Prefixes: make([]netip.Prefix, d.count())}
		for j := range l.Prefixes {
			d.require(l.Prefixes[j].UnmarshalText([]byte(d.text())) == nil)
		}
		lists[i] = l
	}
	return lists
}

func (d *decoder) gaps() (gaps []Gap) {
	for n := d.count(); n > 0 && !d.failed; n-- {
		gaps = append(gaps, Gap{
			Kind: d.text(), Anchor: d.text(), Before: int(d.int()), After: int(d.int()),
			Since: time.Unix(d.int(), 0).UTC(), Until: time.Unix(d.int(), 0).UTC(), Kept: d.uint() != 0,
		})
	}
	return gaps
}
