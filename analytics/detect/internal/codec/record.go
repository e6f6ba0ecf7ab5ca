package codec

import (
	"encoding/binary"
	"fmt"
	"maps"
	"math"
	"slices"

	"google.golang.org/protobuf/encoding/protowire"
)

// Field is the number of a field within its record.
type Field = protowire.Number

// Record is a record that is being read or written. Each function that takes a
// [Field] writes the value, or fills it in if the data has the field. Zero
// values are not written, so a read must start from zero values. After an error
// a read finds no more fields.
type Record struct {
	// data is what has been written, or what is left to read of the innermost record.
	data    []byte
	reading bool
	// last is the latest field of the innermost record.
	last Field
	err  error
}

// Reading reports whether values are being filled in.
func (r *Record) Reading() bool { return r.reading }

// Require fails a read unless ok, and reports whether all is well so far.
func (r *Record) Require(ok bool) bool {
	if r.reading && !ok {
		r.data, r.err = nil, ErrDamaged
	}
	return r.err == nil
}

// declare starts the writing of a field. A reader goes through a record once,
// and would miss a field that is out of order.
func (r *Record) declare(f Field) {
	if f <= r.last {
		panicOutOfOrder(f, r.last)
	}
	r.last = f
}

func panicOutOfOrder(f, last Field) {
	panic(fmt.Sprintf("codec: field %d is listed after field %d; list a record's fields in rising order", f, last))
}

func (r *Record) putTag(f Field, t protowire.Type) { r.putVarint(protowire.EncodeTag(f, t)) }

func (r *Record) putVarint(v uint64) { r.data = binary.AppendUvarint(r.data, v) }

// find moves to the value of field f, and reports whether the record has one.
// The fields that it passes on the way are unknown to this build.
func (r *Record) find(f Field, want protowire.Type) bool {
	if len(r.data) == 0 {
		return false
	}
	// Most tags are one byte, and either the wanted one or that of a later field.
	if tag := Field(r.data[0]); tag < 0x80 && tag>>3 > f {
		return false
	} else if tag < 0x80 && tag == f<<3|Field(want) {
		r.data, r.last = r.data[1:], f
		return true
	}
	return r.search(f, want)
}

func (r *Record) search(f Field, want protowire.Type) bool {
	for len(r.data) > 0 {
		number, wireType, size := protowire.ConsumeTag(r.data)
		if !r.Require(size > 0 && number >= r.last) || number > f {
			return false
		}
		r.data = r.data[size:]
		r.last = number
		if number == f {
			return r.Require(wireType == want)
		}
		r.advance(protowire.ConsumeFieldValue(number, wireType, r.data))
	}
	return false
}

// skipRest passes the unknown fields at the end of a record.
func (r *Record) skipRest() { r.Require(!r.find(math.MaxInt32, protowire.VarintType)) }

// advance takes the size that a protowire function returned, which is negative for an error.
func (r *Record) advance(size int) {
	if r.Require(size >= 0) {
		r.data = r.data[size:]
	}
}

func (r *Record) takeVarint() uint64 {
	if len(r.data) > 0 && r.data[0] < 0x80 {
		v := r.data[0]
		r.data = r.data[1:]
		return uint64(v)
	}
	v, size := protowire.ConsumeVarint(r.data)
	r.advance(size)
	return v
}

func (r *Record) takeBytes() []byte {
	v, size := protowire.ConsumeBytes(r.data)
	r.advance(size)
	return v
}

// putSized writes field f as whatever write appends, with its length in front.
func (r *Record) putSized(f Field, write func()) {
	if n := len(r.data); cap(r.data)-n < n/16 {
		r.data = slices.Grow(r.data, n) // Growing by append would copy a checkpoint five times over.
	}
	r.putTag(f, protowire.BytesType)
	r.data = append(r.data, 0) // Most lengths fit in one byte.
	start := len(r.data)
	r.last = 0
	write()
	r.last = f
	var buf [binary.MaxVarintLen64]byte
	length := binary.AppendUvarint(buf[:0], uint64(len(r.data)-start))
	r.data[start-1] = length[0]
	if len(length) > 1 {
		r.data = slices.Insert(r.data, start, length[1:]...)
	}
}

// takeSized calls read with the data narrowed to the value of field f, and
// reports whether there was such a field.
func (r *Record) takeSized(f Field, read func()) bool {
	if !r.find(f, protowire.BytesType) {
		return false
	}
	inner := r.takeBytes()
	rest := r.data
	r.data, r.last = inner, 0
	read()
	r.skipRest()
	if r.err == nil {
		r.data, r.last = rest, f
	}
	return true
}

// Nested reads or writes a record within the record.
func (r *Record) Nested(f Field, fields func(*Record)) {
	if r.reading {
		r.takeSized(f, func() { fields(r) })
		return
	}
	r.declare(f)
	r.putSized(f, func() { fields(r) })
}

const longList = 1024

// count returns how many more records of field f there are, without reading them.
func (r *Record) count(f Field) (n int) {
	for ahead := *r; ahead.find(f, protowire.BytesType); n++ {
		ahead.takeBytes()
	}
	return n
}

// List reads or writes a record for each item.
func List[T any](r *Record, f Field, list *[]T, fields func(*T, *Record)) {
	if r.reading {
		readItem := func() {
			*list = append(*list, *new(T))
			fields(&(*list)[len(*list)-1], r)
		}
		for r.takeSized(f, readItem) {
			if len(*list) == longList {
				// Growing by append would copy the list five times over. The next items get room too.
				n := r.count(f)
				*list = slices.Grow(*list, n+n/32)
			}
		}
		return
	}
	r.declare(f)
	for i := range *list {
		r.putSized(f, func() { fields(&(*list)[i], r) })
	}
}

// Map reads or writes a record for each entry of m, which must not be nil. The
// entries are written in the order of compare.
func Map[K comparable, V any](r *Record, f Field, m map[K]V, compare func(a, b K) int, fields func(*K, *V, *Record)) {
	var key K
	var value V
	if r.reading {
		readEntry := func() {
			key, value = *new(K), *new(V)
			fields(&key, &value, r)
			m[key] = value
		}
		for r.takeSized(f, readEntry) {
		}
		return
	}
	r.declare(f)
	for _, key = range slices.SortedFunc(maps.Keys(m), compare) {
		value = m[key]
		r.putSized(f, func() { fields(&key, &value, r) })
	}
}
