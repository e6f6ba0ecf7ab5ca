// Package rtr is a client of the RPKI-to-Router protocol: versions 0 (RFC 6810),
// 1 (RFC 8210) and 2 (draft-ietf-sidrops-8210bis), over TCP or TLS.
//
// [Run] keeps a copy of one cache's data and reports it each time that it is
// complete. Both layouts of the ASPA PDU are read. A faulty record does not end
// the session, as it would a router's: see [Report.Warnings]. A PDU may have 65,535 bytes, a
// cache five million payloads and providers and 500,000 ASPAs, and a
// response ten minutes.
package rtr
