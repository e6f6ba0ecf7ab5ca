// Package mrtwrite writes updates as MRT (RFC 6396 and RFC 8050) that the
// project's reader and bgpdump both read: messages and state changes as BGP4MP
// with four-byte AS numbers, and tables as TABLE_DUMP_V2.
//
// MRT knows nothing of route distinguishers, and of views only the direction,
// so those parts of a peer are lost.
package mrtwrite
