// Package verify validates routes: origin validation (RFC 6811), ASPA path
// verification, Signed Prefix Lists, the Only to Customer attribute (RFC 9234)
// and valleys in AS relationships.
//
// A [Judge] splits the work so that none is repeated: [Judge.Neighbor] once for
// a peer, [Judge.Path] once for an update and [Judge.Route] for each of its
// prefixes. The checks do no I/O, read no clock and do not allocate.
package verify
