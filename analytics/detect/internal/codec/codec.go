// Package codec reads and writes compact binary records. One function
// describes a record for both directions, so the two cannot drift apart.
package codec

import (
	"encoding/binary"
	"errors"
	"fmt"
	"hash/crc32"
	"maps"
	"net/netip"
	"slices"
	"time"
)

// ErrDamaged reports data that no writer produced.
var ErrDamaged = errors.New("the data is damaged")

// Codec moves values to or from bytes. Writing changes no value. After an
// error, reading yields zeros.
type Codec struct {
	data    []byte
	reading bool
	err     error
}

// Format names a kind of record and the version of its layout.
type Format struct {
	Magic   string
	Version byte
}

// Write returns the record that describe describes, with a checksum.
func (f Format) Write(describe func(*Codec)) []byte {
	c := &Codec{data: append([]byte(f.Magic), f.Version)}
	describe(c)
	return binary.BigEndian.AppendUint32(c.data, crc32.ChecksumIEEE(c.data))
}

// Read fills in the record that describe describes. It uses memory in
// proportion to len(data).
func (f Format) Read(data []byte, describe func(*Codec)) error {
	start, end := len(f.Magic)+1, len(data)-crc32.Size
	if end < start || string(data[:len(f.Magic)]) != f.Magic {
		return ErrDamaged
	}
	if v := data[start-1]; v != f.Version {
		return fmt.Errorf("the format is version %d and this program reads version %d; upgrade leakscope", v, f.Version)
	}
	if crc32.ChecksumIEEE(data[:end]) != binary.BigEndian.Uint32(data[end:]) {
		return ErrDamaged
	}
	c := &Codec{data: data[start:end], reading: true}
	describe(c)
	c.Require(len(c.data) == 0)
	return c.err
}

// Reading reports whether values are being filled in.
func (c *Codec) Reading() bool { return c.reading }

// Require fails a read unless ok, and reports whether all is well so far.
func (c *Codec) Require(ok bool) bool {
	if c.reading && !ok {
		c.data, c.err = nil, ErrDamaged
	}
	return c.err == nil
}

type integer interface {
	~int | ~int64 | ~uint8 | ~uint32 | ~uint64
}

// Int moves integers.
func Int[T integer](c *Codec, values ...*T) {
	for _, v := range values {
		if !c.reading {
			c.data = binary.AppendUvarint(c.data, uint64(*v))
			continue
		}
		u, n := binary.Uvarint(c.data)
		*v = 0
		if c.Require(n > 0 && uint64(T(u)) == u) {
			*v, c.data = T(u), c.data[n:]
		}
	}
}

// Enum moves a value that is less than limit.
func Enum[T integer](c *Codec, v *T, limit T) {
	Int(c, v)
	if !c.Require(*v >= 0 && *v < limit) {
		*v = 0
	}
}

// Bool moves truth values.
func (c *Codec) Bool(values ...*bool) {
	for _, v := range values {
		var n uint8
		if *v {
			n = 1
		}
		Enum(c, &n, 2)
		if c.reading {
			*v = n == 1
		}
	}
}

// Len moves the number of items that follow, each of a byte at least.
func (c *Codec) Len(n int) int {
	Int(c, &n)
	if !c.Require(n >= 0 && n <= len(c.data)) {
		return 0
	}
	return n
}

// take returns the next field that was written with its length.
func (c *Codec) take() []byte {
	n := c.Len(0)
	field := c.data[:n]
	c.data = c.data[n:]
	return field
}

// String moves text.
func (c *Codec) String(s *string) {
	if c.reading {
		*s = string(c.take())
		return
	}
	c.Len(len(*s))
	c.data = append(c.data, *s...)
}

// Time moves times of whole seconds, which are read in UTC.
func (c *Codec) Time(times ...*time.Time) {
	for _, t := range times {
		seconds := t.Unix()
		Int(c, &seconds)
		if c.reading {
			*t = time.Unix(seconds, 0).UTC()
		}
	}
}

// Addr moves an address, without its zone.
func (c *Codec) Addr(a *netip.Addr) {
	if c.reading {
		*a, _ = netip.AddrFromSlice(c.take())
		return
	}
	n, bytes := c.Len(a.BitLen()/8), a.As16()
	c.data = append(c.data, bytes[len(bytes)-n:]...)
}

// Prefix moves a prefix, which may be the zero value.
func (c *Codec) Prefix(p *netip.Prefix) {
	addr, bits := p.Addr(), uint8(max(p.Bits(), 0))
	c.Addr(&addr)
	Int(c, &bits)
	if c.reading {
		*p = netip.PrefixFrom(addr, int(bits))
		c.Require(p.IsValid() || !addr.IsValid())
	}
}

// Slice moves a slice whose items item describes. An empty one is read as nil.
func Slice[T any](c *Codec, s *[]T, item func(*T)) {
	n := c.Len(len(*s))
	if !c.reading {
		for i := range *s {
			item(&(*s)[i])
		}
		return
	}
	// Growing as items arrive keeps a false length from costing memory.
	for *s = nil; len(*s) < n && c.err == nil; {
		*s = append(*s, *new(T))
		item(&(*s)[len(*s)-1])
	}
}

// Ints moves a slice of integers.
func Ints[T integer](c *Codec, s *[]T) { Slice(c, s, func(v *T) { Int(c, v) }) }

// Map moves the entries of m, which must not be nil, in the order of compare.
func Map[K comparable, V any](c *Codec, m map[K]V, compare func(a, b K) int, entry func(*K, *V)) {
	n := c.Len(len(m))
	var key K
	var value V
	if !c.reading {
		for _, key = range slices.SortedFunc(maps.Keys(m), compare) {
			value = m[key]
			entry(&key, &value)
		}
		return
	}
	for ; n > 0 && c.err == nil; n-- {
		key, value = *new(K), *new(V)
		entry(&key, &value)
		m[key] = value
	}
}
