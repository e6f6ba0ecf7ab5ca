package bzip2

import (
	"encoding/binary"
	"hash/crc32"
	"math/bits"
)

// checksum computes bzip2's CRC-32, which is the usual one with the bits of
// each byte in the other order. Mirroring the bytes and using the processor's
// instructions for the usual one is faster than any table.
type checksum struct {
	mirrored uint32
	buf      [8 << 10]byte
}

func (c *checksum) add(data []byte) {
	for len(data) > 0 {
		n := copy(c.buf[:], data)
		for i := 0; i < n && i <= len(c.buf)-8; i += 8 {
			word := c.buf[i : i+8]
			w := binary.LittleEndian.Uint64(word)
			w = w>>1&(0x55*eachByte) | w&(0x55*eachByte)<<1
			w = w>>2&(0x33*eachByte) | w&(0x33*eachByte)<<2
			w = w>>4&(0x0f*eachByte) | w&(0x0f*eachByte)<<4
			binary.LittleEndian.PutUint64(word, w)
		}
		c.mirrored = crc32.Update(c.mirrored, crc32.IEEETable, c.buf[:n])
		data = data[n:]
	}
}

// take returns the CRC of what was added, and starts again.
func (c *checksum) take() uint32 {
	sum := bits.Reverse32(c.mirrored)
	c.mirrored = 0
	return sum
}
