// Package unpack decompresses gzip, bzip2, xz and zstd data, and passes other
// data through. It recognises the format by content and never by name.
//
// A reader delivers everything that precedes a cut or damage, and then an
// [*Error] that names the place. Memory is bounded whatever the input declares:
// an xz dictionary or zstd window of more than 128 MiB is refused.
package unpack
