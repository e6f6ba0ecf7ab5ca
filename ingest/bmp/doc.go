// Package bmp turns one router's BGP Monitoring Protocol stream into updates:
// version 3 (RFC 7854) with Adj-RIB-Out (RFC 8671) and Loc-RIB (RFC 9069), and
// the TLV-based version 4.
//
// A [Reader] takes three kinds of input: a live connection; a bare capture, which
// is the bytes of a connection saved to a file; or a recording made by
// [Reader.Record], which also keeps when each message arrived. It opens no
// sockets and holds no routes.
package bmp
