package mrt

import "encoding/binary"

// Type is the type of a record.
type Type uint16

// The types that hold BGP data.
const (
	BGP         Type = 5
	TableDump   Type = 12
	TableDumpV2 Type = 13
	BGP4MP      Type = 16
	BGP4MPET    Type = 17
)

const (
	headerLen = 12
	// maxMessageRecord holds the largest BGP message, or TABLE_DUMP entry, with room to spare.
	maxMessageRecord = 128 << 10
	maxDumpRecord    = 16 << 20
	// maxSubtype is above every subtype of the types that are read.
	maxSubtype = 31
)

// header is the common header of RFC 6396, section 2.
type header struct {
	time    uint32
	typ     Type
	subtype uint16
	length  int64
}

func parseHeader(b []byte) header {
	return header{
		time:    binary.BigEndian.Uint32(b),
		typ:     Type(binary.BigEndian.Uint16(b[4:])),
		subtype: binary.BigEndian.Uint16(b[6:]),
		length:  int64(binary.BigEndian.Uint32(b[8:])),
	}
}

// size returns the length of the whole record, for a plausible header.
func (h header) size() int { return headerLen + int(h.length) }

// holdsBGP reports whether h has one of the types that are read.
func (h header) holdsBGP() bool {
	switch h.typ {
	case BGP, TableDump, TableDumpV2, BGP4MP, BGP4MPET:
		return h.subtype <= maxSubtype
	default:
		return false
	}
}

// plausibleBGP reports whether h looks like the header of BGP data.
func (h header) plausibleBGP() bool {
	limit := int64(maxMessageRecord)
	if h.typ == TableDumpV2 {
		limit = maxDumpRecord
	}
	return h.holdsBGP() && h.length <= limit
}

// plausibleOther reports whether h could be the header of some other protocol's
// record. Type 0 is left out so that a run of zeros is noticed as damage.
func (h header) plausibleOther() bool {
	return !h.holdsBGP() && h.typ != 0 && h.length <= maxMessageRecord
}

// near reports whether two records are within a day of each other.
func (h header) near(time uint32) bool {
	const day = 24 * 60 * 60
	return max(h.time, time)-min(h.time, time) <= day
}

// typeName names a type that is not read (RFC 6396, sections 4 and B).
func typeName(t Type) string {
	switch t {
	case 6, 8:
		return "RIP record"
	case 9, 10:
		return "BGP4PLUS record"
	case 11, 48, 49:
		return "OSPF record"
	case 32, 33:
		return "IS-IS record"
	default:
		return "unknown MRT type"
	}
}

// fields reads a record's body from the front. Reading past the end gives
// zeros and sets short, so that one check can follow many reads.
type fields struct {
	rest  []byte
	short bool
}

func (f *fields) bytes(n int) []byte {
	if n > len(f.rest) {
		f.rest, f.short = nil, true
		return nil
	}
	b := f.rest[:n]
	f.rest = f.rest[n:]
	return b
}

// number reads a big-endian integer of up to four bytes.
func (f *fields) number(width int) (n uint32) {
	for _, c := range f.bytes(width) {
		n = n<<8 | uint32(c)
	}
	return n
}

// counted reads a two-byte length and that many bytes.
func (f *fields) counted() []byte { return f.bytes(int(f.number(2))) }

// tlv reads a byte of type, a byte of length and that many bytes.
func (f *fields) tlv() (typ uint32, value fields) {
	typ = f.number(1)
	length := int(f.number(1))
	return typ, fields{rest: f.bytes(length)}
}

func asWidth(as4 bool) int {
	if as4 {
		return 4
	}
	return 2
}
