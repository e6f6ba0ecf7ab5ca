package irr

import (
	"crypto/sha256"
	"encoding/binary"
	"encoding/hex"
	"errors"
	"fmt"
	"hash/crc32"
	"net/netip"
	"slices"
	"time"

	"github.com/leakscope/leakscope/rib"
)

// The binary form is a header, the IPv4 table, the IPv6 table, and a CRC-32 of all that.
const (
	magic         = "IRRO"
	binaryVersion = 1
)

type header struct {
	Magic   [4]byte
	Version uint8
	Time    int64
	ID      [6]byte
	IPv4    uint32
}

// Objects is the route objects of one time. It is immutable and safe for
// concurrent use, and nil holds none.
type Objects struct {
	header     header
	ipv4, ipv6 table
	// encoded is the binary form, of which the tables are parts.
	encoded []byte
}

func newObjects(t time.Time, ipv4, ipv6 table) (*Objects, error) {
	ipv4.sort()
	ipv6.sort()
	sum := sha256.New()
	sum.Write(ipv4.data)
	sum.Write(ipv6.data)
	head, err := binary.Append(nil, binary.BigEndian, header{[4]byte([]byte(magic)), binaryVersion, t.Unix(), [6]byte(sum.Sum(nil)), uint32(ipv4.Len())})
	if err != nil {
		return nil, err
	}
	data := slices.Concat(head, ipv4.data, ipv6.data, make([]byte, crc32.Size))
	end := len(data) - crc32.Size
	binary.BigEndian.PutUint32(data[end:], crc32.ChecksumIEEE(data[:end]))
	return Unmarshal(data)
}

// Unmarshal reads what [Objects.MarshalBinary] wrote. It keeps data, which must not be changed.
func Unmarshal(data []byte) (*Objects, error) {
	errDamaged := errors.New("the route objects are damaged")
	o := &Objects{encoded: data}
	start, err := binary.Decode(data, binary.BigEndian, &o.header)
	if err != nil || string(o.header.Magic[:]) != magic {
		return nil, errDamaged
	}
	if o.header.Version > binaryVersion {
		return nil, fmt.Errorf("the route objects have format %d, which is newer than this release reads; upgrade leakscope", o.header.Version)
	}
	middle, end := int64(start)+int64(o.header.IPv4)*width4, int64(len(data)-crc32.Size)
	if middle > end || (end-middle)%width6 != 0 || crc32.ChecksumIEEE(data[:end]) != binary.BigEndian.Uint32(data[end:]) {
		return nil, errDamaged
	}
	o.ipv4, o.ipv6 = table{width4, data[start:middle]}, table{width6, data[middle:end]}
	return o, nil
}

// MarshalBinary returns the form that [Unmarshal] reads. It must not be changed.
func (o *Objects) MarshalBinary() ([]byte, error) { return o.encoded, nil }

// ID returns a short hash of the content.
func (o *Objects) ID() string {
	if o == nil {
		return ""
	}
	return hex.EncodeToString(o.header.ID[:])
}

// Time returns the date of the data, or zero if it has none.
func (o *Objects) Time() time.Time {
	if o == nil {
		return time.Time{}
	}
	return time.Unix(o.header.Time, 0).UTC()
}

// Find reports whether an object with an origin, for a prefix or one that covers
// it, is known to have existed at a time. since is when the oldest was created
// or else first changed, or zero if it has no date.
//
// An object for more than an IPv4 /8 or an IPv6 /16 covers nothing: one for the
// default route would otherwise vouch for all that its AS announces.
func (o *Objects) Find(prefix netip.Prefix, origin rib.ASN, at time.Time) (since time.Time, found bool) {
	if o == nil {
		return time.Time{}, false
	}
	t, shortest := &o.ipv6, 16
	if prefix.Addr().Is4() {
		t, shortest = &o.ipv4, 8
	}
	oldest := at.Unix()
	for bits := shortest; bits <= prefix.Bits(); bits++ {
		i, ok := t.find(netip.PrefixFrom(prefix.Addr(), bits).Masked(), origin)
		if !ok {
			continue
		}
		from, how := t.date(i)
		if int64(from) > oldest {
			continue
		}
		oldest, since, found = int64(from), time.Time{}, true
		if how != undated && from != 0 {
			since = time.Unix(oldest, 0).UTC()
		}
	}
	return since, found
}
