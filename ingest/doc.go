// Package ingest turns files of routes into one stream of updates, in order of
// time.
//
// [Expand] lists the files under paths, [Probe] tells by content what each
// holds and when it starts, and [Merge] reads them. The formats themselves are
// in the packages mrt, text and bmp; any of them may be compressed with gzip,
// bzip2, xz or zstd.
//
// # Adding an input format
//
// Write a package below this one, as mrt is, with a Sniff function that
// recognises the format and a reader that returns updates. Then add a [Format]
// constant and a row to the table in format.go. Listing, decompression, merging
// and the reporting of damage are the same for all formats.
package ingest
