// Package bzip2 decompresses bzip2 data several times as fast as compress/bzip2.
// RouteViews publishes nothing else, and with a conventional decoder decompressing
// costs more than all the analysis that follows it.
//
// A block passes through four stages, each in the file of its name:
//
//	huffman  bits to symbols; this alone finds where the next block starts
//	mtf      symbols to the last column of the sorted rotations
//	bwt      that column to text, along many chains at once to hide cache misses
//	runs     text to the original bytes, whose CRC is then checked
//
// The first stage is cheap and runs in the reader's goroutine. The others run
// for several blocks in parallel.
package bzip2
