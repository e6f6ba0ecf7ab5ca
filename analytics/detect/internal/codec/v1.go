package codec

import (
	"encoding/binary"
	"math"
	"net/netip"
	"time"
)

// V1 reads the body of version 1, which release 1.0.0 wrote: values one after
// the other, with nothing to name them. Every number is an unsigned varint.
// After an error it returns zeros.
//
// Version 1 is frozen. Files named v1.go or *_v1.go change only to follow the
// types that they fill in, never in what they read.
type V1 struct {
	data []byte
	err  error
}

// Require fails the read unless ok, and reports whether all is well so far.
func (r *V1) Require(ok bool) bool {
	if !ok {
		r.data, r.err = nil, ErrDamaged
	}
	return r.err == nil
}

// Uint64 reads a number.
func (r *V1) Uint64() uint64 {
	v, size := binary.Uvarint(r.data)
	if !r.Require(size > 0) {
		return 0
	}
	r.data = r.data[size:]
	return v
}

// Below reads a number that must be less than limit.
func (r *V1) Below(limit uint64) uint64 {
	v := r.Uint64()
	if !r.Require(v < limit) {
		return 0
	}
	return v
}

// Uint32 reads a number of 32 bits.
func (r *V1) Uint32() uint32 { return uint32(r.Below(math.MaxUint32 + 1)) }

// Uint8 reads a number of 8 bits.
func (r *V1) Uint8() uint8 { return uint8(r.Below(math.MaxUint8 + 1)) }

// Bool reads 0 or 1.
func (r *V1) Bool() bool { return r.Below(2) == 1 }

// Time reads seconds since 1970.
func (r *V1) Time() time.Time { return time.Unix(int64(r.Uint64()), 0).UTC() }

// Text reads a length and that many bytes.
func (r *V1) Text() string { return string(r.bytes()) }

// Addr reads an address of 0, 4 or 16 bytes.
func (r *V1) Addr() netip.Addr {
	a, _ := netip.AddrFromSlice(r.bytes()) // No bytes give the zero address.
	return a
}

// Prefix reads an address and a length. It may be the zero prefix.
func (r *V1) Prefix() netip.Prefix {
	addr := r.Addr()
	p := netip.PrefixFrom(addr, int(r.Uint8()))
	r.Require(p.IsValid() || !addr.IsValid())
	return p
}

// Each reads a count, and calls readItem that many times or until an error.
func (r *V1) Each(readItem func()) {
	for n := r.length(); n > 0 && r.err == nil; n-- {
		readItem()
	}
}

// V1List reads a count and that many items. An empty list is nil.
func V1List[T any](r *V1, readItem func() T) (list []T) {
	// Growing as items arrive keeps a false count from costing memory.
	r.Each(func() { list = append(list, readItem()) })
	return list
}

// length reads the number of bytes or items that follow. An item has a byte at least.
func (r *V1) length() int {
	n := r.Uint64()
	if !r.Require(n <= uint64(len(r.data))) {
		return 0
	}
	return int(n)
}

func (r *V1) bytes() []byte {
	n := r.length()
	bytes := r.data[:n]
	r.data = r.data[n:]
	return bytes
}
