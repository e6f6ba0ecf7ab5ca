package codec

import (
	"net/netip"
	"time"

	"google.golang.org/protobuf/encoding/protowire"
)

type integer interface {
	~int | ~uint8 | ~uint32 | ~uint64
}

// Int reads or writes an integer. One that does not fit T is damage.
func Int[T integer](r *Record, f Field, v *T) {
	if r.reading {
		if r.find(f, protowire.VarintType) {
			*v = takeInt[T](r)
		}
		return
	}
	r.declare(f)
	if *v != 0 {
		r.putTag(f, protowire.VarintType)
		r.putVarint(uint64(*v))
	}
}

func takeInt[T integer](r *Record) T {
	v := r.takeVarint()
	r.Require(uint64(T(v)) == v)
	return T(v)
}

// Fixed32 reads or writes an integer in four bytes. For a timestamp that is
// shorter and faster than [Int].
func (r *Record) Fixed32(f Field, v *uint32) {
	if r.reading {
		if r.find(f, protowire.Fixed32Type) {
			value, size := protowire.ConsumeFixed32(r.data)
			r.advance(size)
			*v = value
		}
		return
	}
	r.declare(f)
	if *v != 0 {
		r.putTag(f, protowire.Fixed32Type)
		r.data = protowire.AppendFixed32(r.data, *v)
	}
}

// Bool reads or writes a truth value.
func (r *Record) Bool(f Field, v *bool) {
	if r.reading {
		*v = r.find(f, protowire.VarintType) && r.takeVarint() != 0
		return
	}
	r.declare(f)
	if *v {
		r.putTag(f, protowire.VarintType)
		r.putVarint(1)
	}
}

// String reads or writes text.
func String[T ~string](r *Record, f Field, v *T) {
	if r.reading {
		if r.find(f, protowire.BytesType) {
			*v = T(r.takeBytes())
		}
		return
	}
	r.declare(f)
	if *v != "" {
		r.putTag(f, protowire.BytesType)
		r.data = protowire.AppendString(r.data, string(*v))
	}
}

// Time reads or writes a time of whole seconds. It is read in UTC.
func (r *Record) Time(f Field, t *time.Time) {
	if r.reading {
		if r.find(f, protowire.VarintType) {
			*t = time.Unix(int64(r.takeVarint()), 0).UTC()
		}
		return
	}
	r.declare(f)
	if !t.IsZero() {
		r.putTag(f, protowire.VarintType)
		r.putVarint(uint64(t.Unix()))
	}
}

// Addr reads or writes an address, without its zone.
func (r *Record) Addr(f Field, a *netip.Addr) {
	if r.reading {
		if r.find(f, protowire.BytesType) {
			*a = r.takeAddr()
		}
		return
	}
	r.declare(f)
	if a.IsValid() {
		r.putTag(f, protowire.BytesType)
		r.putAddr(*a)
	}
}

// putAddr writes a length of 0, 4 or 16, and that many bytes. A zone follows
// those, and adds to the length.
func (r *Record) putAddr(a netip.Addr) {
	var buf [24]byte
	bytes, _ := a.AppendBinary(buf[:0])
	r.data = protowire.AppendBytes(r.data, bytes)
}

func (r *Record) takeAddr() netip.Addr {
	var a netip.Addr
	r.Require(a.UnmarshalBinary(r.takeBytes()) == nil)
	return a
}

// Prefix reads or writes a prefix.
func (r *Record) Prefix(f Field, p *netip.Prefix) {
	if r.reading {
		r.takeSized(f, func() { *p = r.takePrefix() })
		return
	}
	r.declare(f)
	if p.IsValid() {
		r.putSized(f, func() { r.putPrefix(*p) })
	}
}

func (r *Record) putPrefix(p netip.Prefix) {
	r.putAddr(p.Addr())
	r.putVarint(uint64(max(p.Bits(), 0)))
}

func (r *Record) takePrefix() netip.Prefix {
	addr := r.takeAddr()
	p := netip.PrefixFrom(addr, int(takeInt[uint8](r)))
	r.Require(p.IsValid() || !addr.IsValid())
	return p
}

// Prefixes reads or writes a list of prefixes as one field.
func (r *Record) Prefixes(f Field, list *[]netip.Prefix) {
	packed(r, f, list, r.putPrefix, r.takePrefix)
}

// Ints reads or writes a list of integers as one field.
func Ints[T integer](r *Record, f Field, list *[]T) {
	put := func(v T) { r.putVarint(uint64(v)) }
	take := func() T { return takeInt[T](r) }
	packed(r, f, list, put, take)
}

// packed reads or writes values one after the other, with no field numbers between them.
func packed[T any](r *Record, f Field, list *[]T, put func(T), take func() T) {
	if r.reading {
		r.takeSized(f, func() {
			for len(r.data) > 0 {
				*list = append(*list, take())
			}
		})
		return
	}
	r.declare(f)
	if len(*list) == 0 {
		return
	}
	r.putSized(f, func() {
		for _, v := range *list {
			put(v)
		}
	})
}
