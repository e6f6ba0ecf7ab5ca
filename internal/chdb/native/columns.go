package native

import (
	"errors"
	"slices"

	"github.com/ClickHouse/ch-go/proto"
)

// Labels is a column of LowCardinality(String). It makes a string for each
// distinct value of a block, where that of package proto makes one for each row.
type Labels struct {
	proto.ColLowCardinalityRaw
	texts  proto.ColStr
	values []string
	keys   []uint32
}

// Type implements [proto.ColResult].
func (*Labels) Type() proto.ColumnType { return "LowCardinality(String)" }

// Reset implements [proto.ColResult].
func (c *Labels) Reset() {
	c.Index = &c.texts
	c.ColLowCardinalityRaw.Reset()
	c.values, c.keys = c.values[:0], c.keys[:0]
}

// DecodeColumn implements [proto.ColResult].
func (c *Labels) DecodeColumn(r *proto.Reader, rows int) error {
	if err := c.ColLowCardinalityRaw.DecodeColumn(r, rows); err != nil {
		return err
	}
	for i := range c.texts.Rows() {
		c.values = append(c.values, c.texts.Row(i))
	}
	c.keys = widen(widen(widen(widen(c.keys, c.Keys8), c.Keys16), c.Keys32), c.Keys64) // Only one has any.
	if len(c.keys) != rows || rows > 0 && int(slices.Max(c.keys)) >= len(c.values) {
		return errors.New("the keys do not fit the dictionary")
	}
	return nil
}

func widen[Key uint8 | uint16 | uint32 | uint64](all []uint32, keys []Key) []uint32 {
	for _, key := range keys {
		all = append(all, uint32(key))
	}
	return all
}

// Row returns the value of a row.
func (c *Labels) Row(i int) string { return c.values[c.keys[i]] }

// Lists is a column of Array(UInt32). The lists of a block share one allocation,
// which is not used again.
type Lists struct {
	ends  proto.ColUInt64
	items proto.ColUInt32
}

// Type implements [proto.ColResult].
func (*Lists) Type() proto.ColumnType { return "Array(UInt32)" }

// Rows implements [proto.ColResult].
func (c *Lists) Rows() int { return len(c.ends) }

// Reset implements [proto.ColResult].
func (c *Lists) Reset() { c.ends, c.items = c.ends[:0], proto.ColUInt32{} }

// DecodeColumn implements [proto.ColResult].
func (c *Lists) DecodeColumn(r *proto.Reader, rows int) error {
	array := proto.ColArr[uint32]{Offsets: c.ends, Data: &c.items}
	if err := array.DecodeColumn(r, rows); err != nil {
		return err
	}
	c.ends = array.Offsets
	if !slices.IsSorted(c.ends) {
		return errors.New("a list ends before it starts")
	}
	return nil
}

// Row returns the list of a row, which is never nil and may be kept.
func (c *Lists) Row(i int) []uint32 {
	var start uint64
	if i > 0 {
		start = c.ends[i-1]
	}
	return c.items[start:c.ends[i]:c.ends[i]]
}
