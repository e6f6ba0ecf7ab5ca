package batch

import (
	"math"
	"unsafe"

	"github.com/apache/arrow/go/v15/arrow"
	"github.com/apache/arrow/go/v15/arrow/array"
	"github.com/apache/arrow/go/v15/arrow/memory"
)

// columns collects Arrow arrays.
type columns struct {
	rows   int
	fields []arrow.Field
	arrays []arrow.Array

	// blocks back all the arrays of a batch, of which used are taken. Batches ask
	// for much the same blocks in the same order, so each is kept for the next.
	blocks [][]uint64
	used   int
}

func (c *columns) reset(rows int) {
	c.rows, c.used = rows, 0
	c.fields, c.arrays = c.fields[:0], c.arrays[:0]
}

// pointerFree lists the types that may live in a block, which the garbage
// collector does not scan.
type pointerFree interface {
	uint8 | int8 | uint16 | int16 | int32 | uint32 | uint64 | span
}

// alloc returns n elements that are not zeroed. They are valid until the next reset.
func alloc[T pointerFree](c *columns, n int) []T {
	words := n*int(unsafe.Sizeof(*new(T)))/8 + 1
	// The smallest free block that fits, or else the largest, which is replaced.
	best := -1
	for i := c.used; i < len(c.blocks); i++ {
		if best < 0 || fitsBetter(len(c.blocks[i]), len(c.blocks[best]), words) {
			best = i
		}
	}
	if best < 0 {
		best, c.blocks = len(c.blocks), append(c.blocks, nil)
	}
	c.blocks[c.used], c.blocks[best] = c.blocks[best], c.blocks[c.used]
	block := &c.blocks[c.used]
	c.used++
	if len(*block) < words {
		*block = make([]uint64, words+words/8)
	}
	return unsafe.Slice((*T)(unsafe.Pointer(&(*block)[0])), n)
}

func fitsBetter(size, other, wanted int) bool {
	if other < wanted {
		return size > other
	}
	return size >= wanted && size < other
}

func buffer[T pointerFree](values []T) *memory.Buffer {
	size := len(values) * int(unsafe.Sizeof(*new(T)))
	return memory.NewBufferBytes(unsafe.Slice((*byte)(unsafe.Pointer(unsafe.SliceData(values))), size))
}

// repeated returns the same value for each row.
func repeated[T pointerFree](c *columns, value T) []T {
	values := alloc[T](c, c.rows)
	for row := range values {
		values[row] = value
	}
	return values
}

// gather returns the entries of a table that numbers name.
func gather[T pointerFree](c *columns, table []T, numbers []uint32) []T {
	values := alloc[T](c, len(numbers))
	for row, i := range numbers {
		values[row] = table[i]
	}
	return values
}

func allZero[T pointerFree](values []T) bool {
	var zero T
	for _, v := range values {
		if v != zero {
			return false
		}
	}
	return true
}

func (c *columns) add(name string, data arrow.ArrayData) {
	c.fields = append(c.fields, arrow.Field{Name: name, Type: data.DataType()})
	c.arrays = append(c.arrays, array.MakeFromData(data))
}

func flat[T pointerFree](t arrow.DataType, values []T) *array.Data {
	return array.NewData(t, len(values), []*memory.Buffer{nil, buffer(values)}, nil, 0, 0)
}

func (c *columns) addUint32(name string, values []uint32) {
	c.add(name, flat(arrow.PrimitiveTypes.Uint32, values))
}

func (c *columns) addUint64(name string, values []uint64) {
	c.add(name, flat(arrow.PrimitiveTypes.Uint64, values))
}

// addUnlessZero leaves out a column of zeros, which ClickHouse fills in at less cost to both sides.
func (c *columns) addUnlessZero(name string, values []uint32) {
	if !allZero(values) {
		c.addUint32(name, values)
	}
}

// concat joins each row's span of pool, and returns where each begins. It
// returns nothing if all spans are empty.
func concat[T pointerFree](c *columns, pool []T, spans []span) (offsets []int32, values []T) {
	if len(spans) == 0 {
		return nil, nil
	}
	offsets = alloc[int32](c, len(spans)+1)
	var total int32
	for row, s := range spans {
		offsets[row] = total
		total += int32(s.end - s.start)
	}
	offsets[len(spans)] = total
	if total == 0 {
		return nil, nil
	}
	// Copying a fixed size, of which the next row overwrites the surplus, has no
	// branch on the length to mispredict.
	type chunk [32]byte
	fixed := uint32(unsafe.Sizeof(chunk{}) / unsafe.Sizeof(pool[0]))
	values = alloc[T](c, int(total)+int(fixed))
	for row, s := range spans {
		to := values[offsets[row]:]
		if s.end-s.start <= fixed && int(s.start+fixed) <= len(pool) {
			copied := *(*chunk)(unsafe.Pointer(&pool[s.start]))
			*(*chunk)(unsafe.Pointer(&to[0])) = copied
		} else {
			copy(to, pool[s.start:s.end])
		}
	}
	return offsets, values[:total]
}

func texts(c *columns, name string, pool []byte, spans []span) {
	if offsets, values := concat(c, pool, spans); offsets != nil {
		c.add(name, array.NewData(arrow.BinaryTypes.String, c.rows, []*memory.Buffer{nil, buffer(offsets), buffer(values)}, nil, 0, 0))
	}
}

func lists(c *columns, name string, pool []uint32, spans []span) {
	if offsets, values := concat(c, pool, spans); offsets != nil {
		items := []arrow.ArrayData{flat(arrow.PrimitiveTypes.Uint32, values)}
		c.add(name, array.NewData(arrow.ListOfNonNullable(arrow.PrimitiveTypes.Uint32), c.rows, []*memory.Buffer{nil, buffer(offsets)}, items, 0, 0))
	}
}

// addLabels adds a column of few distinct strings as a dictionary. Each row has the
// entry of table that its number names.
func (c *columns) addLabels(name string, table []string, numbers []uint32) {
	// ClickHouse keeps the empty string first, and would otherwise renumber.
	words, known := []string{""}, map[string]int{"": 0}
	codes := make([]int, len(table))
	for i, word := range table {
		code, ok := known[word]
		if !ok {
			code = len(words)
			known[word] = code
			words = append(words, word)
		}
		codes[i] = code
	}
	var data *array.Data
	switch {
	case len(words) <= math.MaxInt8:
		data = flat(arrow.PrimitiveTypes.Int8, gather(c, narrowed[int8](codes), numbers))
	case len(words) <= math.MaxInt16:
		data = flat(arrow.PrimitiveTypes.Int16, gather(c, narrowed[int16](codes), numbers))
	default:
		data = flat(arrow.PrimitiveTypes.Int32, gather(c, narrowed[int32](codes), numbers))
	}
	dictionary := array.NewStringBuilder(memory.DefaultAllocator)
	dictionary.AppendValues(words, nil)
	t := &arrow.DictionaryType{IndexType: data.DataType(), ValueType: arrow.BinaryTypes.String}
	c.add(name, array.NewDataWithDictionary(t, c.rows, data.Buffers(), 0, 0, dictionary.NewArray().Data().(*array.Data)))
}

func narrowed[T int8 | int16 | int32](codes []int) []T {
	narrow := make([]T, len(codes))
	for i, code := range codes {
		narrow[i] = T(code)
	}
	return narrow
}
