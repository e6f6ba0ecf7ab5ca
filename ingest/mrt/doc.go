// Package mrt reads the routing archives of RFC 6396 and RFC 8050.
//
// It reads TABLE_DUMP, TABLE_DUMP_V2, BGP4MP and BGP4MP_ET with all their
// subtypes, the older BGP type 5, and what the collectors of 1999 and 2000
// wrote instead of them. Multicast routes in messages belong to a table of
// their own, with the distinguisher rib.Multicast. Other families and records
// are counted.
//
// A damaged record is reported and skipped. Where a length is wrong, the reader
// looks for the next header and goes on from there. A record may be 16 MiB long
// in TABLE_DUMP_V2 and 128 KiB otherwise; a longer one counts as damage.
package mrt
