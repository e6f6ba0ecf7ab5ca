package batch

import (
	"math"
	"slices"
	"unsafe"

	"github.com/apache/arrow/go/v15/arrow"
	"github.com/apache/arrow/go/v15/arrow/array"
	"github.com/apache/arrow/go/v15/arrow/memory"
)

// columns collects Arrow arrays. Its functions take a table of values and an
// index that gives, for each row, its position in the table.
type columns struct {
	rows   int
	fields []arrow.Field
	arrays []arrow.Array

	// arena backs all the arrays of a batch, and used counts its words.
	arena []uint64
	used  int
	bytes int
}

func (c *columns) reset(rows int) {
	if c.used > len(c.arena) {
		c.arena = make([]uint64, c.used+c.used/8)
	}
	c.rows = rows
	c.fields, c.arrays = c.fields[:0], c.arrays[:0]
	c.used, c.bytes = 0, 0
}

// size is about that of the encoded arrays.
func (c *columns) size() int { return c.bytes }

// pointerFree lists the types that may live in the arena, which the garbage
// collector does not scan.
type pointerFree interface {
	uint8 | int8 | int32 | uint32 | uint64 | span
}

// alloc returns n elements that are not zeroed. They are valid until the next reset.
func alloc[T pointerFree](c *columns, n int) []T {
	start := c.used
	c.used += n*int(unsafe.Sizeof(*new(T)))/8 + 1
	if c.used > len(c.arena) {
		return make([]T, n) // The next batch gets a larger arena.
	}
	return unsafe.Slice((*T)(unsafe.Pointer(&c.arena[start])), n)
}

func buffer[T pointerFree](c *columns, values []T) *memory.Buffer {
	size := len(values) * int(unsafe.Sizeof(*new(T)))
	c.bytes += size
	return memory.NewBufferBytes(unsafe.Slice((*byte)(unsafe.Pointer(unsafe.SliceData(values))), size))
}

// each returns one value for each entry of a table.
func each[E any, T pointerFree](c *columns, table []E, get func(*E) T) []T {
	values := alloc[T](c, len(table))
	for i := range table {
		values[i] = get(&table[i])
	}
	return values
}

// field returns one value for each row. It goes through a compact copy of the
// field, which fits the processor's cache where the table would not.
func field[E any, T pointerFree](c *columns, table []E, index []uint32, get func(*E) T) []T {
	return gather(c, each(c, table, get), index)
}

func gather[T pointerFree](c *columns, compact []T, index []uint32) []T {
	values := alloc[T](c, len(index))
	for row, i := range index {
		values[row] = compact[i]
	}
	return values
}

func (c *columns) add(name string, data arrow.ArrayData) {
	c.fields = append(c.fields, arrow.Field{Name: name, Type: data.DataType()})
	c.arrays = append(c.arrays, array.MakeFromData(data))
}

func flat[T pointerFree](c *columns, t arrow.DataType, values []T) *array.Data {
	return array.NewData(t, len(values), []*memory.Buffer{nil, buffer(c, values)}, nil, 0, 0)
}

func (c *columns) addUint8(name string, values []uint8) {
	c.add(name, flat(c, arrow.PrimitiveTypes.Uint8, values))
}

func (c *columns) addUint32(name string, values []uint32) {
	c.add(name, flat(c, arrow.PrimitiveTypes.Uint32, values))
}

// addUint64 asks for the value of each row in order.
func (c *columns) addUint64(name string, get func(row int) uint64) {
	values := alloc[uint64](c, c.rows)
	for row := range values {
		values[row] = get(row)
	}
	c.add(name, flat(c, arrow.PrimitiveTypes.Uint64, values))
}

// concat joins each row's span of pool, and returns where each begins. It
// returns nothing if all spans are empty.
func concat[T pointerFree](c *columns, pool []T, spans []span, index []uint32) (offsets []int32, values []T) {
	if !slices.ContainsFunc(spans, func(s span) bool { return s.end > s.start }) {
		return nil, nil
	}
	offsets = alloc[int32](c, len(index)+1)
	offsets[0] = 0
	for row, i := range index {
		offsets[row+1] = offsets[row] + int32(spans[i].end-spans[i].start)
	}
	values = alloc[T](c, int(offsets[len(index)]))
	for row, i := range index {
		if s := spans[i]; s.end > s.start {
			copy(values[offsets[row]:], pool[s.start:s.end])
		}
	}
	return offsets, values
}

func texts(c *columns, name string, pool []byte, spans []span, index []uint32) {
	offsets, values := concat(c, pool, spans, index)
	if offsets == nil {
		return
	}
	c.add(name, array.NewData(arrow.BinaryTypes.String, c.rows, []*memory.Buffer{nil, buffer(c, offsets), buffer(c, values)}, nil, 0, 0))
}

func lists(c *columns, name string, pool []uint32, spans []span, index []uint32) {
	offsets, values := concat(c, pool, spans, index)
	if offsets == nil {
		return
	}
	items := []arrow.ArrayData{flat(c, arrow.PrimitiveTypes.Uint32, values)}
	c.add(name, array.NewData(arrow.ListOfNonNullable(arrow.PrimitiveTypes.Uint32), c.rows, []*memory.Buffer{nil, buffer(c, offsets)}, items, 0, 0))
}

// labels adds a column of few distinct strings as a dictionary.
func labels[E any](c *columns, name string, table []E, index []uint32, get func(*E) string) {
	// ClickHouse keeps the empty string first, and would otherwise renumber.
	words, known := []string{""}, map[string]uint32{"": 0}
	codes := each(c, table, func(e *E) uint32 {
		word := get(e)
		code, ok := known[word]
		if !ok {
			code = uint32(len(words))
			known[word] = code
			words = append(words, word)
		}
		return code
	})

	var data *array.Data
	if len(words) <= math.MaxInt8 {
		data = flat(c, arrow.PrimitiveTypes.Int8, field(c, codes, index, func(code *uint32) int8 { return int8(*code) }))
	} else {
		data = flat(c, arrow.PrimitiveTypes.Int32, field(c, codes, index, func(code *uint32) int32 { return int32(*code) }))
	}
	dictionary := array.NewStringBuilder(memory.DefaultAllocator)
	dictionary.AppendValues(words, nil)
	t := &arrow.DictionaryType{IndexType: data.DataType(), ValueType: arrow.BinaryTypes.String}
	c.add(name, array.NewDataWithDictionary(t, c.rows, data.Buffers(), 0, 0, dictionary.NewArray().Data().(*array.Data)))
}
