// Package engine turns the updates of one source, a router or a collector,
// into rows for the store and observations for detection.
//
// An [Engine] keeps the source's tables, follows its BGP sessions, judges each
// route and judges it again when the RPKI data changes. It reads no files and
// opens no sockets: package analyze feeds it from archives, and the sources of
// package serve from live feeds.
package engine
