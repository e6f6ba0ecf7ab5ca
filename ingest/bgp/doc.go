// Package bgp decodes BGP UPDATE messages and path attributes into
// [rib.Update] values, for the MRT and BMP readers.
//
// The decoder is more lenient than a router: a route that a router would drop
// under RFC 7606, for a broken minor attribute or a missing one, is kept
// without that attribute. Only an unreadable AS path turns announcements into
// withdrawals. Once its buffers have grown, a [Decoder] does not allocate.
//
// No length or count is trusted beyond the bytes at hand, so time and memory
// are proportional to the message, which BGP limits to 65,535 bytes.
package bgp
