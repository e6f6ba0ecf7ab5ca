// Package blocks writes and reads a long series of numbers, in blocks that are
// compressed and decompressed on other cores meanwhile. A block is
//
//	size (4 bytes)  CRC-32C of the data (4 bytes)  data: one Zstandard frame
//
// and a header of zeros ends the series, so other data may follow it. Words are
// little-endian, and numbers are varints.
package blocks
